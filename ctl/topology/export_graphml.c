/* GraphML declares its keys before the graph, so the body is written first and the keys that it
 * turned out to use are put in front. */
#include "common/base/json.h"
#include "ctl/topology/export.h"

static void add_escaped(struct buffer *out, const char *text)
{
    static const char special[] = "&<>\"";
    static const char *const entities[] = {"&amp;", "&lt;", "&gt;", "&quot;"};

    for (; *text; text++) {
        const char *found = strchr(special, *text);
        if (found)
            buffer_add_text(out, entities[found - special]);
        else
            buffer_add_char(out, *text);
    }
}

static const char *type_of(const char *key, const json_t *value)
{
    if (json_is_real(value) || strstr(key, "cost"))
        return "double";
    return json_is_integer(value) ? "long" : json_is_boolean(value) ? "boolean" : "string";
}

static json_t *declare(const char *key, const char *domain, const char *type)
{
    return json_sprintf("  <key id=\"%s\" for=\"%s\" attr.name=\"%s\" attr.type=\"%s\"/>\n", key,
                        domain, key, type);
}

static void write_identity(struct buffer *out, json_t *object, const char *key)
{
    buffer_printf(out, " %s=\"", key);
    add_escaped(out, json_text_or(object, key, ""));
    buffer_add_char(out, '"');
    json_object_del(object, key);
}

/* Takes over the reference. */
static void write_element(struct buffer *out, bool is_edge, json_t *object, json_t *declarations)
{
    const char *domain = is_edge ? "edge" : "node";

    buffer_printf(out, "    <%s", domain);
    write_identity(out, object, is_edge ? "source" : "id");
    if (is_edge)
        write_identity(out, object, "target");
    buffer_add_char(out, '>');
    MEMBER_FOREACH (object, key, value) {
        if (!json_object_get(declarations, key))
            json_object_set_new(declarations, key, declare(key, domain, type_of(key, value)));
        buffer_printf(out, "<data key=\"%s\">", key);
        if (json_is_string(value))
            add_escaped(out, json_string_value(value));
        else
            buffer_add_json(out, value);
        buffer_add_text(out, "</data>");
    }
    buffer_printf(out, "</%s>\n", domain);
    json_decref(object);
}

bool topology_write_graphml(const struct topology *topology, struct buffer *out,
                            struct error *error)
{
    json_auto_t *settings = topology_flat_settings(topology), *declarations = json_object();
    AUTO(buffer) body = {0};

    buffer_add_text(&body, "  <graph edgedefault=\"undirected\">\n");
    if (settings) {
        json_object_set_new(declarations, "settings", declare("settings", "graph", "string"));
        buffer_printf(&body, "    <data key=\"settings\">%s</data>\n", json_string_value(settings));
    }
    for (node_t node = 0; node < topology->names.count; node++) {
        json_t *object = topology_flat_node(topology, node);
        /* Editors show the label and hide the id. */
        json_object_set(object, "label", json_object_get(object, "id"));
        write_element(&body, false, object, declarations);
    }
    for (size_t i = 0; i < topology->link_count; i++)
        write_element(&body, true, topology_link_to_json(topology, &topology->links[i]),
                      declarations);
    if (strstr(body.data, "\xef\xbf\xbe") || strstr(body.data, "\xef\xbf\xbf"))
        return fail(error, "a name holds U+FFFE or U+FFFF, which XML cannot; rename it");
    buffer_add_text(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
                         "<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n");
    MEMBER_FOREACH (declarations, key, line)
        buffer_add_text(out, json_string_value(line));
    buffer_add_text(out, body.data);
    buffer_add_text(out, "  </graph>\n</graphml>\n");
    return true;
}
