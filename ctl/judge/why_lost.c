/* Why packets do not arrive. The first cause is looked for in the network, then in the rules of
 * routing, and last in the tables. */
#include "common/base/memory.h"
#include "ctl/judge/why.h"

struct loss {
    struct question *question;
    struct snapshot *snapshot;
    const struct walk *walk;
    node_t at; /* where packets are lost */
    struct best_paths best, planned;
    node_t goals[COVERS_MAX]; /* what routers announce that leads there, the longest first */
    size_t goal_count;

    const char *word;     /* the answer's "cause" */
    struct cause cause;   /* what to undo */
    struct cause besides; /* why another path is not taken */
};

static void list_goals(struct loss *loss)
{
    struct prefix address = loss->snapshot->target.address;
    json_auto_t *entries = target_entries(&loss->snapshot->target);
    bool is_announced = false;

    for (size_t i = json_array_size(entries); i-- > 0;) {
        node_t goal = names_find(&loss->snapshot->tables.names, item_text(entries, i));
        if (goal == NO_NODE || !best_paths_aim(&loss->planned, goal))
            continue;
        loss->goals[loss->goal_count++] = goal;
        is_announced |= !address.version || !loss->planned.is_aggregate;
    }
    loss->goal_count = is_announced ? loss->goal_count : 0;
}

/* The first thing that is broken on a best path. */
static struct cause first_obstacle(const struct best_paths *best, node_t from)
{
    struct cause cause = {0};

    for (node_t at = from, next; !cause.kind && (next = best_paths_next(best, at)) != NO_NODE;
         at = next)
        cause = cause_of_lost_hop(best->snapshot, at, next);
    return cause;
}

/* The first thing that is broken on the path with the fewest such things. */
static struct cause obstacle_to_any_path(struct loss *loss, node_t from, node_t goal)
{
    struct best_paths *planned = &loss->planned;
    struct graph *graph = &planned->graph;
    struct cause cause = {0};
    node_t origin = 0;

    best_paths_aim(planned, goal);
    for (node_t node = (node_t)graph->node_count; node-- > 0;) {
        origin = planned->least[node] ? origin : node;
        planned->least[node] = planned->least[node] ? COST_INFINITY : 0;
        for (struct arc *arc = graph->arcs + graph->first[node]; arc < graph_arcs(graph, node + 1);
             arc++) {
            arc->cost = cause_of_lost_hop(loss->snapshot, node, arc->to).kind ? COST_LINK_MAX : 1;
            arc->cost_back =
                cause_of_lost_hop(loss->snapshot, arc->to, node).kind ? COST_LINK_MAX : 1;
        }
    }
    graph_lower_costs(graph, planned->least);
    if (planned->least[from] == COST_INFINITY)
        return (struct cause){.kind = CAUSE_APART, .router = from, .other = origin};
    for (node_t at = from, next; !cause.kind && planned->least[at]; at = next)
        cause = cause_of_lost_hop(loss->snapshot, at, next = best_paths_least_next(planned, at));
    /* All that is left is an external router that nobody has heard of. */
    return cause.kind ? cause : (struct cause){.kind = CAUSE_UNKNOWN};
}

/* One that sends packets off the best paths if there is such, and else the last on the way. */
static struct cause find_fixed_route(const struct loss *loss)
{
    const struct question *question = loss->question;
    bool in_loop = loss->walk->ways[loss->at].fate == FATE_LOOP;
    struct cause found = {0};

    for (size_t i = question->length - in_loop; i-- > 0;) {
        node_t router = question->path[i];
        struct cause fixed = cause_of_fixed_route(loss->walk, router);
        const struct arc *arc = graph_arc(&loss->best.graph, router, loss->walk->ways[router].next);
        if (fixed.kind && (!arc || !best_paths_allows_hop(&loss->best, router, arc)))
            return fixed;
        found = found.kind ? found : fixed;
        if (in_loop && router == loss->at)
            break;
    }
    return in_loop ? found : (struct cause){0};
}

/* Leaves `best` aimed at the first goal to which the router should have a route, if there is one.
 */
