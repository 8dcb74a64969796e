/* What a router tells its neighbours, and how it reads what they tell it:
 * {"type": "vector", "routes": [[DESTINATION, COST, HOPS, MARK?]...]}.
 * A cost of null is infinity. The mark is "?" for a query, "!" for an answer, or "?!". */
#include "routerd/routing/dv/distance_vector.h"

#include "routerd/routing/origins.h"
#include "routerd/routing/vector_message.h"

const char *const mark_words[] = {"", "?", "!", "?!"};

struct advertisement dv_advertisement(const struct distance_vector *dv, const struct neighbor *to,
                                      node_t destination)
{
    const struct column *column = to->routing;
    const struct destination *own = &dv->destinations[destination];
    int horizon = dv->router->config.settings.horizon;
    cost_t false_cost;

    if (!origins_may_tell(dv->router, destination, to->config.area))
        return (struct advertisement){COST_INFINITY, 0, REASON_OUTSIDE_AREA};
    if (lie_about(dv->router, destination, &false_cost))
        return (struct advertisement){false_cost, 1, REASON_LIE};
    if (own->held_down)
        return (struct advertisement){COST_INFINITY, 0, REASON_HELD_DOWN};
    if (horizon != HORIZON_OFF && column->offers[destination].in_use)
        return (struct advertisement){
            COST_INFINITY, 0, horizon == HORIZON_POISON ? REASON_POISONED : REASON_SPLIT_HORIZON};
    return (struct advertisement){own->cost, own->hops, NO_REASON};
}

void dv_add_advertised(const struct distance_vector *dv, struct node_set *entries)
{
    for (node_t destination = 0; destination < dv->router->names.count; destination++)
        if (dv->lies ||
            (destination < dv->capacity && dv->destinations[destination].cost < COST_INFINITY))
            node_set_add(entries, destination);
}

void dv_repeat(void *state, struct neighbor *to)
{
    struct column *column = to->routing;

    dv_add_advertised(state, &column->to_repeat);
    column->update_due = true;
    /* In a step, changes and repeats go as one, and ctl waits for all of it. */
    if (to->router->config.settings.stepped)
        node_set_add_all(&column->to_send, &column->to_repeat);
}

enum mark dv_read_mark(const struct token *word)
{
    enum mark mark = word ? MARK_BOTH : MARK_NONE;

    while (mark && !token_equals(word, mark_words[mark]))
        mark--;
    return mark;
}

void dv_take_entry(struct distance_vector *dv, struct column *column, node_t destination,
                   cost_t cost, uint64_t hops, enum mark mark)
{
    if (column->heard_ms)
        dv_restart_expiry(dv, column, destination);
    dv_take_offer(dv, column, destination, cost,
                  hops < UINT16_MAX ? (uint16_t)hops : UINT16_MAX - 1);
    if (mark == MARK_NONE)
        wave_pass(dv, column, destination);
    if (mark & MARK_ANSWER)
        dv_take_answer(dv, column, destination);
    if (mark & MARK_QUERY)
        dv_take_query(dv, column, destination);
}

static bool read_entry(void *state, struct neighbor *from, node_t destination, cost_t cost,
                       const struct token **more)
{
    struct distance_vector *dv = state;
    uint64_t hops = 0;

    if (token_given(more[0]) && !token_count(more[0], &hops))
        return token_refuse(&dv->router->flaw, "a route's hops", more[0], "a whole number");
    dv_grow(dv);
    dv_take_entry(dv, from->routing, destination, cost, hops, dv_read_mark(more[1]));
    return true;
}

static bool write_cost(struct distance_vector *dv, const struct neighbor *to, node_t destination,
                       struct advertisement told, enum mark mark, struct buffer *out)
{
    if (roster_covers(to, destination))
        return run_write(dv, destination, told, mark, out);
    size_t start = vector_begin_entry(to, destination, told.cost, out);
    buffer_add_char(out, ',');
    buffer_add_number(out, told.hops);
    if (mark) {
        buffer_add_char(out, ',');
        buffer_add_quoted(out, mark_words[mark]);
    }
    return vector_end_entry(out, start);
}

/* Infinity is what a neighbour assumes, so it is sent only to take a cost back. */
static bool needs_telling(const struct offer *offer, cost_t cost)
{
    return cost < COST_INFINITY || offer->told_finite || offer->must_ask || offer->must_answer;
}

bool dv_has_news(void *state, const struct neighbor *to)
{
    const struct distance_vector *dv = state;
    const struct column *column = to->routing;

    for (node_t destination = 0; destination < dv->capacity; destination++) {
        if (destination == to->node || !node_set_has(&column->to_send, destination))
            continue;
        if (needs_telling(&column->offers[destination], dv_advertisement(dv, to, destination).cost))
            return true;
    }
    return dv_awaits_update(dv);
}

static bool write_entry(void *state, struct neighbor *to, node_t destination, struct buffer *out)
{
    struct distance_vector *dv = state;
    struct column *column = to->routing;
    struct offer *offer = &column->offers[destination];
    struct advertisement told = dv_advertisement(dv, to, destination);
    /* Poisoned reverse repeats infinity in every periodic update, where split horizon is silent. */
    bool poisons = told.reason == REASON_POISONED && node_set_has(&column->to_repeat, destination);
    enum mark mark = offer->must_ask * MARK_QUERY | offer->must_answer * MARK_ANSWER;
    bool is_postponed = node_set_has(&column->postponed, destination);
    bool is_due = poisons || is_postponed || needs_telling(offer, told.cost);

    if (is_due && !mark && wave_postpones(dv, to, destination)) {
        node_set_add(&column->postponed, destination);
        return true;
    }
    if (is_due && !write_cost(dv, to, destination, told, mark, out))
        return false;
    offer->told_finite = told.cost < COST_INFINITY;
    offer->must_ask = false;
    offer->must_answer = false;
    node_set_remove(&column->to_repeat, destination);
    /* An answer does not stand for the plain update that a follower waits for. */
    if (mark && is_postponed)
        return wave_postpones(dv, to, destination) || write_entry(dv, to, destination, out);
    node_set_remove(&column->postponed, destination);
    return true;
}

static const struct vector_format format = {"vector", read_entry, write_entry, run_read};

bool dv_receive(void *state, struct neighbor *from, const struct token *message)
{
    return vector_receive(&format, state, from, message);
}

enum message_kind dv_compose(void *state, struct neighbor *to, struct buffer *out)
{
    struct distance_vector *dv = state;
    const struct settings *settings = &dv->router->config.settings;
    struct column *column = to->routing;

    dv->run.end = 0;
    if (!settings->triggered && !settings->stepped && !column->update_due)
        return MESSAGE_NONE;
    if (vector_compose(&format, dv, to, &column->to_send, out))
        return MESSAGE_NEWS;
    if (vector_compose(&format, dv, to, &column->to_repeat, out))
        return MESSAGE_REFRESH;
    column->update_due = false;
    return MESSAGE_NONE;
}
