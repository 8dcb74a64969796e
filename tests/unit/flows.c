#include "tests/unit/flows.h"

struct world *world;

json_t *parsed(const char *text)
{
    char *copy = text_copy(text);

    for (char *quote = copy; (quote = strchr(quote, '\''));)
        *quote = '"';
    json_t *json = json_loads(copy, 0, NULL);
    ck_assert_msg(json, "not JSON: %s", copy);
    free(copy);
    return json;
}

json_int_t number(const json_t *object, const char *key)
{
    ck_assert_msg(json_is_integer(json_object_get(object, key)), "no \"%s\"", key);
    return json_integer_value(json_object_get(object, key));
}

struct node *node(const char *name)
{
    return world_find(world, name);
}

void start_line(const char *impairments)
{
    json_t *settings = json_object();
    json_t *quality = parsed(impairments);

    world = world_create(1);
    for (int i = 0; i < 4; i++)
        world_add_node(world, (char[]){(char)('A' + i), 0}, settings);
    for (int i = 0; i < 6; i++) {
        json_t *link = world_add_neighbor(&world->nodes[i / 2 + i % 2],
                                          &world->nodes[i / 2 + 1 - i % 2], COST_UNIT);
        if (i / 2 == 1)
            json_object_update(link, quality);
    }
    NODE_FOREACH (each, world)
        node_start(each);
    world_run(world, 10 * SECOND);
    json_decref(quality);
    json_decref(settings);
}

json_int_t total(const char *prefix)
{
    json_int_t sum = 0;

    NODE_FOREACH (each, world) {
        json_t *counters = node_ask(each, parsed("{'request':'counters'}"));
        for (void *at = json_object_iter(counters); at; at = json_object_iter_next(counters, at))
            if (strncmp(json_object_iter_key(at), prefix, strlen(prefix)) == 0)
                sum += json_integer_value(json_object_iter_value(at));
        json_decref(counters);
    }
    return sum;
}

void end_line(void)
{
    world_run(world, 2 * SECOND);
    ck_assert_int_eq(total("packets_sent") + total("packets_copied"),
                     total("packets_delivered") + total("dropped_"));
    ck_assert_int_eq(total("neighbor_losses") + total("malformed"), 0);
    ck_assert_msg(!world->has_failed, "%s", world->failure.message);
    world_destroy(world);
}

void open_circuit(const char *terms)
{
    json_t *body = parsed("{'request':'circuit_open','to':'D'}");

    json_object_update_new(body, parsed(terms));
    struct exchange *exchange = node_request(node("A"), body);
    world_run(world, 5 * SECOND);
    ck_assert_msg(strstr(buffer_text(&exchange->reply), "\"path\""), "%s",
                  buffer_text(&exchange->reply));
    exchange_close(exchange);
}

void start_flow(int id, const char *terms)
{
    json_t *body = json_pack("{sssis[s]}", "request", "flow_start", "id", id, "to", "D");

    json_object_update_new(body, parsed(terms));
    json_decref(node_ask(node("D"), json_pack("{sssi}", "request", "flow_expect", "id", id)));
    json_decref(node_ask(node("A"), body));
}

struct result collect(int id)
{
    json_t *ask = json_pack("{sssisb}", "request", "flow", "id", id, "collect", true);
    json_t *at_source = node_ask(node("A"), json_incref(ask));
    json_t *at_sink = node_ask(node("D"), ask);
    const json_t *source = json_object_get(at_source, "source");
    const json_t *sink = json_object_get(at_sink, "sink");
    const json_t *latencies = json_object_get(sink, "latencies_us");
    const json_t *slowest = json_array_get(latencies, json_array_size(latencies) - 1);
    struct result result = {.sent = number(source, "sent"),
                            .received = number(sink, "received"),
                            .reordered = number(sink, "reordered"),
                            .duplicates = number(sink, "duplicates"),
                            .least_latency =
                                json_integer_value(json_array_get(json_array_get(latencies, 0), 0)),
                            .most_latency = json_integer_value(json_array_get(slowest, 0)),
                            .rate = 8e6 * (double)(number(sink, "bytes") - number(source, "size")) /
                                    (double)number(sink, "span_us")};

    ck_assert_str_eq(json_text_or(source, "state", ""), "done");
    json_decref(at_source);
    json_decref(at_sink);
    return result;
}

struct result run_flow(const char *terms)
{
    start_flow(1, terms);
    world_run(world, 120 * SECOND);
    return collect(1);
}
