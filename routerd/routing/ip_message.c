#include "routerd/routing/ip_message.h"

#include "routerd/link/ip_fragments.h"

void ip_message_send(struct neighbor *to, const uint8_t *bytes, size_t length)
{
    struct router *router = to->router;

    router->counters.messages_sent++;
    router->counters.message_bytes_sent += length;
    ip_send_in_fragments(to, bytes, length);
    report(router,
           &(struct report){
               .kind = EVENT_MESSAGE_SENT, .neighbor = to, .packet = bytes, .length = length});
}

bool ip_message_is_for_us(const struct neighbor *from, const struct ip_packet *packet,
                          uint32_t group)
{
    return packet->destination == group || packet->destination == ip_link_address(from) ||
           packet->destination == ip_number(&from->router->config.addressing.ip);
}

bool prefix_from_netmask(uint32_t address, uint32_t mask, struct prefix *prefix)
{
    *prefix = ip_from_number(address & mask);
    prefix->length = (uint8_t)__builtin_popcount(mask);
    return mask == netmask_of(prefix->length);
}
