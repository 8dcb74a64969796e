/* The distance table: a column for each neighbour that is up, and a row for each known name. */
#include "routerd/routing/dv/distance_vector.h"

#include "common/base/memory.h"

static void grow_column(const struct distance_vector *dv, struct column *column, size_t from)
{
    size_t to = dv->capacity;

    if (dv->router->config.settings.expiry)
        column->heard_ms = reallocate(column->heard_ms, to, sizeof *column->heard_ms);
    column->offers = reallocate(column->offers, to, sizeof *column->offers);
    for (size_t destination = from; destination < to; destination++)
        column->offers[destination] = (struct offer){.cost = COST_INFINITY};
}

void dv_grow(struct distance_vector *dv)
{
    size_t before = dv->capacity;

    if (dv->router->names.count <= before)
        return;
    RESERVE_EXACTLY(dv->destinations, dv->capacity, dv->router->names.capacity);
    for (size_t destination = before; destination < dv->capacity; destination++)
        dv->destinations[destination] =
            (struct destination){.cost = COST_INFINITY, .feasible = COST_INFINITY};
    COLUMN_FOREACH (column, neighbor, dv)
        grow_column(dv, column, before);
}

static void choose_all_offered(struct distance_vector *dv, const struct column *column)
{
    for (node_t destination = SELF + 1; destination < dv->capacity; destination++)
        if (column->offers[destination].cost < COST_INFINITY || column->offers[destination].in_use)
            node_set_add(&dv->to_choose, destination);
}

void dv_begin(struct distance_vector *dv)
{
    dv_grow(dv);
    dv->destinations[SELF] = (struct destination){0};
}

void dv_end(struct distance_vector *dv)
{
    node_set_free(&dv->to_choose);
    node_set_free(&dv->over_hop_bound);
    free(dv->destinations);
    free(dv->via);
}

void dv_add_column(struct distance_vector *dv, struct neighbor *neighbor)
{
    struct column *column = allocate(1, sizeof *column);

    dv_grow(dv);
    grow_column(dv, column, 0);
    column->link_cost = neighbor->cost;
    neighbor->routing = column;
    dv->via = reallocate(dv->via, dv->router->neighbor_count, sizeof *dv->via);
}

void dv_remove_column(void *state, struct neighbor *neighbor)
{
    struct distance_vector *dv = state;
    struct column *column = neighbor->routing;

    choose_all_offered(dv, column);
    for (node_t destination = SELF + 1; destination < dv->capacity; destination++) {
        dv_take_answer(dv, column, destination);
        wave_pass(dv, column, destination);
    }
    node_set_free(&column->leads);
    node_set_free(&column->postponed);
    node_set_free(&column->to_send);
    node_set_free(&column->to_repeat);
    node_set_free(&column->overdue);
    free(column->offers);
    free(column->heard_ms);
    free(column);
    neighbor->routing = NULL;
}

void dv_follow_link_costs(struct distance_vector *dv)
{
    COLUMN_FOREACH (column, neighbor, dv) {
        if (column->link_cost != neighbor->cost)
            choose_all_offered(dv, column);
        column->link_cost = neighbor->cost;
    }
}

void dv_origin_changed(void *state, node_t prefix)
{
    struct distance_vector *dv = state;

    dv_grow(dv);
    node_set_add(&dv->to_choose, prefix);
}

void dv_mark_names(void *state, struct node_set *used)
{
    const struct distance_vector *dv = state;

    for (node_t node = 0; node < dv->capacity; node++)
        if (dv->destinations[node].feasible < COST_INFINITY || dv->destinations[node].held_down)
            node_set_add(used, node);
    node_set_add_all(used, &dv->to_choose);
    COLUMN_FOREACH (column, neighbor, dv) {
        node_set_add_all(used, &column->leads);
        node_set_add_all(used, &column->postponed);
        for (node_t node = 0; node < dv->capacity; node++) {
            const struct offer *offer = &column->offers[node];
            if (offer->cost < COST_INFINITY || offer->told_finite || offer->owed ||
                offer->must_answer || node_set_has(&column->overdue, node))
                node_set_add(used, node);
        }
    }
}
