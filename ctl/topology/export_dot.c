/* A drawing for Graphviz. Links are labelled with their costs; coordinates pin the routers for
 * neato. Every other key rides along as an attribute that Graphviz passes through. */
#include "common/base/json.h"
#include "ctl/topology/export.h"

#include <math.h>

/* In a label, Graphviz would take "&lt;" for an entity. */
static void add_quoted(struct buffer *out, const char *text, bool is_label)
{
    buffer_add_char(out, '"');
    for (; *text; text++) {
        buffer_add(out, "\\", *text == '"' || *text == '\\');
        buffer_add_char(out, *text);
        buffer_add_text(out, is_label && *text == '&' ? "amp;" : "");
    }
    buffer_add_char(out, '"');
}

/* Closes the list. Takes over the reference. */
static void write_attributes(struct buffer *out, json_t *object)
{
    json_object_del(object, "id");
    json_object_del(object, "source");
    json_object_del(object, "target");
    MEMBER_FOREACH (object, key, value) {
        buffer_printf(out, ", %s=", key);
        add_quoted(out,
                   json_is_string(value) ? json_string_value(value) : json_scalar_text(value).text,
                   false);
    }
    buffer_add_text(out, "];\n");
    json_decref(object);
}

/* Inches for one unit of the coordinates, so that the drawing grows with the number of routers. */
static double drawing_scale(const struct topology *topology)
{
    double left = INFINITY, right = -INFINITY, bottom = INFINITY, top = -INFINITY;

    for (size_t i = 0; i < topology->names.count; i++) {
        const struct topology_node *node = &topology->nodes[i];
        if (!node->has_position)
            continue;
        left = fmin(left, node->x);
        right = fmax(right, node->x);
        bottom = fmin(bottom, node->y);
        top = fmax(top, node->y);
    }
    double span = fmax(right - left, top - bottom);
    return span > 1e-9 ? 3 * sqrt((double)topology->names.count) / span : 1;
}

static void write_node(const struct topology *topology, node_t node, double scale,
                       struct buffer *out)
{
    const struct topology_node *details = &topology->nodes[node];

    buffer_add_text(out, "  ");
    add_quoted(out, topology_name(topology, node), false);
    buffer_add_text(out, " [label=");
    add_quoted(out, topology_name(topology, node), true);
    if (details->has_position)
        buffer_printf(out, ", pos=\"%.3f,%.3f!\"", details->x * scale, details->y * scale);
    write_attributes(out, topology_flat_node(topology, node));
}

static void write_link(const struct topology *topology, const struct topology_link *link,
                       struct buffer *out)
{
    buffer_add_text(out, "  ");
    add_quoted(out, topology_name(topology, link->source), false);
    buffer_add_text(out, " -- ");
    add_quoted(out, topology_name(topology, link->target), false);
    buffer_printf(out, " [label=\"%s", cost_text(link->forward.cost).text);
    /* The arrow shows which way the first of two costs goes. */
    if (link->reverse.cost != link->forward.cost)
        buffer_printf(out, " / %s\", dir=\"forward", cost_text(link->reverse.cost).text);
    buffer_add_text(out, link->status == LINK_UP ? "\"" : "\", style=\"dashed\"");
    write_attributes(out, topology_link_to_json(topology, link));
}

void topology_write_dot(const struct topology *topology, struct buffer *out)
{
    double scale = drawing_scale(topology);
    json_auto_t *settings = topology_flat_settings(topology);

    buffer_add_text(out, "graph network {\n");
    if (settings) {
        buffer_add_text(out, "  settings=");
        add_quoted(out, json_string_value(settings), false);
        buffer_add_text(out, ";\n");
    }
    for (node_t node = 0; node < topology->names.count; node++)
        write_node(topology, node, scale, out);
    for (size_t i = 0; i < topology->link_count; i++)
        write_link(topology, &topology->links[i], out);
    buffer_add_text(out, "}\n");
}
