/* Stress layout by stochastic gradient descent (Zheng, Pawar and Goodman, 2019): take the pairs of
 * routers in random order and move each towards its right distance, by ever smaller steps. */
#include "common/base/memory.h"
#include "common/base/random.h"
#include "ctl/picture/layout.h"
#include "ctl/picture/planar.h"
#include "ctl/picture/untangle.h"
#include "ctl/topology/graph.h"

/* Up to ALL_PAIRS_MAX routers every pair counts; beyond, only links and the way to a few
 * landmarks. A network of up to FEW routers and links gets the best of several tries. */
enum { ALL_PAIRS_MAX = 300, LANDMARKS = 40, ROUNDS = 40, FEW = 80, TRIES = 16, RIMS = 4 };

/* In hops: how much farther apart routers of different areas or ASes stand, and how far a provider
 * stands above its customer. */
#define REGION_GAP 0.45
#define TIER 0.9
/* Between a link and a router that is not one of its ends. */
#define ROOM 0.33

struct spring {
    node_t anchor, other;
    float length;
    float weight;
    bool is_one_sided; /* a landmark is not moved by the many that it stands for */
};

struct stress {
    const struct scene *scene;
    size_t count;
    struct spring *springs;
    size_t spring_count, capacity;
    double longest;
    bool has_providers;
    struct random random;
};

static void add_spring(struct stress *stress, node_t anchor, node_t other, double hops,
                       double stands_for)
{
    uint64_t first = stress->scene->routers[anchor].regions;
    uint64_t second = stress->scene->routers[other].regions;
    double length = hops + (first && second && !(first & second) ? REGION_GAP : 0);

    RESERVE(stress->springs, stress->capacity, stress->spring_count + 1);
    stress->springs[stress->spring_count++] = (struct spring){
        anchor, other, (float)length, (float)(stands_for / (length * length)), stands_for > 1};
    stress->longest = fmax(stress->longest, length);
}

/* What cannot be reached counts as one hop beyond the farthest that can. */
static void count_hops(struct graph *graph, node_t origin, cost_t *hops)
{
    cost_t farthest = 0;

    graph_costs_to(graph, origin, hops);
    for (node_t node = 0; node < graph->node_count; node++)
        if (hops[node] < COST_INFINITY && hops[node] > farthest)
            farthest = hops[node];
    for (node_t node = 0; node < graph->node_count; node++)
        hops[node] = (hops[node] < COST_INFINITY ? hops[node] : farthest + COST_UNIT) / COST_UNIT;
}

/* Each landmark is the router farthest from those before it. */
static void tie_to_landmarks(struct stress *stress, struct graph *graph, cost_t *hops)
{
    AUTO_FREE cost_t *nearest = allocate(stress->count, sizeof *nearest);

    for (node_t taken = 0, landmark = 0; taken < LANDMARKS; taken++) {
        node_t next = 0;
        count_hops(graph, landmark, hops);
        for (node_t node = 0; node < stress->count; node++) {
            if (hops[node] > 1)
                add_spring(stress, landmark, node, (double)hops[node],
                           fmin((double)hops[node], (double)stress->count / LANDMARKS));
            if (taken == 0 || hops[node] < nearest[node])
                nearest[node] = hops[node];
            next = nearest[node] > nearest[next] ? node : next;
        }
        landmark = next;
    }
}

static void make_springs(struct stress *stress)
{
    const struct topology *topology = stress->scene->topology;
    AUTO_FREE cost_t *hops = allocate(stress->count, sizeof *hops);
    AUTO(graph) graph = {0};

    graph_build_planned(&graph, topology);
    graph_count_hops(&graph);
    if (stress->count > ALL_PAIRS_MAX) {
        tie_to_landmarks(stress, &graph, hops);
        for (size_t i = 0; i < topology->link_count; i++)
            add_spring(stress, topology->links[i].source, topology->links[i].target, 1, 1);
    }
    for (node_t anchor = 0; stress->count <= ALL_PAIRS_MAX && anchor < stress->count; anchor++) {
        count_hops(&graph, anchor, hops);
        for (node_t other = 0; other < anchor; other++)
            add_spring(stress, anchor, other, (double)hops[other], 1);
    }
}

static void shuffle(struct spring *springs, size_t count, struct random *random)
{
    for (size_t left = count; left > 1; left--) {
        struct spring *drawn = &springs[random_below(random, left)], last = springs[left - 1];
        springs[left - 1] = *drawn;
        *drawn = last;
    }
}

static void relax(const struct spring *spring, double step, struct point *places)
{
    struct point anchor = places[spring->anchor], other = places[spring->other];
    double excess = point_distance(anchor, other) - spring->length;
    double move = fmin(1, spring->weight * step) * excess / 2;

    places[spring->other] = point_along(other, anchor, move, 0);
    if (!spring->is_one_sided)
        places[spring->anchor] = point_along(anchor, other, move, 0);
}

/* How far the target must rise against the source. */
static double lack_of_rise(const struct topology_link *link, const struct point *places)
{
    double rise = link->relation == RELATION_PROVIDER   ? TIER
                  : link->relation == RELATION_CUSTOMER ? -TIER
                                                        : 0;
    double lack = rise - (places[link->target].y - places[link->source].y);

    return lack * rise > 0 || link->relation == RELATION_PEER ? lack : 0;
}

static void lift_providers(const struct topology *topology, double step, struct point *places)
{
    for (size_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        double lift = fmin(1, 2 * step) * lack_of_rise(link, places) / 2;
        places[link->target].y += lift;
        places[link->source].y -= lift;
    }
}

