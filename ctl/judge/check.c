#include "ctl/judge/check.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/network/node_set.h"
#include "ctl/judge/external.h"
#include "ctl/judge/origins.h"
#include "ctl/lab/model/ask.h"

struct checker {
    const struct live_tables *tables;
    struct best_paths best;
    struct walk walk;
    struct findings *findings;
    struct externals *externals;
    node_t destination;
    bool is_aggregate; /* a default route or an area's block, which only leads to other routes */
    struct announcements announcements;
    bool *is_affected; /* by node, towards the destination */
    struct node_set ever_affected;
};

static const char *name_of(const struct checker *checker, node_t node)
{
    return names_text(&checker->tables->names, node);
}

void faults_add(struct faults *faults, json_t *row)
{
    if (faults->count++ < FAULTS_LISTED_MAX)
        json_array_append(faults->list, row);
    json_decref(row);
}

/* Counts a fault, and returns its row to fill in; NULL if the list is full. */
static json_t *add_fault(const struct checker *checker, struct faults *faults)
{
    if (faults->count++ >= FAULTS_LISTED_MAX)
        return NULL;
    json_t *row = json_pack("{ss}", "destination", name_of(checker, checker->destination));
    json_array_append_new(faults->list, row);
    return row;
}

static void add_dead_end(const struct checker *checker, node_t router, const char *reason,
                         node_t via)
{
    json_t *row = add_fault(checker, &checker->findings->dead_ends);

    if (row)
        json_object_update_new(row, json_pack("{ssssss*}", "router", name_of(checker, router),
                                              "reason", reason, "via",
                                              via == NO_NODE ? NULL : name_of(checker, via)));
}

static void add_suboptimal(const struct checker *checker, node_t router,
                           const struct live_route *route)
{
    json_t *row = add_fault(checker, &checker->findings->suboptimal);

    if (!row)
        return;
    json_t *via = json_array();
    for (size_t i = 0; i < route->via_count; i++)
        json_array_append_new(
            via, json_string(name_of(checker, live_via(checker->tables, router, route)[i])));
    json_object_update_new(row, json_pack("{sssososo}", "router", name_of(checker, router), "cost",
                                          cost_to_json(route->cost), "via", via, "least_cost",
                                          cost_to_json(checker->best.allowed[router])));
    json_object_set_new(row, "actual_cost", cost_to_json(checker->walk.ways[router].cost));
    if (json_is_string(walk_fixed_route(&checker->walk, router)))
        json_object_set_new(row, "fixed", json_true());
}

static void add_loop(void *context, const node_t *nodes, size_t count)
{
    const struct checker *checker = context;
    json_t *row = add_fault(checker, &checker->findings->loops);

    if (!row)
        return;
    json_object_set_new(row, "routers", snapshot_names(checker->walk.snapshot, nodes, count));
}

/* False if the router is at fault. `route` may be a default route, which makes no claim of cost. */
static bool judge_next_hops(const struct checker *checker, node_t router,
                            const struct live_route *route, bool claims_cost)
{
    const struct best_paths *best = &checker->best;
    const node_t *via = live_via(checker->tables, router, route);
    bool works = true;
    /* A route that was fixed by hand only borrows its cost, and a daemon's has none. */
    bool is_best = route->cost == best->allowed[router] || !claims_cost ||
                   (route->cost == COST_INFINITY && best->topology->nodes[router].daemon) ||
                   json_is_string(walk_fixed_route(&checker->walk, router));

    for (size_t i = 0; i < route->via_count; i++) {
        const struct arc *arc = walk_link(&checker->walk, router, via[i]);
        if (!arc && walk_hop(&checker->walk, router, via[i]) == HOP_UNUSED)
            continue;
        if (!arc)
            add_dead_end(checker, router, "next hop lost", via[i]);
        works &= arc != NULL;
        is_best &= !arc || best_paths_allows_hop(best, router, arc);
    }
    if (!is_best)
        add_suboptimal(checker, router, route);
    return works && is_best;
}

static void count_route(const struct checker *checker, node_t router,
                        const struct live_route *route)
{
    struct findings *findings = checker->findings;
    cost_t cost = route->cost < COST_INFINITY ? route->cost : checker->walk.ways[router].cost;

    findings->routes++;
    findings->routes_protected += route->via_count > 1 || route->backup;
    findings->cost_sum += cost < COST_INFINITY ? (double)cost : 0;
}

