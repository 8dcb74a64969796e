#include "ctl/judge/findings.h"

#include "common/base/memory.h"
#include "common/base/text.h"

enum { CAUSES_SHOWN = 20, FAULTS_SHOWN = 5, CONTESTS_SHOWN = 20 };

static void add_names(const struct snapshot *snapshot, const struct fault *fault,
                      const char *separator, struct buffer *out)
{
    for (size_t i = 0; i < fault->node_count; i++)
        buffer_printf(out, "%s%s", i ? separator : "", snapshot_name(snapshot, fault->nodes[i]));
}

static void describe_costs(const struct fault *fault, struct buffer *out)
{
    bool is_mistaken = fault->cost < COST_INFINITY && fault->cost != fault->actual_cost;

    if (fault->is_fixed)
        buffer_add_text(out, " by a fixed route");
    else if (is_mistaken)
        buffer_printf(out, ", believing that costs %s", cost_text(fault->cost).text);
    if (fault->actual_cost < COST_INFINITY)
        buffer_printf(out, ", and pays %s", cost_text(fault->actual_cost).text);
    else
        buffer_add_text(out, ", and loses packets");
    if (fault->least_cost == COST_INFINITY)
        buffer_add_text(out, "; no path is allowed");
    else if (is_mistaken && fault->actual_cost == fault->least_cost)
        buffer_add_text(out, "; the path is right, but not its cost");
    else
        buffer_printf(out, "; the best %spath costs %s",
                      fault->actual_cost < fault->least_cost ? "allowed " : "",
                      cost_text(fault->least_cost).text);
}

/* Of a route in the table of `owner`. */
static void describe_route(const struct snapshot *snapshot, const struct fault *fault,
                           const char *owner, struct buffer *out)
{
    static const char *const texts[][3] = {
        [FAULT_NO_ROUTE] = {"has no route to", "", ", although there is a path"},
        [FAULT_DISCARDED] = {"discards packets for", "", ", although there is a path"},
        [FAULT_NEXT_HOP_LOST] = {"sends packets for", " to ", ", to which it has no working link"},
        [FAULT_UNREACHABLE] = {"still has a route to", " via ", ", although there is no path"},
        [FAULT_SUBOPTIMAL] = {"goes to", " via ", ""},
        [FAULT_OUT_OF_REACH] = {"cannot reach", "", ", whose least-cost path costs "}};
    const char *const *text = texts[fault->kind];

    buffer_printf(out, "%s %s %s%s", owner, text[0], snapshot_name(snapshot, fault->destination),
                  text[1]);
    add_names(snapshot, fault, " or ", out);
    buffer_add_text(out, text[2]);
    if (fault->kind == FAULT_SUBOPTIMAL)
        describe_costs(fault, out);
    if (fault->kind == FAULT_OUT_OF_REACH)
        buffer_add_text(out, cost_text(fault->least_cost).text);
}

void fault_describe(const struct snapshot *snapshot, const struct fault *fault, struct buffer *out)
{
    const char *router = snapshot_name(snapshot, fault->router);
    const char *witness = snapshot_name(snapshot, fault->witness);

    switch (fault->kind) {
    case FAULT_LOOP:
        buffer_printf(out, "packets for %s loop: ", snapshot_name(snapshot, fault->destination));
        add_names(snapshot, fault, " → ", out);
        buffer_printf(out, " → %s", snapshot_name(snapshot, fault->nodes[0]));
        break;
    case FAULT_NO_ADJACENCY:
        buffer_printf(out, "%s has no adjacency with %s; is it running?", router, witness);
        break;
    case FAULT_NOT_SEEN:
        buffer_printf(out, "%s is in no table; either it is not running, or %s does not pass it on",
                      router, witness);
        break;
    case FAULT_LOSES_PACKETS:
        buffer_printf(out, "pings from %s to %s vanish at %s%s", witness,
                      snapshot_name(snapshot, fault->destination), router,
                      fault->node_count ? ", or behind it at " : "");
        add_names(snapshot, fault, "", out);
        break;
    default:
        if (fault->evidence == SEEN_AT_WITNESS)
            buffer_printf(out, "by what %s tells it, ", router);
        describe_route(snapshot, fault, fault->evidence == SEEN_AT_WITNESS ? witness : router, out);
    }
}