/* Screens are wide. */
static void turn_lengthwise(struct point *places, size_t count)
{
    struct point middle = {0};
    double cross = 0, excess = 0;

    for (size_t i = 0; i < count; i++)
        middle = (struct point){middle.x + places[i].x / (double)count,
                                middle.y + places[i].y / (double)count};
    for (size_t i = 0; i < count; i++) {
        double x = places[i].x - middle.x, y = places[i].y - middle.y;
        cross += 2 * x * y;
        excess += x * x - y * y;
    }
    double angle = atan2(cross, excess) / 2;
    for (size_t i = 0; i < count; i++) {
        double x = places[i].x - middle.x, y = places[i].y - middle.y;
        places[i] =
            (struct point){x * cos(angle) + y * sin(angle), y * cos(angle) - x * sin(angle)};
    }
}

/* One reads from the top left, so that is where the first routers go. */
static void flip_for_reading(struct point *places, size_t count, bool may_turn_over)
{
    double middle = 0;

    for (size_t i = 0; i < count; i++)
        middle += places[i].x / (double)count;
    double across = places[0].x > middle ? -1 : 1;
    double up = may_turn_over && count > 1 && places[1].y < 0 ? -1 : 1;
    for (size_t i = 0; i < count; i++)
        places[i] = (struct point){places[i].x * across, places[i].y * up};
}

static void descend(struct stress *stress, struct point *places)
{
    double step = stress->longest * stress->longest;
    double decay = pow(0.02 / step, 1.0 / (ROUNDS - 1));
    AUTO_FREE struct spring *springs = allocate(stress->spring_count, sizeof *springs);

    for (size_t i = 0; i < stress->spring_count; i++)
        springs[i] = stress->springs[i];
    for (size_t i = 0; i < stress->count; i++)
        places[i] = point_around((struct point){0}, 1, 2 * M_PI * random_fraction(&stress->random));
    for (int round = 0; round < ROUNDS; round++) {
        shuffle(springs, stress->spring_count, &stress->random);
        for (size_t i = 0; i < stress->spring_count; i++)
            relax(&springs[i], step, places);
        lift_providers(stress->scene->topology, step, places);
        step *= decay;
    }
}

/* The stress of the router's springs. All pairs have one, in the order of make_springs. */
static double misfit(const void *context, node_t router, const struct point *places)
{
    const struct stress *stress = context;
    const struct topology *topology = stress->scene->topology;
    double sum = 0;

    for (node_t other = 0; other < stress->count; other++) {
        size_t high = other > router ? other : router, low = other + router - high;
        if (other == router)
            continue;
        const struct spring *spring = &stress->springs[high * (high - 1) / 2 + low];
        double excess = point_distance(places[router], places[other]) - spring->length;
        sum += spring->weight * excess * excess;
    }
    for (size_t i = 0; stress->has_providers && i < topology->link_count; i++)
        if (topology->links[i].source == router || topology->links[i].target == router)
            sum += 10 * pow(lack_of_rise(&topology->links[i], places), 2);
    return sum;
}

/* A small network is laid out several times. */
struct contest {
    struct stress *stress;
    struct tangle entry;
    struct point *best;
    double least; /* the best one's ugliness */
};

static void enter(struct contest *contest)
{
    const struct tangle *entry = &contest->entry;
    size_t count = contest->stress->count;
    double ugliness =
        entry->crossing * (double)tangle_crossings(entry) + 10 * tangle_crowding(entry);

    for (node_t router = 0; router < count; router++)
        ugliness += misfit(contest->stress, router, entry->places) / 2;
    if (ugliness < contest->least) {
        contest->least = ugliness;
        memcpy(contest->best, entry->places, count * sizeof *contest->best);
    }
}

/* Springs know nothing of crossings or of links that pass through routers. Where the best of their
 * layouts has either, it is annealed; a planar network also from drawings without crossings. */
static void place_few(struct stress *stress, struct point *places)
{
    const struct topology *topology = stress->scene->topology;
    AUTO_FREE struct embedding *embedding = allocate(1, sizeof *embedding);
    bool is_planar = planar_embed(topology, embedding);
    struct contest contest = {stress,
                              {topology, allocate(stress->count, sizeof *places), ROOM,
                               is_planar ? 1000 : 0.5, misfit, stress},
                              places,
                              INFINITY};
    struct tangle *entry = &contest.entry;

    for (int try = 0; try < (stress->count <= FEW ? TRIES : 1); try++) {
        descend(stress, entry->places);
        enter(&contest);
    }
    memcpy(entry->places, places, stress->count * sizeof *places);
    if (tangle_crowding(entry) > 0.05 || (is_planar && tangle_crossings(entry))) {
        contest.least = INFINITY;
        untangle_all(entry);
        enter(&contest);
    }
    bool is_tangled = is_planar && (tangle_crossings(entry) || tangle_crowding(entry) > 0.5);
    for (size_t rim = 0; is_tangled && rim < RIMS && rim < embedding->face_count; rim++) {
        planar_place(embedding, rim, entry->places);
        untangle_all(entry);
        enter(&contest);
    }
    free(entry->places);
}

void place_by_hops(const struct scene *scene, struct point *places)
{
    const struct topology *topology = scene->topology;
    struct stress stress = {
        .scene = scene, .count = topology->names.count, .longest = 1, .random = {1}};

    for (size_t i = 0; i < topology->link_count; i++)
        stress.has_providers |= topology->links[i].relation == RELATION_PROVIDER ||
                                topology->links[i].relation == RELATION_CUSTOMER;
    make_springs(&stress);
    if (can_untangle(topology)) {
        place_few(&stress, places);
    } else {
        descend(&stress, places);
        spread(places, stress.count, ROOM_IN_A_CROWD);
    }
    if (!stress.has_providers)
        turn_lengthwise(places, stress.count);
    flip_for_reading(places, stress.count, !stress.has_providers);
    free(stress.springs);
}
