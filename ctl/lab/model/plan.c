#include "ctl/lab/model/plan.h"

#include "common/base/clock.h"
#include "common/base/file.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/random.h"
#include "ctl/lab/model/addresses.h"
#include "ctl/topology/export.h"

#include <unistd.h>

/* Wireshark takes none of these ports for those of another protocol. */
enum { FIRST_PORT = 7280, PORTS = 500, BLOCKS = 254, ROUTERS_PER_HELLO_SECOND = 250 };

/* A lab is 127.BLOCK.0.0/16 with one port. */
struct block {
    unsigned number;
    unsigned port;
};

/* Looks through /proc/net/udp, whose lines begin "  12: 0100017F:1B58 ". */
static bool is_in_use(const char *sockets, struct block block)
{
    for (const char *line = sockets; (line = strchr(line + 1, '\n')) && strchr(line, ':');) {
        char *rest;
        uint32_t host = ntohl((uint32_t)strtoul(strchr(line, ':') + 1, &rest, 16));
        if (*rest == ':' && strtoul(rest + 1, NULL, 16) == block.port &&
            (host == INADDR_ANY || host >> 16 == (IN_LOOPBACKNET << 8 | block.number)))
            return true;
    }
    return false;
}

/* One live router marks its lab's block as taken. Drawing at random keeps labs apart that start at
 * the same moment, or are all dead for a while, without a registry that could go stale. */
static struct block pick_block(void)
{
    struct random random = {(uint64_t)clock_read(CLOCK_REALTIME) ^ (uint64_t)getpid() << 40};
    AUTO(buffer) sockets = {0};
    struct block block;

    buffer_add_char(&sockets, ' ');
    file_read("/proc/net/udp", 64 << 20, &sockets, IGNORE_ERROR);
    do {
        block.number = 1 + (unsigned)random_below(&random, BLOCKS);
        block.port = FIRST_PORT + (unsigned)random_below(&random, PORTS);
    } while (is_in_use(sockets.data, block));
    return block;
}

bool address_was_picked(const char *text)
{
    struct address address;

    if (!address_parse(text, &address, IGNORE_ERROR) || address.any.sa_family != AF_INET)
        return false;
    uint32_t host = ntohl(address.v4.sin_addr.s_addr);
    return host >> 24 == IN_LOOPBACKNET && (host >> 16 & 0xff) != 0;
}

static char *address_in(struct block block, unsigned index)
{
    return text_format("127.%u.%u.%u:%u", block.number + index / 254 / 256, index / 254 % 256,
                       index % 254 + 1, block.port);
}

/* Where people chose the addresses, the new router shares the last one's IP address. */
static char *step_port(struct address *address)
{
    in_port_t *port =
        address->any.sa_family == AF_INET ? &address->v4.sin_port : &address->v6.sin6_port;

    *port = htons((uint16_t)(ntohs(*port) + 1));
    return *port ? text_copy(address_text(address).text) : NULL;
}

static char *step_address(const char *text)
{
    struct address address;

    if (!text || !address_parse(text, &address, IGNORE_ERROR))
        return address_in(pick_block(), 0);
    if (!address_was_picked(text))
        return step_port(&address);
    uint32_t host = ntohl(address.v4.sin_addr.s_addr);
    unsigned next = (host >> 8 & 0xff) * 254 + (host & 0xff);
    return address_in((struct block){(host >> 16 & 0xff) % 255, ntohs(address.v4.sin_port)}, next);
}

char *plan_next_address(const char *last, const json_t *taken)
{
    char *address = step_address(last);

    while (address && json_object_get(taken, address)) {
        char *next = step_address(address);
        free(address);
        address = next;
    }
    return address;
}

static json_t *plan_settings(const struct topology *topology)
{
    json_t *given = topology_settings_to_json(topology);
    json_t *settings = given ? given : json_object();
    usec_t seconds = 1 + (usec_t)(topology->names.count / ROUTERS_PER_HELLO_SECOND);

    /* All routers share one machine, so its load from hellos is held level. They come just
     * before a router would begin to ask for them, unless they are OSPF's, which nobody asks for.
     */
    bool is_unasked = protocol_traits[protocol_given(settings)].needs_equal_timers;
    if (seconds > 1 && !json_object_get(settings, "hello") && !json_object_get(settings, "dead")) {
        json_object_set_new(
            settings, "hello",
            json_string(duration_text(seconds * SECOND * (is_unasked ? 4 : 11) / 4).text));
        json_object_set_new(settings, "dead",
                            json_string(duration_text(seconds * SECOND * 4).text));
    }
    return settings;
}

