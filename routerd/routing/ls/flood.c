/* Flooding (RFC 2328, 13). The channel is reliable, so there are no acknowledgements of our own. */
#include "routerd/routing/ls/link_state.h"

#include "common/base/memory.h"

enum { DATABASE_BYTES_MAX = 64 << 20 };

static void queue(struct neighbor *to, node_t origin, bool is_refresh)
{
    struct flood_list *list = to->routing;

    node_set_add(&list->origins, origin);
    list->has_news |= !is_refresh;
}

/* The neighbour has shown that it holds what we hold. */
static void unqueue(struct neighbor *to, node_t origin)
{
    struct flood_list *list = to->routing;

    node_set_remove(&list->origins, origin);
    list->has_news &= list->origins.count > 0;
}

void flood_install(struct area *area, struct lsa *new, const struct neighbor *except,
                   bool is_refresh)
{
    struct link_state *ls = area->ls;
    struct lsdb *database = &area->database;
    const struct lsa *held = lsdb_find(database, new->origin);

    if (!lsa_same_links(new, held)) {
        routes_note_change(area, held, new);
        is_refresh = false;
    }
    /* A controller must also hear of a link that went and came back. */
    ls->computation.due |= ls->compute_centrally && !is_refresh;
    if (new->origin >= database->capacity)
        RESERVE_EXACTLY(database->by_origin, database->capacity, ls->router->names.capacity);
    const struct lsa *lsa = lsdb_install(database, new);
    aging_watch(area, lsa);
    NEIGHBOR_FOREACH (neighbor, ls->router) {
        if (neighbor == except)
            unqueue(neighbor, lsa->origin);
        else if (area_of(neighbor) == area)
            queue(neighbor, lsa->origin, is_refresh);
        struct flood_list *list = neighbor->routing;
        if (list && lsa->flushed)
            list->last_flush = neighbor->channel.last_news;
    }
}

void flood_database(struct area *area, struct neighbor *to)
{
    for (node_t origin = 0; origin < area->database.capacity; origin++)
        if (lsdb_find(&area->database, origin))
            queue(to, origin, false);
}

static bool has_room(const struct neighbor *from, const struct lsa *offered, const struct lsa *held)
{
    if (area_of(from)->database.bytes - lsa_size(held) + lsa_size(offered) <= DATABASE_BYTES_MAX)
        return true;
    report_complaint(from->router, "dropped an LSA from %s: the database fills %d MB",
                     from->config.name, DATABASE_BYTES_MAX >> 20);
    return false;
}

/* Takes over `offered`. Its standing against our copy decides who must be told. */
static void receive_lsa(struct area *area, struct neighbor *from, struct lsa *offered,
                        bool is_refresh)
{
    const struct lsa *held = lsdb_find(&area->database, offered->origin);

    switch (lsa_compare(offered, held, &from->router->names)) {
    case LSA_NEWER:
        /* A flush of what we never held stops here, or it could circle for ever (step 4). */
        if (offered->origin == SELF || (offered->flushed && !held) ||
            !has_room(from, offered, held))
            break;
        flood_install(area, offered, from, is_refresh);
        return;
    case LSA_OLDER:
        queue(from, offered->origin, false);
        break;
    case LSA_SAME:
        /* Our copy may be from the origin's earlier life, and would age out too soon. */
        if (offered->origin != from->node)
            unqueue(from, offered->origin);
        break;
    }
    if (offered->origin == SELF)
        origin_meet_own(area, offered);
    free(offered);
}

bool flood_receive(void *state, struct neighbor *from, const struct token *message)
{
    struct link_state *ls = state;
    struct router *router = ls->router;
    struct area *area = area_of(from);
    const struct token *entries = token_member(message, "lsas");
    bool is_refresh = token_says(message, "refresh");
    bool well_formed = true;

    if (!token_holds(entries, TOKEN_ARRAY))
        return token_refuse(&router->flaw, "\"lsas\"", entries, "a list");
    TOKEN_FOREACH (entry, entries) {
        struct lsa *offered = lsa_read(from, entry, &ls->draft);
        if (offered)
            receive_lsa(area, from, offered, is_refresh);
        else
            well_formed = false;
    }
    return well_formed;
}

bool flood_has_news(void *state, const struct neighbor *to)
{
    (void)state;
    return ((const struct flood_list *)to->routing)->origins.count > 0;
}

enum message_kind flood_compose(void *state, struct neighbor *to, struct buffer *out)
{
    struct link_state *ls = state;
    struct flood_list *list = to->routing;
    enum message_kind kind = list->has_news ? MESSAGE_NEWS : MESSAGE_REFRESH;

    if (list->origins.count == 0)
        return MESSAGE_NONE;
    buffer_add_text(out, list->has_news ? "{\"type\":\"lsas\",\"lsas\":["
                                        : "{\"type\":\"lsas\",\"refresh\":true,\"lsas\":[");
    for (node_t origin; (origin = node_set_any(&list->origins)) != NO_NODE;) {
        size_t mark = out->length;
        buffer_add_comma(out);
        const struct lsa *lsa = lsdb_find(&list->area->database, origin);
        lsa_write(lsa, to, aging_clock(ls->router, lsa), out);
        if (!message_entry_fits(out, mark))
            break;
        if (lsa->flushed)
            list->last_flush = to->channel.last_queued + 1;
        unqueue(to, origin);
    }
    buffer_add_text(out, "]}");
    return kind;
}

uint64_t flood_digest(const struct neighbor *neighbor)
{
    return lsdb_digest(&area_of(neighbor)->database, neighbor->router);
}

void flood_skip(struct neighbor *to)
{
    struct flood_list *list = to->routing;

    node_set_free(&list->origins);
    list->has_news = false;
}
