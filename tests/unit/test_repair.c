/* Repairs of trees that are larger, and have more ports, than those of the simulation. */
#include "common/base/random.h"
#include "routerd/routing/spf/repair.h"
#include "tests/unit/runner.h"

enum { ROUTERS = 80, NODES = 100, PORTS = 11, CHANGES = 1500 };

struct network {
    struct random random;
    cost_t cost[ROUTERS][NODES]; /* 0: no link; a prefix has 1 where it is announced */
    struct lsdb database;
    struct node_set touched;
};

static node_t draw(struct network *network, node_t least, node_t end)
{
    return least + (node_t)random_below(&network->random, end - least);
}

static void advertise(struct network *network, node_t origin)
{
    struct lsa_draft draft = {0};

    for (node_t to = 0; to < NODES; to++)
        if (network->cost[origin][to])
            lsa_draft_add(&draft, to, to < ROUTERS ? network->cost[origin][to] : 0);
    struct lsa *lsa = lsa_create(&draft, origin);
    repair_note_change(&network->database, lsdb_find(&network->database, origin), lsa,
                       &network->touched);
    lsdb_install(&network->database, lsa);
    lsa_draft_free(&draft);
}

/* Links join routers with near numbers, so that paths are long; few costs make many ties. */
static void change(struct network *network)
{
    node_t near = draw(network, 1, ROUTERS - 4);
    node_t far = draw(network, 0, 8) ? draw(network, near + 1, near + 5)
                 : near <= PORTS     ? SELF
                                     : draw(network, ROUTERS, NODES);

    network->cost[near][far] = draw(network, 0, 3);
    advertise(network, near);
    if (far != SELF && far < ROUTERS && draw(network, 0, 4)) {
        network->cost[far][near] = network->cost[near][far] ? draw(network, 1, 3) : 0;
        advertise(network, far);
    }
}

static void search(struct spf *spf)
{
    for (node_t port = 0; port < PORTS; port++)
        spf_start_along(spf, SELF, (struct lsa_link){port + 1, 1 + port / 4}, port);
    spf_run(spf);
}

static bool has_same_paths(const struct spf *a, const struct spf *b, node_t node)
{
    return a->cost[node] == b->cost[node] &&
           memcmp(spf_first_hops(a, node), spf_first_hops(b, node), a->hop_bytes) == 0;
}

START_TEST(a_repair_gives_what_a_full_search_does_and_lists_all_that_changed)
{
    struct network network = {.random.state = (uint64_t)_i + 1};
    struct spf tree, before, full;
    size_t visits = 0, wrong = 0;

    spf_begin(&tree, &network.database, NODES, PORTS);
    spf_begin(&before, &network.database, NODES, PORTS);
    search(&tree);
    search(&before);
    for (int round = 0; round < CHANGES; round++) {
        struct node_set changed = {0};
        for (node_t left = draw(&network, 1, 4); left > 0; left--)
            change(&network);
        repair_begin(&tree, NODES, &network.touched, &changed);
        search(&tree);
        spf_begin(&full, &network.database, NODES, PORTS);
        search(&full);
        for (node_t node = 0; node < NODES; node++)
            wrong += !has_same_paths(&tree, &full, node) ||
                     (!has_same_paths(&before, &full, node) && !node_set_has(&changed, node));
        visits += changed.count;
        node_set_free(&changed);
        spf_end(&before);
        before = full;
    }
    ck_assert_uint_eq(wrong, 0);
    ck_assert(visits > CHANGES && visits < (size_t)CHANGES * NODES / 4);
    spf_end(&tree);
    spf_end(&before);
    lsdb_free(&network.database);
    node_set_free(&network.touched);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_repair_gives_what_a_full_search_does_and_lists_all_that_changed, 0,
                        8);
}
