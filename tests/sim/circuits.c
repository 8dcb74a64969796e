/* Circuits that are opened, used and closed while faults strike, and what must hold afterwards. */
#include "tests/sim/history.h"

#include "common/base/json.h"
#include "common/base/memory.h"

enum { LINK_RATE = 10000000, FLOW_PACKETS = 100 };

void prepare_circuits(struct history *history)
{
    for (int i = 0; i < history->link_count; i++) {
        struct node *const *ends = history->links[i].ends;
        if (chance(history->world, 0.5))
            continue;
        json_t *rate = json_string(rate_text(LINK_RATE).text);
        json_object_set(node_link(ends[0], ends[1]), "rate", rate);
        json_object_set_new(node_link(ends[1], ends[0]), "rate", rate);
    }
}

static json_t *entries_of(struct node *node)
{
    return node->router ? node_ask(node, json_pack("{ss}", "request", "circuits")) : json_array();
}

static bool has(const json_t *entry, const char *key, const char *text)
{
    return strcmp(json_text_or(entry, key, ""), text) == 0;
}

static json_int_t number(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

/* A request about the entry's circuit, for the router at one of its ends. */
static json_t *over(const json_t *entry, const struct node *end, const char *request)
{
    const char *far = has(entry, "source", end->name) ? "destination" : "source";

    return json_pack("{sss[O]sO}", "request", request, "to", json_object_get(entry, far), "circuit",
                     json_object_get(entry, "id"));
}

static json_t *flow_over(struct history *history, const json_t *entry, const struct node *end)
{
    json_t *body = over(entry, end, "flow_start");

    json_object_update_new(body, json_pack("{sisisisI}", "id", ++history->flows, "count",
                                           FLOW_PACKETS, "size", 200, "timeout_us", 600 * SECOND));
    return body;
}

static json_t *closing(const json_t *entry)
{
    return json_pack("{sssO}", "request", "circuit_close", "id", json_object_get(entry, "id"));
}

static void open_one(struct history *history, struct node *source)
{
    struct world *world = history->world;
    json_t *body = json_pack("{ssss}", "request", "circuit_open", "to", draw_node(history)->name);

    json_object_set_new(body, "reliable", json_boolean(chance(world, 0.4)));
    json_object_set_new(body, "reconnect", json_boolean(chance(world, 0.4)));
    if (chance(world, 0.4))
        json_object_set_new(body, "rate", json_integer(between(world, 1, 7) * LINK_RATE / 10));
    if (chance(world, 0.2))
        json_object_set_new(body, "timeout_us", json_integer(between(world, 1, 3) * SECOND / 2));
    struct exchange *exchange = node_request(source, body);
    if (chance(world, 0.1))
        exchange_close(exchange);
}

void use_circuits(struct history *history)
{
    struct world *world = history->world;
    struct node *node = draw_node(history);
    json_t *entries = entries_of(node);
    const json_t *entry =
        json_array_get(entries, random_below(&world->random, 2 * json_array_size(entries)));

    if (entry && chance(world, 0.5))
        node_request(node, closing(entry));
    else if (entry)
        node_request(node, flow_over(history, entry, node));
    else if (node->router)
        open_one(history, node);
    json_decref(entries);
}

/* `side` is "in" or "out". The neighbour there must hold the other half of the hop. */
static bool is_joined(json_t *const *tables, const struct node *node, const json_t *entry,
                      const char *side)
{
    bool is_out = strcmp(side, "out") == 0;
    const struct node *next = world_find(node->world, json_text_or(entry, side, ""));
    size_t index;
    json_t *other;

    if (!next)
        return has(entry, is_out ? "destination" : "source", node->name);
    json_array_foreach (tables[next->index], index, other)
        if (has(other, "id", json_text_or(entry, "id", "")) &&
            has(other, is_out ? "in" : "out", node->name) &&
            number(is_out ? entry : other, "out_label") ==
                number(is_out ? other : entry, "in_label"))
            return true;
    return false;
}

static void judge_reservations(const json_t *table, const struct node *node, const struct node *far)
{
    uint64_t reserved = 0;
    struct error error;
    size_t index;
    json_t *entry;

    json_array_foreach (table, index, entry) {
        uint64_t rate;
        if ((has(entry, "in", far->name) || has(entry, "out", far->name)) &&
            rate_parse(json_text_or(entry, "rate", ""), &rate, &error))
            reserved += rate;
    }
    if (reserved > LINK_RATE && json_object_get(node_link(node, far), "rate"))
        world_fail(node->world, "link %c-%c is overbooked", node->name[0], far->name[0]);
}

void judge_circuits(struct history *history)
{
    struct world *world = history->world;
    json_t *tables[NODES_MAX] = {0};
    size_t index;
    json_t *entry;

    NODE_FOREACH (node, world)
        tables[node->index] = entries_of(node);
    NODE_FOREACH (node, world) {
        json_array_foreach (tables[node->index], index, entry) {
            bool waits = has(entry, "state", "reconnecting") && has(entry, "source", node->name);
            if (!waits && !(has(entry, "state", "open") && is_joined(tables, node, entry, "in") &&
                            is_joined(tables, node, entry, "out")))
                world_fail(world, "%c has an orphaned entry of circuit %s", node->name[0],
                           json_text_or(entry, "id", ""));
        }
        NODE_FOREACH (far, world)
            judge_reservations(tables[node->index], node, far);
    }
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        json_decref(tables[i]);
}

/* NULL if no answer comes. */
static json_t *ask_and_wait(struct node *node, json_t *body)
{
    struct exchange *exchange = node_request(node, body);

    for (usec_t pause = 100; !exchange->is_finished && pause < 100 * SECOND; pause *= 2)
        world_run(node->world, pause);
    json_t *reply = json_loads(buffer_text(&exchange->reply), 0, NULL);
    exchange_close(exchange);
    return reply;
}

static uint64_t set_weather(struct world *world, struct weather weather)
{
    uint64_t losses = 0;

    NODE_FOREACH (from, world) {
        losses += from->router ? from->router->counters.neighbor_losses : 0;
        NODE_FOREACH (to, world)
            path_of(from, to)->weather = weather;
    }
    return losses;
}

static void expect_reliable_delivery(struct history *history, struct node *from,
                                     const json_t *entry)
{
    struct world *world = history->world;
    struct node *to = world_find(world, json_text_or(entry, "destination", ""));
    json_t *flow = flow_over(history, entry, from);
    uint64_t losses = set_weather(world, (struct weather){0.15, 0.15, 5 * MILLISECOND});
    json_t *reply = NULL;
    const json_t *sink = NULL;

    json_decref(node_ask(to, json_pack("{sssi}", "request", "flow_expect", "id", history->flows)));
    json_decref(node_ask(from, flow));
    for (usec_t pause = 50 * MILLISECOND;
         number(sink, "received") < FLOW_PACKETS && pause < 100 * SECOND; pause *= 2) {
        world_run(world, pause);
        json_decref(reply);
        reply = node_ask(to, json_pack("{sssi}", "request", "flow", "id", history->flows));
        sink = json_object_get(reply, "sink");
    }
    /* Loss may, very rarely, end an adjacency and the circuit with it. */
    if (set_weather(world, (struct weather){0}) == losses &&
        (number(sink, "received") != FLOW_PACKETS || number(sink, "reordered") ||
         number(sink, "duplicates")))
        world_fail(world, "reliable circuit %s delivered %lld of %d, %lld late and %lld twice",
                   json_text_or(entry, "id", ""), number(sink, "received"), FLOW_PACKETS,
                   number(sink, "reordered"), number(sink, "duplicates"));
    json_decref(reply);
}

static void expect_echo(struct node *from, const json_t *entry)
{
    json_t *body = over(entry, from, "ping");

    json_object_set_new(body, "timeout_us", json_integer(30 * SECOND));
    json_t *reply = ask_and_wait(from, body);
    if (number(reply, "received") != 1)
        world_fail(from->world, "circuit %s is open and carries no ping",
                   json_text_or(entry, "id", ""));
    json_decref(reply);
}

static void expect_no_way(struct node *from, const json_t *entry)
{
    json_t *reply = ask_and_wait(from, json_pack("{sssO}", "request", "circuit_open", "to",
                                                 json_object_get(entry, "destination")));

    if (json_object_get(reply, "id"))
        world_fail(from->world, "circuit %s does not reconnect, though a new one opens",
                   json_text_or(entry, "id", ""));
    json_decref(reply);
}

static void for_own_circuits(struct history *history,
                             void (*visit)(struct history *, struct node *, const json_t *))
{
    NODE_FOREACH (node, history->world) {
        json_t *entries = entries_of(node);
        size_t index;
        json_t *entry;
        json_array_foreach (entries, index, entry)
            if (has(entry, "source", node->name))
                visit(history, node, entry);
        json_decref(entries);
    }
}

static void try_out(struct history *history, struct node *source, const json_t *entry)
{
    if (has(entry, "state", "open"))
        expect_echo(source, entry);
    else if (!json_object_get(entry, "rate") && !is_restless(history))
        expect_no_way(source, entry);
}

static void try_reliable(struct history *history, struct node *source, const json_t *entry)
{
    if (!has(entry, "state", "open") || !json_object_get(entry, "reliable") || history->has_flowed)
        return;
    history->has_flowed = true;
    expect_reliable_delivery(history, source, entry);
}

static void close_at_source(struct history *history, struct node *source, const json_t *entry)
{
    (void)history;
    node_request(source, closing(entry));
}

void finish_circuits(struct history *history)
{
    struct world *world = history->world;

    /* Longer than a circuit waits between two tries. */
    world_run(world, 3 * SECOND);
    for_own_circuits(history, try_out);
    for_own_circuits(history, try_reliable);
    for_own_circuits(history, close_at_source);
    world_run(world, 10 * SECOND);
    NODE_FOREACH (node, world) {
        json_t *entries = entries_of(node);
        if (json_array_size(entries))
            world_fail(world, "%c has a circuit entry after all were closed", node->name[0]);
        json_decref(entries);
    }
}
