#include "ctl/web/record/ledger.h"

#include "common/base/memory.h"
#include "common/base/random.h"

struct ledger_column {
    uint64_t *marks; /* by router: a hash of the way that was written last; 0 for none */
    size_t capacity;
    uint64_t covers; /* a bit for each prefix that packets could match, by its node modulo 64 */
};

static node_t enter(struct ledger *ledger, const char *name)
{
    node_t own = names_add_text(&ledger->names, name);

    RESERVE(ledger->columns, ledger->capacity, ledger->names.count);
    return own;
}

void ledger_follow(struct ledger *ledger, const struct snapshot *snapshot)
{
    const struct names *routers = &snapshot->model.topology.names;

    walk_end(&ledger->walk);
    walk_begin(&ledger->walk, snapshot);
    ledger->hashes = reallocate(ledger->hashes, routers->count + 1, sizeof *ledger->hashes);
    for (node_t node = 0; node < routers->count; node++) {
        ledger->hashes[node] = names_hash(routers, node);
        node_t own = enter(ledger, names_text(routers, node));
        ledger->node_count = own < ledger->node_count ? ledger->node_count : own + 1u;
    }
    free(ledger->nodes);
    ledger->nodes = allocate(ledger->node_count, sizeof *ledger->nodes);
    for (node_t own = 0; own < ledger->node_count; own++)
        ledger->nodes[own] = names_find(routers, names_text(&ledger->names, own));
}

void ledger_free(struct ledger *ledger)
{
    for (node_t own = 0; own < ledger->names.count; own++)
        free(ledger->columns[own].marks);
    free(ledger->columns);
    free(ledger->nodes);
    free(ledger->hashes);
    names_free(&ledger->names);
    walk_end(&ledger->walk);
}

/* The same in every snapshot, whatever its numbers. */
static uint64_t hash_of(const struct ledger *ledger, node_t node)
{
    if (node < ledger->walk.graph->node_count)
        return ledger->hashes[node];
    return node == NO_NODE ? 0 : names_hash(&ledger->walk.snapshot->tables.names, node);
}

static uint64_t mark_of(const struct ledger *ledger, node_t router)
{
    const struct walk *walk = &ledger->walk;

    if (router == NO_NODE || router == walk->destination ||
        !snapshot_has_table(walk->snapshot, router))
        return 0;
    const struct way *way = &walk->ways[router];
    size_t count;
    const node_t *via = walk_next_hops(walk, router, &count);
    uint64_t mark = random_mix((uint64_t)walk_stated_cost(walk, router)) + way->fate;

    mark = random_mix(mark) + hash_of(ledger, way->next);
    mark = random_mix(mark) + hash_of(ledger, way->entry);
    for (size_t i = 0; i < count; i++)
        mark = random_mix(mark) + hash_of(ledger, via[i]) + walk_hop(walk, router, via[i]);
    return random_mix(mark) | 1;
}

static void add_name(struct buffer *out, const struct walk *walk, node_t node)
{
    buffer_add_comma(out);
    if (node == NO_NODE)
        buffer_add_text(out, "null");
    else
        buffer_add_quoted(out, snapshot_name(walk->snapshot, node));
}

static void add_way(struct buffer *out, const struct walk *walk, node_t router)
{
    const struct way *way = &walk->ways[router];
    size_t count;
    const node_t *via = walk_next_hops(walk, router, &count);

    buffer_add_char(out, ',');
    buffer_add_cost(out, walk_stated_cost(walk, router));
    buffer_add_text(out, ",[");
    for (size_t i = 0; i < count; i++)
        add_name(out, walk, via[i]);
    buffer_add_text(out, "],[");
    for (size_t i = 0; i < count; i++) {
        buffer_add_comma(out);
        buffer_add_quoted(out, hop_fate_words[walk_hop(walk, router, via[i])]);
    }
    buffer_add_text(out, "],");
    buffer_add_quoted(out, fate_words[way->fate]);
    add_name(out, walk, way->next);
    buffer_add_text(out, way->entry == walk->destination ? ",1" : ",0");
    if (walk->is_by_address && way->entry != walk->default_route)
        add_name(out, walk, way->entry);
}

static void update_column(struct ledger *ledger, const char *name, struct buffer *out)
{
    struct walk *walk = &ledger->walk;
    const struct names *names = &walk->snapshot->tables.names;
    node_t destination = names_find(names, name), own = enter(ledger, name);
    struct ledger_column *column = &ledger->columns[own];
    size_t before = out->length, written = 0;

    walk->default_route = names_find(names, DEFAULT_ROUTE);
    if (destination != NO_NODE)
        walk_to(walk, destination);
    column->covers = 0;
    for (size_t i = 0; destination != NO_NODE && walk->is_by_address && i < walk->cover_count; i++)
        column->covers |= (uint64_t)1 << walk->covers[i] % 64;
    RESERVE(column->marks, column->capacity, ledger->node_count);
    buffer_add_text(out, ",\n{\"to\":");
    buffer_add_quoted(out, name);
    buffer_add_text(out, ",\"ways\":[");
    for (node_t router = 0; router < ledger->node_count; router++) {
        uint64_t mark = destination == NO_NODE ? 0 : mark_of(ledger, ledger->nodes[router]);
        if (mark == column->marks[router])
            continue;
        column->marks[router] = mark;
        buffer_add_text(out, written++ ? ",[" : "[");
        buffer_add_quoted(out, names_text(&ledger->names, router));
        if (mark)
            add_way(out, walk, ledger->nodes[router]);
        buffer_add_char(out, ']');
    }
    buffer_add_text(out, "]}");
    if (!written)
        buffer_truncate(out, before);
}

void ledger_update_all(struct ledger *ledger, struct buffer *out)
{
    const struct names *names = &ledger->walk.snapshot->tables.names;

    for (node_t node = 0; node < names->count; node++)
        enter(ledger, names_text(names, node));
    for (node_t own = 0; own < ledger->names.count; own++)
        update_column(ledger, names_text(&ledger->names, own), out);
}

void ledger_update(struct ledger *ledger, node_t changed_entry, struct buffer *out)
{
    const struct snapshot *snapshot = ledger->walk.snapshot;
    const char *name = snapshot_name(snapshot, changed_entry);
    bool is_prefix = snapshot_is_prefix(snapshot, changed_entry);
    uint64_t bit = (uint64_t)1 << changed_entry % 64;
    node_t changed = enter(ledger, name);

    /* Any packets may follow the default route, or a prefix that no table had before. */
    if (strcmp(name, DEFAULT_ROUTE) == 0 ||
        (is_prefix && !(ledger->columns[changed].covers & bit))) {
        ledger_update_all(ledger, out);
        return;
    }
    update_column(ledger, name, out);
    for (node_t own = 0; is_prefix && own < ledger->names.count; own++)
        if (own != changed && ledger->columns[own].covers & bit)
            update_column(ledger, names_text(&ledger->names, own), out);
}
