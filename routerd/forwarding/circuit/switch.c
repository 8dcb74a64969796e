#include "routerd/forwarding/circuit/stream.h"

/* Lets through all that a flow at the reserved rate sends when it catches up. */
#define POLICER_SLACK (CATCH_UP + 10 * MILLISECOND)

enum drop leg_pass_on(const struct leg *in, struct packet *packet)
{
    struct circuit *circuit = in->circuit;
    struct router *router = circuit->all->router;
    const struct leg *out = leg_opposite(in);

    if (!out->neighbor) {
        packet->circuit = circuit;
        packet->source = circuit->far_end;
        packet->destination = own_address(router);
        return packet_deliver(router, packet);
    }
    put16(packet->bytes + AT_LABEL, out->peer_label);
    return packet_transmit(out->neighbor, packet,
                           circuit->rate       ? LANE_RESERVED
                           : circuit->reliable ? LANE_BUFFERED
                                               : LANE_COMMON);
}

void circuit_receive(struct neighbor *from, struct packet *packet)
{
    const struct leg *in = leg_for_label(from, get16(packet->bytes + AT_LABEL));

    if (!in || in->circuit->reliable != (packet->kind == KIND_RELIABLE)) {
        packet_drop(from->router, packet, DROP_NO_CIRCUIT);
    } else if (in->stream) {
        stream_receive(in->stream, packet);
    } else {
        leg_count(in);
        leg_pass_on(in, packet);
    }
}

/* The leg by which an end's own packets come in. */
static const struct leg *local_leg(const struct circuit *circuit)
{
    return &circuit->legs[circuit->is_ours ? UPSTREAM : DOWNSTREAM];
}

bool circuit_has_room(const struct circuit *circuit)
{
    return !circuit->reliable ||
           (circuit->state == CIRCUIT_OPEN && stream_has_room(local_leg(circuit)->stream));
}

/* Reserved packets go first on every link, so no more than was reserved may enter. */
static bool is_within_rate(struct circuit *circuit, const struct packet *packet)
{
    return !circuit->rate || packet->service == SERVICE_PROBE ||
           packet->service == SERVICE_PROBE_REPLY ||
           pacer_take(&circuit->policer, circuit->all->router->now,
                      time_to_send(packet->length, (double)circuit->rate), POLICER_SLACK);
}

enum drop circuit_launch(struct router *router, struct packet *packet)
{
    struct circuit *circuit = packet->circuit;
    const struct leg *in = local_leg(circuit);

    if (circuit->state != CIRCUIT_OPEN)
        return packet_drop(router, packet, DROP_NO_CIRCUIT);
    if (in->stream)
        return stream_launch(in->stream, packet);
    if (!is_within_rate(circuit, packet))
        return packet_drop(router, packet, DROP_OVER_RATE);
    leg_count(in);
    return leg_pass_on(in, packet);
}
