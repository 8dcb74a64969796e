#include "routerd/forwarding/data_plane.h"
#include "routerd/forwarding/link_requests.h"
#include "routerd/forwarding/ttl.h"

#include <inttypes.h>

enum { HOP_LIMIT_LEAST = 255, WANDERING_FACTOR = 16 };
#define ASKING_PERIOD (125 * MILLISECOND)

void packet_serve(struct router *router, enum service service, struct service_hooks hooks)
{
    data_plane_of(router)->services[service] = hooks;
}

enum drop packet_deliver(struct router *router, const struct packet *packet)
{
    struct data_plane *plane = data_plane_of(router);

    if (packet->service >= SERVICE_COUNT || !plane->services[packet->service].receive)
        return packet_drop(router, packet, DROP_NO_SERVICE);
    plane->delivered++;
    plane->services[packet->service].receive(plane->services[packet->service].owner, packet);
    return DROP_NONE;
}

/* The flows that pass through a router share its socket's buffer. */
static size_t share_of_room(const struct router *router, uint32_t flow)
{
    struct data_plane *plane = data_plane_of(router);
    usec_t period = router->now / ASKING_PERIOD;
    uint64_t *flows = plane->flows_asking;

    if (period != plane->asking_period) {
        flows[1] = period == plane->asking_period + 1 ? flows[0] : 0;
        flows[0] = 0;
        plane->asking_period = period;
    }
    flows[0] |= (uint64_t)1 << flow % 64;
    return router->host.receive_room / (size_t)__builtin_popcountll(flows[0] | flows[1]);
}

static bool keeps_batches(const struct router *router, const struct neighbor *to)
{
    const struct link_quality *quality = to ? &to->config.quality : NULL;

    return router->host.sends_batches && (!to || (neighbor_is_local(to) && !quality->delay &&
                                                  !quality->jitter && !quality->loss));
}

void gauge_lower(const struct router *router, const struct neighbor *to, uint8_t *gauge)
{
    size_t room = share_of_room(router, get32(gauge + GAUGE_FLOW));

    if (room < get16(gauge + GAUGE_ROOM))
        put16(gauge + GAUGE_ROOM, (uint16_t)room);
    if (get16(gauge + GAUGE_QUEUE) == GAUGE_BATCHED && !keeps_batches(router, to))
        put16(gauge + GAUGE_QUEUE, GAUGE_BATCHED - 1);
    if (!to || !to->config.quality.rate)
        return;
    uint64_t kilobits = (to->config.quality.rate + 999) / 1000;
    if (kilobits < get32(gauge + GAUGE_RATE))
        put32(gauge + GAUGE_RATE, (uint32_t)kilobits);
    if (emulation_queue_limit(to) < get16(gauge + GAUGE_QUEUE))
        put16(gauge + GAUGE_QUEUE, (uint16_t)emulation_queue_limit(to));
    uint64_t wait = get32(gauge + GAUGE_WAIT) + (uint64_t)emulation_queueing_delay(to);
    put32(gauge + GAUGE_WAIT, wait < UINT32_MAX ? (uint32_t)wait : UINT32_MAX);
}

/* Not inlined, so that bulk packets do not pay for its buffer. */
__attribute__((noinline)) static enum drop
transmit_with_care(struct neighbor *to, const struct packet *packet, enum lane lane)
{
    uint8_t space[PACKET_MAX];
    struct packet leaving = *packet;
    enum service service = packet->service;

    if (packet_is_recording(packet))
        packet_extend_trail(packet, own_address(to->router), space, &leaving);
    if ((service == SERVICE_PROBE || service == SERVICE_TRAFFIC_ASK) &&
        leaving.payload_length >= GAUGE_SIZE)
        gauge_lower(to->router, to, leaving.payload);
    bool is_ping = service == SERVICE_ECHO || service == SERVICE_ECHO_REPLY;
    if (is_ping && lane == LANE_COMMON && packet->payload_length &&
        *packet->payload & PING_OF_SWEEP)
        lane = LANE_BUFFERED;
    if (is_ping)
        report(to->router, &(struct report){.kind = EVENT_PACKET_SENT,
                                            .neighbor = to,
                                            .text = service == SERVICE_ECHO ? "ping" : "reply"});
    bool is_feedback = (service == SERVICE_ERROR || service == SERVICE_PROBE_REPLY) &&
                       packet->kind != KIND_RELIABLE;
    return emulation_send_data(to, &leaving, is_feedback ? LANE_EXPRESS : lane);
}

enum drop packet_transmit(struct neighbor *to, const struct packet *packet, enum lane lane)
{
    uint8_t service_and_flags = packet->bytes[AT_SERVICE];

    if (service_and_flags == SERVICE_TRAFFIC || service_and_flags == SERVICE_EXPOSE ||
        service_and_flags == SERVICE_IP)
        return emulation_send_data(to, packet, lane);
    return transmit_with_care(to, packet, lane);
}

