/* The judge on tables that are written by hand. Routers have names of one letter. */
#include "common/base/memory.h"
#include "ctl/judge/walk.h"
#include "tests/unit/runner.h"

static struct snapshot snapshot;
static struct walk walk;

static node_t node(char letter)
{
    return (node_t)(letter - 'A');
}

static node_t destination(const char *name)
{
    return names_add(&snapshot.tables.names, name, strlen(name));
}

/* Routers A to F, with links written "AB CD", each of cost 1. */
static void begin(const char *links)
{
    enum { COUNT = 6 };
    struct lab_model *model = &snapshot.model;
    struct lab lab = {.names.count = COUNT};

    *model = (struct lab_model){.member_count = COUNT,
                                .configs = allocate(COUNT, sizeof *model->configs),
                                .ips = allocate(COUNT, sizeof *model->ips),
                                .running = allocate(COUNT, sizeof *model->running)};
    for (char name[] = "A"; *name < 'A' + COUNT; ++*name)
        model->running[topology_add_node(&model->topology, name)] = true;
    for (size_t at = 0; at < strlen(links); at += 3)
        topology_add_link(&model->topology, node(links[at]), node(links[at + 1]));
    graph_of_model(&snapshot.graph, model, NO_NODE);
    live_tables_begin(&snapshot.tables, &lab, &model->topology.names, NULL);
    for (node_t router = 0; router < COUNT; router++)
        snapshot.tables.by_router[router] = (struct live_table){.answered = true, .hop_limit = 255};
}

/* Routes written "ABC BD": A goes by B and C, and B by D. */
static void route(const char *to, const char *routes)
{
    for (const char *at = routes; *at; at += *at == ' ') {
        node_t router = node(*at++), via[4];
        uint16_t count = 0;
        while (*at && *at != ' ')
            via[count++] = node(*at++);
        live_tables_set(&snapshot.tables, router, destination(to),
                        (struct live_route){.via_count = count}, via);
    }
}

static void go(const char *to)
{
    node_t target = destination(to);

    walk_end(&walk);
    walk_begin(&walk, &snapshot);
    walk_to(&walk, target);
}

static void end(void)
{
    walk_end(&walk);
    walk = (struct walk){0};
    snapshot_free(&snapshot);
}

static const char *path_of(char source)
{
    static char text[8];
    size_t count;
    const node_t *path = walk_path(&walk, node(source), &count);

    for (size_t i = 0; i < count; i++)
        text[i] = (char)('A' + path[i]);
    text[count] = '\0';
    return text;
}

#define FATE_OF(letter) walk.ways[node(letter)].fate
#define HOP_OF(from, to) walk_hop(&walk, node(from), node(to))

START_TEST(one_bad_branch_decides_the_fate)
{
    begin("AB AC BD CD");
    route("D", "ABC BD");
    go("D");
    ck_assert_int_eq(FATE_OF('B'), FATE_ARRIVES);
    ck_assert_int_eq(FATE_OF('A'), FATE_NO_ROUTE);
    ck_assert_int_eq(HOP_OF('A', 'B'), HOP_ARRIVES);
    ck_assert_int_eq(HOP_OF('A', 'C'), HOP_DOOMED);
    ck_assert_str_eq(path_of('A'), "AC");
}
END_TEST

START_TEST(the_cost_is_that_of_the_dearest_branch)
{
    begin("AB AD BC CD");
    route("D", "ADB BC CD");
    go("D");
    ck_assert_int_eq(walk.ways[node('A')].cost, 3 * COST_UNIT);
    ck_assert_uint_eq(walk.ways[node('A')].hops, 3);
    ck_assert_uint_eq(walk.order[3], node('A'));
}
END_TEST

