#include "routerd/routing/guest/silence.h"

#include "common/base/memory.h"
#include "routerd/forwarding/directory.h"
#include "routerd/routing/ip_message.h"
#include "routerd/routing/ospf/lsa.h"
#include "routerd/routing/ripv2/wire.h"

/* BIRD holds an LSA back for MinLSInterval, 5 s, and acts on ticks of a second. */
#define BIRD_OSPF_SILENCE (7 * SECOND)
/* FRR holds one back for a second, repeats it within two, and takes one for external routes. */
#define FRR_OSPF_SILENCE (4 * SECOND)
/* A triggered update may wait 5 s (RFC 2453, 3.10.1). */
#define RIP_TRIGGER_SILENCE (6 * SECOND)
/* From a packet to the kernel's table, for a daemon that has the CPU. */
#define REACTION (500 * MILLISECOND)

struct offer {
    uint64_t digest; /* 0: none */
    usec_t at;
};

/* One direction of a link. */
struct overheard {
    struct terms terms;
    uint64_t acknowledged; /* the sum of the LSAs in the link's latest news, if an ack; else 0 */
    usec_t repeated_at;    /* when an entry last came again unchanged */
    struct offer *offers;  /* by destination */
    size_t capacity;
};

static struct overheard *link_of(struct silence *silence, const struct neighbor *neighbor)
{
    RESERVE(silence->ways, silence->capacity, DIRECTIONS * ((size_t)neighbor->port + 1));
    return &silence->ways[DIRECTIONS * (size_t)neighbor->port];
}

static void forget(struct overheard *link)
{
    for (int direction = 0; direction < DIRECTIONS; direction++) {
        free(link[direction].offers);
        link[direction] = (struct overheard){0};
    }
}

void silence_free(struct silence *silence)
{
    for (size_t i = 0; i < silence->capacity; i++)
        free(silence->ways[i].offers);
    free(silence->ways);
}

static void prolong(struct silence *silence, usec_t by)
{
    if (silence->quiet_at < silence->router->now + by)
        silence->quiet_at = silence->router->now + by;
}

static usec_t silence_needed(const struct config *config)
{
    if (config->settings.protocol == PROTOCOL_RIPV2)
        return config->daemon_config ? RIP_TRIGGER_SILENCE : 3 * REACTION;
    return config->daemon == DAEMON_FRR && !config->daemon_config ? FRR_OSPF_SILENCE
                                                                  : BIRD_OSPF_SILENCE;
}

void silence_break(struct silence *silence)
{
    silence->changed_at = silence->router->now;
    prolong(silence, silence_needed(&silence->router->config));
}

void silence_forget_link(struct silence *silence, const struct neighbor *neighbor)
{
    forget(link_of(silence, neighbor));
    silence_break(silence);
}

/* Whether its hellos name the other end. */
static bool greets(const struct silence *silence, const struct overheard *way)
{
    return terms_are_current(&way->terms, silence->router->now) && !way->terms.lonely_hellos;
}

/* Tells versions of LSAs apart, whatever their order and ages. 0 for all but a whole update or ack.
 */
static uint64_t sum_lsas(const struct ip_packet *packet, int type)
{
    size_t at = OSPF_HEADER + (type == OSPF_UPDATE ? UPDATE_FIXED : 0);
    uint64_t sum = 0;

    while ((type == OSPF_UPDATE || type == OSPF_ACK) && at + LSA_HEADER <= packet->payload_length) {
        const uint8_t *lsa = packet->payload + at;
        size_t length = type == OSPF_UPDATE ? ospf_lsa_length(lsa) : LSA_HEADER;
        if (length < LSA_HEADER)
            return 0;
        sum += name_hash((const char *)lsa + LSA_AT_OPTIONS, LSA_HEADER - LSA_AT_OPTIONS) +
               (ospf_lsa_instance(lsa).age >= MAX_AGE);
        at += length;
    }
    return at == packet->payload_length ? sum : 0;
}

/* False if it is news. BIRD 2.0 sometimes repeats an LSA for ever, however often it is
 * acknowledged. The other end has shown that it holds that LSA, so no table will change. */