/* A loop always holds a route of one of the other kinds. Of wrong costs, the one nearest to its
 * destination is the likeliest to be the source of the rest. */
const struct fault *findings_first(const struct findings *findings)
{
    const struct faults *wrong = &findings->suboptimal;
    const struct fault *first = wrong->all;

    for (size_t i = 1; i < wrong->listed; i++)
        if (wrong->all[i].least_cost < first->least_cost)
            first = &wrong->all[i];
    return findings->dead_ends.listed ? findings->dead_ends.all
           : first                    ? first
                                      : findings->loops.all;
}

/* By cause, and then as in the lists. */
static int compare_faults(const void *left, const void *right)
{
    const struct fault *a = *(const struct fault *const *)left;
    const struct fault *b = *(const struct fault *const *)right;
    int order = cause_compare(&a->cause, &b->cause);

    return order ? order : a->kind != b->kind ? (int)a->kind - (int)b->kind : (a > b) - (a < b);
}

const struct fault **findings_by_cause(const struct findings *findings)
{
    const struct faults *lists[] = {&findings->loops, &findings->dead_ends, &findings->suboptimal};
    const struct fault **sorted =
        allocate(lists[0]->listed + lists[1]->listed + lists[2]->listed + 1, sizeof(void *));
    size_t count = 0;

    for (size_t list = 0; list < COUNT_OF(lists); list++)
        for (size_t i = 0; i < lists[list]->listed; i++)
            sorted[count++] = &lists[list]->all[i];
    qsort(sorted, count, sizeof(void *), compare_faults);
    return sorted;
}

size_t count_same_cause(const struct fault *const *faults)
{
    size_t count = 1;

    while (faults[count] && cause_compare(&faults[0]->cause, &faults[count]->cause) == 0)
        count++;
    return count;
}

static void describe_group(const struct snapshot *snapshot, const struct fault *const *faults,
                           size_t count, bool all, struct buffer *out)
{
    size_t shown = all || count <= FAULTS_SHOWN + 1 ? count : FAULTS_SHOWN;

    cause_describe(snapshot, &faults[0]->cause, out);
    buffer_add_text(out, " (");
    cause_suggest(snapshot, &faults[0]->cause, out);
    buffer_add_text(out, "):\n");
    for (size_t i = 0; i < shown; i++) {
        buffer_add_text(out, "  ");
        fault_describe(snapshot, faults[i], out);
        buffer_add_char(out, '\n');
    }
    if (shown < count)
        buffer_printf(out, "  and %zu more; --all lists them\n", count - shown);
}

static void describe_faults(const struct findings *findings, bool all, struct buffer *out)
{
    const struct fault **sorted = findings_by_cause(findings), **next = sorted;
    size_t left = findings->loops.count + findings->dead_ends.count + findings->suboptimal.count;

    for (size_t causes = 0; *next && (all || causes < CAUSES_SHOWN); causes++) {
        size_t count = count_same_cause(next);
        describe_group(&findings->snapshot, next, count, all, out);
        next += count;
        left -= count;
    }
    if (left)
        buffer_printf(out, "and %zu more%s\n", left, *next ? "; --all lists them" : "");
    free(sorted);
}

/* Marks and counts the mismatches of this kind in which the router has this value. */
static size_t gather_mismatches(const struct lab_model *model, const struct mismatch *first,
                                bool by_near_end, bool *is_told)
{
    node_t router = by_near_end ? first->near : first->far;
    const char *value = by_near_end ? first->ours : first->theirs;
    size_t count = 0;

    for (const struct mismatch *each = first; each < model->mismatches + model->mismatch_count;
         each++) {
        if (each->kind != first->kind || (each->near != router && each->far != router) ||
            strcmp(each->near == router ? each->ours : each->theirs, value) != 0)
            continue;
        count++;
        if (is_told)
            is_told[each - model->mismatches] = true;
    }
    return count;
}

