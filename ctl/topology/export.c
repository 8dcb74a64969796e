#include "ctl/topology/export.h"

#include "common/base/json.h"
#include "common/network/settings.h"
#include "ctl/topology/rules.h"

#include <stdio.h>
#include <stdlib.h>

json_t *topology_settings_to_json(const struct topology *topology)
{
    json_t *settings = topology->settings ? json_deep_copy(topology->settings) : json_object();
    int metric;

    if (choice_parse(json_text_or(settings, "metric", ""), metric_words, &metric, IGNORE_ERROR) &&
        metric_replaces_costs(metric))
        json_object_del(settings, "metric");
    return settings;
}

void topology_add_node_keys(const struct topology_node *details, json_t *object)
{
    if (details->as)
        json_object_set_new(object, "as", json_integer(details->as));
    if (details->external)
        json_object_set_new(object, "external", json_true());
    if (details->daemon)
        json_object_set_new(object, "daemon", json_string(daemon_words[details->daemon]));
    if (details->host)
        json_object_set_new(object, "host", json_string(details->host));
    if (details->has_position)
        json_object_set_new(object, "pos", json_pack("[ff]", details->x, details->y));
    if (details->prefixes)
        json_object_set(object, "prefixes", details->prefixes);
    if (json_object_size(details->routes))
        json_object_set_new(object, "routes", json_deep_copy(details->routes));
}

json_t *topology_node_to_json(const struct topology *topology, node_t node)
{
    const struct topology_node *details = &topology->nodes[node];
    json_t *object = json_pack("{ss ss* ss*}", "id", topology_name(topology, node), "address",
                               details->address, "host", details->host);

    topology_add_node_keys(details, object);
    if (json_object_size(details->extras))
        json_object_set(object, "routerd", details->extras);
    return object;
}

static void add_both_ways(json_t *object, const struct topology_link *link, const char *key)
{
    json_auto_t *forward = link_quality_get(&link->forward, key);
    json_auto_t *reverse = link_quality_get(&link->reverse, key);
    char reverse_key[32];

    if (forward)
        json_object_set(object, key, forward);
    if (forward != reverse && !json_equal(forward, reverse)) {
        /* An absent reverse key means "the same", so "none" has to be written out. */
        if (!reverse)
            reverse = json_is_string(forward) ? json_string("0")
                      : json_is_real(forward) ? json_real(0)
                                              : json_integer(0);
        snprintf(reverse_key, sizeof reverse_key, "reverse_%s", key);
        json_object_set(object, reverse_key, reverse);
    }
}

json_t *topology_link_to_json(const struct topology *topology, const struct topology_link *link)
{
    json_t *object = json_pack("{ss ss}", "source", topology_name(topology, link->source), "target",
                               topology_name(topology, link->target));

    for (const char *const *key = link_quality_keys; *key; key++)
        add_both_ways(object, link, *key);
    if (link->distance > 0)
        json_object_set_new(object, "dist", json_real(link->distance));
    if (link->area)
        json_object_set_new(object, "area", json_integer(link->area));
    if (link->relation)
        json_object_set_new(object, "relation", json_string(relation_words[link->relation]));
    if (link->status)
        json_object_set_new(object, "state", json_string(link_status_words[link->status]));
    return object;
}

json_t *topology_to_json(const struct topology *topology)
{
    json_t *nodes = json_array(), *links = json_array();

    for (node_t node = 0; node < topology->names.count; node++)
        json_array_append_new(nodes, topology_node_to_json(topology, node));
    for (size_t i = 0; i < topology->link_count; i++)
        json_array_append_new(links, topology_link_to_json(topology, &topology->links[i]));
    return json_pack("{so so so}", "settings", topology_settings_to_json(topology), "nodes", nodes,
                     "links", links);
}

/* Takes over the reference. */
static void write_value(struct buffer *out, const char *before, json_t *value)
{
    AUTO_FREE char *text = json_dumps(value, JSON_STYLE);

    buffer_add_text(out, before);
    buffer_add_text(out, text);
    json_decref(value);
}

void topology_write_json(const struct topology *topology, struct buffer *out)
{
    write_value(out, "{\n  \"settings\": ", topology_settings_to_json(topology));
    buffer_add_text(out, ",\n  \"nodes\": [");
    for (node_t node = 0; node < topology->names.count; node++)
        write_value(out, node ? ",\n    " : "\n    ", topology_node_to_json(topology, node));
    buffer_add_text(out, "\n  ],\n  \"links\": [");
    for (size_t i = 0; i < topology->link_count; i++)
        write_value(out, i ? ",\n    " : "\n    ",
                    topology_link_to_json(topology, &topology->links[i]));
    buffer_add_text(out, "\n  ]\n}\n");
}

json_t *topology_flat_node(const struct topology *topology, node_t node)
{
    json_t *object = topology_node_to_json(topology, node);
    const json_t *position = json_object_get(object, "pos");

    if (position) {
        json_object_set(object, "x", json_array_get(position, 0));
        json_object_set(object, "y", json_array_get(position, 1));
        json_object_del(object, "pos");
    }
    MEMBER_FOREACH (object, key, value) {
        char *text = json_dumps(value, 0); /* NULL unless it is a list or an object */
        if (text)
            json_object_set_new(object, key, json_string(text));
        free(text);
    }
    return object;
}

json_t *topology_flat_settings(const struct topology *topology)
{
    json_auto_t *settings = topology_settings_to_json(topology);
    struct buffer words = {0};

    MEMBER_FOREACH (settings, key, value) {
        struct scalar_text shown = json_scalar_text(value);
        buffer_printf(&words, "%s%s=", words.length ? " " : "", key);
        /* "250 ms" would be two words. */
        for (const char *at = shown.text; *at; at++)
            buffer_add(&words, at, *at != ' ');
    }
    return words.length ? json_of_buffer(&words) : NULL;
}
