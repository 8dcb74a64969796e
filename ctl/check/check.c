#include "ctl/check/check.h"

#include "common/json.h"
#include "common/memory.h"
#include "ctl/check/graph.h"
#include "ctl/lab/ask.h"
#include "ctl/lab/survey.h"
#include "ctl/lab/tables.h"

enum visit { UNVISITED, ON_PATH, VISITED };

/* A router on the path being followed, and which of its next hops comes next. */
struct step {
    node_t router;
    size_t next_hop;
};

struct checker {
    const struct live_tables *tables;
    struct graph graph;
    struct findings *findings;
    node_t destination;
    cost_t *least;   /* by node, to the destination */
    uint8_t *visits; /* by node */
    struct step *path;
};

static const char *name_of(const struct checker *checker, node_t node)
{
    return names_text(&checker->tables->names, node);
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
                                          cost_to_json(checker->least[router])));
}

static void judge_route(const struct checker *checker, node_t router)
{
    const struct live_route *route = live_route(checker->tables, router, checker->destination);
    cost_t least = checker->least[router];

    if (!route) {
        if (least < COST_INFINITY)
            add_dead_end(checker, router, "no route", NO_NODE);
        return;
    }
    const node_t *via = live_via(checker->tables, router, route);
    checker->findings->routes++;
    checker->findings->routes_protected += route->via_count > 1 || route->backup;
    checker->findings->cost_sum += (double)route->cost;
    if (least == COST_INFINITY) {
        add_dead_end(checker, router, "unreachable", via[0]);
        return;
    }
    bool is_least = route->cost == least;
    for (size_t i = 0; i < route->via_count; i++) {
        const struct arc *arc = graph_arc(&checker->graph, router, via[i]);
        if (!arc)
            add_dead_end(checker, router, "next hop lost", via[i]);
        else if (cost_add(arc->cost, checker->least[via[i]]) != least)
            is_least = false;
    }
    if (!is_least)
        add_suboptimal(checker, router, route);
}

static void add_loop(const struct checker *checker, size_t depth, node_t again)
{
    json_t *row = add_fault(checker, &checker->findings->loops);
    size_t first = depth - 1;

    if (!row)
        return;
    json_t *routers = json_array();
    while (first > 0 && checker->path[first].router != again)
        first--;
    for (; first < depth; first++)
        json_array_append_new(routers, json_string(name_of(checker, checker->path[first].router)));
    json_object_set_new(row, "routers", routers);
}

/* Follows every next hop, depth first. Meeting a router that is on the path closes a loop. */
static void find_loops_from(struct checker *checker, node_t start)
{
    size_t depth = 1;

    checker->path[0] = (struct step){start, 0};
    checker->visits[start] = ON_PATH;
    while (depth > 0) {
        struct step *step = &checker->path[depth - 1];
        const struct live_route *route =
            live_route(checker->tables, step->router, checker->destination);
        if (!route || step->next_hop == route->via_count) {
            checker->visits[step->router] = VISITED;
            depth--;
            continue;
        }
        node_t next = live_via(checker->tables, step->router, route)[step->next_hop++];
        if (checker->visits[next] == ON_PATH) {
            add_loop(checker, depth, next);
        } else if (checker->visits[next] == UNVISITED) {
            checker->visits[next] = ON_PATH;
            checker->path[depth++] = (struct step){next, 0};
        }
    }
}

static void judge_all(struct checker *checker)
{
    const struct live_tables *tables = checker->tables;

    checker->least = allocate(tables->names.count, sizeof *checker->least);
    checker->visits = allocate(tables->names.count, sizeof *checker->visits);
    checker->path = allocate(tables->names.count, sizeof *checker->path);
    for (; checker->destination < tables->names.count; checker->destination++) {
        graph_costs_to(&checker->graph, checker->destination, checker->least);
        memset(checker->visits, UNVISITED, tables->names.count);
        for (node_t router = 0; router < tables->router_count; router++) {
            if (!tables->by_router[router].answered || router == checker->destination)
                continue;
            judge_route(checker, router);
            if (checker->visits[router] == UNVISITED)
                find_loops_from(checker, router);
        }
    }
    free(checker->least);
    free(checker->visits);
    free(checker->path);
}

/* We cannot ask an external router, so it counts as running if some neighbour has it up. */
static int find_externals(const struct call *call, struct lab *lab, struct survey *survey)
{
    const struct topology *topology = &survey->topology;
    json_t **neighbors = NULL;
    int status = EXIT_DONE;

    for (node_t node = 0; status == EXIT_DONE && node < topology->names.count; node++) {
        if (!topology->nodes[node].external)
            continue;
        if (!neighbors)
            status = lab_ask_all(call, lab, json_pack("{ss}", "request", "neighbors"), &neighbors);
        for (node_t router = 0; neighbors && router < survey->member_count; router++) {
            const json_t *row = json_object_get(neighbors[router], topology_name(topology, node));
            survey->running[node] |= strcmp(json_text_or(row, "state", ""), "up") == 0;
        }
    }
    lab_replies_free(lab, neighbors);
    return status;
}

static void apply_hop_metric(struct topology *topology)
{
    struct settings settings;
    struct error ignored;

    if (!settings_resolve(topology->settings, &settings, &ignored) ||
        (settings.protocol != PROTOCOL_RIP && settings.metric != METRIC_HOPS))
        return;
    for (size_t i = 0; i < topology->link_count; i++)
        topology->links[i].forward.cost = topology->links[i].reverse.cost = COST_UNIT;
}

int lab_check(const struct call *call, struct lab *lab, struct findings *findings)
{
    struct survey survey;
    struct live_tables tables = {0};
    struct checker checker = {.tables = &tables, .findings = findings};

    *findings = (struct findings){.loops.list = json_array(),
                                  .dead_ends.list = json_array(),
                                  .suboptimal.list = json_array()};
    int status = lab_survey(call, lab, &survey);
    if (status == EXIT_DONE)
        status = find_externals(call, lab, &survey);
    if (status == EXIT_DONE)
        status = lab_tables(call, lab, &survey.topology.names, NULL, 0, &tables);
    if (status == EXIT_DONE) {
        for (node_t router = 0; router < tables.router_count; router++)
            findings->routers += tables.by_router[router].answered;
        apply_hop_metric(&survey.topology);
        graph_build(&checker.graph, &survey.topology, survey.running);
        judge_all(&checker);
        graph_free(&checker.graph);
    }
    live_tables_free(&tables);
    survey_free(&survey);
    return status;
}

void findings_free(struct findings *findings)
{
    json_decref(findings->loops.list);
    json_decref(findings->dead_ends.list);
    json_decref(findings->suboptimal.list);
}