START_TEST(only_hops_of_the_loop_itself_loop)
{
    begin("AB BC CD DB DE");
    route("E", "AB BC CD DEB");
    go("E");
    ck_assert_int_eq(FATE_OF('A'), FATE_LOOP);
    ck_assert_str_eq(path_of('A'), "ABCDB");
    ck_assert_int_eq(HOP_OF('A', 'B'), HOP_DOOMED);
    ck_assert_int_eq(HOP_OF('D', 'B'), HOP_LOOPS);
    ck_assert_int_eq(HOP_OF('D', 'E'), HOP_ARRIVES);
}
END_TEST

START_TEST(the_default_route_takes_what_has_no_route)
{
    begin("AB BC AC");
    route(DEFAULT_ROUTE, "AB BA");
    route("C", "BC");
    go("C");
    ck_assert_str_eq(path_of('A'), "ABC");
    go("D");
    ck_assert_int_eq(FATE_OF('A'), FATE_LOOP);
}
END_TEST

START_TEST(each_router_takes_its_own_longest_match)
{
    begin("AB BC BD");
    snapshot.model.configs[node('D')].addressing.ip = ip_from_number(0x0a010203);
    route("10.0.0.0/8", "AB BC");
    route("10.1.0.0/16", "BD");
    go("10.1.2.3/32");
    ck_assert_int_eq(FATE_OF('A'), FATE_ARRIVES);
    ck_assert_str_eq(path_of('A'), "ABD");
    go("10.2.0.0/16");
    ck_assert_str_eq(path_of('A'), "ABC");
    route("10.1.0.0/16", "B");
    go("10.1.2.3/32");
    ck_assert_str_eq(path_of('A'), "ABC");
}
END_TEST

START_TEST(a_hop_without_a_link_loses_packets_unless_it_is_known_to_be_down)
{
    struct live_table *table;

    begin("AB BD CD");
    route("D", "ABC BD CD");
    go("D");
    ck_assert_int_eq(FATE_OF('A'), FATE_LINK_LOST);
    table = &snapshot.tables.by_router[node('A')];
    table->down = allocate(1, sizeof *table->down);
    table->down[table->down_count++] = node('C');
    go("D");
    ck_assert_int_eq(FATE_OF('A'), FATE_ARRIVES);
    ck_assert_int_eq(HOP_OF('A', 'C'), HOP_UNUSED);
}
END_TEST

START_TEST(the_hop_limit_is_the_sources)
{
    begin("AB BC CD DE BE");
    route("E", "AB BEC CD DE");
    snapshot.tables.by_router[node('B')].hop_limit = 2;
    go("E");
    ck_assert_int_eq(FATE_OF('A'), FATE_ARRIVES);
    ck_assert_int_eq(FATE_OF('B'), FATE_HOP_LIMIT);
    ck_assert_str_eq(path_of('B'), "BCD");
}
END_TEST

START_TEST(a_loop_is_seen_when_a_route_closes_it)
{
    begin("AB BC CA CD");
    route("D", "AB BC CD");
    go("D");
    ck_assert(!walk_returns(&walk, node('D'), node('A'), node('C')));
    ck_assert(walk_returns(&walk, node('D'), node('C'), node('A')));
    route("D", "B");
    ck_assert(!walk_returns(&walk, node('D'), node('C'), node('A')));
    route(DEFAULT_ROUTE, "BC");
    ck_assert(walk_returns(&walk, node('D'), node('C'), node('A')));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, NULL, end);
    tcase_add_test(tests, one_bad_branch_decides_the_fate);
    tcase_add_test(tests, the_cost_is_that_of_the_dearest_branch);
    tcase_add_test(tests, only_hops_of_the_loop_itself_loop);
    tcase_add_test(tests, the_default_route_takes_what_has_no_route);
    tcase_add_test(tests, each_router_takes_its_own_longest_match);
    tcase_add_test(tests, a_hop_without_a_link_loses_packets_unless_it_is_known_to_be_down);
    tcase_add_test(tests, the_hop_limit_is_the_sources);
    tcase_add_test(tests, a_loop_is_seen_when_a_route_closes_it);
}