static bool is_promised(struct loss *loss, node_t router)
{
    for (size_t i = 0; i < loss->goal_count; i++)
        if (best_paths_aim(&loss->best, loss->goals[i]) &&
            loss->best.allowed[router] < COST_INFINITY && (i == 0 || loss->best.least[router]))
            return true;
    best_paths_aim(&loss->best, loss->goals[0]);
    return false;
}

static void blame_rule(struct loss *loss)
{
    const struct way *way = &loss->walk->ways[loss->at];
    struct cause rule = way->fate == FATE_DROPPED
                            ? (struct cause){.kind = CAUSE_BLOCK, .router = loss->at}
                            : cause_of_rule(&loss->best, loss->at);

    loss->word = rule.kind == CAUSE_INFINITY ? "infinity"
                 : rule.kind == CAUSE_BLOCK  ? "dropped"
                 : rule.kind == CAUSE_AREAS  ? "no route"
                                             : "policy";
    for (size_t i = 0; !loss->cause.kind && i < loss->goal_count; i++) {
        best_paths_aim(&loss->planned, loss->goals[i]);
        loss->cause = first_obstacle(&loss->planned, loss->at);
    }
    *(loss->cause.kind ? &loss->besides : &loss->cause) = rule;
}

/* There is a path. */
static void blame_routing(struct loss *loss)
{
    const struct way *way = &loss->walk->ways[loss->at];
    bool is_due = is_promised(loss, loss->at);

    if (way->fate == FATE_LINK_LOST) {
        loss->cause = cause_of_lost_hop(loss->snapshot, loss->at, way->next);
        loss->besides = cause_of_wrong_route(loss->walk, &loss->best, loss->at);
        return;
    }
    if ((loss->cause = find_fixed_route(loss)).kind)
        return;
    /* A link that works by the configs may not have come up. */
    if (is_due && !way->route && (loss->cause = first_obstacle(&loss->best, loss->at)).kind)
        return;
    if (is_due || way->route || loss->best.least[loss->at] == COST_INFINITY)
        loss->cause = cause_of_wrong_route(loss->walk, &loss->best, loss->at);
    else
        blame_rule(loss);
    if (is_due || loss->question->length == 1 || loss->cause.kind == CAUSE_BLOCK)
        return;
    /* A router that is promised nothing may have drawn the packets by a lie. */
    struct cause lie = cause_of_lie(loss->walk, loss->best.destination, loss->at);
    if (lie.kind) {
        loss->cause = lie;
        loss->besides = (struct cause){0};
        loss->word = "no route";
    }
}

static struct cause cause_of_no_origin(const struct loss *loss)
{
    const struct target *target = &loss->snapshot->target;
    struct prefix_text address = prefix_text(&target->address);

    if (!target->name || !target->address.version)
        return (struct cause){CAUSE_UNANNOUNCED, loss->question->source, 0, NO_NODE, 0, 0};
    return (struct cause){.kind = CAUSE_ADDRESS_KEPT,
                          .router = loss->walk->destination,
                          .destination =
                              names_add_text(&loss->snapshot->tables.names, address.text)};
}

static void blame(struct loss *loss)
{
    static const char *const words[] = {"hijacked", "unseen",  "hop limit", "no route",
                                        "dropped",  "dropped", "loop",      "partition"};
    node_t source = loss->question->source;
    const struct way *way = &loss->walk->ways[source];

    loss->word = words[way->fate];
    if (loss->goal_count)
        best_paths_aim(&loss->best, loss->goals[0]);
    if (way->fate == FATE_STOPPED) {
        loss->cause = cause_of_stop(loss->snapshot, source);
    } else if (way->fate == FATE_UNSEEN) {
        loss->cause = (struct cause){.kind = CAUSE_EXTERNAL, .router = loss->at};
    } else if (way->fate == FATE_HOP_LIMIT) {
        loss->cause =
            (struct cause){CAUSE_HOP_LIMIT,
                           source,
                           0,
                           NO_NODE,
                           way->hops * COST_UNIT,
                           loss->snapshot->tables.by_router[source].hop_limit * COST_UNIT};
    } else if (!loss->goal_count) {
        loss->cause = cause_of_no_origin(loss);
    } else if (loss->best.least[source] == COST_INFINITY) {
        loss->word = "partition";
        loss->cause = obstacle_to_any_path(loss, source, loss->goals[0]);
    } else if (way->fate == FATE_ARRIVES) {
        loss->cause =
            (struct cause){CAUSE_HIJACK, loss->at, 0, loss->walk->ways[loss->at].entry, 0, 0};
    } else {
        blame_routing(loss);
    }
}