/* One router with a wrong setting disagrees with all its neighbours, which is told once. */
static void describe_mismatches(const struct lab_model *model, bool all, struct buffer *out)
{
    AUTO_FREE bool *is_told = allocate(model->mismatch_count, sizeof *is_told);
    size_t lines = 0, left = 0;

    for (size_t i = 0; i < model->mismatch_count; i++) {
        const struct mismatch *each = &model->mismatches[i];
        left += !is_told[i] && lines == CAUSES_SHOWN;
        if (is_told[i] || lines == CAUSES_SHOWN)
            continue;
        bool by_near_end = !all && gather_mismatches(model, each, true, NULL) >=
                                       gather_mismatches(model, each, false, NULL);
        size_t others = all ? 0 : gather_mismatches(model, each, by_near_end, is_told) - 1;
        buffer_add_text(out, mismatch_text(model, each).text);
        if (others)
            buffer_printf(out, "; likewise on %zu more link%s of %s", others, plural(others),
                          topology_name(&model->topology, by_near_end ? each->near : each->far));
        buffer_add_char(out, '\n');
        lines += !all;
    }
    if (left)
        buffer_printf(out, "and %zu more mismatches; --all lists them\n", left);
}

static void describe_contest(const json_t *contest, struct buffer *out)
{
    const char *prefix = json_text_or(contest, "prefix", "");
    json_int_t split = member_count(contest, "split");
    json_int_t lost = member_count(contest, "lost");

    buffer_printf(out, "drawn by %s:", prefix);
    ITEM_FOREACH (json_object_get(contest, "origins"), index, origin) {
        buffer_printf(out, "%s %lld to %s", index ? "," : "", member_count(origin, "count"),
                      json_text_or(origin, "router", ""));
        if (strcmp(json_text_or(origin, "announces", ""), prefix) != 0)
            buffer_printf(out, " (for %s)", json_text_or(origin, "announces", ""));
    }
    if (split)
        buffer_printf(out, ", %lld to several", split);
    if (lost)
        buffer_printf(out, ", %lld nowhere", lost);
    buffer_add_char(out, '\n');
}

json_t *list_uneven_links(const struct snapshot *snapshot)
{
    const struct lab_model *model = &snapshot->model;
    json_t *list = json_array();

    for (size_t i = 0; i < model->topology.link_count; i++) {
        const struct topology_link *link = &model->topology.links[i];
        if (link->forward.cost != link->reverse.cost && !settings_are_adaptive(&model->settings) &&
            !settings_count_hops(&model->settings))
            json_array_append_new(list, json_pack("{sssssoso}", "source",
                                                  snapshot_name(snapshot, link->source), "target",
                                                  snapshot_name(snapshot, link->target), "cost",
                                                  cost_to_json(link->forward.cost), "reverse_cost",
                                                  cost_to_json(link->reverse.cost)));
    }
    return list;
}

/* It may be meant, or a slip in one end's config. */
static void describe_uneven_links(const struct snapshot *snapshot, struct buffer *out)
{
    json_auto_t *list = list_uneven_links(snapshot);
    const json_t *first = json_array_get(list, 0);
    size_t others = json_array_size(list) - 1;

    if (first)
        buffer_printf(out, "the link from %s to %s costs %s, and back %s",
                      json_text_or(first, "source", ""), json_text_or(first, "target", ""),
                      json_scalar_text(json_object_get(first, "cost")).text,
                      json_scalar_text(json_object_get(first, "reverse_cost")).text);
    if (first && others)
        buffer_printf(out, "; the ends of %zu more differ too", others);
    buffer_add_text(out, first ? "\n" : "");
}

