/* Flooding: a copy on every link but the one that the packet came by.
 *
 * KIND_FLOOD ends because each router passes a source's sequence number on once. The other two
 * kinds, which only the hop limit or the trail restrains, grow exponentially. They carry a budget
 * of transmissions that each router divides among its copies, and a router makes only so many such
 * copies a second. */
#include "common/base/json.h"
#include "common/base/memory.h"
#include "routerd/core/request.h"
#include "routerd/forwarding/data_plane.h"
#include "routerd/forwarding/seen.h"

#include <inttypes.h>

enum {
    BUDGET = 100000,
    COPIES_A_SECOND = 20000,
    ORIGINS_MAX = 256,
    ORIGIN_WORDS = 16,
    COSTS_MAX = 64
};

/* An origin that is forgotten sooner could have its floods go round again. */
#define ORIGIN_MEMORY (10 * SECOND)

struct origin {
    uint64_t address;
    usec_t heard_at;
    uint64_t next;
    uint64_t seen[ORIGIN_WORDS];
};

/* The transmissions of copies that could still cross this many links. */
struct hop_count {
    uint16_t hops_left;
    uint64_t transmissions;
};

/* What the floods with one flow number have done at this router. */
struct cost {
    uint32_t flow;
    usec_t used_at;
    uint64_t arrivals;
    uint64_t limited; /* times that it refused to make copies */
    struct hop_count *by_hop;
    size_t hop_count;
    size_t hop_capacity;
};

struct flooding {
    struct router *router;
    uint64_t last_sequence;
    struct origin *origins; /* made at the first flood */
    size_t origin_count;
    struct rate_limit copies;
    uint64_t transmissions;
    struct cost *costs; /* likewise */
};

/* A new flow takes the place of the one that has been quiet for longest. */
static struct cost *cost_for(struct flooding *flooding, uint32_t flow)
{
    if (!flooding->costs)
        flooding->costs = allocate(COSTS_MAX, sizeof *flooding->costs);
    struct cost *cost = flooding->costs;
    for (size_t i = 1; i < COSTS_MAX && cost->flow != flow; i++)
        if (flooding->costs[i].flow == flow || flooding->costs[i].used_at < cost->used_at)
            cost = &flooding->costs[i];
    if (cost->flow != flow) {
        free(cost->by_hop);
        *cost = (struct cost){.flow = flow};
    }
    cost->used_at = flooding->router->now + 1;
    return cost;
}

static struct origin *origin_for(struct flooding *flooding, uint64_t address)
{
    struct origin *oldest = NULL;

    if (!flooding->origins)
        flooding->origins = allocate(ORIGINS_MAX, sizeof *flooding->origins);
    for (size_t i = 0; i < flooding->origin_count; i++) {
        struct origin *origin = &flooding->origins[i];
        if (origin->address == address)
            return origin;
        if (!oldest || origin->heard_at < oldest->heard_at)
            oldest = origin;
    }
    if (!oldest || flooding->origin_count < ORIGINS_MAX)
        oldest = &flooding->origins[flooding->origin_count++];
    else if (flooding->router->now - oldest->heard_at < ORIGIN_MEMORY)
        return NULL;
    *oldest = (struct origin){.address = address};
    return oldest;
}

static enum drop check_sequence(struct flooding *flooding, const struct packet *packet)
{
    if (packet->source == own_address(flooding->router))
        return DROP_DUPLICATE;
    struct origin *origin = origin_for(flooding, packet->source);
    if (!origin)
        return DROP_FLOOD_LIMIT;
    if (!seen_add(origin->seen, ORIGIN_WORDS, &origin->next, get64(packet->bytes + AT_FLOOD)))
        return DROP_DUPLICATE;
    origin->heard_at = flooding->router->now;
    return DROP_NONE;
}

static bool gets_copy(const struct neighbor *neighbor, const struct neighbor *from,
                      const struct packet *packet)
{
    uint64_t address = names_hash(&neighbor->router->names, neighbor->node);

    return neighbor != from && neighbor_is_up(neighbor) &&
           (packet->kind != KIND_FLOOD_PATH || trail_find(packet, address) == packet->trail_count);
}

/* Each copy costs one transmission and gets an equal share of the rest. */
static bool divide_budget(struct flooding *flooding, struct packet *packet, size_t copies)
{
    uint64_t budget = get64(packet->bytes + AT_FLOOD);

    if (!copies || budget < copies || budget > BUDGET)
        return false;
    for (size_t i = 0; i < copies; i++)
        if (!rate_limit_take(&flooding->copies, flooding->router->now, SECOND / COPIES_A_SECOND,
                             COPIES_A_SECOND))
            return false;
    put64(packet->bytes + AT_FLOOD, (budget - copies) / copies);
    return true;
}