static bool has_branch_that_arrives(const struct question *question)
{
    for (size_t i = 0; i < question->length; i++) {
        size_t count;
        const node_t *via = walk_next_hops(&question->walk, question->path[i], &count);
        for (size_t hop = 0; count > 1 && hop < count; hop++)
            if (walk_hop(&question->walk, question->path[i], via[hop]) == HOP_ARRIVES &&
                (i + 1 == question->length || via[hop] != question->path[i + 1]))
                return true;
    }
    return false;
}

/* What one would see happen to a packet. */
static void tell_symptom(const struct loss *loss)
{
    struct question *question = loss->question;
    const struct way *way = &loss->walk->ways[loss->at];
    enum fate fate = loss->walk->ways[question->source].fate;
    const char *at = question_name(question, loss->at), *to = loss->snapshot->target.word;
    AUTO_FREE char *path = question_path(question);
    AUTO_FREE char *opening =
        question->length == 1
            ? text_copy("")
            : text_format("%s go %s, and ",
                          has_branch_that_arrives(question) ? "Some flows arrive, but others"
                                                            : "Packets",
                          path);

    if (fate == FATE_ARRIVES)
        question_say(question, "%s%s takes them for its own.", opening, at);
    else if (fate == FATE_UNSEEN && question->length > 1)
        question_say(question, "%sare not seen again.", opening);
    else if (fate == FATE_HOP_LIMIT)
        question_say(question, "%sthe hop limit runs out at %s.", opening, at);
    else if (fate == FATE_NO_ROUTE)
        question_say(question, "%s%s has no route to %s.", opening, at, to);
    else if (fate == FATE_DROPPED && loss->walk->is_by_address)
        question_say(question, "%s%s drops them by its route for %s.", opening, at,
                     question_name(question, way->entry));
    else if (fate == FATE_DROPPED)
        question_say(question, "%s%s drops packets for %s.", opening, at, to);
    else if (fate == FATE_LINK_LOST)
        question_say(question, "%s%s sends packets to %s, which never gets them.", opening, at,
                     question_name(question, way->next));
    else if (fate == FATE_LOOP)
        question_say(question, "%sloop from there.", opening);
}

void explain_loss(struct question *question)
{
    struct snapshot *snapshot = &question->snapshot;
    struct loss loss = {.question = question,
                        .snapshot = snapshot,
                        .walk = &question->walk,
                        .at = question->path[question->length - 1]};

    for (node_t node = 0; node < snapshot->graph.node_count; node++)
        snapshot->model.running[node] |= snapshot_is_external(snapshot, node);
    best_paths_begin(&loss.best, snapshot, AS_IT_STANDS);
    best_paths_begin(&loss.planned, snapshot, AS_PLANNED);
    list_goals(&loss);
    blame(&loss);

    AUTO_FREE char *opening =
        text_format(question->walk.ways[question->source].fate == FATE_UNSEEN
                        ? "Whether %s reaches %s cannot be told: "
                        : "%s does not reach %s, because ",
                    question_name(question, question->source), snapshot->target.word);
    question_cite(question, opening, &loss.cause);
    if (loss.besides.kind)
        question_cite(question, "There is another path, but ", &loss.besides);
    tell_symptom(&loss);
    json_t *culprit = cause_to_json(snapshot, &loss.cause);
    json_object_update_new(question->answer,
                           json_pack("{sssssosO}", "cause", loss.word, "at",
                                     question_name(question, loss.at), "culprit", culprit,
                                     "command", json_object_get(culprit, "command")));
    best_paths_end(&loss.planned);
    best_paths_end(&loss.best);
}
