#include "common/base/memory.h"
#include "common/base/random.h"
#include "common/network/names.h"
#include "common/network/prefix_table.h"
#include "tests/unit/runner.h"

#include <string.h>

enum { CANDIDATES = 300, CHANGES = 3000, SEARCHES = 8 };

/* The yardstick knows a prefix only as a text of bits. */
struct candidate {
    struct prefix prefix;
    char bits[130];
    bool is_in;
};

/* Addresses differ from one of a few in a few bits, so that prefixes nest and fork at any depth. */
static struct candidate draw_address(struct random *random)
{
    int version = random_below(random, 2) ? 4 : 6;
    size_t width = 8 * ip_size(version);
    struct random family = {random_below(random, 3)};
    const uint64_t words[] = {random_next(&family) * (family.state % 2), random_next(&family)};
    struct candidate drawn = {.bits = {(char)('0' + version)}};
    uint8_t bytes[16];

    memcpy(bytes, words, sizeof bytes);
    for (uint64_t flips = random_below(random, 3); flips > 0; flips--)
        bytes[random_below(random, width / 8)] ^= (uint8_t)(1 << random_below(random, 8));
    for (size_t i = 0; i < width; i++)
        drawn.bits[1 + i] = bytes[i / 8] >> (7 - i % 8) & 1 ? '1' : '0';
    drawn.prefix = ip_from_bytes(version, bytes);
    return drawn;
}

static void draw_candidates(struct random *random, struct candidate *all)
{
    for (size_t count = 0; count < CANDIDATES;) {
        struct candidate *drawn = &all[count];
        size_t same = 0;
        *drawn = draw_address(random);
        unsigned length = (unsigned)random_below(random, drawn->prefix.length + 1u);
        drawn->prefix = prefix_cut(&drawn->prefix, length);
        drawn->bits[1 + length] = '\0';
        while (strcmp(all[same].bits, drawn->bits) != 0)
            same++;
        count += same == count;
    }
}

static uint32_t scan_for_longest(const struct candidate *all, const char *address)
{
    uint32_t longest = NO_MATCH;

    for (uint32_t i = 0; i < CANDIDATES; i++)
        if (all[i].is_in && strncmp(all[i].bits, address, strlen(all[i].bits)) == 0 &&
            (longest == NO_MATCH || strlen(all[i].bits) > strlen(all[longest].bits)))
            longest = i;
    return longest;
}

START_TEST(longest_match_agrees_with_a_plain_scan)
{
    struct random random = {(uint64_t)_i};
    struct candidate all[CANDIDATES];
    struct prefix_table table = {0};
    size_t count = 0, wrong = 0;
    struct candidate regular = draw_address(&random);

    draw_candidates(&random, all);
    for (int change = 0; change < CHANGES; change++) {
        uint32_t index = (uint32_t)random_below(&random, CANDIDATES);
        count -= all[index].is_in;
        /* The table fills in the first half, and empties in the second. */
        all[index].is_in = random_below(&random, 10) < (change < CHANGES / 2 ? 8 : 1);
        count += all[index].is_in;
        if (all[index].is_in)
            prefix_table_set(&table, &all[index].prefix, index);
        else
            prefix_table_remove(&table, &all[index].prefix);
        wrong += prefix_table_match_cached(&table, &regular.prefix) !=
                 scan_for_longest(all, regular.bits);
        for (int search = 0; search < SEARCHES; search++) {
            struct candidate address = draw_address(&random);
            wrong +=
                prefix_table_match(&table, &address.prefix) != scan_for_longest(all, address.bits);
        }
        wrong += table.count != count;
    }
    ck_assert_uint_eq(wrong, 0);
    ck_assert_uint_lt(table.used, 2 * CANDIDATES);
    for (size_t i = 0; i < CANDIDATES; i++)
        prefix_table_remove(&table, &all[i].prefix);
    ck_assert(!table.roots[0] && !table.roots[1]);
    prefix_table_free(&table);
}
END_TEST

START_TEST(a_prefix_has_one_way_of_being_written)
{
    static const char *const cases[][3] = {{"0.0.0.0/0", "0.0.0.0/0", "0.0.0.1"},
                                           {"192.0.2.128/025", "192.0.2.128/25", "192.0.2.129"},
                                           {"192.0.2.7/32", "192.0.2.7/32", "192.0.2.7"},
                                           {"2001:DB8:0::/32", "2001:db8::/32", "2001:db8::1"},
                                           {"::8000:0:0:0/65", "::8000:0:0:0/65", "::8000:0:0:1"}};
    struct prefix prefix;
    struct error error;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        ck_assert(prefix_parse(cases[i][0], &prefix, &error));
        struct prefix host = prefix_first_host(&prefix);
        struct prefix_text texts[] = {prefix_text(&prefix), ip_text(&host)};
        ck_assert_str_eq(texts[0].text, cases[i][1]);
        ck_assert_str_eq(texts[1].text, cases[i][2]);
        ck_assert(prefix_from_name(cases[i][0], &prefix) == !strcmp(cases[i][0], cases[i][1]));
    }
}
END_TEST

START_TEST(a_bad_prefix_is_explained)
{
    static const char *const cases[][2] = {
        {"192.0.2.1/24", "host bits set; its network is 192.0.2.0/24"},
        {"2001:db8::1/127", "its network is 2001:db8::/127"},
        {"192.0.2.0", "that one address is 192.0.2.0/32"},
        {"192.0.2.0/33", "from 0 to 32"},
        {"192.0.2.0/", "from 0 to 32"},
        {"192.0.2.0/-0", "from 0 to 32"},
        {"::/99999999999999999999999", "from 0 to 128"},
        {"192.0.2/24", "is not a prefix"},
        {"", "is not a prefix"}};
    struct prefix prefix;
    struct error error;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        ck_assert(!prefix_parse(cases[i][0], &prefix, &error));
        ck_assert_msg(strstr(error.message, cases[i][1]), "%s", error.message);
    }
}
END_TEST

START_TEST(prefixes_take_no_room_from_the_names_of_routers)
{
    struct names names = {0};
    uint32_t added = 0;

    for (uint32_t number = 0; number <= PREFIX_NAMES_MAX; number++) {
        struct prefix host = ip_from_number(number);
        struct prefix_text name = prefix_text(&host);
        added += names_add(&names, name.text, strlen(name.text)) == number;
    }
    ck_assert_uint_eq(added, PREFIX_NAMES_MAX);
    ck_assert_uint_eq(names_find(&names, "0.2.0.0/32"), 1 << 17);
    ck_assert(names_is_prefix(&names, 1 << 17));
    ck_assert(!names_is_prefix(&names, names_add(&names, "10.0.0.1/8", 10)));
    ck_assert_uint_eq(names_router_count(&names), 1);
    names_free(&names);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, longest_match_agrees_with_a_plain_scan, 0, 10);
    tcase_add_test(tests, a_prefix_has_one_way_of_being_written);
    tcase_add_test(tests, a_bad_prefix_is_explained);
    tcase_add_test(tests, prefixes_take_no_room_from_the_names_of_routers);
}
