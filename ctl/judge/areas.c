/* The best paths that link-state areas allow.
 *
 * A router has one seat in each of its areas, and links join seats of one area only. Costs spread
 * over the seats in three waves: from the destination within its own areas; from their border
 * routers over the backbone; and from the backbone's border routers into the other areas. A router
 * goes by the earliest wave that reaches it. */
#include "ctl/judge/best_path.h"

#include "common/base/memory.h"

enum wave { WITHIN_AREA, OVER_BACKBONE, INTO_AREAS, WAVE_COUNT };

struct seat {
    node_t router;
    uint32_t area;
};

struct areas {
    const struct best_paths *best;
    struct seat *seats; /* sorted */
    size_t seat_count;
    struct graph graph;        /* of seats */
    bool *on_backbone;         /* by router: it has a link there, working or not */
    cost_t *costs[WAVE_COUNT]; /* by seat */
    uint8_t *wave;             /* by router */
};

static int compare_seats(const void *left, const void *right)
{
    const struct seat *a = left, *b = right;

    if (a->router != b->router)
        return a->router < b->router ? -1 : 1;
    return (a->area > b->area) - (a->area < b->area);
}

static node_t seat_of(const struct areas *areas, node_t router, size_t link)
{
    struct seat wanted = {router, areas->best->topology->links[link].area};
    const struct seat *seat =
        bsearch(&wanted, areas->seats, areas->seat_count, sizeof wanted, compare_seats);

    return (node_t)(seat - areas->seats);
}

static void list_seats(struct areas *areas, const struct topology *topology)
{
    struct seat *seats = allocate(2 * topology->link_count, sizeof *seats);

    for (size_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        seats[2 * i] = (struct seat){link->source, link->area};
        seats[2 * i + 1] = (struct seat){link->target, link->area};
    }
    qsort(seats, 2 * topology->link_count, sizeof *seats, compare_seats);
    for (size_t i = 0; i < 2 * topology->link_count; i++) {
        areas->on_backbone[seats[i].router] |= seats[i].area == 0;
        if (areas->seat_count == 0 || compare_seats(&seats[i], &seats[areas->seat_count - 1]))
            seats[areas->seat_count++] = seats[i];
    }
    areas->seats = seats;
}

static void join_seats(struct areas *areas)
{
    const struct graph *routers = &areas->best->graph;
    struct graph *graph = &areas->graph;
    size_t count = 0;

    graph_allocate(graph, areas->seat_count, routers->first[routers->node_count]);
    for (node_t seat = 0; seat < areas->seat_count; seat++) {
        node_t router = areas->seats[seat].router;
        ARC_FOREACH (arc, routers, router) {
            if (areas->best->topology->links[arc->link].area != areas->seats[seat].area)
                continue;
            graph->arcs[count] = *arc;
            graph->arcs[count++].to = seat_of(areas, arc->to, arc->link);
        }
        graph->first[seat + 1] = count;
    }
}

static void *begin(const struct best_paths *best)
{
    struct areas *areas = allocate(1, sizeof *areas);

    areas->best = best;
    areas->on_backbone = allocate(best->graph.node_count, sizeof *areas->on_backbone);
    areas->wave = allocate(best->graph.node_count, sizeof *areas->wave);
    list_seats(areas, best->topology);
    join_seats(areas);
    for (int wave = 0; wave < WAVE_COUNT; wave++)
        areas->costs[wave] = allocate(areas->seat_count, sizeof(cost_t));
    return areas;
}

static void end(void *state)
{
    struct areas *areas = state;

    for (int wave = 0; wave < WAVE_COUNT; wave++)
        free(areas->costs[wave]);
    graph_free(&areas->graph);
    free(areas->seats);
    free(areas->on_backbone);
    free(areas->wave);
    free(areas);
}

/* The cost with which the wave starts at this seat, if it does. */
static cost_t starting_cost(const struct areas *areas, enum wave wave, node_t seat)
{
    const struct best_paths *best = areas->best;
    node_t router = areas->seats[seat].router;
    uint32_t area = areas->seats[seat].area;

    if (wave == WITHIN_AREA)
        return best->least[router] == 0 && best_paths_may_tell(best, router, area) ? 0
                                                                                   : COST_INFINITY;
    if (!areas->on_backbone[router] || (area == 0) != (wave == OVER_BACKBONE) ||
        areas->costs[WITHIN_AREA][seat] < COST_INFINITY)
        return COST_INFINITY;
    if (!settings_area_is_stub(&best->settings, area))
        return best_paths_may_tell(best, router, area) ? best->allowed[router] : COST_INFINITY;
    return best->is_default && has_link_in(best->topology, &best->graph, router, 0) ? 0
                                                                                    : COST_INFINITY;
}

static void spread(struct areas *areas, enum wave wave, cost_t *allowed)
{
    cost_t *costs = areas->costs[wave];

    for (node_t seat = 0; seat < areas->seat_count; seat++)
        costs[seat] = starting_cost(areas, wave, seat);
    graph_lower_costs(&areas->graph, costs);
    for (node_t seat = 0; seat < areas->seat_count; seat++) {
        node_t router = areas->seats[seat].router;
        if (costs[seat] < allowed[router] && areas->wave[router] >= wave) {
            allowed[router] = costs[seat];
            areas->wave[router] = (uint8_t)wave;
        }
    }
}

static void aim(struct best_paths *best)
{
    struct areas *areas = best->state;

    for (node_t router = 0; router < best->graph.node_count; router++) {
        best->allowed[router] = best->least[router] == 0 ? 0 : COST_INFINITY;
        areas->wave[router] = best->least[router] == 0 ? WITHIN_AREA : WAVE_COUNT;
    }
    for (int wave = 0; wave < WAVE_COUNT; wave++)
        spread(areas, (enum wave)wave, best->allowed);
    /* A way out needs no default route of its own. */
    for (node_t router = 0; router < best->graph.node_count; router++)
        if (best->is_default && best->allowed[router] == 0)
            best->allowed[router] = COST_INFINITY;
}

static bool allows_hop(const struct best_paths *best, node_t router, const struct arc *arc)
{
    const struct areas *areas = best->state;

    return areas->wave[router] < WAVE_COUNT &&
           cost_add(arc->cost,
                    areas->costs[areas->wave[router]][seat_of(areas, arc->to, arc->link)]) ==
               best->allowed[router];
}

const struct path_rules area_rules = {"areas", begin, end, aim, allows_hop};