static bool is_routine_ospf(const struct silence *silence, struct overheard *link,
                            enum direction direction, const struct ip_packet *packet)
{
    bool is_whole = !packet->is_fragment && packet->payload_length >= OSPF_HEADER;
    int type = is_whole ? packet->payload[OSPF_AT_TYPE] : 0;
    bool greeted = greets(silence, &link[direction]);

    if (is_whole)
        terms_read_ospf(&link[direction].terms, &link[!direction].terms, packet,
                        silence->router->now);
    if (type == OSPF_HELLO)
        return greets(silence, &link[direction]) == greeted;
    uint64_t sum = sum_lsas(packet, type);
    if (sum && sum == link[type == OSPF_ACK ? direction : !direction].acknowledged)
        return true;
    link[direction].acknowledged = type == OSPF_ACK ? sum : 0;
    link[!direction].acknowledged = 0;
    return false;
}

/* A packet that left with the change may have been written before it. */
static bool is_confirmed(const struct silence *silence, const struct offer *offer)
{
    return offer->at > silence->changed_at + REACTION;
}

/* False if it is news. */
static bool is_routine_entry(struct silence *silence, struct overheard *way, const uint8_t *entry)
{
    struct prefix prefix;
    node_t node =
        rip_read_prefix(entry, &prefix) ? directory_destination(silence->router, &prefix) : NO_NODE;

    if (node == NO_NODE)
        return true;
    RESERVE(way->offers, way->capacity, (size_t)node + 1);
    struct offer before = way->offers[node];
    way->offers[node] =
        (struct offer){rip_entry_sum(&prefix, get32(entry + RIP_AT_METRIC)), silence->router->now};
    if (before.digest && !is_confirmed(silence, &before))
        prolong(silence, REACTION);
    if (before.digest != way->offers[node].digest)
        return false;
    if (before.at)
        way->repeated_at = silence->router->now;
    return true;
}

static bool is_routine_update(struct silence *silence, struct overheard *way,
                              const struct ip_packet *packet)
{
    size_t first = UDP_HEADER + RIP_HEADER;
    bool is_routine = true;

    /* An answer to somebody's question goes to another port. */
    if (packet->payload_length < first || packet->payload[UDP_HEADER] != RIP_RESPONSE ||
        get16(packet->payload + UDP_AT_DESTINATION) != RIP_PORT)
        return true;
    terms_read_rip(&way->terms, packet, silence->router->now);
    for (size_t at = first; at + RIP_ENTRY <= packet->payload_length; at += RIP_ENTRY)
        is_routine &= is_routine_entry(silence, way, packet->payload + at);
    return is_routine;
}

struct disagreement silence_disagreement(struct silence *silence, const struct neighbor *neighbor)
{
    const struct overheard *link = link_of(silence, neighbor);

    return terms_compare(silence->router, &link[SAID].terms, &link[HEARD].terms);
}

uint32_t silence_router_id(const struct silence *silence)
{
    for (size_t i = SAID; i < silence->capacity; i += DIRECTIONS)
        if (terms_are_current(&silence->ways[i].terms, silence->router->now))
            return silence->ways[i].terms.router_id;
    return 0;
}

void silence_overhear(struct silence *silence, const struct neighbor *neighbor,
                      enum direction direction, uint8_t *bytes, size_t length)
{
    const struct link_quality *quality = &neighbor->config.quality;
    struct overheard *link = link_of(silence, neighbor);
    struct ip_packet packet;

    if (!ip_is_routing(bytes, length) || !ip_packet_parse(bytes, length, &packet))
        return;
    if (packet.protocol == IP_PROTOCOL_OSPF ? is_routine_ospf(silence, link, direction, &packet)
                                            : is_routine_update(silence, &link[direction], &packet))
        return;
    /* Ends that disagree may try for ever. */
    if (silence_disagreement(silence, neighbor).kind)
        return;
    silence_break(silence);
    prolong(silence, silence_needed(&silence->router->config) + quality->delay + quality->jitter);
}

