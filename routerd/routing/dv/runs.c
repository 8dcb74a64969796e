/* A failure in a large lab changes millions of routes, and mostly to destinations that lie side by
 * side in the roster. So between routers that share it, one entry stands for a run of them:
 *
 *   [FIRST, MARK, COST, HOPS, COST, HOPS...]   from this place in the roster on
 *   [FIRST, MARK, COUNT]                       so many, all at infinity
 *
 * Small labs have no roster, and their vectors stay readable. */
#include "routerd/routing/dv/distance_vector.h"

#include "routerd/routing/roster.h"

enum { HEAD_TOKENS = 3 };

bool run_read(void *state, struct neighbor *from, const struct token *run)
{
    struct distance_vector *dv = state;
    struct router *router = dv->router;
    const struct token *item = run + HEAD_TOKENS;
    bool is_finite = run->span != HEAD_TOKENS + 1;
    uint64_t place = 0, hops = 0, count = (run->span - HEAD_TOKENS) / 2;
    cost_t cost = COST_INFINITY;
    bool well_formed = run->span > HEAD_TOKENS && token_count(run + 1, &place) &&
                       token_is(run + 2, TOKEN_STRING) &&
                       (is_finite ? run->span % 2 == 1 : token_count(item, &count)) &&
                       place + count <= router->roster_count;
    enum mark mark = well_formed ? dv_read_mark(run + 2) : MARK_NONE;

    dv_grow(dv);
    for (uint64_t end = place + count; well_formed && place < end; place++) {
        node_t destination = roster_exchange(router, (node_t)place);
        well_formed = !is_finite || (token_cost(item++, &cost) && token_count(item++, &hops));
        if (well_formed && destination != SELF && destination != from->node)
            dv_take_entry(dv, from->routing, destination, cost, hops, mark);
    }
    return well_formed || token_refuse(&router->flaw, "a run of routes", run,
                                       "[FIRST, MARK, COUNT] or [FIRST, MARK, COST, HOPS...]");
}

bool run_write(struct distance_vector *dv, node_t destination, struct advertisement told,
               enum mark mark, struct buffer *out)
{
    /* The longest that one destination can add, with what closes the message. */
    enum { GROWTH_MOST = 48 };
    struct run *run = &dv->run;
    node_t place = roster_exchange(dv->router, destination);
    bool is_finite = told.cost < COST_INFINITY;

    if (out->length + GROWTH_MOST > MESSAGE_ROOM)
        return false;
    if (run->end == out->length && place == run->first + run->count && mark == run->mark &&
        is_finite == run->is_finite) {
        buffer_truncate(out, run->tail);
    } else {
        buffer_add_comma(out);
        buffer_add_char(out, '[');
        buffer_add_number(out, place);
        buffer_add_char(out, ',');
        buffer_add_quoted(out, mark_words[mark]);
        *run =
            (struct run){.tail = out->length, .first = place, .mark = mark, .is_finite = is_finite};
    }
    run->count++;
    buffer_add_char(out, ',');
    if (is_finite) {
        buffer_add_cost(out, told.cost);
        buffer_add_char(out, ',');
        buffer_add_number(out, told.hops);
        run->tail = out->length;
    } else {
        buffer_add_number(out, run->count);
    }
    buffer_add_char(out, ']');
    run->end = out->length;
    return true;
}
