/* Updates on the wire:
 * {"type": "paths", "routes": [[DESTINATION, COST, ROUTERS, ASES?, SOURCE?]...]}.
 * Both lists run from the sender to the destination. [DESTINATION, null] withdraws a path. */
#include "routerd/routing/pv/path_vector.h"

#include "common/base/memory.h"
#include "routerd/routing/vector_message.h"

/* With names of full length, such a path still fits a message. */
enum { PATH_ROUTERS_MAX = 3800 };

/* In a large lab, marks a withdrawal that the origin began (suspects.c). */
#define GONE "gone"

static size_t count_items(const struct token *list)
{
    return token_is(list, TOKEN_ARRAY) ? list->span - 1u : 0;
}

static bool read_ases(const struct token *ases, struct path *path, struct error *flaw)
{
    uint32_t *item = path->items;
    uint64_t number = 0;
    bool well_formed = path->as_count >= 1 && path->as_count <= path->router_count;

    TOKEN_FOREACH (as, ases)
        if ((well_formed = well_formed && token_count(as, &number) && number <= UINT32_MAX))
            *item++ = (uint32_t)number;
    return well_formed ||
           token_refuse(flaw, "a route's ASes", ases, "a list of numbers, at most one a router");
}

static bool read_source(const struct token *word, uint8_t *source, struct error *flaw)
{
    for (*source = FROM_CUSTOMER; source_words[*source]; (*source)++)
        if (!word || token_equals(word, source_words[*source]))
            return true;
    return token_refuse(flaw, "a route's source", word, "customer, peer or provider");
}

/* A prefix's path ends at the router that announces it. */
static bool read_routers(const struct token *routers, const struct neighbor *from,
                         node_t destination, struct path *path)
{
    struct names *names = &from->router->names;
    node_t *first = path->items + path->as_count;
    node_t *item = first;

    if (path->stem) {
        *item = destination;
        return !names_is_prefix(names, destination);
    }
    TOKEN_FOREACH (name, routers)
        if ((*item++ = token_node(name, names)) == NO_NODE)
            return false;
    return *first == from->node && (item[-1] == destination || names_is_prefix(names, destination));
}

/* `items` are the entry's from the routers on. NULL if they are malformed. */
static struct path *read_path(const struct neighbor *from, node_t destination, struct path *stem,
                              const struct token **items)
{
    struct error *flaw = &from->router->flaw;
    const struct token *ases = token_given(items[1]);
    size_t routers = stem ? stem->router_count + 1u : count_items(items[0]);
    size_t as_count = !ases ? 1 : count_items(ases) <= routers ? count_items(ases) : 0;
    struct path *path =
        routers && routers <= PATH_ROUTERS_MAX ? path_create(stem, routers, as_count) : NULL;

    if (!path || !read_routers(items[0], from, destination, path))
        token_refuse(flaw, "a route's routers", items[0],
                     "a list from the sender to the destination");
    else if (read_ases(ases, path, flaw) && read_source(token_given(items[2]), &path->source, flaw))
        return path;
    path_release(path);
    return NULL;
}

static bool read_entry(void *state, struct neighbor *from, node_t destination, cost_t cost,
                       const struct token **more)
{
    struct peering *peering = from->routing;
    node_t stem = from->router->rank && cost < COST_INFINITY ? roster_read(from, more[0]) : NO_NODE;
    struct path *stem_path = pv_offer(state, from, stem);
    /* A path is refused with its stem. */
    bool is_void = cost == COST_INFINITY || (stem != NO_NODE && !stem_path);
    struct path *path = is_void ? NULL : read_path(from, destination, stem_path, more);

    if (path)
        path->cost = cost;
    if (cost == COST_INFINITY && token_equals(more[0], GONE))
        suspects_doom(state, destination, pv_offer(state, from, destination), true);
    suspects_doom(state, destination, path, false);
    if (node_set_has(&peering->looped, stem))
        pv_refuse_loop(state, from, destination);
    else /* A malformed path still replaces the one before it (RFC 7606). */
        pv_take_offer(state, from, destination, path);
    return path || is_void;
}

