#include "ctl/judge/cause.h"

#include "common/base/memory.h"
#include "common/network/traits.h"
#include "ctl/task/words.h"

static const struct wording {
    const char *word, *text, *command;
} wordings[] = {
#define CAUSE_WORDING(name, word, text, command) [CAUSE_##name] = {word, text, "ctl " command},
    CAUSES(CAUSE_WORDING)};

int cause_compare(const struct cause *a, const struct cause *b)
{
    const int64_t differences[] = {(int64_t)a->kind - b->kind, (int64_t)a->router - b->router,
                                   (int64_t)a->other - b->other,
                                   (int64_t)a->destination - b->destination};

    for (size_t i = 0; i < COUNT_OF(differences); i++)
        if (differences[i])
            return differences[i] < 0 ? -1 : 1;
    return 0;
}

static const struct mismatch *mismatch_between(const struct lab_model *model, node_t a, node_t b)
{
    for (size_t i = 0; i < model->mismatch_count; i++) {
        const struct mismatch *each = &model->mismatches[i];
        if (each->breaks_link &&
            ((each->near == a && each->far == b) || (each->near == b && each->far == a)))
            return each;
    }
    return NULL;
}

static void fill_in(const struct snapshot *snapshot, const struct cause *cause, const char *pattern,
                    void (*add_name)(struct buffer *out, const char *name), struct buffer *out)
{
    for (const char *at = pattern; *at; at++) {
        if (*at != '$')
            buffer_add_char(out, *at);
        else if (*++at == 'N' || *at == 'L')
            buffer_add_text(out, cost_text(*at == 'N' ? cause->figure : cause->limit).text);
        else if (*at == 'M')
            buffer_add_text(
                out, mismatch_text(&snapshot->model,
                                   mismatch_between(&snapshot->model, cause->router, cause->other))
                         .text);
        else if (*at == 'D' && cause->destination == NO_NODE)
            add_name(out, snapshot->target.word);
        else
            add_name(out, snapshot_name(snapshot, *at == 'R'   ? cause->router
                                                  : *at == 'O' ? cause->other
                                                               : cause->destination));
    }
}

void cause_describe(const struct snapshot *snapshot, const struct cause *cause, struct buffer *out)
{
    fill_in(snapshot, cause, wordings[cause->kind].text, buffer_add_text, out);
}

void cause_suggest(const struct snapshot *snapshot, const struct cause *cause, struct buffer *out)
{
    fill_in(snapshot, cause, wordings[cause->kind].command, buffer_add_word, out);
}

json_t *cause_to_json(const struct snapshot *snapshot, const struct cause *cause)
{
    const struct wording *wording = &wordings[cause->kind];
    bool has_router = strstr(wording->text, "$R") || strstr(wording->text, "$M");
    bool has_other = strstr(wording->text, "$O") || strstr(wording->text, "$M");
    struct buffer text = {0}, command = {0};

    cause_describe(snapshot, cause, &text);
    cause_suggest(snapshot, cause, &command);
    return json_pack("{ssss*ss*soso}", "kind", wording->word, "router",
                     has_router ? snapshot_name(snapshot, cause->router) : NULL, "other",
                     has_other ? snapshot_name(snapshot, cause->other) : NULL, "text",
                     json_of_buffer(&text), "command", json_of_buffer(&command));
}

static struct cause at_router(enum cause_kind kind, node_t router)
{
    return (struct cause){.kind = kind, .router = router};
}

static struct cause between(enum cause_kind kind, node_t router, node_t other)
{
    return (struct cause){.kind = kind, .router = router, .other = other};
}

struct cause cause_of_stop(const struct snapshot *snapshot, node_t node)
{
    if (snapshot->model.running[node] || snapshot->model.topology.nodes[node].external)
        return (struct cause){0};
    return at_router(node_set_has(&snapshot->paused, node) ? CAUSE_PAUSED : CAUSE_DEAD, node);
}

struct cause cause_of_lost_hop(const struct snapshot *snapshot, node_t router, node_t next)
{
    const struct arc *arc = graph_arc(&snapshot->planned, router, next);
    const struct topology_link *link = arc ? &snapshot->model.topology.links[arc->link] : NULL;

    if (!link)
        return between(CAUSE_APART, router, next);
    if (mismatch_between(&snapshot->model, router, next))
        return between(CAUSE_MISMATCH, link->source, link->target);
    if (!link_carries(link))
        return between(link->status == LINK_DOWN  ? CAUSE_LINK_DOWN
                       : link->status == LINK_CUT ? CAUSE_LINK_CUT
                                                  : CAUSE_LINK_LOSS,
                       link->source, link->target);
    if (cause_of_stop(snapshot, next).kind)
        return cause_of_stop(snapshot, next);
    if (snapshot_has_table(snapshot, router) && live_is_down(&snapshot->tables, router, next))
        return between(CAUSE_NOT_MET, router, next);
    return (struct cause){0};
}

struct cause cause_of_fixed_route(const struct walk *walk, node_t router)
{
    const struct way *way = &walk->ways[router];
    const json_t *fixed = walk_fixed_route(walk, router);
    bool is_static = fixed && traits_of(&walk->snapshot->model.configs[router].settings)->is_static;

