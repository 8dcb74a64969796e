/* The hold-down that keeps routes free of loops.
 *
 * An offer below the least cost that we have advertised cannot lead back through us, so it is safe
 * (the feasibility condition of DUAL, RFC 7868). If the best offer is not safe, it may be an echo
 * of our own. Then we advertise infinity, ask our neighbours to confirm, and choose again when all
 * have. A neighbour that loses its own route by our question answers only when its own questions
 * are answered, so the hold-down lasts exactly as long as the bad news needs, with no timer. */
#include "routerd/routing/dv/distance_vector.h"

static bool is_feasible(const struct distance_vector *dv, node_t destination,
                        const struct choice *choice)
{
    for (size_t i = 0; i < choice->via_count; i++) {
        const struct column *column = dv->router->neighbors[dv->via[i]]->routing;
        if (column->offers[destination].cost >= dv->destinations[destination].feasible)
            return false;
    }
    return choice->cost < COST_INFINITY;
}

/* Only a neighbour that has been told a cost can echo it. */
static void ask_neighbors(struct distance_vector *dv, node_t destination)
{
    COLUMN_FOREACH (column, neighbor, dv) {
        struct offer *offer = &column->offers[destination];
        if (!neighbor->peer_answers_queries || !offer->told_finite)
            continue;
        offer->must_ask = offer->awaited = true;
        dv->destinations[destination].answers_awaited++;
    }
}

static void answer(struct column *column, node_t destination)
{
    column->offers[destination].owed = false;
    column->offers[destination].must_answer = true;
    node_set_add(&column->to_send, destination);
}

bool dv_holds_down(struct distance_vector *dv, node_t destination, const struct choice *choice)
{
    struct destination *own = &dv->destinations[destination];
    bool is_safe = !own->held_down && is_feasible(dv, destination, choice);

    if (!is_safe && own->cost < COST_INFINITY && dv->router->config.settings.holddown)
        ask_neighbors(dv, destination);
    if (own->answers_awaited) {
        own->held_down = true;
        dv->held_down++;
        wave_begin(dv, destination);
        return true;
    }
    if (own->held_down) {
        own->held_down = false;
        dv->held_down--;
        wave_turn(dv, destination);
    }
    if (!is_safe || choice->cost < own->feasible)
        own->feasible = choice->cost;
    COLUMN_FOREACH (column, neighbor, dv)
        if (column->offers[destination].owed)
            answer(column, destination);
    return false;
}

void dv_take_query(struct distance_vector *dv, struct column *column, node_t destination)
{
    /* If we are waiting already, waiting for each other would never end. */
    if (dv->destinations[destination].held_down) {
        answer(column, destination);
    } else {
        column->offers[destination].owed = true;
        node_set_add(&dv->to_choose, destination);
    }
}

void dv_take_answer(struct distance_vector *dv, struct column *column, node_t destination)
{
    if (!column->offers[destination].awaited)
        return;
    column->offers[destination].awaited = false;
    dv->destinations[destination].answers_awaited--;
    if (!dv->destinations[destination].answers_awaited)
        node_set_add(&dv->to_choose, destination);
}