static void count_transmissions(struct cost *cost, uint16_t hops_left, size_t copies)
{
    size_t i = 0;

    while (i < cost->hop_count && cost->by_hop[i].hops_left != hops_left)
        i++;
    cost->hop_count += i == cost->hop_count;
    RESERVE(cost->by_hop, cost->hop_capacity, cost->hop_count);
    cost->by_hop[i].hops_left = hops_left;
    cost->by_hop[i].transmissions += copies;
}

/* Returns why no copy was sent, without counting that as a drop. */
static enum drop send_copies(struct flooding *flooding, const struct neighbor *from,
                             struct packet *packet, struct cost *cost)
{
    struct router *router = flooding->router;
    uint16_t hops_left = get16(packet->bytes + AT_HOP_LIMIT);
    size_t copies = 0;

    NEIGHBOR_FOREACH (neighbor, router)
        copies += gets_copy(neighbor, from, packet);
    if (!copies)
        return from ? DROP_FLOOD_END : DROP_NO_ROUTE;
    if (!hops_left)
        return DROP_HOP_LIMIT;
    if (packet->kind != KIND_FLOOD && !divide_budget(flooding, packet, copies))
        return DROP_FLOOD_LIMIT;
    put16(packet->bytes + AT_HOP_LIMIT, hops_left - 1);
    count_transmissions(cost, hops_left, copies);
    flooding->transmissions += copies;
    data_plane_of(router)->copied += copies - 1;
    data_plane_of(router)->forwarded += from != NULL;
    NEIGHBOR_FOREACH (neighbor, router)
        if (gets_copy(neighbor, from, packet))
            packet_transmit(neighbor, packet, LANE_COMMON);
    return DROP_NONE;
}

enum drop flood_pass_on(struct router *router, const struct neighbor *from, struct packet *packet)
{
    struct flooding *flooding = feature_state(router, FEATURE_SWITCHING);
    struct cost *cost = cost_for(flooding, packet->flow);
    bool numbered = packet->kind == KIND_FLOOD;
    enum drop cause = from && numbered ? check_sequence(flooding, packet) : DROP_NONE;

    cost->arrivals += from != NULL;
    cost->limited += cause == DROP_FLOOD_LIMIT;
    if (cause)
        return packet_drop(router, packet, cause);
    if (!from)
        put64(packet->bytes + AT_FLOOD, numbered ? ++flooding->last_sequence : BUDGET);
    if (packet->destination == own_address(router))
        return packet_deliver(router, packet);
    if (packet->destination == EVERYONE && packet->source != own_address(router)) {
        data_plane_of(router)->copied++;
        packet_deliver(router, packet);
    }
    cause = send_copies(flooding, from, packet, cost);
    cost->limited += cause == DROP_FLOOD_LIMIT;
    return cause ? packet_drop(router, packet, cause) : DROP_NONE;
}

static void start(void *state)
{
    struct flooding *flooding = state;

    /* Above the numbers of this router's earlier lives, which others may remember. */
    flooding->last_sequence = flooding->router->host.first_session << 8;
}

static void stop(void *state)
{
    struct flooding *flooding = state;

    free(flooding->origins);
    for (size_t i = 0; flooding->costs && i < COSTS_MAX; i++)
        free(flooding->costs[i].by_hop);
    free(flooding->costs);
}

static void write_counters(void *state, struct buffer *out)
{
    const struct flooding *flooding = state;

    buffer_printf(out, ",\"flood_transmissions\":%" PRIu64, flooding->transmissions);
}

struct held {
    uint32_t flow;
    json_int_t copies;
};

static void count_held(uint8_t *packet, void *context)
{
    struct held *held = context;

    held->copies += kind_floods(packet[0]) && get32(packet + AT_FLOW) == held->flow;
}

/* Enough for ctl to tell when the floods of a "flow" have died down, and what they cost. */
static void handle_floods(void *state, struct request *request)
{
    struct flooding *flooding = state;
    struct held held = {(uint32_t)member_count(request->body, "flow"), 0};
    const struct cost *cost = cost_for(flooding, held.flow);
    json_t *by_hop = json_array();

    for (size_t i = 0; i < cost->hop_count; i++)
        json_array_append_new(by_hop, json_pack("[iI]", cost->by_hop[i].hops_left,
                                                (json_int_t)cost->by_hop[i].transmissions));
    NEIGHBOR_FOREACH (neighbor, flooding->router)
        if (!neighbor->retired)
            emulation_visit(neighbor, count_held, &held);
    request_reply(request, json_pack("{sosIsIsI}", "by_hops_left", by_hop, "arrivals",
                                     (json_int_t)cost->arrivals, "held", held.copies, "limited",
                                     (json_int_t)cost->limited));
}

static const struct request_handler requests[] = {{"floods", handle_floods}, {0}};

const struct feature switching_feature = {.size = sizeof(struct flooding),
                                          .start = start,
                                          .stop = stop,
                                          .counters = write_counters,
                                          .requests = requests};
