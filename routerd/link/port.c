#include "routerd/link/port.h"

#include "routerd/forwarding/packet.h"
#include "routerd/router.h"

void port_send(struct neighbor *neighbor, const void *bytes, size_t length)
{
    struct router *router = neighbor->router;

    if (router->tap)
        router->tap(neighbor, true, bytes, length);
    router->host.send(router->host.context, &neighbor->config.address, bytes, length);
}

void port_receive(struct neighbor *neighbor, uint8_t *bytes, size_t length)
{
    struct router *router = neighbor->router;
    bool link_is_up = neighbor->config.status == LINK_UP;

    if (router->tap && link_is_up)
        router->tap(neighbor, false, bytes, length);
    if (bytes[0] != '{')
        packet_receive(neighbor, bytes, length);
    else if (link_is_up)
        neighbor_receive(neighbor, (const char *)bytes, length);
}

void port_free(struct neighbor *neighbor)
{
    (void)neighbor;
}
