#include "common/base/memory.h"
#include "common/base/random.h"
#include "common/network/node_set.h"
#include "routerd/link/neighbor.h"
#include "routerd/routing/spf/lsdb.h"
#include "tests/unit/runner.h"

enum { ORIGINS = 200 };

/* Its links follow from its number, so that a test need remember only that. */
static size_t link_count_of(uint32_t sequence)
{
    return sequence % 13 ? sequence % 5 : 90;
}

static struct lsa *make_lsa(node_t origin, uint32_t sequence)
{
    struct lsa_draft draft = {0};

    for (size_t i = 0; i < link_count_of(sequence); i++)
        lsa_draft_add(&draft, (node_t)i, COST_LINK_MAX - sequence);
    struct lsa *lsa = lsa_create(&draft, origin);
    lsa->sequence = sequence;
    lsa_draft_free(&draft);
    return lsa;
}

static bool is_as_made(const struct lsa *lsa, node_t origin, uint32_t sequence)
{
    if (!lsa || !sequence)
        return !lsa && !sequence;
    for (size_t i = 0; i < lsa->link_count; i++)
        if (lsa_link(lsa, i).to != i || lsa_link(lsa, i).cost != COST_LINK_MAX - sequence)
            return false;
    return lsa->origin == origin && lsa->sequence == sequence &&
           lsa->link_count == link_count_of(sequence);
}

START_TEST(holds_the_latest_of_each_origin_in_bounded_memory)
{
    struct lsdb database = {0};
    struct random random = {1};
    uint32_t latest[ORIGINS] = {0};

    for (uint32_t sequence = 1; sequence <= 20000; sequence++) {
        node_t changed = (node_t)random_below(&random, ORIGINS);
        size_t count = 0;
        latest[changed] = random_below(&random, 4) ? sequence : 0;
        if (latest[changed])
            lsdb_install(&database, make_lsa(changed, sequence));
        else
            lsdb_remove(&database, changed);
        for (node_t origin = 0; origin < ORIGINS; origin++) {
            count += latest[origin] != 0;
            if (!is_as_made(lsdb_find(&database, origin), origin, latest[origin]))
                ck_abort_msg("LSA %u is wrong after change %u", origin, sequence);
        }
        if (database.count != count || database.lsas.block_count > 60)
            ck_abort_msg("%zu LSAs in %zu blocks after change %u", database.count,
                         database.lsas.block_count, sequence);
    }
    lsdb_free(&database);
}
END_TEST

static uint64_t digest_of(const char *const *wire)
{
    struct lsdb database = {0};
    struct router router = {0};
    struct scanner scanner = {0};
    struct lsa_draft draft = {0};

    for (; *wire; wire++) {
        struct lsa *lsa = lsa_read(&(struct neighbor){.router = &router},
                                   scan(&scanner, *wire, strlen(*wire)), &draft);
        ck_assert_ptr_nonnull(lsa);
        lsdb_install(&database, lsa);
        lsdb_digest(&database, &router);
    }
    uint64_t digest = lsdb_digest(&database, &router);
    lsa_draft_free(&draft);
    scanner_free(&scanner);
    names_free(&router.names);
    lsdb_free(&database);
    return digest;
}

START_TEST(the_digest_ignores_order_and_age_and_nothing_else)
{
    static const char a[] = "[\"A\",1,0,{\"B\":1,\"C\":2}]", b[] = "[\"B\",1,0,{}]";
    static const char *const others[] = {"[\"B\",2,0,{}]", "[\"C\",1,0,{}]", "[\"B\",1,null,{}]",
                                         "[\"B\",1,0,{\"A\":1}]", NULL};
    uint64_t digest = digest_of((const char *[]){a, b, NULL});

    ck_assert(digest == digest_of((const char *[]){b, "[\"A\",1,9,{\"C\":2,\"B\":1}]", NULL}));
    for (size_t i = 0; i < COUNT_OF(others); i++)
        ck_assert(digest != digest_of((const char *[]){a, others[i], NULL}));
}
END_TEST

START_TEST(a_set_gives_each_member_once)
{
    struct node_set set = {0};

    for (node_t node = 0; node < 3000; node++)
        node_set_add(&set, node * 7 % 1000);
    ck_assert_uint_eq(set.count, 1000);
    for (size_t left = 1000; left > 0; left--) {
        node_t node = node_set_any(&set);
        ck_assert(node < 1000 && node_set_has(&set, node));
        node_set_remove(&set, node);
    }
    ck_assert(node_set_any(&set) == NO_NODE && !node_set_has(&set, NO_NODE));
    node_set_free(&set);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, holds_the_latest_of_each_origin_in_bounded_memory);
    tcase_add_test(tests, the_digest_ignores_order_and_age_and_nothing_else);
    tcase_add_test(tests, a_set_gives_each_member_once);
}
