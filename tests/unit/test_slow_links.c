/* Routing over a link that always has messages under way, or stalls, in the line A - B - C. */
#include "common/base/json.h"
#include "routerd/forwarding/fib.h"
#include "routerd/link/neighbor.h"
#include "tests/sim/world.h"
#include "tests/unit/runner.h"

static struct world *world;
static struct node *a, *b, *c;

static void start_line(json_t *settings)
{
    world = world_create_line(settings, COST_UNIT);
    json_decref(settings);
    a = &world->nodes[0];
    b = &world->nodes[1];
    c = &world->nodes[2];
    NODE_FOREACH (node, world)
        node_start(node);
    world_run(world, 3 * SECOND);
}

static void end_line(void)
{
    ck_assert_msg(!world->has_failed, "%s", world->failure.message);
    world_destroy(world);
}

static void set_link(struct node *near, const struct node *far, const char *key, json_t *value)
{
    node_configure(near, json_pack("{s{s{so}}}", "neighbors", far->name, key, value));
}

/* Whether the reply has the key, with a value other than null. */
static bool reply_has(struct node *node, const char *request, const char *key)
{
    json_t *reply = node_ask(node, json_pack("{ss}", "request", request));
    bool has = json_object_get(reply, key) && !json_is_null(json_object_get(reply, key));

    json_decref(reply);
    return has;
}

static bool has_route(const struct node *from, const struct node *to)
{
    return fib_route(from->router->fib, names_find(&from->router->names, to->name));
}

START_TEST(periodic_updates_that_fill_the_window_are_no_work)
{
    start_line(json_pack("{ssss}", "protocol", "dv", "update", "100ms"));
    set_link(c, b, "delay", json_string("5s"));
    world_run(world, 30 * SECOND);
    ck_assert(!channel_has_room(&c->router->neighbors[0]->channel));
    ck_assert(!reply_has(c, "status", "busy"));
    end_line();
}
END_TEST

START_TEST(a_router_is_busy_while_a_late_update_has_let_routes_expire)
{
    start_line(json_pack("{ssss}", "protocol", "rip", "update", "100ms"));
    ck_assert(!reply_has(c, "status", "busy"));
    path_of(b, c)->blocks++;
    world_run(world, SECOND);
    ck_assert(reply_has(c, "status", "busy"));
    path_of(b, c)->blocks--;
    world_run(world, 3 * SECOND);
    ck_assert(!reply_has(c, "status", "busy"));
    end_line();
}
END_TEST

/* Otherwise its origin could never start its sequence numbers over. */
START_TEST(a_flush_is_dropped_while_other_news_keeps_coming)
{
    start_line(json_pack("{ss}", "protocol", "ls"));
    set_link(b, c, "delay", json_string("1s"));
    node_crash(a);
    node_configure(b, json_pack("{s{sn}}", "neighbors", "A"));
    json_decref(node_ask(b, json_pack("{sss[s]}", "request", "forget", "routers", "A")));
    ck_assert(reply_has(b, "lsdb", "A"));
    for (int cost = 2; cost < 30; cost++) {
        set_link(b, c, "cost", json_integer(cost));
        world_run(world, 200 * MILLISECOND);
    }
    ck_assert(!reply_has(b, "lsdb", "A"));
    end_line();
}
END_TEST

START_TEST(a_late_table_from_before_the_clock_was_set_back_is_replaced)
{
    start_line(json_pack("{ssss}", "protocol", "central", "controller", "A"));
    set_link(b, c, "delay", json_string("1s"));
    ck_assert(has_route(c, a));
    json_t *table = json_pack("{sssIs[sss]s[]}", "type", "table", "version",
                              (json_int_t)a->router->last_session + 1000 * SECOND, "path", "A", "B",
                              "C", "routes");
    channel_send_json(a->router->neighbors[0], table);
    world_run(world, 1100 * MILLISECOND);
    ck_assert(!has_route(c, a));
    world_run(world, 5 * SECOND);
    ck_assert(has_route(c, a));
    end_line();
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, periodic_updates_that_fill_the_window_are_no_work);
    tcase_add_test(tests, a_router_is_busy_while_a_late_update_has_let_routes_expire);
    tcase_add_test(tests, a_flush_is_dropped_while_other_news_keeps_coming);
    tcase_add_test(tests, a_late_table_from_before_the_clock_was_set_back_is_replaced);
}