void pv_write_routers(const struct router *router, const struct path *path, struct buffer *out)
{
    size_t count = path->router_count;
    AUTO_FREE node_t *routers = reallocate(NULL, count, sizeof *routers);

    for (size_t i = count; i-- > 0;)
        routers[i] = path_walk_back(&path, i);
    buffer_add_char(out, '[');
    buffer_add_name(out, &router->names, SELF);
    for (size_t i = 0; i < count; i++) {
        buffer_add_char(out, ',');
        buffer_add_name(out, &router->names, routers[i]);
    }
    buffer_add_char(out, ']');
}

void pv_write_ases(const struct router *router, const struct path *path, struct buffer *out)
{
    buffer_add_char(out, '[');
    buffer_add_number(out, router->config.as);
    for (size_t i = 0; i < path->as_count; i++) {
        if (path_ases(path)[i] == router->config.as)
            continue;
        buffer_add_char(out, ',');
        buffer_add_number(out, path_ases(path)[i]);
    }
    buffer_add_char(out, ']');
}

static void write_selection(const struct neighbor *to, const struct selection *selection,
                            node_t stem, struct buffer *out)
{
    const struct router *router = to->router;

    buffer_add_char(out, ',');
    if (stem == NO_NODE)
        pv_write_routers(router, selection->path, out);
    else
        roster_write(router, to, stem, out);
    if (router->config.as || selection->foreign_ases || selection->source != FROM_CUSTOMER) {
        buffer_add_char(out, ',');
        pv_write_ases(router, selection->path, out);
    }
    if (selection->source != FROM_CUSTOMER)
        buffer_printf(out, ",\"%s\"", source_words[selection->source]);
}

/* A liar claims that the destination is next door, in its own AS. */
static void write_lie(const struct neighbor *to, node_t destination, struct buffer *out)
{
    struct path *claimed = path_create(NULL, 1, 0);

    claimed->items[0] = destination;
    write_selection(to, &(struct selection){.path = claimed}, NO_NODE, out);
    path_release(claimed);
}

static bool write_entry(void *state, struct neighbor *to, node_t destination, struct buffer *out)
{
    const struct path_vector *pv = state;
    struct peering *peering = to->routing;
    struct selection selection = pv_export(pv, to, destination);
    bool has_path = selection.path && selection.path->router_count < PATH_ROUTERS_MAX;
    node_t stem = has_path ? shorthand_stem(pv, to, destination) : NO_NODE;
    cost_t cost = has_path ? selection.cost : COST_INFINITY;
    bool lies = lie_about(pv->router, destination, &cost);

    if (!lies && !has_path && !node_set_has(&peering->told, destination))
        return true;
    if (node_set_has(&peering->to_send, stem) && !write_entry(state, to, stem, out))
        return false;
    node_set_remove(&peering->to_send, stem);
    size_t start = vector_begin_entry(to, destination, cost, out);
    if (lies)
        write_lie(to, destination, out);
    else if (has_path)
        write_selection(to, &selection, stem, out);
    else if (node_set_has(&pv->gone, destination) && neighbor_is_local(to))
        buffer_add_text(out, ",\"" GONE "\"");
    if (!vector_end_entry(out, start))
        return false;
    (lies || has_path ? node_set_add : node_set_remove)(&peering->told, destination);
    return true;
}

static const struct vector_format format = {"paths", read_entry, write_entry, NULL};

bool pv_receive(void *state, struct neighbor *from, const struct token *message)
{
    return vector_receive(&format, state, from, message);
}

bool pv_has_news(void *state, const struct neighbor *to)
{
    const struct path_vector *pv = state;
    const struct peering *peering = to->routing;
    cost_t ignored;

    for (node_t destination = 0; destination < pv->router->names.count; destination++)
        if (destination != to->node && node_set_has(&peering->to_send, destination) &&
            (pv_export(pv, to, destination).path || node_set_has(&peering->told, destination) ||
             lie_about(pv->router, destination, &ignored)))
            return true;
    return false;
}

enum message_kind pv_compose(void *state, struct neighbor *to, struct buffer *out)
{
    struct peering *peering = to->routing;

    return vector_compose(&format, state, to, &peering->to_send, out) ? MESSAGE_NEWS : MESSAGE_NONE;
}
