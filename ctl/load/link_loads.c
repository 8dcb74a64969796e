#include "ctl/load/link_loads.h"

#include "common/base/memory.h"

/* The demands for one target on their way. */
struct stream {
    struct link_loads *loads;
    struct walk walk;
    node_t *nodes;
    double *volume; /* by node: what it has to pass on */
    double *gone;   /* by node: the share of that which is lost */
};

node_t *demand_nodes(const struct demands *demands, const struct topology *topology)
{
    node_t *nodes = allocate(demands->routers.count, sizeof *nodes);

    for (node_t router = 0; router < demands->routers.count; router++)
        nodes[router] = names_find(&topology->names, names_text(&demands->routers, router));
    return nodes;
}

static size_t count_used(const struct walk *walk, node_t router, const node_t *via, size_t count)
{
    size_t used = count;

    for (size_t i = 0; count > 1 && i < count; i++)
        used -= !walk_link(walk, router, via[i]) && walk_hop(walk, router, via[i]) == HOP_UNUSED;
    return used;
}

/* Each router comes before its next hops. What a loop brings back is not sent round again. */
static void pour(struct stream *stream)
{
    const struct walk *walk = &stream->walk;
    struct link_loads *loads = stream->loads;

    for (size_t place = walk->graph->node_count, count; place-- > 0;) {
        node_t router = walk->order[place];
        const node_t *via = walk_next_hops(walk, router, &count);
        if (stream->volume[router] == 0)
            continue;
        if (!count && walk->ways[router].fate == FATE_UNSEEN)
            loads->unseen += stream->volume[router];
        double share =
            count ? stream->volume[router] / (double)count_used(walk, router, via, count) : 0;
        for (size_t i = 0; i < count; i++) {
            const struct arc *arc = walk_link(walk, router, via[i]);
            if (arc) {
                loads->mbit[lane_of(loads->topology, arc->link, router)] += share;
                stream->volume[via[i]] += share;
            }
        }
    }
}

/* Here each router comes after its next hops, so one that has not had its turn closes a loop. */
static void find_shares_lost(struct stream *stream)
{
    const struct walk *walk = &stream->walk;

    for (node_t node = 0; node < walk->graph->node_count; node++)
        stream->gone[node] = 1;
    for (size_t place = 0, count; place < walk->graph->node_count; place++) {
        node_t router = walk->order[place];
        const node_t *via = walk_next_hops(walk, router, &count);
        double arriving = 0;
        for (size_t i = 0; i < count; i++)
            arriving += walk_link(walk, router, via[i]) ? 1 - stream->gone[via[i]] : 0;
        stream->gone[router] = count ? 1 - arriving / (double)count_used(walk, router, via, count)
                                     : fate_is_loss(walk->ways[router].fate);
    }
}

static void add_loss(struct link_loads *loads, const struct demand *demand, double share,
                     enum fate fate)
{
    RESERVE(loads->losses, loads->loss_capacity, loads->loss_count + 1);
    loads->losses[loads->loss_count++] = (struct lost_demand){demand, share * demand->mbit, fate};
    loads->lost += share * demand->mbit;
}

static void spread_to_one(struct stream *stream, const struct demand *first,
                          const struct demand *end)
{
    node_t target = stream->nodes[first->target];
    bool knows_shares = false;

    if (target != NO_NODE)
        walk_to(&stream->walk, target);
    memset(stream->volume, 0, stream->walk.graph->node_count * sizeof *stream->volume);
    for (const struct demand *demand = first; demand < end; demand++) {
        node_t source = stream->nodes[demand->source];
        if (source == NO_NODE || target == NO_NODE) {
            add_loss(stream->loads, demand, 1, FATE_STOPPED);
            continue;
        }
        enum fate fate = stream->walk.ways[source].fate;
        stream->volume[source] += demand->mbit;
        if (!fate_is_loss(fate))
            continue;
        if (!knows_shares)
            find_shares_lost(stream);
        knows_shares = true;
        add_loss(stream->loads, demand, fate == FATE_HOP_LIMIT ? 1 : stream->gone[source], fate);
    }
    if (target != NO_NODE)
        pour(stream);
}

bool demands_check_capacities(const struct demands *demands, const struct topology *topology,
                              struct error *error)
{
    for (size_t lane = 0; !demands->link_rate && lane < 2 * topology->link_count; lane++)
        if (!lane_rate(topology, lane) && topology->links[lane / 2].status == LINK_UP)
            return fail(error,
                        "link %s–%s has no capacity; give it a rate, in the topology or with \"ctl "
                        "link A B --rate R\", or say --capacity R for all that have none",
                        lane_name(topology, lane, false), lane_name(topology, lane, true));
    return true;
}

void link_loads_sum_up(struct link_loads *loads)
{
    loads->peak = loads->overload = 0;
    loads->fullest = loads->overfull = 0;
    for (size_t lane = 0; lane < loads->lane_count; lane++) {
        double utilization = lane_utilization(loads, lane);
        if (utilization > loads->peak * (1 + 1e-9)) {
            loads->peak = utilization;
            loads->fullest = lane;
        }
        if (utilization > 1 + 1e-9) {
            loads->overfull++;
            loads->overload += loads->mbit[lane] - loads->capacity[lane];
        }
    }
}

bool spread_demands(const struct snapshot *snapshot, const struct demands *demands,
                    struct link_loads *loads, struct error *error)
{
    const struct topology *topology = &snapshot->model.topology;
    size_t lanes = 2 * topology->link_count, nodes = topology->names.count;

    *loads = (struct link_loads){topology, demands, lanes, .mbit = allocate(lanes, sizeof(double)),
                                 .capacity = allocate(lanes, sizeof(double))};
    if (!demands_check_capacities(demands, topology, error))
        return false;
    for (size_t lane = 0; lane < lanes; lane++)
        loads->capacity[lane] =
            (double)(lane_rate(topology, lane) ? lane_rate(topology, lane) : demands->link_rate) /
            1e6;
    struct stream stream = {loads, .nodes = demand_nodes(demands, topology),
                            .volume = allocate(nodes, sizeof(double)),
                            .gone = allocate(nodes, sizeof(double))};
    walk_begin(&stream.walk, snapshot);
    for (size_t first = 0, end = 0; first < demands->count; first = end) {
        while (end < demands->count && demands->each[end].target == demands->each[first].target)
            end++;
        spread_to_one(&stream, demands->each + first, demands->each + end);
    }
    walk_end(&stream.walk);
    free(stream.nodes);
    free(stream.volume);
    free(stream.gone);
    link_loads_sum_up(loads);
    return true;
}

bool lab_spread_demands(struct lab *lab, const struct demands *demands, struct snapshot *snapshot,
                        struct link_loads *loads, struct error *error)
{
    bool ok = lab_snapshot(lab, NULL, snapshot, error);

    *loads = (struct link_loads){0};
    return ok && spread_demands(snapshot, demands, loads, error);
}

void link_loads_free(struct link_loads *loads)
{
    free(loads->mbit);
    free(loads->capacity);
    free(loads->losses);
    *loads = (struct link_loads){0};
}
