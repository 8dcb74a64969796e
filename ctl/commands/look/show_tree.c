/* ctl show tree: each router hangs under its first working next hop towards one destination.
 * Those whose packets never get there form trees of their own, under a dead end or a loop. */
#include "common/base/memory.h"
#include "ctl/cli/print.h"
#include "ctl/commands/look/show.h"
#include "ctl/judge/walk.h"
#include "ctl/lab/model/addresses.h"

#include <stdio.h>

struct tree {
    struct walk walk; /* only to look routes up */
    const char *destination;
    size_t count;
    node_t *parents; /* NO_NODE: packets get no further */
    bool *is_drawn;
    struct buffer indent;
};

static const char *name_of(const struct tree *tree, node_t node)
{
    return names_text(&tree->walk.tables->names, node);
}

static bool has_table(const struct tree *tree, node_t node)
{
    return node < tree->walk.tables->router_count && tree->walk.tables->by_router[node].answered;
}

static node_t find_parent(const struct tree *tree, node_t router)
{
    const struct live_route *route = walk_route(&tree->walk, router);

    for (size_t i = 0; route && i < route->via_count; i++) {
        node_t next = live_via(tree->walk.tables, router, route)[i];
        if (graph_arc(tree->walk.graph, router, next))
            return next;
    }
    return NO_NODE;
}

static bool is_by_default(const struct tree *tree, node_t router)
{
    return walk_route(&tree->walk, router) ==
           live_route(tree->walk.tables, router, tree->walk.default_route);
}

/* NULL unless the router goes by a prefix. */
static const char *prefix_in_use(const struct tree *tree, node_t router)
{
    node_t prefix = tree->walk.is_by_address ? tree->walk.matches[router].prefix : NO_NODE;

    return prefix == NO_NODE || prefix == tree->walk.default_route ? NULL : name_of(tree, prefix);
}

static void print_label(const struct tree *tree, node_t router)
{
    const struct live_tables *tables = tree->walk.tables;
    const struct live_route *route = walk_route(&tree->walk, router);

    fputs(name_of(tree, router), stdout);
    if (!route)
        return;
    if (is_by_default(tree, router))
        fputs("  by default route", stdout);
    else if (route->cost < COST_INFINITY)
        printf("  %s", cost_text(route->cost).text);
    if (prefix_in_use(tree, router))
        printf("  by %s", prefix_in_use(tree, router));
    for (size_t i = 0; i < route->via_count; i++) {
        node_t next = live_via(tables, router, route)[i];
        if (!graph_arc(tree->walk.graph, router, next))
            printf("  (via %s, which is lost)", name_of(tree, next));
        else if (next != tree->parents[router])
            printf("  (also via %s)", name_of(tree, next));
    }
}

static node_t next_child(const struct tree *tree, node_t parent, node_t from)
{
    while (from < tree->count && (tree->parents[from] != parent || tree->is_drawn[from]))
        from++;
    return from < tree->count ? from : NO_NODE;
}

static void draw_children(struct tree *tree, node_t parent)
{
    size_t depth = tree->indent.length;

    tree->is_drawn[parent] = true;
    for (node_t child = next_child(tree, parent, 0), next; child != NO_NODE; child = next) {
        next = next_child(tree, parent, child + 1);
        printf("%s%s", buffer_text(&tree->indent), next == NO_NODE ? "└─ " : "├─ ");
        print_label(tree, child);
        putchar('\n');
        buffer_add_text(&tree->indent, next == NO_NODE ? "   " : "│  ");
        draw_children(tree, child);
        buffer_truncate(&tree->indent, depth);
    }
}

/* Where packets from the router end up, or a router of the loop that they go round. */
static node_t find_end(const struct tree *tree, node_t router)
{
    for (size_t hops = 0; hops < tree->count && tree->parents[router] != NO_NODE; hops++)
        router = tree->parents[router];
    return router;
}