    /* Those that ctl has computed for a static lab have a cost. */
    if (!fixed || (is_static && json_is_array(fixed)))
        return (struct cause){0};
    return (struct cause){.kind = way->route ? CAUSE_FIXED_ROUTE : CAUSE_FIXED_DROP,
                          .router = router,
                          .other = way->route ? way->next : 0,
                          .destination = way->entry};
}

struct cause cause_of_lie(const struct walk *walk, node_t destination, node_t router)
{
    const struct snapshot *snapshot = walk->snapshot;
    const struct config *config = &snapshot->model.configs[router];
    struct cause lie = {.router = router};

    if (!snapshot_has_table(snapshot, router) || !config->lies)
        return (struct cause){0};
    bool is_of_links = traits_of(&config->settings)->floods_lsas;
    const char *about = is_of_links ? json_object_iter_key(json_object_iter(config->lies))
                                    : snapshot_name(snapshot, destination);
    if ((!is_of_links && router == destination) || !about ||
        !config_lie(config, about, &lie.figure))
        return (struct cause){0};
    lie.kind = is_of_links ? CAUSE_LIE_OF_LINK : CAUSE_LIE_OF_PATH;
    lie.other = names_find(&snapshot->tables.names, about);
    return json_object_size(config->lies) > 1 || json_object_get(config->lies, DEFAULT_ROUTE) ||
                   lie.other == NO_NODE
               ? at_router(CAUSE_LIES, router)
               : lie;
}

/* Why others cannot rely on what this node tells them. */
static struct cause cause_of_doubt(const struct walk *walk, const struct best_paths *best,
                                   node_t node)
{
    const struct lab_model *model = &walk->snapshot->model;

    if (!snapshot_has_table(walk->snapshot, node))
        return walk->ways[node].fate == FATE_STOPPED ? (struct cause){0}
                                                     : at_router(CAUSE_EXTERNAL, node);
    if (model->configs[node].addressing.leaks)
        return at_router(CAUSE_LEAK, node);
    if (model->configs[node].daemon)
        return at_router(CAUSE_DAEMON, node);
    if (model->configs[node].routing_program)
        return at_router(CAUSE_PROGRAM, node);
    return cause_of_lie(walk, best->destination, node);
}

/* Looks where the packets go, then where they should go, and then for a liar anywhere. */
static struct cause find_misleader(const struct walk *walk, const struct best_paths *best,
                                   node_t router)
{
    struct cause cause = {0};
    size_t count;
    const node_t *path = walk_path(walk, router, &count);

    while (!cause.kind && count > 0)
        cause = cause_of_doubt(walk, best, path[--count]);
    for (node_t at = router; !cause.kind && (at = best_paths_next(best, at)) != NO_NODE;)
        cause = cause_of_doubt(walk, best, at);
    for (node_t at = 0; !cause.kind && at < walk->snapshot->tables.router_count; at++)
        if (walk->snapshot->model.configs[at].lies ||
            walk->snapshot->model.configs[at].addressing.leaks)
            cause = cause_of_doubt(walk, best, at);
    return cause;
}

static struct cause cause_of_frozen_table(const struct best_paths *best, node_t router)
{
    node_t controller = names_find(&best->topology->names, best->settings.controller);

    if (!traits_of(&best->settings)->has_controller || controller == NO_NODE ||
        best->part[controller] == best->part[router])
        return (struct cause){0};
    return at_router(best->part[controller] == NO_NODE ? CAUSE_CONTROLLER_DEAD
                                                       : CAUSE_CONTROLLER_APART,
                     controller);
}

struct cause cause_of_wrong_route(const struct walk *walk, const struct best_paths *best,
                                  node_t router)
{
    const struct protocol_traits *traits = traits_of(&best->settings);
    struct cause cause = cause_of_fixed_route(walk, router);

    if (!cause.kind && (traits->is_static || traits->is_program))
        cause.kind = traits->is_static ? CAUSE_STATIC : CAUSE_PROGRAMS;
    if (!cause.kind)
        cause = cause_of_frozen_table(best, router);
    if (!cause.kind)
        cause = find_misleader(walk, best, router);
    if (!cause.kind)
        cause.kind = best->settings.stepped ? CAUSE_STEPPED : CAUSE_UNKNOWN;
    return cause;
}

/* The rule bites where the least-cost path first meets a router that has a route. */
struct cause cause_of_rule(const struct best_paths *best, node_t router)
{
    node_t denied = router, holder, origin;

    if (traits_of(&best->settings)->has_infinity &&
        (!best->rules || best->least[router] >= best->settings.infinity))
        return (struct cause){.kind = CAUSE_INFINITY,
                              .router = router,
                              .figure = best->least[router],
                              .limit = best->settings.infinity};
    while (best->allowed[holder = best_paths_least_next(best, denied)] == COST_INFINITY)
        denied = holder;
    for (origin = holder; best_paths_next(best, origin) != NO_NODE;)
        origin = best_paths_next(best, origin);
    if (!best_paths_may_take(best, denied, origin))
        return (struct cause){CAUSE_REFUSED_ORIGIN, denied, origin, best->destination, 0, 0};
    return between(best->rules == &policy_rules ? CAUSE_POLICY : CAUSE_AREAS, holder, denied);
}
