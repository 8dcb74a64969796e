#include "routerd/routing/pv/path.h"

#include "common/base/memory.h"

const char *const source_words[] = {"customer", "peer", "provider", NULL};

struct path *path_create(struct path *stem, size_t router_count, size_t as_count)
{
    struct path head = {.stem = stem,
                        .references = 1,
                        .router_count = (uint16_t)router_count,
                        .as_count = (uint16_t)as_count};
    size_t items = as_count + path_own_router_count(&head);
    struct path *path = reallocate(NULL, 1, sizeof head + items * sizeof *path->items);

    *path = head;
    memset(path->items, 0, items * sizeof *path->items);
    if (stem)
        stem->references++;
    return path;
}

void path_release(struct path *path)
{
    while (path && --path->references == 0) {
        struct path *stem = path->stem;
        free(path);
        path = stem;
    }
}

size_t path_size(const struct path *path)
{
    return path ? sizeof *path + (path->router_count + path->as_count) * sizeof *path->items : 0;
}

bool path_begins_with(const struct path *path, const struct path *start)
{
    if (start->router_count > path->router_count || start->as_count > path->as_count ||
        memcmp(path_ases(path), path_ases(start), start->as_count * sizeof *path->items) != 0)
        return false;
    for (size_t i = start->router_count; i-- > 0 && path != start;)
        if (path_walk_back(&path, i) != path_walk_back(&start, i))
            return false;
    return true;
}

bool paths_equal(const struct path *a, const struct path *b)
{
    if (!a || !b)
        return a == b;
    return a->cost == b->cost && a->source == b->source && a->router_count == b->router_count &&
           a->as_count == b->as_count && path_begins_with(a, b);
}

void path_mark_routers(const struct path *path, struct node_set *used)
{
    for (size_t i = path ? path->router_count : 0; i-- > 0;)
        node_set_add(used, path_walk_back(&path, i));
}