static void draw(struct tree *tree)
{
    for (node_t router = 0; router < tree->count; router++) {
        if (!walk_arrives(&tree->walk, router))
            continue;
        fputs(name_of(tree, router), stdout);
        if (prefix_in_use(tree, router))
            printf("  announces %s", prefix_in_use(tree, router));
        putchar('\n');
        draw_children(tree, router);
    }
    for (node_t router = 0; router < tree->count; router++) {
        if (tree->is_drawn[router] || !has_table(tree, router))
            continue;
        node_t end = find_end(tree, router);
        print_label(tree, end);
        if (tree->parents[end] != NO_NODE)
            printf("  %sloops back to %s%s\n", color(COLOR_BAD), name_of(tree, tree->parents[end]),
                   color(COLOR_PLAIN));
        else if (has_table(tree, end))
            printf("  %sdead end%s\n", color(COLOR_BAD), color(COLOR_PLAIN));
        else
            puts("  outside the lab");
        draw_children(tree, end);
    }
}

static void print_as_json(const struct tree *tree)
{
    json_t *routers = json_object();

    for (node_t router = 0; router < tree->count; router++) {
        if (!has_table(tree, router) || router == tree->walk.destination)
            continue;
        const struct live_route *route = walk_route(&tree->walk, router);
        json_t *via = json_array();
        for (size_t i = 0; route && i < route->via_count; i++)
            json_array_append_new(
                via, json_string(name_of(tree, live_via(tree->walk.tables, router, route)[i])));
        node_t end = find_end(tree, router);
        bool arrives = walk_arrives(&tree->walk, end);
        cost_t cost = arrives && end == router                ? 0
                      : route && !is_by_default(tree, router) ? route->cost
                                                              : COST_INFINITY;
        json_object_set_new(
            routers, name_of(tree, router),
            json_pack("{sososbss*ss*}", "cost", cost_to_json(cost), "via", via, "arrives", arrives,
                      "prefix", prefix_in_use(tree, router), "origin",
                      arrives && tree->walk.is_by_address ? name_of(tree, end) : NULL));
    }
    print_json(json_pack("{soss}", "tree", routers, "destination", tree->destination));
}

static void show_tables(const struct call *call, const struct survey *survey,
                        const struct live_tables *tables, const char *destination,
                        const struct prefix *address)
{
    struct graph graph;
    struct tree tree = {.walk = {.survey = survey, .tables = tables, .graph = &graph},
                        .destination = destination,
                        .count = survey->topology.names.count};
    bool *present = allocate(tree.count, sizeof *present);

    for (node_t node = 0; node < tree.count; node++)
        present[node] = survey->running[node] || survey->topology.nodes[node].external;
    graph_build(&graph, &survey->topology, present);
    walk_begin(&tree.walk);
    if (address->version)
        walk_aim_at_address(&tree.walk, address);
    else
        walk_aim(&tree.walk, names_find(&tables->names, destination));
    tree.parents = allocate(tree.count, sizeof *tree.parents);
    tree.is_drawn = allocate(tree.count, sizeof *tree.is_drawn);
    for (node_t node = 0; node < tree.count; node++)
        tree.parents[node] = find_parent(&tree, node);
    if (call->json)
        print_as_json(&tree);
    else
        draw(&tree);
    buffer_free(&tree.indent);
    free(tree.is_drawn);
    free(tree.parents);
    free(present);
    walk_end(&tree.walk);
    graph_free(&graph);
}

int show_tree(const struct call *call, struct lab *lab, const char *name)
{
    struct live_tables tables = {0};
    struct survey survey;
    int status = lab_survey(lab, &survey, call->error);
    struct prefix address = {0};

    if (status == EXIT_DONE && names_find(&survey.topology.names, name) == NO_NODE)
        status = lab_find_address(lab, name, &address, call->error);
    if (status == EXIT_DONE)
        status = lab_tables(lab, &survey.topology.names, NULL, 0, &tables, call->error);
    if (status == EXIT_DONE)
        show_tables(call, &survey, &tables, name, &address);
    live_tables_free(&tables);
    survey_free(&survey);
    return status;
}
