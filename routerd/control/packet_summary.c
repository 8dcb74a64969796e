/* An OSPF or RIP packet as the JSON that events carry for any routing message. */
#include "routerd/control/event_line.h"
#include "routerd/forwarding/directory.h"
#include "routerd/routing/ospf/lsa.h"
#include "routerd/routing/ripv2/rip.h"

static void begin(const char *type, struct buffer *out)
{
    buffer_printf(out, "{\"type\":\"%s\",\"entries\":[", type);
}

static void begin_entry(const char *name, struct buffer *out)
{
    buffer_add_comma(out);
    buffer_add_char(out, '[');
    buffer_add_quoted(out, name);
}

static void summarise_rip(const struct router *router, const struct ip_packet *packet,
                          struct buffer *out)
{
    struct prefix prefix;

    begin(packet->payload[UDP_HEADER] == RIP_RESPONSE ? "vector" : "request", out);
    for (size_t at = UDP_HEADER + RIP_HEADER; at + RIP_ENTRY <= packet->payload_length;
         at += RIP_ENTRY) {
        uint32_t metric = get32(packet->payload + at + RIP_AT_METRIC);
        if (!rip_read_prefix(packet->payload + at, &prefix))
            continue;
        const char *name = prefix.length == 32 ? directory_name(router, ip_number(&prefix)) : NULL;
        begin_entry(name ? name : prefix_text(&prefix).text, out);
        buffer_add_char(out, ',');
        buffer_add_cost(out,
                        metric && metric < RIP_INFINITY ? (metric - 1) * COST_UNIT : COST_INFINITY);
        buffer_add_char(out, ']');
    }
}

static void summarise_ospf(const struct router *router, const struct ip_packet *packet,
                           struct buffer *out)
{
    /* A request's entries have the origin where an LSA's header has it. */
    static const struct {
        const char *word;
        size_t first, size;
    } layouts[] = {[OSPF_HELLO] = {"hello", UINT16_MAX, LSA_HEADER},
                   [OSPF_DESCRIPTION] = {"description", DD_FIXED, LSA_HEADER},
                   [OSPF_REQUEST] = {"request", 0, REQUEST_ENTRY},
                   [OSPF_UPDATE] = {"lsas", UPDATE_FIXED, LSA_HEADER},
                   [OSPF_ACK] = {"ack", 0, LSA_HEADER}};
    uint8_t type = packet->payload[OSPF_AT_TYPE];
    size_t size = layouts[type].size;
    struct prefix_text space;

    begin(layouts[type].word, out);
    for (size_t at = OSPF_HEADER + layouts[type].first; at + size <= packet->payload_length;) {
        const uint8_t *entry = packet->payload + at;
        begin_entry(directory_label(router, get32(entry + LSA_AT_ORIGIN), &space), out);
        if (size == LSA_HEADER)
            buffer_printf(out, ",%u", get32(entry + LSA_AT_SEQUENCE));
        buffer_add_char(out, ']');
        at += type == OSPF_UPDATE && ospf_lsa_length(entry) > size ? ospf_lsa_length(entry) : size;
    }
}

void packet_summary_write(const struct router *router, const uint8_t *bytes, size_t length,
                          struct buffer *out)
{
    struct ip_packet packet;
    bool is_whole = ip_packet_parse((uint8_t *)bytes, length, &packet) && !packet.is_fragment;

    if (is_whole && packet.protocol == IPPROTO_UDP && packet.payload_length > UDP_HEADER)
        summarise_rip(router, &packet, out);
    else if (is_whole && packet.protocol == IP_PROTOCOL_OSPF &&
             packet.payload_length >= OSPF_HEADER && packet.payload[OSPF_AT_TYPE] >= OSPF_HELLO &&
             packet.payload[OSPF_AT_TYPE] <= OSPF_ACK)
        summarise_ospf(router, &packet, out);
    else
        begin("packet", out);
    buffer_add_text(out, "]}");
}
