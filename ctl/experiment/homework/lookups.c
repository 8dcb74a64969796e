/* A forwarding table of nested prefixes, and addresses that lie just inside or outside them. */
#include "common/network/prefix_table.h"
#include "ctl/experiment/homework/drawing.h"

#include <math.h>

enum { LOOKUPS = 6, LONGEST = 29 };

struct rows {
    size_t count;
    struct prefix prefixes[EXERCISE_ROUTERS_MAX]; /* each leads to the neighbour of its number */
    struct prefix_table table;
};

static uint32_t size_of(const struct prefix *prefix)
{
    return (uint32_t)(UINT32_MAX >> prefix->length) + 1;
}

static struct prefix draw_address(struct random *random, const struct prefix *within)
{
    return ip_from_number(ip_number(within) + (uint32_t)random_below(random, size_of(within)));
}

static bool has_prefix(const struct rows *rows, size_t count, const struct prefix *prefix)
{
    for (size_t i = 0; i < count; i++)
        if (prefix_equals(&rows->prefixes[i], prefix))
            return true;
    return false;
}

/* The default route, a block of 10.0.0.0/8, and parts of that and of each other. */
static void draw_prefixes(struct random *random, struct rows *rows)
{
    struct prefix block = ip_from_number(10u << 24 | (uint32_t)random_below(random, 1 << 24));

    rows->prefixes[0] = prefix_cut(&block, 0);
    rows->prefixes[1] = prefix_cut(&block, 12 + (unsigned)random_below(random, 6));
    for (size_t count = 2; count < rows->count;) {
        const struct prefix *outer =
            &rows->prefixes[count < 4 ? count - 1 : 1 + random_below(random, count - 1)];
        struct prefix inner = draw_address(random, outer);
        unsigned length = outer->length + 1 + (unsigned)random_below(random, 5);
        rows->prefixes[count] = prefix_cut(&inner, length < LONGEST ? length : LONGEST);
        count += !has_prefix(rows, count, &rows->prefixes[count]);
    }
}

static void shuffle(struct random *random, struct prefix *list, size_t count)
{
    for (; count > 1; count--) {
        size_t other = random_below(random, count);
        struct prefix last = list[count - 1];
        list[count - 1] = list[other];
        list[other] = last;
    }
}

/* The first lies in the innermost of the nested ones, and the second is left to the default. */
static void draw_addresses(struct random *random, const struct rows *rows, struct prefix *addresses)
{
    for (size_t count = 0; count < LOOKUPS;) {
        size_t row = count == 0   ? (rows->count > 3 ? 3 : 2)
                     : count == 1 ? 1
                                  : 1 + random_below(random, rows->count - 1);
        const struct prefix *prefix = &rows->prefixes[row];
        uint32_t beyond = ip_number(prefix) + size_of(prefix) +
                          (uint32_t)random_below(random, size_of(prefix) / 2);
        bool is_new = true;
        addresses[count] = count % 2 ? ip_from_number(beyond) : draw_address(random, prefix);
        for (size_t i = 0; i < count; i++)
            is_new &= !prefix_equals(&addresses[i], &addresses[count]);
        count += is_new;
    }
    shuffle(random, addresses, LOOKUPS);
}

static json_t *look_up(const struct rows *rows, const struct prefix *address)
{
    uint32_t best = prefix_table_match(&rows->table, address);
    json_t *matches = json_array();

    for (size_t i = 0; i < rows->count; i++)
        if (prefix_covers(&rows->prefixes[i], address))
            json_array_append_new(matches, json_string(prefix_text(&rows->prefixes[i]).text));
    return json_pack("{sssossso}", "address", ip_text(address).text, "matches", matches, "prefix",
                     prefix_text(&rows->prefixes[best]).text, "via", sketch_name(best));
}

/* Whether taking the first row that matches would go wrong. */
static bool needs_the_rule(const struct rows *rows, const struct prefix *addresses)
{
    for (const struct prefix *address = addresses; address < addresses + LOOKUPS; address++) {
        const struct prefix *first = NULL;
        for (const struct prefix *row = rows->prefixes; row < rows->prefixes + rows->count; row++) {
            if (!row->length || !prefix_covers(row, address))
                continue;
            if (first && row->length > first->length)
                return true;
            first = first ? first : row;
        }
    }
    return false;
}

json_t *draw_lookups(struct random *random, size_t count, json_t *question)
{
    struct rows rows = {.count = count};
    struct prefix addresses[LOOKUPS];
    json_t *table = json_array(), *lookups = json_array(), *links = json_array();
    json_t *nodes = json_pack("[{sss[ii]}]", "id", "X", "pos", 0, 0);

    draw_prefixes(random, &rows);
    draw_addresses(random, &rows, addresses);
    do
        shuffle(random, rows.prefixes, count);
    while (!needs_the_rule(&rows, addresses));
    for (size_t i = 0; i < count; i++) {
        const struct prefix *prefix = &rows.prefixes[i];
        struct prefix last = ip_from_number(ip_number(prefix) + size_of(prefix) - 1);
        double angle = 2 * M_PI * (double)i / (double)count;
        prefix_table_set(&rows.table, prefix, (uint32_t)i);
        json_array_append_new(table, json_pack("{sssossss}", "prefix", prefix_text(prefix).text,
                                               "via", sketch_name(i), "first", ip_text(prefix).text,
                                               "last", ip_text(&last).text));
        json_array_append_new(nodes, json_pack("{sos[ii]}", "id", sketch_name(i), "pos",
                                               (int)lround(100 * sin(angle)),
                                               (int)lround(100 * cos(angle))));
        json_array_append_new(
            links, json_pack("{sssosi}", "source", "X", "target", sketch_name(i), "cost", 1));
    }
    for (size_t i = 0; i < LOOKUPS; i++)
        json_array_append_new(lookups, look_up(&rows, &addresses[i]));
    json_object_update_new(
        question, json_pack("{sssoso}", "router", "X", "table", table, "lookups", lookups));
    prefix_table_free(&rows.table);
    return json_pack("{soso}", "nodes", nodes, "links", links);
}
