#include "routerd/services/ip/bare_ip.h"

#include "routerd/forwarding/data_plane.h"
#include "routerd/forwarding/directory.h"
#include "routerd/link/ip_link.h"
#include "routerd/services/ip/icmp.h"

bool bare_ip_carries(const struct router *router, int version, size_t length)
{
    return version == 4 && length <= IP_LINK_MTU && settings_speak_ip(&router->config.settings);
}

/* The neighbour on whose link this address lies, at either end, or NULL. */
static struct neighbor *find_link(const struct router *router, const struct prefix *address)
{
    uint32_t ip = ip_number(address);

    if (is_link_network(address))
        NEIGHBOR_FOREACH (neighbor, router)
            if (!neighbor->retired &&
                (neighbor->config.ip == ip || neighbor->config.ip == link_peer_ip(ip)))
                return neighbor;
    return NULL;
}

static enum drop deliver(struct router *router, uint8_t *bytes, size_t length)
{
    return packet_deliver(
        router,
        &(struct packet){.service = SERVICE_IP, .payload = bytes, .payload_length = length});
}

/* `bytes` are the packet's, for changing. */
static enum drop pass_on(struct router *router, const struct inner_packet *packet, uint8_t *bytes,
                         bool is_in_transit)
{
    struct prefix source = inner_packet_source(packet),
                  destination = inner_packet_destination(packet);
    uint32_t ip = ip_number(&destination);
    struct neighbor *to = find_link(router, &destination);
    node_t match = to ? NO_NODE : directory_match(router, ip);
    const struct route *route = fib_way_out(router->fib, match);

    if (to ? to->config.ip == ip
           : ip == ip_number(&router->config.addressing.ip) || fib_delivers(router->fib, match))
        return deliver(router, bytes, packet->length);
    if (route)
        to = next_hop_of_flow(router, route, ip_number(&source), ip, inner_packet_flow(packet));
    enum drop cause = !to                                                  ? DROP_NO_ROUTE
                      : !neighbor_is_up(to)                                ? DROP_LINK_DOWN
                      : is_in_transit && !ttl_lower(bytes, packet->length) ? DROP_HOP_LIMIT
                                                                           : DROP_NONE;
    if (cause != DROP_NONE) {
        data_plane_of(router)->dropped[cause]++;
        return cause;
    }
    data_plane_of(router)->forwarded += is_in_transit;
    ip_link_send(to, bytes, packet->length);
    return DROP_NONE;
}

enum drop bare_ip_send(struct router *router, uint8_t *bytes, size_t length)
{
    struct inner_packet packet;

    data_plane_of(router)->sent++;
    return inner_packet_parse(bytes, length, &packet) ? pass_on(router, &packet, bytes, false)
                                                      : DROP_NO_ROUTE;
}

bool bare_ip_receive(void *state, struct neighbor *from, uint8_t *bytes, size_t length)
{
    struct router *router = state;
    struct ip_packet checked;
    struct inner_packet packet;
    uint8_t error[ICMP_ERROR_MAX];

    (void)from;
    if (!settings_speak_ip(&router->config.settings) || !ip_packet_parse(bytes, length, &checked) ||
        !inner_packet_parse(bytes, get16(bytes + IP_AT_LENGTH), &packet))
        return false;
    /* A kernel reports the multicast groups that it joins. */
    enum drop cause = checked.destination < INADDR_UNSPEC_GROUP
                          ? pass_on(router, &packet, bytes, true)
                          : DROP_NONE;
    if (cause == DROP_NONE || !ip_may_report(router))
        return true;
    length = icmp_write_error(&packet, icmp_reason_for(cause), &router->config.addressing.ip,
                              ICMP_FIRST_TTL, error);
    if (length)
        bare_ip_send(router, error, length);
    return true;
}
