#include "routerd/forwarding/circuit/circuit.h"

void circuit_receive(struct neighbor *from, struct packet *packet)
{
    packet_drop(from->router, packet, DROP_NO_CIRCUIT);
}

bool circuit_receive_window(struct neighbor *from, const uint8_t *bytes, size_t length)
{
    (void)from, (void)bytes, (void)length;
    return false;
}

enum drop circuit_launch(struct router *router, struct packet *packet)
{
    return packet_drop(router, packet, DROP_NO_CIRCUIT);
}