/* Packets come in batches for one destination, so its name is looked up once. */
static const struct route *route_by_name(const struct router *router, uint64_t address)
{
    struct data_plane *plane = data_plane_of(router);

    if (plane->latest.address != address ||
        plane->latest.route_changes != router->counters.route_changes) {
        plane->latest.address = address;
        plane->latest.route_changes = router->counters.route_changes;
        plane->latest.node = names_find_hash(&router->names, address);
    }
    const struct route *route = fib_route(router->fib, plane->latest.node);
    return route ? route : fib_lookup(router, address);
}

static struct neighbor *next_by_table(const struct router *router, const struct packet *packet,
                                      node_t prefix)
{
    const struct route *route = packet->ip_version ? fib_way_out(router->fib, prefix)
                                                   : route_by_name(router, packet->destination);

    return route
               ? next_hop_of_flow(router, route, packet->source, packet->destination, packet->flow)
               : NULL;
}

/* Gives a packet for an IP address its longest match. */
static bool has_arrived(const struct router *router, const struct packet *packet, node_t *prefix)
{
    if (!packet->ip_version)
        return packet->destination == own_address(router) && !source_route_goes_on(packet);
    struct prefix to = packet_to_ip(packet);
    *prefix = fib_match(router, &to);
    return fib_delivers(router->fib, *prefix) || prefix_equals(&to, &router->config.addressing.ip);
}

/* One hop of a packet that has addresses. `from` is NULL at its source. */
static enum drop pass_on(struct router *router, const struct neighbor *from, struct packet *packet)
{
    node_t prefix = NO_NODE;

    if (kind_floods(packet->kind))
        return flood_pass_on(router, from, packet);
    if (has_arrived(router, packet, &prefix))
        return packet_deliver(router, packet);
    uint16_t hops_left = get16(packet->bytes + AT_HOP_LIMIT);
    if (!hops_left)
        return packet_bounce(router, packet, DROP_HOP_LIMIT);
    struct neighbor *to = packet->kind == KIND_DATAGRAM ? next_by_table(router, packet, prefix)
                                                        : switching_next(router, from, packet);
    if (!to || !neighbor_is_up(to))
        return (from ? packet_bounce : packet_drop)(router, packet,
                                                    to ? DROP_LINK_DOWN : DROP_NO_ROUTE);
    if (packet->service == SERVICE_IP && from &&
        !ttl_lower(packet->payload, packet->payload_length))
        return packet_bounce(router, packet, DROP_HOP_LIMIT);
    put16(packet->bytes + AT_HOP_LIMIT, hops_left - 1);
    data_plane_of(router)->forwarded += from != NULL;
    if (router->detour.take && packet->kind == KIND_DATAGRAM &&
        router->detour.take(router->detour.owner, from, packet))
        return DROP_NONE;
    return packet_transmit(to, packet, LANE_COMMON);
}

/* A tally or a circuit's window, which go no further than one link. False if it is malformed. */
static bool receive_feedback(struct data_plane *plane, struct neighbor *from, const uint8_t *bytes,
                             size_t length)
{
    return bytes[0] == KIND_TALLY ? tally_receive(from, bytes, length, &plane->dropped[DROP_SOCKET])
                                  : plane->labels.receive_window(from, bytes, length);
}

/* Also called for a link that is down or cut, so that the drop can be counted. */
static void packet_receive(struct neighbor *from, uint8_t *bytes, size_t length)
{
    struct router *router = from->router;
    enum link_status status = from->config.status;
    struct packet packet;

    if (bytes[0] == KIND_TALLY || bytes[0] == KIND_WINDOW) {
        if (status == LINK_UP && !receive_feedback(data_plane_of(router), from, bytes, length))
            report_malformed(from, "packet");
        return;
    }
    if (!packet_parse(bytes, length, &packet)) {
        report_malformed(from, "packet");
        return;
    }
    emulation_count_arrival(from, length);
    if (status != LINK_UP) {
        packet_drop(router, &packet, status == LINK_CUT ? DROP_LINK_CUT : DROP_LINK_DOWN);
        return;
    }
    if (neighbor_is_up(from))
        neighbor_heard(from);
    if (kind_has_label(packet.kind))
        data_plane_of(router)->labels.receive(from, &packet);
    else
        pass_on(router, from, &packet);
}

