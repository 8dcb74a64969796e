#include "routerd/services/ip/ip_host.h"

#include "routerd/services/ip/bare_ip.h"
#include "routerd/services/ip/icmp.h"

static void answer(void *owner, const struct packet *datagram)
{
    struct router *router = owner;
    uint8_t reply[PAYLOAD_MAX];
    struct inner_packet packet;

    if (datagram->payload_length > sizeof reply ||
        !inner_packet_parse(datagram->payload, datagram->payload_length, &packet))
        return;
    struct prefix asked = inner_packet_destination(&packet);
    size_t length = icmp_write_echo_reply(&packet, reply);
    if (!length && ip_may_report(router))
        length = icmp_write_error(&packet, ICMP_NO_PORT, &asked, ICMP_FIRST_TTL, reply);
    if (length && datagram->bytes)
        packet_reply(router, datagram, SERVICE_IP, reply, length);
    else if (length)
        bare_ip_send(router, reply, length);
}

void ip_host_serve(void *router)
{
    packet_serve(router, SERVICE_IP, (struct service_hooks){.owner = router, .receive = answer});
}

const struct feature ip_feature = {.start = ip_host_serve, .ip_packet = bare_ip_receive};
