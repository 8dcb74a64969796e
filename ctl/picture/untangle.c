/* Simulated annealing (Davidson and Harel, 1996). */
#include "ctl/picture/untangle.h"

#include "common/base/random.h"
#include "ctl/topology/graph.h"

/* Each router is moved SWEEPS times, or less often where that would be more than STEPS in all. */
enum { SWEEPS = 400, STEPS = 12000, NUDGES = 150 };

/* Beside a misfit, in which a link of twice its length costs 1. */
#define CROWDING_COST 40.0

struct search {
    const struct tangle *tangle;
    struct graph graph;
    struct random random;
};

/* From 0 with all the room, ever more steeply as it runs out. */
static double lack(double distance, double room)
{
    double share = 1 - distance / room;

    return share > 0 ? share * share / (1.05 - share) : 0;
}

static double link_crowds(const struct tangle *tangle, node_t a, node_t b, node_t router)
{
    struct point from = tangle->places[a], to = tangle->places[b], at = tangle->places[router];

    if (router == a || router == b || !line_may_come_near(from, to, at, tangle->room))
        return 0;
    return lack(line_distance(from, to, at), tangle->room);
}

/* Of the router by other routers and their links. */
static double crowding_at(const struct tangle *tangle, node_t router)
{
    const struct topology *topology = tangle->topology;
    double sum = 0;

    for (node_t other = 0; other < topology->names.count; other++)
        if (other != router)
            sum += lack(point_distance(tangle->places[router], tangle->places[other]),
                        2 * tangle->room);
    for (size_t i = 0; i < topology->link_count; i++)
        sum += link_crowds(tangle, topology->links[i].source, topology->links[i].target, router);
    return sum;
}

static size_t crossings_of(const struct tangle *tangle, node_t a, node_t b)
{
    const struct point *places = tangle->places;
    size_t count = 0;

    for (size_t i = 0; i < tangle->topology->link_count; i++) {
        const struct topology_link *link = &tangle->topology->links[i];
        count += link->source != a && link->source != b && link->target != a && link->target != b &&
                 lines_cross(places[a], places[b], places[link->source], places[link->target]);
    }
    return count;
}

size_t tangle_crossings(const struct tangle *tangle)
{
    size_t count = 0;

    for (size_t i = 0; i < tangle->topology->link_count; i++)
        count += crossings_of(tangle, tangle->topology->links[i].source,
                              tangle->topology->links[i].target);
    return count / 2;
}

double tangle_crowding(const struct tangle *tangle)
{
    double sum = 0;

    for (node_t router = 0; router < tangle->topology->names.count; router++)
        sum += crowding_at(tangle, router);
    return sum;
}

/* All that depends on where the router stands. */
static double cost_at(const struct search *search, node_t router)
{
    const struct tangle *tangle = search->tangle;
    double crowding = crowding_at(tangle, router), cost = 0;

    ARC_FOREACH (arc, &search->graph, router) {
        cost += tangle->crossing * (double)crossings_of(tangle, router, arc->to);
        for (node_t other = 0; other < tangle->topology->names.count; other++)
            crowding += link_crowds(tangle, router, arc->to, other);
    }
    return cost + CROWDING_COST * crowding +
           tangle->misfit(tangle->context, router, tangle->places);
}

/* The warmer, the likelier it is that a step for the worse is kept. */
static void try_step(struct search *search, node_t router, double reach, double warmth)
{
    struct point *place = &search->tangle->places[router], was = *place;
    double bearable = cost_at(search, router) - warmth * log(1 - random_fraction(&search->random));
    double length = reach * pow(0.05, random_fraction(&search->random));

    *place = point_around(was, length, 2 * M_PI * random_fraction(&search->random));
    if (!(cost_at(search, router) < bearable))
        *place = was;
}

void untangle_all(const struct tangle *tangle)
{
    struct search search = {.tangle = tangle, .random = {1}};

    graph_build_planned(&search.graph, tangle->topology);
    int sweeps = (int)fmin(SWEEPS, STEPS / (double)tangle->topology->names.count);
    for (int sweep = 0; sweep < sweeps; sweep++) {
        double left = 1 - (double)sweep / sweeps;
        for (node_t router = 0; router < tangle->topology->names.count; router++)
            try_step(&search, router, tangle->room * (0.5 + 10 * left), 0.3 * left * left * left);
    }
    graph_free(&search.graph);
}

void untangle_crowded(const struct tangle *tangle)
{
    struct search search = {.tangle = tangle, .random = {1}};
    bool has_moved = true;

    graph_build_planned(&search.graph, tangle->topology);
    for (int round = 0; has_moved && round < NUDGES; round++) {
        has_moved = false;
        for (node_t router = 0; router < tangle->topology->names.count; router++) {
            if (crowding_at(tangle, router) > 0.01) {
                try_step(&search, router, 3 * tangle->room, 0);
                has_moved = true;
            }
        }
    }
    graph_free(&search.graph);
}
