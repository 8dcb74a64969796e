#include "ctl/web/edits.h"

#include "ctl/lab/change/reshape.h"
#include "ctl/lab/model/prepare.h"
#include "ctl/lab/model/turn.h"
#include "ctl/lab/start/process.h"
#include "ctl/topology/export.h"
#include "ctl/topology/formats/read.h"

static bool mentions(const json_t *patches, const char *source, const char *target)
{
    for (size_t i = 0; i < json_array_size(patches); i++)
        if (json_object_get(
                json_object_get(json_object_get(json_array_get(patches, i), "links"), source),
                target))
            return true;
    return false;
}

/* The model may give a link either way round. Here it runs as the patches have it, or else from the
 * first name to the second. */
static struct topology_link oriented(const struct topology *topology, struct topology_link link,
                                     const json_t *patches)
{
    const char *source = topology_name(topology, link.source);
    const char *target = topology_name(topology, link.target);
    struct topology_link turned = link;

    if (mentions(patches, source, target) ||
        (!mentions(patches, target, source) && strcmp(source, target) < 0))
        return link;
    turned.source = link.target;
    turned.target = link.source;
    turned.forward = link.reverse;
    turned.reverse = link.forward;
    turned.relation = relation_reverse(link.relation);
    return turned;
}

static json_t *router_in(const json_t *parts, const char *name)
{
    return json_object_get(json_object_get(parts, "routers"), name);
}

static json_t *parts_of(const struct topology *topology, const json_t *patches)
{
    json_t *routers = json_object(), *links = json_object();

    for (node_t node = 0; node < topology->names.count; node++) {
        json_auto_t *details = topology_node_to_json(topology, node);
        json_object_set_new(routers, topology_name(topology, node), json_deep_copy(details));
        json_object_set_new(links, topology_name(topology, node), json_object());
    }
    for (size_t i = 0; i < topology->link_count; i++) {
        struct topology_link link = oriented(topology, topology->links[i], patches);
        json_object_set_new(json_object_get(links, topology_name(topology, link.source)),
                            topology_name(topology, link.target),
                            topology_link_to_json(topology, &link));
    }
    return json_pack("{soso}", "routers", routers, "links", links);
}

json_t *edits_read_parts(struct lab *lab)
{
    AUTO(lab_model) model = {0};

    if (!lab_model_read(lab, &model, IGNORE_ERROR))
        return NULL;
    model_add_extras(&model);
    for (node_t router = 0; router < model.member_count; router++)
        static_routes_keep_given(&model.topology.nodes[router], &model.configs[router]);
    json_t *parts = parts_of(&model.topology, NULL);
    for (node_t router = 0; router < model.member_count; router++)
        if (!model.running[router] && !model.topology.nodes[router].external)
            json_object_set_new(router_in(parts, lab_router_name(lab, router)), "state",
                                json_string(lab->was_paused[router] ? "paused" : "dead"));
    return parts;
}

static bool all_have_only(const json_t *by_name, const char *const *keys)
{
    MEMBER_FOREACH ((json_t *)by_name, name, part)
        if (!json_is_object(part) || !json_check_keys(part, keys, IGNORE_ERROR))
            return false;
    return json_is_object(by_name);
}

bool edits_are_harmless(const json_t *patch)
{
    static const char *const of_routers[] = {"as", NULL};
    static const char *const of_links[] = {"cost", "reverse_cost", "delay", "reverse_delay",
                                           "loss", "reverse_loss", "rate",  "reverse_rate",
                                           "area", "relation",     NULL};
    MEMBER_FOREACH (json_object_get(patch, "links"), source, links)
        if (!all_have_only(links, of_links))
            return false;
    return json_is_object(json_object_get(patch, "links")) &&
           all_have_only(json_object_get(patch, "routers"), of_routers);
}

/* A patch of a part that has gone leaves a fragment, which lacks its name or its ends. */
static json_t *file_of(json_t *parts)
{
    json_t *routers = json_object_get(parts, "routers"), *nodes = json_array();
    json_t *links = json_array(), *part, *by_target;
    const char *source, *target;
    void *next;

    json_object_foreach_safe (routers, next, source, part) {
        if (!json_object_get(part, "id")) {
            note("router %s has been removed meanwhile", source);
            json_object_del(routers, source);
            continue;
        }
        json_t *node = json_copy(part);
        json_object_del(node, "state");
        json_object_del(node, "routes");
        json_array_append_new(nodes, node);
    }
    json_object_foreach (json_object_get(parts, "links"), source, by_target) {
        json_object_foreach (by_target, target, part) {
            if (json_object_get(part, "source") && json_object_get(routers, source) &&
                json_object_get(routers, target))
                json_array_append(links, part);
            else
                note("link %s–%s is left out, since it or one of its ends has been removed", source,
                     target);
        }
    }
    return json_pack("{soso}", "nodes", nodes, "links", links);
}

static void replace_topology(struct reshaping *reshaping, json_t *parts)
{
    AUTO(buffer) text = {0};
    struct topology edited = {0};
    json_auto_t *file = file_of(parts);
    struct error why;

    buffer_add_json(&text, file);
    if (json_array_size(json_object_get(file, "nodes")) == 0 ||
        topology_read(text.data, text.length,
                      &(struct read_options){.file = "the edit", .format = FORMAT_JSON}, &edited,
                      NULL, &why)) {
        /* The reader would refuse a route whose next hop has gone, whereas a change drops it. */
        for (node_t node = 0; node < edited.names.count; node++)
            edited.nodes[node].routes = json_incref(
                json_object_get(router_in(parts, topology_name(&edited, node)), "routes"));
        json_decref(edited.settings);
        edited.settings = json_incref(reshaping->topology->settings);
        topology_free(reshaping->topology);
        *reshaping->topology = edited;
    } else {
        change_refuse(&reshaping->change, "%s", why.message);
    }
}

/* A router that is put back starts to run like any new one. */
static bool restore_states(struct lab *lab, json_t *parts, struct error *error)
{
    bool ok = true;

    lab_relist(lab);
    for (node_t router = 0; ok && router < lab->names.count; router++) {
        const char *state =
            json_text_or(router_in(parts, lab_router_name(lab, router)), "state", NULL);
        if (state)
            ok = (strcmp(state, "dead") == 0 ? lab_kill_router : lab_pause_router)(lab, router,
                                                                                   error);
    }
    return ok;
}

bool edits_apply(struct lab *lab, const json_t *patches, json_t **changes, struct error *error)
{
    struct reshaping reshaping;

    reshape_begin(&reshaping, lab, error);
    json_auto_t *parts = parts_of(reshaping.topology, patches);
    for (size_t i = 0; i < json_array_size(patches); i++)
        json_merge_patch(parts, json_array_get(patches, i));
    if (change_goes_on(&reshaping.change))
        replace_topology(&reshaping, parts);
    return reshape_end(&reshaping, changes) && restore_states(lab, parts, error);
}
