#include "routerd/link/wire.h"

#include "routerd/link/port.h"

void wire_configure(struct neighbor *neighbor)
{
    (void)neighbor;
}

void wire_free(struct neighbor *neighbor)
{
    (void)neighbor;
}

void wire_send_routing(struct neighbor *neighbor, const void *bytes, size_t length)
{
    if (neighbor->config.status == LINK_UP)
        port_send(neighbor, bytes, length);
}

void wire_send_last_words(struct neighbor *neighbor, const void *bytes, size_t length)
{
    wire_send_routing(neighbor, bytes, length);
}