static json_t *plan_router(const struct topology *topology, node_t router, struct block block,
                           json_t *settings)
{
    const struct topology_node *node = &topology->nodes[router];
    AUTO_FREE char *listen = node->address ? text_copy(node->address) : address_in(block, router);
    json_t *config = json_pack("{sisssssOs{}}", "version", CONFIG_VERSION, "name",
                               topology_name(topology, router), "listen", listen, "settings",
                               settings, "neighbors");

    topology_add_node_keys(node, config);
    json_object_update_new(config, json_deep_copy(node->extras));
    json_object_del(config, "link_ips");
    return config;
}

static json_t *quality_to_json(const struct link_quality *quality, const char *const *keys)
{
    json_t *json = json_object();

    for (; *keys; keys++)
        json_object_set_new(json, *keys, link_quality_get(quality, *keys));
    return json;
}

static void plan_link_end(const struct topology *topology, const struct topology_link *link,
                          bool forward, json_t *configs)
{
    node_t near = forward ? link->source : link->target;
    node_t far = forward ? link->target : link->source;
    enum relation relation = forward ? link->relation : relation_reverse(link->relation);
    json_t *end =
        json_pack("{sO}", "address", json_object_get(json_array_get(configs, far), "listen"));

    json_object_update_new(
        end, quality_to_json(forward ? &link->forward : &link->reverse, link_quality_keys));
    if (link->status != LINK_UP)
        json_object_set_new(end, "state", json_string(link_status_words[link->status]));
    if (link->area)
        json_object_set_new(end, "area", json_integer(link->area));
    if (relation != RELATION_NONE)
        json_object_set_new(end, "relation", json_string(relation_words[relation]));
    if (protocol_traits[protocol_given(topology->settings)].speaks_ip)
        json_object_set(end, "ip",
                        json_object_get(json_object_get(topology->nodes[near].extras, "link_ips"),
                                        topology_name(topology, far)));
    if (topology->nodes[far].external) {
        json_auto_t *inbound =
            quality_to_json(forward ? &link->reverse : &link->forward, link_quality_keys + 1);

        json_object_set_new(end, "external", json_true());
        if (json_object_size(inbound))
            json_object_set(end, "inbound", inbound);
    }
    json_object_set_new(json_object_get(json_array_get(configs, near), "neighbors"),
                        topology_name(topology, far), end);
}

static json_t *plan_in(struct block block, const struct topology *topology, const json_t *movable,
                       struct error *error)
{
    json_auto_t *settings = plan_settings(topology);
    json_auto_t *configs = json_array();

    for (node_t router = 0; router < topology->names.count; router++)
        json_array_append_new(configs, plan_router(topology, router, block, settings));
    for (size_t i = 0; i < topology->link_count; i++) {
        plan_link_end(topology, &topology->links[i], true, configs);
        plan_link_end(topology, &topology->links[i], false, configs);
    }
    return addresses_plan(configs, movable, error) ? json_incref(configs) : NULL;
}

json_t *plan_configs(const struct topology *topology, bool is_virtual, struct error *error)
{
    json_auto_t *configs = is_virtual ? plan_unchecked(topology, NULL, error)
                                      : plan_in(pick_block(), topology, NULL, error);
    struct config config;

    for (node_t node = 0; node < json_array_size(configs); node++) {
        if (!config_from_json(json_array_get(configs, node), &config, error)) {
            error_locate(error, "router %s", topology_name(topology, node));
            return NULL;
        }
        config_free(&config);
    }
    return json_incref(configs);
}

json_t *plan_unchecked(const struct topology *topology, const json_t *movable, struct error *error)
{
    return plan_in((struct block){1, FIRST_PORT}, topology, movable, error);
}