/* The route of a shorter prefix is judged with that prefix. */
static const struct live_route *default_in_use(const struct walk *walk, node_t router)
{
    return walk->ways[router].entry == walk->default_route ? walk->ways[router].route : NULL;
}

/* Whether a border draws packets for its area's block, and lacks the route for this part of it. */
static bool is_black_hole(const struct checker *checker, node_t router)
{
    const struct way *way = &checker->walk.ways[router];

    return way->fate == FATE_DROPPED && !way->route && way->entry != checker->destination &&
           checker->best.least[router] < COST_INFINITY;
}

/* False if the router is at fault. */
static bool judge_route(const struct checker *checker, node_t router)
{
    const struct live_route *own = live_route(checker->tables, router, checker->destination);
    const struct live_route *used = own ? own : default_in_use(&checker->walk, router);

    if (own)
        count_route(checker, router, own);
    if (externals_may_hide(checker->externals, &checker->walk))
        return true;
    if (is_black_hole(checker, router)) {
        add_dead_end(checker, router, "discarded", NO_NODE);
        return false;
    }
    /* A stub area promises no route of its own, but a default route that nothing overrules. */
    bool shuns_default = !checker->walk.ways[router].route &&
                         !walk_delivers(&checker->walk, router) &&
                         checker->best.least[router] < COST_INFINITY &&
                         live_route(checker->tables, router, checker->walk.default_route);
    if (checker->best.allowed[router] < COST_INFINITY || shuns_default) {
        if (!used)
            add_dead_end(checker, router, "no route", NO_NODE);
        return used && judge_next_hops(checker, router, used, own != NULL);
    }
    /* A fixed default route is judged by where it takes packets for real destinations. */
    if (!own || (checker->is_aggregate && walk_fixed_route(&checker->walk, router)))
        return true;
    if (checker->best.least[router] == COST_INFINITY)
        add_dead_end(checker, router, "unreachable", live_via(checker->tables, router, own)[0]);
    else
        add_suboptimal(checker, router, own);
    return false;
}

static void add_stretch(const struct checker *checker, node_t router)
{
    struct stretch *stretch = &checker->findings->stretch;
    cost_t actual = checker->walk.ways[router].cost;
    cost_t least = checker->best.least[router];
    double ratio = (double)actual / (double)least;

    stretch->pairs++;
    stretch->stretched += actual > least;
    stretch->sum += ratio;
    if (actual == least || ratio <= stretch->most)
        return;
    stretch->most = ratio;
    json_decref(stretch->worst);
    stretch->worst = json_pack("{ssss}", "router", name_of(checker, router), "destination",
                               name_of(checker, checker->destination));
}

static bool is_judged(const struct checker *checker, node_t router)
{
    return router < checker->tables->router_count && checker->tables->by_router[router].answered &&
           checker->best.least[router] != 0;
}

/* Call it for a router after its next hops. */
static void follow_damage(struct checker *checker, node_t router)
{
    const struct live_route *route = checker->walk.ways[router].route;
    bool is_lost = checker->walk.ways[router].cost == COST_INFINITY;
    bool *is_affected = &checker->is_affected[router];

    *is_affected |= is_lost && checker->best.allowed[router] < COST_INFINITY;
    for (size_t i = 0; route && i < route->via_count; i++) {
        node_t next = live_via(checker->tables, router, route)[i];
        *is_affected |= next < checker->best.graph.node_count && checker->is_affected[next];
    }
    if (!*is_affected)
        return;
    checker->findings->pairs_affected++;
    checker->findings->pairs_undelivered += is_lost;
    node_set_add(&checker->ever_affected, router);
}

/* Packets may arrive elsewhere, at the origin of a shorter prefix. */
static bool ends_at_origin(const struct checker *checker, node_t router)
{
    node_t end = checker->walk.ways[router].end;

    return end == SEVERAL_ENDS ? checker->best.allowed[router] < COST_INFINITY
                               : checker->best.least[end] == 0;
}

static void weigh_pair(const struct checker *checker, node_t router)
{
    cost_t least = checker->best.least[router];
    bool arrives = !fate_is_loss(checker->walk.ways[router].fate);

    if (checker->walk.ways[router].fate == FATE_HOP_LIMIT)
        checker->findings->limit = "hop_limit";
    if (arrives) {
        if (!checker->walk.is_by_address || ends_at_origin(checker, router))
            add_stretch(checker, router);
    } else if (least < COST_INFINITY && !checker->is_affected[router]) {
        json_t *row = add_fault(checker, &checker->findings->out_of_reach);
        if (row)
            json_object_update_new(row, json_pack("{ssso}", "router", name_of(checker, router),
                                                  "least_cost", cost_to_json(least)));
    }
}

