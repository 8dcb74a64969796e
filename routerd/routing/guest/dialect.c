#include "routerd/routing/guest/dialect.h"

#include "common/base/memory.h"
#include "common/network/ip_routing.h"
#include "common/network/prefix_table.h"

#include <stdio.h>

#define LINK_BLOCK "100.64.0.0/10"
#define PLAIN "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"

/* The least that each takes. The silences of silence.c rest on these. */
enum { BIRD_RETRANSMIT_SECONDS = 2, FRR_RETRANSMIT_SECONDS = 1 };

struct device_name device_name(const char *neighbor)
{
    size_t length = strlen(neighbor);
    int plain = (int)strspn(neighbor, PLAIN);
    struct device_name name;

    if ((size_t)plain == length && length < DEVICE_NAME_SIZE - strlen("to-"))
        snprintf(name.text, sizeof name.text, "to-%.12s", neighbor);
    else
        snprintf(name.text, sizeof name.text, "to-%.*s.%05x", plain < 6 ? plain : 6, neighbor,
                 (unsigned)(name_hash(neighbor, length) % 0xffffd));
    return name;
}

struct prefix *prefixes_only_in(const struct config *config, const struct config *other)
{
    size_t count = config ? config->addressing.prefix_count : 0;
    struct prefix *found = allocate(count + 1, sizeof *found), *end = found;
    AUTO(prefix_table) others = {0};

    for (size_t i = 0; other && i < other->addressing.prefix_count; i++)
        prefix_table_set(&others, &other->addressing.prefixes[i], 0);
    for (size_t i = 0; i < count; i++)
        if (prefix_table_find(&others, &config->addressing.prefixes[i]) == NO_MATCH)
            *end++ = config->addressing.prefixes[i];
    return found;
}

static int seconds(usec_t duration)
{
    return (int)((duration + SECOND - 1) / SECOND);
}

static int cost_of(const struct config *config, const struct neighbor_config *link)
{
    return settings_count_hops(&config->settings) ? 1 : (int)(link->quality.cost / COST_UNIT);
}

static void write_bird_ospf(const struct config *config, struct buffer *out)
{
    const struct settings *settings = &config->settings;

    buffer_printf(out,
                  "protocol ospf v2 {\n"
                  "    ecmp %s;\n"
                  "    merge external yes;\n"
                  "    ipv4 { import all; export filter {\n"
                  "        if source != RTS_STATIC then reject;\n"
                  "        ospf_metric1 = 0; accept;\n"
                  "    }; };\n"
                  "    area 0 {\n"
                  "        stubnet " LINK_BLOCK " { summary; hidden; };\n"
                  "        interface \"lo\" { stub; };\n",
                  settings->ecmp ? "yes limit 64" : "no");
    for (size_t i = 0; i < config->neighbor_count; i++)
        buffer_printf(out,
                      "        interface \"%s\" { type ptp; cost %d; hello %d; dead %d; "
                      "retransmit %d; };\n",
                      device_name(config->neighbors[i].name).text,
                      cost_of(config, &config->neighbors[i]), seconds(settings->hello),
                      seconds(settings->dead), BIRD_RETRANSMIT_SECONDS);
    buffer_add_text(out, "    };\n}\n");
}

static void write_bird_rip(const struct settings *settings, struct buffer *out)
{
    buffer_printf(out,
                  "protocol direct { ipv4; interface \"lo\"; }\n"
                  "protocol rip {\n"
                  "    ecmp %s;\n"
                  "    ipv4 { import all; export all; };\n"
                  "    interface \"to-*\" { update time %d; timeout time %d; garbage time %d; };\n"
                  "}\n",
                  settings->ecmp ? "yes limit 64" : "no", seconds(settings->update),
                  seconds(settings->expiry), seconds(rip_garbage_time(settings)));
}

void bird_config_write(const struct config *config, struct buffer *out)
{
    const struct addressing *addressing = &config->addressing;

    buffer_printf(out,
                  "log stderr { remote, auth, warning, error, fatal, bug };\n"
                  "router id %s;\n"
                  "protocol device { }\n"
                  "protocol kernel {\n"
                  "    scan time 1; # puts back the routes that a short flap of a link took\n"
                  "    ipv4 { export where source != RTS_DEVICE && net !~ " LINK_BLOCK "; };\n"
                  "}\n"
                  "protocol static {\n"
                  "    ipv4;\n",
                  ip_text(&addressing->ip).text);
    for (size_t i = 0; i < addressing->prefix_count; i++)
        if (!is_host_route(&addressing->prefixes[i]))
            buffer_printf(out, "    route %s blackhole;\n",
                          prefix_text(&addressing->prefixes[i]).text);
    buffer_add_text(out, "}\n");
    if (config->settings.protocol == PROTOCOL_OSPF)
        write_bird_ospf(config, out);
    else
        write_bird_rip(&config->settings, out);
}

