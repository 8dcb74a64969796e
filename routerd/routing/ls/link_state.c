/* The hooks of link-state routing. */
#include "routerd/routing/ls/link_state.h"

#include "common/base/memory.h"

static void links_changed(struct area *area)
{
    area->origination.due = true;
    area->ls->computation.due = true;
    spf_end(&area->ls->tree);
}

static void all_links_changed(const struct link_state *ls)
{
    for (struct area *area = ls->areas; area; area = area->next)
        links_changed(area);
}

void link_state_reconfigured(void *state)
{
    areas_follow_config(state);
    all_links_changed(state);
}

void link_state_origin_changed(void *state, node_t prefix)
{
    (void)prefix;
    all_links_changed(state);
}

void link_state_neighbor_up(void *state, struct neighbor *neighbor)
{
    struct flood_list *list = allocate(1, sizeof *list);

    list->area = areas_find(state, neighbor);
    neighbor->routing = list;
    flood_database(list->area, neighbor);
    links_changed(list->area);
}

void link_state_neighbor_down(void *state, struct neighbor *neighbor)
{
    struct flood_list *list = neighbor->routing;

    (void)state;
    links_changed(list->area);
    node_set_free(&list->origins);
    free(list);
    neighbor->routing = NULL;
}

static void mark_lsa(const struct lsa *lsa, struct node_set *used)
{
    node_set_add(used, lsa->origin);
    for (size_t i = 0; i < lsa->link_count; i++)
        node_set_add(used, lsa_link(lsa, i).to);
    for (size_t i = 0; i < lsa->summary_count; i++)
        node_set_add(used, lsa_summary(lsa, i).to);
}

void link_state_mark_names(void *state, struct node_set *used)
{
    const struct link_state *ls = state;

    for (const struct area *area = ls->areas; area; area = area->next) {
        for (node_t origin = 0; origin < area->database.capacity; origin++)
            if (lsdb_find(&area->database, origin))
                mark_lsa(lsdb_find(&area->database, origin), used);
        for (size_t i = 0; i < area->summaries.count; i++)
            node_set_add(used, area->summaries.links[i].to);
    }
}

void link_state_begin(void *state)
{
    struct link_state *ls = state;

    ls->backups = (struct timer){.fire = backups_compute, .owner = ls};
    ls->wake = (struct timer){.fire = link_state_settle, .owner = ls};
    areas_follow_config(ls);
}

void link_state_end(void *state)
{
    struct link_state *ls = state;

    spf_end(&ls->tree);
    node_set_free(&ls->touched);
    areas_free(ls);
    free(ls->route_kinds);
    lsa_draft_free(&ls->draft);
}

static const struct message_handler messages[] = {{"lsas", flood_receive}, {0}};

const struct protocol link_state_protocol = {
    .feature = {.size = sizeof(struct link_state),
                .start = link_state_begin,
                .stop = link_state_end,
                .neighbor_up = link_state_neighbor_up,
                .neighbor_down = link_state_neighbor_down,
                .reconfigured = link_state_reconfigured,
                .settle = link_state_settle,
                .busy = link_state_busy,
                .mark_names = link_state_mark_names,
                .requests = link_state_requests,
                .messages = messages},
    .compose = flood_compose,
    .has_news = flood_has_news,
    .startup = &bootstrap_startup,
    .digest = flood_digest,
    .skip_news = flood_skip,
    .origin_changed = link_state_origin_changed,
    .is_deferring = link_state_is_deferring,
    .router_removed = aging_flush_removed,
    .hurry = link_state_hurry,
    .complete_table = link_state_complete_table,
};