/* Returns how many announce it. One that nobody does is no more than a way to others. */
static size_t aim_at_prefix(struct checker *checker)
{
    const struct announcements *list = &checker->announcements;
    const struct survey *survey = &checker->walk.snapshot->survey;
    struct best_paths *best = &checker->best;
    struct prefix prefix;
    size_t count = 0;

    for (node_t node = 0; node < best->graph.node_count; node++)
        best->least[node] = COST_INFINITY;
    checker->is_aggregate = true;
    for (size_t at = announcements_find(list, checker->destination);
         at < list->count && list->all[at].prefix == checker->destination; at++) {
        best->least[list->all[at].router] = 0;
        checker->is_aggregate &= list->all[at].is_block;
        count++;
    }
    prefix_from_name(name_of(checker, checker->destination), &prefix);
    best_paths_aim_at_prefix(best, &prefix, survey->configs, survey->member_count);
    return count;
}

static bool has_external_router(const struct survey *survey)
{
    for (node_t node = 0; node < survey->topology.names.count; node++)
        if (survey->topology.nodes[node].external)
            return true;
    return false;
}

static bool has_running_daemon(const struct survey *survey)
{
    for (node_t node = 0; node < survey->member_count; node++)
        if (survey->topology.nodes[node].daemon && survey->running[node])
            return true;
    return false;
}

/* False if the destination is none to judge. */
static bool aim(struct checker *checker)
{
    if (walk_is_prefix(&checker->walk, checker->destination)) {
        bool is_announced = aim_at_prefix(checker) > 0;
        checker->findings->prefixes += is_announced;
        if (!is_announced && has_running_daemon(&checker->walk.snapshot->survey)) {
            checker->findings->unjudged_prefixes++;
            return false;
        }
        /* What an external router announces need not be in any config. */
        return is_announced || !has_external_router(&checker->walk.snapshot->survey);
    }
    checker->is_aggregate = checker->destination == checker->walk.default_route;
    if (!checker->is_aggregate && !settings_route_names(&checker->best.settings))
        return false;
    best_paths_aim(&checker->best, checker->is_aggregate ? TO_DEFAULT_ROUTE : checker->destination);
    return true;
}

static void note_who_is_drawn(struct checker *checker)
{
    struct faults *drawn = &checker->findings->drawn;

    json_t *contest = origins_describe_contest(&checker->walk);
    if (contest && drawn->count++ < CONTESTS_LISTED_MAX)
        json_array_append(drawn->list, contest);
    json_decref(contest);
}

static void judge_destination(struct checker *checker)
{
    size_t count = checker->best.graph.node_count;
    size_t dead_ends = json_array_size(checker->findings->dead_ends.list);
    size_t suboptimal = json_array_size(checker->findings->suboptimal.list);

    if (!aim(checker))
        return;
    walk_to(&checker->walk, checker->destination);
    for (node_t node = 0; node < count; node++)
        checker->is_affected[node] = is_judged(checker, node) && !judge_route(checker, node);
    externals_take_blame(checker->externals, &checker->best, &checker->walk, checker->is_affected,
                         dead_ends, suboptimal);
    externals_probe(checker->externals, &checker->best, &checker->walk);
    if (checker->is_aggregate)
        return;
    if (checker->walk.is_by_address)
        note_who_is_drawn(checker);
    for (size_t i = 0; i < count; i++)
        if (is_judged(checker, checker->walk.order[i]))
            follow_damage(checker, checker->walk.order[i]);
    for (node_t node = 0; node < count; node++)
        if (is_judged(checker, node))
            weigh_pair(checker, node);
}