/* For each prefix that `config` announces and `other` does not. */
static void write_frr_routes(const struct config *config, const struct config *other,
                             const char *no, struct buffer *out)
{
    AUTO_FREE struct prefix *prefixes = prefixes_only_in(config, other);

    for (const struct prefix *prefix = prefixes; prefix->version; prefix++) {
        if (is_host_route(prefix))
            continue;
        buffer_printf(out, "%sip route %s blackhole\n", no, prefix_text(prefix).text);
        /* "redistribute" leaves the default route out. */
        if (!prefix->length && config->settings.protocol == PROTOCOL_OSPF)
            buffer_printf(out, "router ospf\n %sdefault-information originate%s\nexit\n", no,
                          *no ? "" : " always metric 0 metric-type 1");
    }
}

static void write_frr_link(const struct config *old, const struct config *new,
                           const struct neighbor_config *link, struct buffer *out)
{
    const struct neighbor_config *before = old ? config_neighbor(old, link->name) : NULL;
    const struct settings *settings = &new->settings;
    bool is_ospf = settings->protocol == PROTOCOL_OSPF;

    if (before && cost_of(old, before) == cost_of(new, link) &&
        old->settings.hello == settings->hello && old->settings.dead == settings->dead)
        return;
    buffer_printf(out, "interface %s\n", device_name(link->name).text);
    if (is_ospf)
        buffer_printf(out,
                      " ip ospf cost %d\n ip ospf hello-interval %d\n ip ospf dead-interval %d\n",
                      cost_of(new, link), seconds(settings->hello), seconds(settings->dead));
    if (is_ospf && !before)
        buffer_printf(out,
                      " ip ospf retransmit-interval %d\n"
                      " ip ospf network point-to-point\n"
                      " ip ospf area 0\n",
                      FRR_RETRANSMIT_SECONDS);
    if (!is_ospf)
        buffer_add_text(out, " ip rip split-horizon poisoned-reverse\n");
    buffer_add_text(out, "exit\n");
}

static void write_frr_ospf(const struct config *config, struct buffer *out)
{
    buffer_printf(out,
                  "router ospf\n"
                  " ospf router-id %s\n"
                  " timers throttle spf 10 50 500\n"
                  " timers throttle lsa all 1000\n"
                  " maximum-paths %d\n"
                  " redistribute static metric 0 metric-type 1\n"
                  "exit\n"
                  "interface lo\n"
                  " ip ospf area 0\n"
                  "exit\n",
                  ip_text(&config->addressing.ip).text, config->settings.ecmp ? 64 : 1);
}

static void write_frr_rip(const struct settings *settings, struct buffer *out)
{
    buffer_printf(out,
                  "ip prefix-list no-links seq 5 deny " LINK_BLOCK " le 32\n"
                  "ip prefix-list no-links seq 10 permit any\n"
                  "router rip\n"
                  " version 2\n"
                  " timers basic %d %d %d\n"
                  " distribute-list prefix no-links out\n"
                  " redistribute connected\n"
                  " redistribute static\n"
                  " network " LINK_BLOCK "\n"
                  "%s"
                  "exit\n",
                  seconds(settings->update), seconds(settings->expiry),
                  seconds(rip_garbage_time(settings)), settings->ecmp ? " allow-ecmp\n" : "");
}

void frr_config_write(const struct config *old, const struct config *new, struct buffer *out)
{
    if (!old) {
        /* Next-hop objects take a lock that all namespaces share. */
        buffer_add_text(out, "no zebra nexthop kernel enable\n");
        if (new->settings.protocol == PROTOCOL_OSPF)
            write_frr_ospf(new, out);
    }
    for (size_t i = 0; i < new->neighbor_count; i++)
        write_frr_link(old, new, &new->neighbors[i], out);
    if (!old && new->settings.protocol != PROTOCOL_OSPF)
        write_frr_rip(&new->settings, out);
    write_frr_routes(old, new, "no ", out);
    write_frr_routes(new, old, "", out);
}