/* A router may know few names (areas, default routes), hence the floor. */
uint16_t packet_hop_limit(const struct router *router, enum packet_kind kind)
{
    uint64_t limit = 2 * names_router_count(&router->names);

    if (router->config.settings.hop_limit)
        return (uint16_t)router->config.settings.hop_limit;
    if (limit < HOP_LIMIT_LEAST)
        limit = HOP_LIMIT_LEAST;
    if (kind >= KIND_HOT_POTATO && kind <= KIND_ADAPTIVE)
        limit *= WANDERING_FACTOR;
    if (kind == KIND_SOURCE || kind == KIND_RETRACE)
        limit = UINT16_MAX; /* these cannot loop */
    return limit < UINT16_MAX ? (uint16_t)limit : UINT16_MAX;
}

void packet_compose(const struct router *router, const struct envelope *envelope,
                    size_t payload_length, uint8_t *space, struct packet *packet)
{
    struct envelope signed_by_us;

    if (envelope->to.version && !envelope->from.version && config_announces_ip(&router->config)) {
        signed_by_us = *envelope;
        signed_by_us.from = router->config.addressing.ip;
        envelope = &signed_by_us;
    }
    packet_lay_out(envelope, own_address(router), payload_length, space, packet);
    if (!envelope->hop_limit && !kind_has_label(envelope->kind))
        put16(space + AT_HOP_LIMIT, packet_hop_limit(router, envelope->kind));
}

enum drop packet_launch(struct router *router, struct packet *packet)
{
    data_plane_of(router)->sent++;
    return kind_has_label(packet->kind) ? data_plane_of(router)->labels.launch(router, packet)
                                        : pass_on(router, NULL, packet);
}

enum drop packet_send(struct router *router, const struct envelope *envelope, const void *payload,
                      size_t length)
{
    uint8_t space[PACKET_MAX];
    struct packet packet;

    if (length > PAYLOAD_MAX) {
        data_plane_of(router)->sent++;
        data_plane_of(router)->dropped[DROP_TOO_BIG]++;
        report_complaint(router, "dropped a payload of %zu bytes; the largest is %d", length,
                         PAYLOAD_MAX);
        return DROP_TOO_BIG;
    }
    packet_compose(router, envelope, length, space, &packet);
    if (length)
        memcpy(packet.payload, payload, length);
    return packet_launch(router, &packet);
}

enum drop packet_reply(struct router *router, const struct packet *packet, enum service service,
                       const void *payload, size_t length)
{
    bool by_name =
        settings_route_names(&router->config.settings) || packet->source == own_address(router);
    struct prefix back = by_name ? (struct prefix){0} : packet_from_ip(packet);
    /* An error retraces too: the tables that caused it may not lead back either. */
    bool retraces =
        packet_is_recording(packet) && packet->trail_count &&
        (packet->kind != KIND_DATAGRAM || service == SERVICE_ERROR || !(by_name || back.version));
    struct envelope envelope = {.kind = packet->circuit ? packet->kind
                                        : retraces      ? KIND_RETRACE
                                                        : KIND_DATAGRAM,
                                .service = service,
                                .destination = packet->source,
                                .flow = packet->flow,
                                .circuit = packet->circuit};
    uint8_t space[PACKET_MAX];
    struct packet reply;

    if (!retraces)
        envelope.to = ip_untwinned(&back);
    packet_compose(router, &envelope, length, space, &reply);
    memcpy(reply.payload, payload, length);
    packet_copy_trail(&reply, packet);
    return packet_launch(router, &reply);
}

static void start(void *state)
{
    struct data_plane *plane = state;
    static const struct packet_hooks hooks = {.receive = packet_receive, .drop = packet_drop};

    plane->router->packets = &hooks;
    plane->services[SERVICE_ERROR] =
        (struct service_hooks){.owner = plane->router, .receive = error_report_receive};
}

static void clear_link(void *state, struct neighbor *neighbor)
{
    (void)state;
    emulation_discard_data(neighbor);
}

static void write_counters(void *state, struct buffer *out)
{
    const struct data_plane *plane = state;
    uint64_t waited = 0;

    NEIGHBOR_FOREACH (neighbor, plane->router)
        waited += neighbor->retired ? 0 : link_counts(neighbor)->waited;
    buffer_printf(out,
                  ",\"packets_sent\":%" PRIu64 ",\"packets_copied\":%" PRIu64
                  ",\"packets_forwarded\":%" PRIu64 ",\"packets_delivered\":%" PRIu64
                  ",\"packets_waited\":%" PRIu64 ",\"errors_sent\":%" PRIu64
                  ",\"errors_received\":%" PRIu64,
                  plane->sent, plane->copied, plane->forwarded, plane->delivered, waited,
                  plane->errors_sent, plane->errors_received);
    for (int cause = DROP_NONE + 1; cause < DROP_COUNT; cause++)
        buffer_printf(out, ",\"dropped_%s\":%" PRIu64, drop_words[cause], plane->dropped[cause]);
}

const struct feature packets_feature = {.size = sizeof(struct data_plane),
                                        .start = start,
                                        .neighbor_down = clear_link,
                                        .counters = write_counters,
                                        .requests = link_requests};
