/* What arrives (RFC 2453, 3.9). */
#include "routerd/routing/ripv2/rip.h"

/* An entry may leave its mask out (4.3). It then means a whole class A, B or C network, or a host.
 */
static uint32_t implied_mask(uint32_t address)
{
    uint32_t mask = netmask_of(!address             ? 0
                               : IN_CLASSA(address) ? 8
                               : IN_CLASSB(address) ? 16
                                                    : 24);

    return address & ~mask ? UINT32_MAX : mask;
}

bool rip_read_prefix(const uint8_t *entry, struct prefix *prefix)
{
    uint32_t address = get32(entry + RIP_AT_ADDRESS);
    uint32_t mask = get32(entry + RIP_AT_MASK);

    return get16(entry) == RIP_FAMILY_IP &&
           prefix_from_netmask(address, mask ? mask : implied_mask(address), prefix) &&
           ip_number(prefix) == address && !is_reserved_network(prefix);
}

/* 3.9.2. On a link with two ends, the next hop of 4.4 can only be the sender. */
static void take_entry(struct rip *rip, const struct neighbor *from, const uint8_t *entry)
{
    uint32_t metric = get32(entry + RIP_AT_METRIC);
    struct prefix prefix;

    if (!rip_read_prefix(entry, &prefix) || metric < 1 || metric > RIP_INFINITY) {
        report_complaint(rip->router, "ignored a RIP entry from %s with a bad address or metric",
                         from->config.name);
        return;
    }
    uint32_t route = metric < RIP_INFINITY ? rip_add_route(rip, &prefix)
                                           : prefix_table_find(&rip->index, &prefix);
    if (route == NO_MATCH)
        return;
    /* The tag goes on with the route that we use (4.2). */
    if (metric < rip_metric(rip, route))
        rip->routes[route].tag = get16(entry + RIP_AT_TAG);
    rip_hear(rip, from, route, metric);
}

/* From its RIP process, rather than from some other program there or beyond. */
static bool is_from_neighbor(const struct neighbor *from, const struct ip_packet *packet)
{
    return get16(packet->payload) == RIP_PORT &&
           (!from->config.ip || packet->source == link_peer_ip(from->config.ip));
}

static void take_response(struct rip *rip, const struct neighbor *from,
                          const struct ip_packet *packet, const uint8_t *entries, size_t count)
{
    if (!is_from_neighbor(from, packet)) {
        report_complaint(rip->router,
                         "ignored a RIP response on the link to %s that is not from "
                         "its address and port 520",
                         from->config.name);
        return;
    }
    rip->links[from->port].news_heard = packet->id;
    for (size_t i = 0; i < count; i++)
        take_entry(rip, from, entries + i * RIP_ENTRY);
}

/* 3.9.1 */
static void take_request(struct rip *rip, struct neighbor *from, const struct ip_packet *packet,
                         const uint8_t *entries, size_t count)
{
    bool wants_table =
        count == 1 && get16(entries) == 0 && get32(entries + RIP_AT_METRIC) == RIP_INFINITY;

    if (wants_table && is_from_neighbor(from, packet))
        rip->links[from->port].owes_table = true;
    else if (count > 0 && count <= RIP_ENTRIES_MAX)
        rip_answer(rip, from, packet, entries, wants_table ? 0 : count);
}

static bool is_well_formed(const struct ip_packet *packet)
{
    size_t length = packet->payload_length;

    return length >= UDP_HEADER + RIP_HEADER &&
           (length - UDP_HEADER - RIP_HEADER) % RIP_ENTRY == 0 &&
           get16(packet->payload + UDP_AT_LENGTH) == length &&
           (get16(packet->payload + UDP_AT_CHECKSUM) == 0 || udp_checksum(packet) == 0);
}

bool rip_receive(void *state, struct neighbor *from, uint8_t *bytes, size_t length)
{
    struct rip *rip = state;
    struct ip_packet packet;

    if (!ip_packet_parse(bytes, length, &packet) || packet.protocol != IPPROTO_UDP ||
        packet.is_fragment || packet.payload_length < UDP_HEADER ||
        get16(packet.payload + UDP_AT_DESTINATION) != RIP_PORT ||
        !ip_message_is_for_us(from, &packet, RIP_GROUP))
        return false;
    if (!is_well_formed(&packet)) {
        report_malformed(from, "RIP message");
        return true;
    }
    const uint8_t *message = packet.payload + UDP_HEADER;
    const uint8_t *entries = message + RIP_HEADER;
    size_t count = (packet.payload_length - UDP_HEADER - RIP_HEADER) / RIP_ENTRY;
    rip->router->counters.messages_received++;
    /* We speak version 2 alone, and have no password (5.1, 5.2). */
    if (message[1] < RIP_VERSION || (count && get16(entries) == RIP_FAMILY_AUTHENTICATION))
        report_complaint(rip->router,
                         "ignored a RIP message from %s that is of version 1 or "
                         "authenticated",
                         from->config.name);
    else if (message[0] == RIP_RESPONSE)
        take_response(rip, from, &packet, entries, count);
    else if (message[0] == RIP_REQUEST)
        take_request(rip, from, &packet, entries, count);
    else
        rip->router->counters.unknown_messages++;
    return true;
}