/* An offer that is not repeated runs out, and that is a change. */
static uint64_t sum_offers(struct silence *silence, struct overheard *way, bool *are_confirmed)
{
    const struct router *router = silence->router;
    uint64_t sum = 0;

    for (struct offer *offer = way->offers; offer && offer < way->offers + way->capacity; offer++) {
        if (offer->digest && router->now - offer->at > router->config.settings.expiry) {
            offer->digest = 0;
            silence_break(silence);
        }
        *are_confirmed &= !offer->digest || is_confirmed(silence, offer);
        sum += offer->digest;
    }
    return sum & SUM_MASK;
}

/* Whether the daemon has left a route out of its updates, so that it will run out next door. */
static bool has_fading_offer(const struct silence *silence, const struct overheard *said)
{
    const struct router *router = silence->router;
    usec_t interval = router->config.daemon_config ? terms_update_interval(&said->terms)
                                                   : router->config.settings.update;
    usec_t overdue = interval ? router->now - interval * 3 / 2 : 0;
    usec_t stale = (overdue > said->repeated_at ? overdue : said->repeated_at) - 2 * REACTION;

    for (size_t i = 0; i < said->capacity; i++)
        if (said->offers[i].digest && said->offers[i].at < stale)
            return true;
    return false;
}

/* A user's own config may run no protocol on a link. Any other offers at least the router's
 * address. */
static const char *rip_link_busy(struct silence *silence, struct overheard *link)
{
    bool are_confirmed = true;
    bool has_spoken =
        sum_offers(silence, &link[SAID], &are_confirmed) || silence->router->config.daemon_config;

    sum_offers(silence, &link[HEARD], &are_confirmed);
    if (has_fading_offer(silence, &link[SAID]))
        return "no longer repeating a route, which is about to time out";
    return has_spoken && are_confirmed ? NULL
                                       : "waiting for a round of updates that changes nothing";
}

/* Likewise. And a neighbour that is not heard may have such a config, unless its hellos are lost.
 */
static const char *ospf_link_busy(const struct silence *silence, const struct neighbor *neighbor,
                                  const struct overheard *link)
{
    const struct router *router = silence->router;
    const struct terms *ours = &link[SAID].terms, *theirs = &link[HEARD].terms;

    if (terms_are_current(ours, router->now)
            ? !terms_are_current(theirs, router->now) && !neighbor->config.quality.loss
            : router->config.daemon_config != NULL)
        return NULL;
    if (!greets(silence, &link[SAID]) || !greets(silence, &link[HEARD]))
        return "waiting for hellos to pass both ways on a link";
    return ours->is_beginning || theirs->is_beginning || ours->has_elected != theirs->has_elected
               ? "forming an OSPF adjacency"
               : NULL;
}

const char *silence_busy(struct silence *silence)
{
    const struct router *router = silence->router;
    const char *reason = NULL;

    NEIGHBOR_FOREACH (neighbor, router) {
        struct overheard *link = link_of(silence, neighbor);
        struct disagreement found = silence_disagreement(silence, neighbor);
        if (found.never_rests)
            return "failing to form an OSPF adjacency";
        if (!reason && neighbor_is_up(neighbor) && !found.kind)
            reason = router->config.settings.protocol == PROTOCOL_OSPF
                         ? ospf_link_busy(silence, neighbor, link)
                         : rip_link_busy(silence, link);
    }
    if (!reason && router->now < silence->quiet_at)
        return "waiting for its daemon to stay silent";
    return reason;
}

bool silence_sum_up(struct silence *silence, const struct neighbor *neighbor, uint64_t *told,
                    uint64_t *heard)
{
    const struct config *config = &silence->router->config;
    struct overheard *link = link_of(silence, neighbor);
    bool ignored = true;

    if (config->settings.protocol != PROTOCOL_RIPV2 || silence_disagreement(silence, neighbor).kind)
        return false;
    *told = sum_offers(silence, &link[SAID], &ignored);
    *heard = sum_offers(silence, &link[HEARD], &ignored);
    return true;
}
