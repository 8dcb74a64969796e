/* What a lab needs beyond its routers' addresses to run OSPF or RIPv2. */
#include "ctl/lab/model/addresses.h"

#include "common/base/json.h"
#include "common/network/ip_routing.h"
#include "common/network/node_set.h"

enum { LINKS_MAX = 1 << (LINK_LENGTH - LINK_NETWORK_LENGTH), LINK_SIZE = 1 << (32 - LINK_LENGTH) };

/* 0 if it has none. */
static uint32_t address_of(const json_t *end)
{
    struct prefix ip;

    return ip_parse(json_text_or(end, "ip", ""), &ip, IGNORE_ERROR) && is_link_network(&ip)
               ? ip_number(&ip)
               : 0;
}

static void set_address(json_t *end, uint32_t ip)
{
    struct prefix address = ip_from_number(ip);

    json_object_set_new(end, "ip", json_string(ip_text(&address).text));
}

static void note_taken(json_t *config, struct node_set *taken)
{
    MEMBER_FOREACH (json_object_get(config, "neighbors"), name, end)
        if (address_of(end))
            node_set_add(taken, (address_of(end) - LINK_NETWORK) / LINK_SIZE);
}

/* Links are numbered from `next` on. */
static bool number_links(json_t *config, const json_t *by_name, const struct node_set *taken,
                         uint32_t *next)
{
    MEMBER_FOREACH (json_object_get(config, "neighbors"), name, near) {
        json_t *far = json_object_get(json_object_get(json_object_get(by_name, name), "neighbors"),
                                      json_text_or(config, "name", ""));
        if (address_of(near))
            continue;
        if (address_of(far)) {
            set_address(near, link_peer_ip(address_of(far)));
            continue;
        }
        while (node_set_has(taken, *next))
            ++*next;
        if (*next >= LINKS_MAX)
            return false;
        set_address(near, LINK_NETWORK + (*next)++ * LINK_SIZE + 1);
    }
    return true;
}

bool ip_links_plan(json_t *configs, struct error *error)
{
    json_auto_t *directory = json_object();
    json_auto_t *by_name = json_object();
    AUTO(node_set) taken = {0};
    uint32_t next = 0;

    ITEM_FOREACH (configs, index, config) {
        const char *name = json_text_or(config, "name", "");
        json_object_set(by_name, name, config);
        json_object_set(directory, name, json_object_get(config, "ip"));
        json_object_set(config, "directory", directory);
        note_taken(config, &taken);
    }
    ITEM_FOREACH (configs, index, config)
        if (!number_links(config, by_name, &taken, &next))
            return fail(error, "100.64.0.0/10 has addresses for only %d links", LINKS_MAX);
    return true;
}