static void describe_reach(const struct findings *findings, bool all, struct buffer *out)
{
    const struct snapshot *snapshot = &findings->snapshot;
    const struct faults *barred = &findings->out_of_reach;
    const struct stretch *stretch = &findings->stretch;

    if (findings->parts > 1)
        buffer_printf(out, "the network is in %zu pieces, with no path between them\n",
                      findings->parts);
    if (barred->count)
        buffer_printf(out, "out of reach: %zu pair%s, ruled out by %s\n", barred->count,
                      plural(barred->count), findings->limit ? findings->limit : "the tables");
    for (size_t i = 0; i < barred->listed && (all || i < FAULTS_SHOWN); i++) {
        buffer_add_text(out, "  ");
        fault_describe(snapshot, &barred->all[i], out);
        buffer_add_char(out, '\n');
    }
    if (stretch->stretched)
        buffer_printf(out,
                      "stretch: %zu of %zu paths cost more than the least; mean %.3f, worst %.3f "
                      "from %s to %s\n",
                      stretch->stretched, stretch->pairs, mean_stretch(stretch), stretch->most,
                      snapshot_name(snapshot, stretch->worst_router),
                      snapshot_name(snapshot, stretch->worst_destination));
}

json_t *list_externals(const struct snapshot *snapshot)
{
    json_t *list = json_array();

    for (node_t node = 0; node < snapshot->graph.node_count; node++)
        if (snapshot_is_external(snapshot, node))
            json_array_append_new(list, json_pack("{sssb}", "router", snapshot_name(snapshot, node),
                                                  "seen", snapshot->model.running[node]));
    return list;
}

static void describe_unseen(const struct findings *findings, struct buffer *out)
{
    json_auto_t *externals = list_externals(&findings->snapshot);

    ITEM_FOREACH (externals, index, row)
        buffer_printf(out, "%s%s%s", index ? ", " : "could not ask external ",
                      json_text_or(row, "router", ""),
                      member_is_true(row, "seen") ? "" : " (not seen)");
    if (json_array_size(externals))
        buffer_printf(out, "; judged by the others' tables and %zu ping%s\n", findings->pings,
                      plural(findings->pings));
    if (findings->unjudged_prefixes)
        buffer_printf(out, "not judged: %zu prefix%s that only a daemon can be announcing\n",
                      findings->unjudged_prefixes, findings->unjudged_prefixes == 1 ? "" : "es");
}

void findings_describe(const struct findings *findings, bool all, struct buffer *out)
{
    size_t shown = 0;

    describe_mismatches(&findings->snapshot.model, all, out);
    describe_faults(findings, all, out);
    if (findings->pairs_affected)
        buffer_printf(out,
                      "damage: %zu path%s from %zu of %zu routers, of which %zu can lose packets\n",
                      findings->pairs_affected, plural(findings->pairs_affected),
                      findings->routers_affected, findings->routers, findings->pairs_undelivered);
    for (; shown < json_array_size(findings->drawn) && (all || shown < CONTESTS_SHOWN); shown++)
        describe_contest(json_array_get(findings->drawn, shown), out);
    if (shown < findings->drawn_count)
        buffer_printf(out, "and %zu more with several origins\n", findings->drawn_count - shown);
    describe_uneven_links(&findings->snapshot, out);
    describe_reach(findings, all, out);
    describe_unseen(findings, out);
}

void findings_sum_up(const struct findings *findings, struct buffer *out)
{
    if (findings->mismatches)
        buffer_printf(out, "%zu mismatch%s, ", findings->mismatches,
                      findings->mismatches == 1 ? "" : "es");
    if (findings_optimal(findings))
        buffer_printf(out, "%zu route%s in %zu router%s, no loops, no dead ends, all %s",
                      findings->routes, plural(findings->routes), findings->routers,
                      plural(findings->routers),
                      findings->stretch.stretched ? "the best allowed" : "least-cost");
    else
        buffer_printf(out, "%zu loop%s, %zu dead end%s, %zu of %zu routes not least-cost",
                      findings->loops.count, plural(findings->loops.count),
                      findings->dead_ends.count, plural(findings->dead_ends.count),
                      findings->suboptimal.count, findings->routes);
    if (findings->routes_protected)
        buffer_printf(out, "; %zu%% have a second way out",
                      100 * findings->routes_protected / findings->routes);
}
