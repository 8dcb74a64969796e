#include "routerd/routing/spf/lsa.h"
#include "tests/unit/runner.h"

/* The example of docs/protocol.md, by which people test routers of their own. */
START_TEST(matches_the_manual)
{
    struct names names = {0};
    struct lsa_draft draft = {0};
    node_t origin = names_add(&names, "A", 1);

    lsa_draft_add(&draft, names_add(&names, "B", 1), 2000);
    lsa_draft_add(&draft, names_add(&names, "D", 1), 1500);
    struct lsa *lsa = lsa_create(&draft, origin);
    ck_assert_uint_eq(lsa_checksum(lsa, &names), 0x6dcb56b7);
    free(lsa);
    lsa_draft_free(&draft);
    names_free(&names);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, matches_the_manual);
}
