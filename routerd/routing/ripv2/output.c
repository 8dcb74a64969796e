/* What we send (RFC 2453, 3.10). */
#include "routerd/routing/ripv2/rip.h"

#include <netinet/ip.h>

enum { AT_MESSAGE = IP_HEADER + UDP_HEADER, AT_ENTRIES = AT_MESSAGE + RIP_HEADER };

struct message {
    struct neighbor *to;
    struct rip_link *link;
    enum rip_command command;
    uint32_t source;
    uint32_t address;
    uint16_t port;
    size_t count;
    bool has_news;
    uint8_t bytes[AT_ENTRIES + RIP_ENTRIES_MAX * RIP_ENTRY];
};

static struct message message_to_group(struct rip *rip, struct neighbor *to,
                                       enum rip_command command)
{
    return (struct message){.to = to,
                            .link = &rip->links[to->port],
                            .command = command,
                            .source = ip_link_address(to),
                            .address = RIP_GROUP,
                            .port = RIP_PORT};
}

static void send_message(struct message *message)
{
    const struct link_quality *quality = &message->to->config.quality;
    struct rip_link *link = message->link;

    if (message->count == 0)
        return;
    if (message->has_news) {
        link->news_sent++;
        usec_t arrival = message->to->router->now + quality->delay + quality->jitter;
        if (arrival > link->news_arrives_by)
            link->news_arrives_by = arrival;
    }
    struct ip_packet packet = {.source = message->source,
                               .destination = message->address,
                               .id = link->news_sent,
                               .protocol = IPPROTO_UDP,
                               .goes_far = message->address != RIP_GROUP, /* as an asker may be */
                               .payload = message->bytes + IP_HEADER,
                               .payload_length =
                                   UDP_HEADER + RIP_HEADER + message->count * RIP_ENTRY};
    message->bytes[AT_MESSAGE] = (uint8_t)message->command;
    message->bytes[AT_MESSAGE + 1] = RIP_VERSION;
    udp_write_header(&packet, RIP_PORT, message->port);
    ip_packet_write_header(&packet);
    ip_message_send(message->to, message->bytes, IP_HEADER + packet.payload_length);
    message->count = 0;
    message->has_news = false;
}

/* Zeroed but for the metric. A message holds 25 (3.6). */
static uint8_t *add_entry(struct message *message, unsigned metric)
{
    if (message->count == RIP_ENTRIES_MAX)
        send_message(message);
    uint8_t *entry =
        memset(message->bytes + AT_ENTRIES + message->count++ * RIP_ENTRY, 0, RIP_ENTRY);
    put32(entry + RIP_AT_METRIC, metric);
    return entry;
}

static void add_route(struct message *message, const struct rip_route *route, unsigned metric)
{
    uint8_t *entry = add_entry(message, metric);

    put16(entry, RIP_FAMILY_IP);
    put16(entry + RIP_AT_TAG, route->tag);
    put32(entry + RIP_AT_ADDRESS, ip_number(&route->prefix));
    put32(entry + RIP_AT_MASK, netmask_of(route->prefix.length));
}

/* Split horizon with poisoned reverse (3.4.3). */
static unsigned metric_towards(const struct rip *rip, const struct neighbor *to, uint32_t route)
{
    const struct column *column = to->routing;
    unsigned metric = rip_metric(rip, route);

    return metric < RIP_INFINITY && column->offers[rip->routes[route].destination].in_use
               ? RIP_INFINITY
               : metric;
}

bool rip_send_routes(struct rip *rip, struct neighbor *to, bool only_changed)
{
    struct message message = message_to_group(rip, to, RIP_RESPONSE);
    const struct router *router = rip->router;

    message.link->owes_table &= only_changed;
    for (uint32_t i = 0; i < rip->count; i++) {
        struct rip_route *route = &rip->routes[i];
        struct rip_metrics *metrics = &message.link->by_route[i];
        unsigned metric = metric_towards(rip, to, i);
        bool changed = metric != metrics->told;
        if (changed || rip_metric(rip, i) < RIP_INFINITY)
            route->garbage_at = router->now + rip_garbage_time(&router->config.settings);
        if (!changed && (only_changed || router->now >= route->garbage_at))
            continue;
        add_route(&message, route, metric);
        metrics->told = (uint8_t)metric;
        message.has_news |= changed;
    }
    bool has_entries = message.count > 0;
    send_message(&message);
    return has_entries;
}

/* One entry of family 0 at infinity asks for the whole table (3.9.1). */
void rip_send_request(struct rip *rip, struct neighbor *to)
{
    struct message message = message_to_group(rip, to, RIP_REQUEST);

    add_entry(&message, RIP_INFINITY);
    send_message(&message);
}

/* 3.9.1. Split horizon applies to a whole table as in an update, but the neighbour has been told
 * nothing. A request for single routes comes from someone who is debugging, so there it does not.
 */
void rip_answer(struct rip *rip, struct neighbor *to, const struct ip_packet *request,
                const uint8_t *entries, size_t count)
{
    struct message message = message_to_group(rip, to, RIP_RESPONSE);
    struct prefix prefix;

    if (request->destination != RIP_GROUP)
        message.source = request->destination;
    message.address = request->source;
    message.port = get16(request->payload);
    for (uint32_t route = 0; count == 0 && route < rip->count; route++)
        if (rip_metric(rip, route) < RIP_INFINITY)
            add_route(&message, &rip->routes[route], metric_towards(rip, to, route));
    for (const uint8_t *asked = entries; asked < entries + count * RIP_ENTRY; asked += RIP_ENTRY) {
        uint32_t route =
            rip_read_prefix(asked, &prefix) ? prefix_table_find(&rip->index, &prefix) : NO_MATCH;
        memcpy(add_entry(&message, route == NO_MATCH ? RIP_INFINITY : rip_metric(rip, route)),
               asked, RIP_AT_METRIC);
    }
    send_message(&message);
}
