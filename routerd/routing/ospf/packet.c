/* The header that all OSPF packets share: writing it (8.1) and checking it (8.2). */
#include "common/base/checksum.h"
#include "routerd/routing/ospf/ospf.h"

/* It leaves the authentication field out (D.4.1). */
static uint16_t checksum_of(const uint8_t *header, size_t length)
{
    return checksum_finish(checksum_add(checksum_add(0, header, OSPF_AT_AUTH), header + OSPF_HEADER,
                                        length - OSPF_HEADER));
}

uint8_t *ospf_packet_add(struct ospf *ospf, size_t length)
{
    char *added = memset(buffer_room(&ospf->packet, length), 0, length);

    buffer_end_at(&ospf->packet, added + length);
    return (uint8_t *)added;
}

void ospf_packet_begin(struct ospf *ospf, enum ospf_type type)
{
    buffer_truncate(&ospf->packet, 0);
    uint8_t *header = ospf_packet_add(ospf, IP_HEADER + OSPF_HEADER) + IP_HEADER;
    header[0] = OSPF_VERSION;
    header[OSPF_AT_TYPE] = (uint8_t)type;
    put32(header + OSPF_AT_ROUTER, ospf->router_id);
}

bool ospf_packet_has_room(const struct ospf *ospf, size_t length)
{
    return ospf->packet.length + length <= IP_LINK_MTU;
}

/* On a point-to-point link every packet goes to AllSPFRouters. */
void ospf_packet_finish(const struct adjacency *to)
{
    struct ospf *ospf = to->ospf;
    struct ip_packet packet = {.source = ip_link_address(to->neighbor),
                               .destination = ALL_SPF_ROUTERS,
                               .id = ospf->next_ip_id++,
                               .protocol = IP_PROTOCOL_OSPF,
                               .payload = (uint8_t *)ospf->packet.data + IP_HEADER,
                               .payload_length = ospf->packet.length - IP_HEADER};

    put16(packet.payload + OSPF_AT_LENGTH, (uint16_t)packet.payload_length);
    put16(packet.payload + OSPF_AT_CHECKSUM, checksum_of(packet.payload, packet.payload_length));
    ip_packet_write_header(&packet);
}

void ospf_packet_send(const struct adjacency *to)
{
    ospf_packet_finish(to);
    ip_message_send(to->neighbor, (uint8_t *)to->ospf->packet.data, to->ospf->packet.length);
}

usec_t ospf_resend_time(const struct adjacency *adjacency)
{
    const struct router *router = adjacency->ospf->router;

    return router->now + ospf_retransmit_interval(&router->config.settings) +
           neighbor_round_trip(adjacency->neighbor);
}

/* Why we cannot work with the sender, or NULL. */
static const char *find_mismatch(const struct ospf *ospf, const uint8_t *header)
{
    if (get32(header + OSPF_AT_AREA) != 0)
        return "it is not for area 0";
    if (get16(header + OSPF_AT_AUTH_TYPE) != 0)
        return "it is authenticated, and this router has no password";
    return get32(header + OSPF_AT_ROUTER) == ospf->router_id ? "it has this router's ID" : NULL;
}

static bool dispatch(struct adjacency *from, const uint8_t *header, struct body body)
{
    uint32_t router_id = get32(header + OSPF_AT_ROUTER);

    if (header[OSPF_AT_TYPE] == OSPF_HELLO)
        return hello_receive(from, router_id, body);
    from->ospf->router->counters.messages_received++;
    if (from->state == STATE_DOWN || router_id != from->router_id)
        return true;
    /* Any packet shows that the neighbour lives (RFC 4222, 2). */
    if (!from->is_mismatched)
        adjacency_heard(from);
    switch (header[OSPF_AT_TYPE]) {
    case OSPF_DESCRIPTION:
        return exchange_receive_description(from, body);
    case OSPF_REQUEST:
        return exchange_receive_request(from, body);
    case OSPF_UPDATE:
        return flood_receive_update(from, body);
    case OSPF_ACK:
        return flood_receive_ack(from, body);
    default:
        return false;
    }
}

static bool receive_whole(struct adjacency *from, const struct ip_packet *packet)
{
    const uint8_t *header = packet->payload;

    if (packet->payload_length < OSPF_HEADER || header[0] != OSPF_VERSION)
        return false;
    size_t length = get16(header + OSPF_AT_LENGTH);
    if (length < OSPF_HEADER || length > packet->payload_length)
        return false;
    const char *mismatch = find_mismatch(from->ospf, header);
    if (mismatch) {
        from->is_mismatched = true;
        report_complaint(from->ospf->router, "ignored an OSPF packet from %s: %s",
                         from->neighbor->config.name, mismatch);
        return true;
    }
    return checksum_of(header, length) == 0 &&
           dispatch(from, header, (struct body){header + OSPF_HEADER, length - OSPF_HEADER});
}

bool ospf_receive(void *state, struct neighbor *from, uint8_t *bytes, size_t length)
{
    struct adjacency *adjacency = from->routing;
    struct ip_packet packet;

    (void)state;
    if (!ip_packet_parse(bytes, length, &packet) || packet.protocol != IP_PROTOCOL_OSPF ||
        !ip_message_is_for_us(from, &packet, ALL_SPF_ROUTERS))
        return false;
    if (packet.is_fragment && !reassembly_add(&adjacency->reassembly, bytes, &packet))
        return true;
    if (!receive_whole(adjacency, &packet))
        report_malformed(from, "OSPF packet");
    if (packet.is_fragment)
        reassembly_free(&adjacency->reassembly);
    return true;
}