static void judge_all(struct findings *findings, struct externals *externals)
{
    const struct survey *survey = &findings->snapshot.survey;
    struct live_tables *tables = &findings->snapshot.tables;
    struct checker checker = {.tables = tables, .findings = findings, .externals = externals};

    best_paths_begin(&checker.best, &survey->topology, survey->running);
    /* A default route can be missing from every table. */
    if (checker.best.rules == &area_rules)
        names_add(&tables->names, DEFAULT_ROUTE, strlen(DEFAULT_ROUTE));
    announcements_list(&checker.announcements, survey, &checker.best.graph, &tables->names);
    walk_begin(&checker.walk, &findings->snapshot);
    checker.walk.graph = &checker.best.graph;
    checker.walk.beyond = checker.best.least;
    checker.walk.found_loop = add_loop;
    checker.walk.context = &checker;
    checker.is_affected = allocate(survey->topology.names.count, sizeof *checker.is_affected);
    node_t *order = destinations_in_order(&tables->names);
    for (size_t i = 0; i < tables->names.count; i++) {
        checker.destination = order[i];
        judge_destination(&checker);
    }
    free(order);
    if (!findings->limit)
        findings->limit = best_paths_limit(&checker.best);
    findings->routers_affected = checker.ever_affected.count;
    node_set_free(&checker.ever_affected);
    free(checker.announcements.all);
    free(checker.is_affected);
    walk_end(&checker.walk);
    best_paths_end(&checker.best);
}

/* What `router` says of its link to `other`, or NULL. */
static const json_t *link_report(const struct survey *survey, json_t **neighbors, node_t router,
                                 node_t other)
{
    return router < survey->member_count
               ? json_object_get(neighbors[router], topology_name(&survey->topology, other))
               : NULL;
}

static void follow_link_end(struct survey *survey, json_t **neighbors, node_t near, node_t far,
                            cost_t *cost)
{
    config_cost(json_object_get(link_report(survey, neighbors, near, far), "cost"), cost);
}

/* Adds what the configs cannot tell: measured costs. */
static int ask_about_links(struct lab *lab, struct survey *survey, struct error *error)
{
    struct topology *topology = &survey->topology;
    bool is_needed = false;
    json_t **neighbors;

    for (node_t node = 0; node < survey->member_count; node++)
        is_needed |= settings_are_adaptive(&survey->configs[node].settings);
    if (!is_needed)
        return EXIT_DONE;
    int status = lab_ask_all(lab, json_pack("{ss}", "request", "neighbors"), &neighbors, error);
    for (size_t i = 0; status == EXIT_DONE && i < topology->link_count; i++) {
        struct topology_link *link = &topology->links[i];
        follow_link_end(survey, neighbors, link->source, link->target, &link->forward.cost);
        follow_link_end(survey, neighbors, link->target, link->source, &link->reverse.cost);
    }
    lab_replies_free(lab, neighbors);
    return status;
}

int lab_check(struct lab *lab, struct findings *findings, struct error *error)
{
    struct survey *survey = &findings->snapshot.survey;
    const struct live_tables *tables = &findings->snapshot.tables;
    struct externals externals = {.error = error, .lab = lab, .findings = findings};

    *findings = (struct findings){.loops.list = json_array(),
                                  .dead_ends.list = json_array(),
                                  .suboptimal.list = json_array(),
                                  .out_of_reach.list = json_array(),
                                  .stretch.most = 1,
                                  .liars = json_array(),
                                  .leakers = json_array(),
                                  .external = json_array(),
                                  .drawn.list = json_array()};
    int status = lab_snapshot(lab, NULL, &findings->snapshot, error);
    if (status == EXIT_DONE)
        status = ask_about_links(lab, survey, error);
    for (node_t router = 0; status == EXIT_DONE && router < tables->router_count; router++) {
        findings->routers += tables->by_router[router].answered;
        if (tables->by_router[router].answered && survey->configs[router].lies)
            json_array_append_new(findings->liars, json_string(lab_router_name(lab, router)));
        if (tables->by_router[router].answered && survey->configs[router].addressing.leaks)
            json_array_append_new(findings->leakers, json_string(lab_router_name(lab, router)));
    }
    if (status == EXIT_DONE) {
        externals_begin(&externals, survey, tables);
        judge_all(findings, &externals);
        status = externals_end(&externals);
    }
    return status;
}

void findings_free(struct findings *findings)
{
    snapshot_free(&findings->snapshot);
    json_decref(findings->loops.list);
    json_decref(findings->dead_ends.list);
    json_decref(findings->suboptimal.list);
    json_decref(findings->out_of_reach.list);
    json_decref(findings->stretch.worst);
    json_decref(findings->liars);
    json_decref(findings->external);
    json_decref(findings->leakers);
    json_decref(findings->drawn.list);
}
