/* ctl show tree: each router hangs under the next hop that leads to its packets' fate. Those whose
 * packets do not all arrive so form trees of their own, under a dead end or a loop. */
#include "common/base/memory.h"
#include "ctl/cli/print.h"
#include "ctl/commands/look/show.h"
#include "ctl/judge/walk.h"

#include <stdio.h>

struct branch {
    node_t first_child, next_sibling;
    bool is_drawn;
};

struct tree {
    const struct walk *walk;
    struct branch *branches; /* by node */
    struct buffer indent;
};

static const char *name_of(const struct tree *tree, node_t node)
{
    return snapshot_name(tree->walk->snapshot, node);
}

static void print_label(const struct tree *tree, node_t router)
{
    const struct walk *walk = tree->walk;
    const struct way *way = &walk->ways[router];
    size_t count;
    const node_t *via = walk_next_hops(walk, router, &count);

    fputs(name_of(tree, router), stdout);
    if (way->route && walk_stated_cost(walk, router) < COST_INFINITY)
        printf("  %s", cost_text(way->route->cost).text);
    if (way->route && way->entry == walk->default_route)
        fputs("  by default route", stdout);
    else if (walk->is_by_address && way->entry != NO_NODE)
        printf("  %s %s", walk_delivers(walk, router) ? "announces" : "by",
               name_of(tree, way->entry));
    for (size_t i = 0; i < count; i++) {
        if (!walk_link(walk, router, via[i]))
            printf("  (via %s, which is lost)", name_of(tree, via[i]));
        else if (via[i] != way->next)
            printf("  (also via %s)", name_of(tree, via[i]));
    }
    if (way->fate == FATE_HOP_LIMIT)
        printf("  %sbeyond the hop limit%s", color(COLOR_BAD), color(COLOR_PLAIN));
}

static node_t first_undrawn(const struct tree *tree, node_t sibling)
{
    return sibling != NO_NODE && tree->branches[sibling].is_drawn
               ? tree->branches[sibling].next_sibling
               : sibling;
}

static void draw_children(struct tree *tree, node_t parent)
{
    size_t depth = tree->indent.length;

    tree->branches[parent].is_drawn = true;
    for (node_t child = first_undrawn(tree, tree->branches[parent].first_child), next;
         child != NO_NODE; child = next) {
        next = first_undrawn(tree, tree->branches[child].next_sibling);
        printf("%s%s", buffer_text(&tree->indent), next == NO_NODE ? "└─ " : "├─ ");
        print_label(tree, child);
        putchar('\n');
        buffer_add_text(&tree->indent, next == NO_NODE ? "   " : "│  ");
        draw_children(tree, child);
        buffer_truncate(&tree->indent, depth);
    }
}

static void draw_root(struct tree *tree, node_t root)
{
    const struct way *way = &tree->walk->ways[root];

    print_label(tree, root);
    if (way->fate == FATE_LOOP)
        printf("  %sloops back to %s%s", color(COLOR_BAD), name_of(tree, way->next),
               color(COLOR_PLAIN));
    else if (way->fate == FATE_UNSEEN)
        fputs("  outside the lab", stdout);
    else if (way->fate != FATE_ARRIVES)
        printf("  %s%s%s", color(COLOR_BAD), way->fate == FATE_STOPPED ? "not running" : "dead end",
               color(COLOR_PLAIN));
    putchar('\n');
    draw_children(tree, root);
}

static void draw(const struct walk *walk)
{
    size_t count = walk->graph->node_count, length;
    struct tree tree = {.walk = walk, .branches = allocate(count, sizeof *tree.branches)};

    for (node_t node = 0; node < count; node++)
        tree.branches[node].first_child = NO_NODE;
    for (node_t node = (node_t)count; node-- > 0;) {
        node_t parent = walk->ways[node].next;
        if (parent == NO_NODE || !walk_link(walk, node, parent))
            continue;
        tree.branches[node].next_sibling = tree.branches[parent].first_child;
        tree.branches[parent].first_child = node;
    }
    for (node_t node = 0; node < count; node++)
        if (walk_delivers(walk, node) || (node == walk->destination && !walk->ways[node].route))
            draw_root(&tree, node);
    for (node_t node = 0; node < count; node++) {
        if (tree.branches[node].is_drawn || !snapshot_has_table(walk->snapshot, node))
            continue;
        const node_t *path = walk_path(walk, node, &length);
        node_t root = path[length - 1];
        while (walk->ways[node].fate == FATE_HOP_LIMIT && walk->ways[root].route)
            root = walk->ways[root].next;
        draw_root(&tree, root);
    }
    buffer_free(&tree.indent);
    free(tree.branches);
}

bool show_tree(const struct call *call, struct lab *lab, const char *name)
{
    AUTO(snapshot) snapshot = {0};
    struct walk walk;
    bool ok = lab_walk(lab, name, &snapshot, &walk, call->error);

    if (ok && call->json)
        print_json(walk_to_json(&walk));
    else if (ok)
        draw(&walk);
    walk_end(&walk);
    return ok;
}
