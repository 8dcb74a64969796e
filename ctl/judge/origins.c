#include "ctl/judge/origins.h"

#include "common/base/memory.h"
#include "common/network/node_set.h"

static void add(struct announcements *list, struct names *names, const struct prefix *prefix,
                node_t router, bool is_block)
{
    struct prefix_text name = prefix_text(prefix);
    node_t destination = names_add_text(names, name.text);

    RESERVE(list->all, list->capacity, list->count + 1);
    if (destination != NO_NODE)
        list->all[list->count++] = (struct announcement){destination, router, is_block};
}

bool has_link_in(const struct topology *topology, const struct graph *graph, node_t router,
                 uint32_t area)
{
    ARC_FOREACH (arc, graph, router)
        if (topology->links[arc->link].area == area)
            return true;
    return false;
}

static int compare_announcements(const void *a, const void *b)
{
    const struct announcement *left = a, *right = b;

    return (left->prefix > right->prefix) - (left->prefix < right->prefix);
}

void announcements_list(struct announcements *list, const struct lab_model *model,
                        const bool *running, const struct graph *graph, struct names *names)
{
    *list = (struct announcements){0};
    for (node_t router = 0; router < model->member_count; router++) {
        const struct addressing *addressing = &model->configs[router].addressing;
        if (running && !running[router])
            continue;
        for (size_t i = 0; i < addressing->prefix_count; i++)
            add(list, names, &addressing->prefixes[i], router, false);
        if (config_announces_ip(&model->configs[router]))
            add(list, names, &addressing->ip, router, false);
        for (size_t i = 0; i < addressing->block_count; i++) {
            const struct area_block *block = &addressing->blocks[i];
            if (prefix_covers(&block->prefix, &addressing->ip) ||
                has_link_in(&model->topology, graph, router, block->area))
                add(list, names, &block->prefix, router, true);
        }
    }
    if (list->count)
        qsort(list->all, list->count, sizeof *list->all, compare_announcements);
}

size_t announcements_find(const struct announcements *list, node_t prefix)
{
    size_t low = 0;

    for (size_t high = list->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (list->all[middle].prefix < prefix)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

node_t *destinations_in_order(const struct names *names)
{
    struct {
        struct prefix prefix; /* first, for prefix_compare */
        node_t node;
    } *prefixes = allocate(names->count, sizeof *prefixes);
    node_t *order = allocate(names->count, sizeof *order);
    size_t others = 0, count = 0;

    for (node_t node = 0; node < names->count; node++) {
        if (prefix_from_name(names_text(names, node), &prefixes[count].prefix))
            prefixes[count++].node = node;
        else
            order[others++] = node;
    }
    qsort(prefixes, count, sizeof *prefixes, prefix_compare);
    for (size_t i = 0; i < count; i++)
        order[others + i] = prefixes[i].node;
    free(prefixes);
    return order;
}

static json_t *describe_origin(const struct walk *walk, node_t origin)
{
    json_t *drawn = json_array();

    for (node_t router = 0; router < walk->snapshot->tables.router_count; router++)
        if (walk->ways[router].end == origin && router != origin)
            json_array_append_new(drawn, json_string(snapshot_name(walk->snapshot, router)));
    return json_pack("{sssssIso}", "router", snapshot_name(walk->snapshot, origin), "announces",
                     snapshot_name(walk->snapshot, walk->ways[origin].entry == NO_NODE
                                                       ? walk->destination
                                                       : walk->ways[origin].entry),
                     "count", (json_int_t)json_array_size(drawn), "routers", drawn);
}

/* A router that announces a covering prefix is a rival even if it follows the longer one itself. */
static void add_rivals(const struct walk *walk, struct node_set *rivals)
{
    for (size_t i = 0; i < walk->cover_count; i++) {
        const struct live_prefix *cover = live_prefix(&walk->snapshot->tables, walk->covers[i]);
        for (size_t at = 0; at < cover->count; at++)
            if (live_entry_delivers(&cover->entries[at]) &&
                (cover->prefix.length || walk->covers[i] == walk->destination))
                node_set_add(rivals, cover->entries[at].router);
    }
}

json_t *origins_describe_contest(const struct walk *walk)
{
    AUTO(node_set) rivals = {0};
    json_int_t split = 0, lost = 0;

    add_rivals(walk, &rivals);
    json_t *origins = rivals.count > 1 ? json_array() : NULL;
    if (!origins)
        return NULL;
    for (node_t router = 0; router < walk->snapshot->tables.router_count; router++) {
        if (!snapshot_has_table(walk->snapshot, router))
            continue;
        if (walk->ways[router].end == router)
            json_array_append_new(origins, describe_origin(walk, router));
        split += walk->ways[router].end == SEVERAL_ENDS;
        lost += walk->ways[router].end == NO_NODE;
    }
    return json_pack("{sssosIsI}", "prefix", snapshot_name(walk->snapshot, walk->destination),
                     "origins", origins, "split", split, "lost", lost);
}
