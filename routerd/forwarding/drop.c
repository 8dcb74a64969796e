#include "routerd/forwarding/drop.h"

#include "routerd/forwarding/data_plane.h"

/* An error report: the cause, then enough of the packet for its sender to know it. */
enum {
    REPORT_CAUSE = 0,
    REPORT_SERVICE = 1,
    REPORT_HOP_LIMIT = 2, /* that the report set out with, or 0 */
    REPORT_FLOW = 4,
    REPORT_DESTINATION = 8,
    REPORT_QUOTE = 16,
    QUOTE_MAX = 16,
    IP_QUOTE_MAX = 128, /* the source makes an ICMP error of it */
};

const char *const drop_words[] = {"none",      "no_route",   "hop_limit",  "link_down",
                                  "link_cut",  "loss",       "queue_full", "socket",
                                  "too_big",   "no_service", "no_circuit", "over_rate",
                                  "duplicate", "flood_end",  "flood_limit"};

enum drop packet_drop(struct router *router, const struct packet *packet, enum drop cause)
{
    struct data_plane *plane = data_plane_of(router);

    plane->dropped[cause]++;
    if (packet->service < SERVICE_COUNT && plane->services[packet->service].dropped)
        plane->services[packet->service].dropped(plane->services[packet->service].owner, packet,
                                                 cause);
    return cause;
}

bool ip_may_report(struct router *router)
{
    return rate_limit_take(&data_plane_of(router)->ip_reports, router->now, MILLISECOND, 256);
}

/* Pings have an allowance of their own, so that a flow's errors do not silence theirs. */
static bool may_report(struct router *router, const struct packet *packet)
{
    struct data_plane *plane = data_plane_of(router);

    if (packet->service == SERVICE_ERROR)
        return false;
    if (packet->service == SERVICE_IP)
        return ip_may_report(router);
    return packet->service == SERVICE_ECHO
               ? rate_limit_take(&plane->echo_reports, router->now, MILLISECOND / 10, 8192)
               : rate_limit_take(&plane->other_reports, router->now, 10 * MILLISECOND, 16);
}

enum drop packet_bounce(struct router *router, const struct packet *packet, enum drop cause)
{
    uint8_t report[REPORT_QUOTE + IP_QUOTE_MAX] = {0};
    size_t most = packet->service == SERVICE_IP ? IP_QUOTE_MAX : QUOTE_MAX;
    size_t quoted = packet->payload_length < most ? packet->payload_length : most;

    packet_drop(router, packet, cause);
    if (!may_report(router, packet))
        return cause;
    report[REPORT_CAUSE] = (uint8_t)cause;
    report[REPORT_SERVICE] = (uint8_t)packet->service;
    if (packet->service == SERVICE_IP)
        put16(report + REPORT_HOP_LIMIT, packet_hop_limit(router, KIND_DATAGRAM));
    put32(report + REPORT_FLOW, packet->flow);
    put64(report + REPORT_DESTINATION, packet->destination);
    memcpy(report + REPORT_QUOTE, packet->payload, quoted);
    data_plane_of(router)->errors_sent++;
    packet_reply(router, packet, SERVICE_ERROR, report, REPORT_QUOTE + quoted);
    return cause;
}

static const char *name_or_unknown(const struct router *router, uint64_t address)
{
    node_t node = names_find_hash(&router->names, address);

    return node == NO_NODE ? "an unknown router" : router_name_of(router, node);
}

void drop_explain(const struct router *router, enum drop cause, uint64_t at, struct error *sentence)
{
    const char *name = name_or_unknown(router, at);

    if (cause == DROP_NO_ROUTE)
        error_set(sentence, "%s has no route", name);
    else if (cause == DROP_HOP_LIMIT)
        error_set(sentence, "the hop limit ran out at %s", name);
    else if (cause == DROP_LINK_DOWN)
        error_set(sentence, "the next link is down at %s", name);
    else
        error_set(sentence, "%s dropped it (%s)", name, drop_words[cause]);
}

void error_report_receive(void *owner, const struct packet *report)
{
    struct router *router = owner;
    struct data_plane *plane = data_plane_of(router);
    const uint8_t *payload = report->payload;

    if (report->payload_length < REPORT_QUOTE || payload[REPORT_CAUSE] < DROP_NO_ROUTE ||
        (payload[REPORT_CAUSE] > DROP_LINK_DOWN && payload[REPORT_CAUSE] != DROP_NO_SERVICE) ||
        payload[REPORT_SERVICE] >= SERVICE_COUNT) {
        router->counters.malformed++;
        return;
    }
    const struct service_hooks *service = &plane->services[payload[REPORT_SERVICE]];
    int links = get16(payload + REPORT_HOP_LIMIT) - get16(report->bytes + AT_HOP_LIMIT);
    struct failure failure = {.cause = payload[REPORT_CAUSE],
                              .destination = get64(payload + REPORT_DESTINATION),
                              .flow = get32(payload + REPORT_FLOW),
                              .quote = payload + REPORT_QUOTE,
                              .quote_length = report->payload_length - REPORT_QUOTE,
                              .routers_between = links > 0 ? (unsigned)links - 1 : 0,
                              .report = report};
    plane->errors_received++;
    if (service->failed) {
        service->failed(service->owner, &failure);
        return;
    }
    struct error why;
    drop_explain(router, failure.cause, report->source, &why);
    report_complaint(router, "a packet of ours did not reach %s: %s",
                     name_or_unknown(router, failure.destination), why.message);
}
