#include "ctl/lab/change/reshape.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/network/gateway.h"
#include "ctl/lab/change/difference.h"
#include "ctl/lab/model/clock.h"
#include "ctl/lab/model/plan.h"
#include "ctl/lab/model/prepare.h"
#include "ctl/lab/start/capacity.h"
#include "ctl/topology/graph.h"

static json_t *plan_by_name(struct reshaping *reshaping, const json_t *movable)
{
    json_auto_t *list = plan_unchecked(reshaping->topology, movable, reshaping->change.error);
    json_t *by_name = json_object();

    if (!list)
        reshaping->change.has_failed = true;
    for (node_t node = 0; node < json_array_size(list); node++)
        json_object_set(by_name, topology_name(reshaping->topology, node),
                        json_array_get(list, node));
    return by_name;
}

/* A key file's relative path starts from its config, and a new router's config lies elsewhere. */
static json_t *absolute_key_file(const struct lab *lab, const struct config *config)
{
    const char *file = json_text_or(config->json, "key_file", NULL);

    if (!file || *file == '/')
        return json_string(file);
    AUTO_FREE char *link = router_file_path(&lab->folder, config->name, ".json");
    char *real = realpath(link, NULL);
    json_t *path =
        real ? json_sprintf("%.*s/%s", (int)(strrchr(real, '/') - real), real, file) : NULL;
    free(real);
    return path;
}

static json_t *template_of(const struct lab *lab, const struct config *config)
{
    const json_t *json = config->json;

    return json_pack("{sO sO* sO* so* sO* sO* so*}", "listen", json_object_get(json, "listen"),
                     "host", json_object_get(json, "host"), "hosts", json_object_get(json, "hosts"),
                     "key_file", absolute_key_file(lab, config), "routing_program",
                     traits_of(&config->settings)->is_program ? config->routing_program : NULL,
                     "daemon", json_object_get(json, "daemon"), "roas",
                     json_deep_copy(json_object_get(json, "roas")));
}

static void keep_common(json_t *template, const json_t *config)
{
    json_t *roas = json_object_get(template, "roas"), *origins;
    const char *prefix;
    void *next;

    if (!json_equal(json_object_get(template, "daemon"), json_object_get(config, "daemon")))
        json_object_del(template, "daemon");
    json_object_foreach_safe (roas, next, prefix, origins)
        if (!json_equal(origins, json_object_get(json_object_get(config, "roas"), prefix)))
            json_object_del(roas, prefix);
    if (json_object_size(roas) == 0)
        json_object_del(template, "roas");
}

/* Addresses only ever move on, since a paused router may know one that no config names. */
static void raise_last_address(json_t *record, const struct config *config)
{
    const char *last = json_text_or(record, "last_address", "");
    struct address_text own = address_text(&config->listen);
    struct address address;

    if (!address_parse(last, &address, IGNORE_ERROR) ||
        (address.any.sa_family == config->listen.any.sa_family &&
         address_was_picked(last) == address_was_picked(own.text) &&
         address_compare(&address, &config->listen) < 0))
        json_object_set_new(record, "last_address", json_string(own.text));
}

/* A new router is like one that this machine has, or had, and shares what all of the lab share. */
static void find_template(struct reshaping *reshaping)
{
    const struct lab *lab = reshaping->change.lab;
    const struct lab_model *model = &reshaping->change.model;

    for (node_t router = 0; router < model->member_count; router++) {
        if (lab_machine(lab, router) != lab->machines[0] || model->configs[router].external)
            continue;
        if (!reshaping->template)
            reshaping->template = template_of(lab, &model->configs[router]);
        raise_last_address(reshaping->record, &model->configs[router]);
    }
    for (node_t router = 0; router < model->member_count; router++)
        if (!model->configs[router].external)
            keep_common(reshaping->template, model->configs[router].json);
    if (!reshaping->template)
        reshaping->template = json_deep_copy(json_object_get(reshaping->record, "template"));
    if (!reshaping->template)
        reshaping->template = json_object();
}

void reshape_begin(struct reshaping *reshaping, struct lab *lab, struct error *error)
{
    struct lab_model *model = &reshaping->change.model;

    *reshaping = (struct reshaping){.topology = &model->topology};
    change_begin(&reshaping->change, lab, NULL, 0, error);
    if (!change_goes_on(&reshaping->change))
        return;
    model_add_extras(model);
    reshaping->record = record_read(lab);
    reshaping->old_settings = json_deep_copy(model->topology.settings);
    reshaping->before = plan_by_name(reshaping, NULL);
    find_template(reshaping);
    for (node_t router = 0; router < model->member_count; router++)
        static_routes_keep_given(&model->topology.nodes[router], &model->configs[router]);
}

/* NULL for a new router, or one outside the lab. */
static const struct config *old_config(const struct reshaping *reshaping, const char *name)
{
    node_t router = names_find(&reshaping->change.lab->names, name);

    return router == NO_NODE ? NULL : &reshaping->change.model.configs[router];
}

static bool is_removed(const struct reshaping *reshaping, const char *name)
{
    return json_object_get(reshaping->before, name) &&
           names_find(&reshaping->topology->names, name) == NO_NODE;
}

static void place_new_router(struct reshaping *reshaping, node_t node, json_t *taken)
{
    struct topology_node *new = &reshaping->topology->nodes[node];
    struct lab_change *change = &reshaping->change;
    const char *name = topology_name(reshaping->topology, node);
    const char *own_host = json_text_or(reshaping->template, "host", NULL);

    if (new->address && json_object_get(taken, new->address))
        change_refuse(change, "router %s: %s is the address of %s", name, new->address,
                      json_text_or(taken, new->address, ""));
    if (change->lab->folder.descriptor < 0 ||
        (new->host &&own_host &&strcmp(new->host, own_host) != 0))
        change_refuse(
            change, "router %s: ctl adds a router only on its own machine, to a lab of its user's",
            name);
    if (!new->address) {
        const char *last = json_text_or(reshaping->record, "last_address", NULL);
        new->address = plan_next_address(last, taken);
        if (!new->address)
            change_refuse(change, "router %s: no port is left after %s; give it an address", name,
                          last);
        json_object_set_new(reshaping->record, "last_address", json_string(new->address));
    }
    json_object_set_new(taken, new->address, json_string(name));
}

static void place_new_routers(struct reshaping *reshaping)
{
    json_auto_t *taken = json_object();

    MEMBER_FOREACH (reshaping->before, name, config)
        json_object_set_new(taken, json_text_or(config, "listen", ""), json_string(name));
    for (node_t node = 0; node < reshaping->topology->names.count; node++)
        if (!json_object_get(reshaping->before, topology_name(reshaping->topology, node)))
            place_new_router(reshaping, node, taken);
}

static void check_removals(struct reshaping *reshaping)
{
    const struct lab *lab = reshaping->change.lab;
    const char *controller = json_text_or(reshaping->topology->settings, "controller", "");

    /* Every command would miss a machine that has no router left. */
    for (size_t i = 0; lab_spans_machines(lab) && i < lab->machine_count; i++) {
        const char *last = NULL;
        for (node_t router = 0; router < lab->names.count; router++)
            if (lab_machine(lab, router) == lab->machines[i] &&
                (!last || is_removed(reshaping, last)))
                last = lab_router_name(lab, router);
        if (last && is_removed(reshaping, last))
            change_refuse(&reshaping->change,
                          "%s is the last router of its machine; remove its links instead", last);
    }
    if (!is_removed(reshaping, controller))
        return;
    if (reshaping->topology->names.count > 0 && !reshaping->is_replaced)
        change_refuse(&reshaping->change,
                      "%s is the controller; first name another, as in: ctl save | ctl apply - "
                      "--set controller=NAME",
                      controller);
    json_object_del(reshaping->topology->settings, "controller");
}

/* Whether the route has a next hop left, once those that are no neighbours are taken out. */
static bool keep_linked_hops(const struct topology *topology, const struct graph *graph,
                             node_t router, json_t *route)
{
    if (json_is_string(route))
        return graph_arc(graph, router, names_find(&topology->names, json_string_value(route)));
    for (size_t i = json_array_size(route); i-- > 1;)
        if (!keep_linked_hops(topology, graph, router, json_array_get(route, i)))
            json_array_remove(route, i);
    return json_array_size(route) != 1;
}

/* Of routes or lies. Returns how many routes lost their last next hop. */
static size_t drop_dangling(const struct topology *topology, const struct graph *graph,
                            const json_t *gone, node_t router, json_t *by_destination)
{
    const char *destination;
    json_t *value;
    void *next;
    size_t count = 0;

    json_object_foreach_safe (by_destination, next, destination, value) {
        bool is_gone = json_object_get(gone, destination);
        if (!is_gone && keep_linked_hops(topology, graph, router, value))
            continue;
        count += !is_gone;
        json_object_del(by_destination, destination);
    }
    return count;
}

static void drop_what_leads_nowhere(const struct reshaping *reshaping)
{
    struct topology *topology = reshaping->topology;
    json_auto_t *gone = json_object();
    AUTO(graph) graph = {0};

    /* Where names are not routed, a router is known by its address, which another may get. */
    MEMBER_FOREACH (reshaping->before, name, config) {
        if (!is_removed(reshaping, name))
            continue;
        AUTO_FREE char *address = text_format("%s/32", json_text_or(config, "ip", ""));
        json_object_set_new(gone, name, json_true());
        json_object_set_new(gone, address, json_true());
    }
    graph_build_planned(&graph, topology);
    for (node_t node = 0; node < topology->names.count; node++) {
        struct topology_node *details = &topology->nodes[node];
        size_t count = drop_dangling(topology, &graph, gone, node, details->routes);
        if (count)
            note("%s loses %zu fixed route%s with the next hop", topology_name(topology, node),
                 count, plural(count));
        drop_dangling(topology, &graph, gone, node,
                      json_object_get(details->extras, "replaced_routes"));
        drop_dangling(topology, &graph, gone, node, json_object_get(details->extras, "lies"));
    }
}

/* Gives `object` whatever `after` has differently from `before`. */
static void carry_over(json_t *object, json_t *before, json_t *after)
{
    MEMBER_FOREACH (before, key, value)
        if (!json_object_get(after, key))
            json_object_del(object, key);
    MEMBER_FOREACH (after, key, value)
        if (!json_equal(value, json_object_get(before, key)))
            json_object_set(object, key, value);
}

static void carry_member_over(json_t *config, const json_t *old, const char *key, json_t *before,
                              json_t *after)
{
    json_auto_t *member = json_object();

    json_object_update(member, json_object_get(old, key));
    carry_over(member, before, after);
    if (json_object_size(member) || json_object_get(old, key))
        json_object_set(config, key, member);
}

/* What no topology describes, and must follow the routers that come and go. */
static void update_programs(const struct reshaping *reshaping, json_t *config, json_t *after)
{
    json_t *attached = programs_attached(config), *exposed = programs_exposed(config);
    json_t *directory = json_object_get(config, "directory"), *value;
    const char *name;
    void *next;

    json_object_foreach_safe (exposed, next, name, value)
        if (is_removed(reshaping, json_text_or(value, "from", "")) ||
            is_removed(reshaping, json_text_or(value, "to", "")))
            json_object_del(exposed, name);
    if (!directory || json_object_size(attached) == 0)
        return;
    json_object_set_new(config, "directory", directory = json_object());
    json_object_foreach (after, name, value)
        if (old_config(reshaping, name) || !json_object_get(reshaping->before, name))
            json_object_set(directory, name, json_object_get(value, "ip"));
}

static json_t *changed_config(const struct reshaping *reshaping, const struct config *old,
                              json_t *all_after)
{
    json_t *before = json_object_get(reshaping->before, old->name);
    json_t *after = json_object_get(all_after, old->name);
    json_t *config = json_deep_copy(old->json);

    carry_over(config, before, after);
    carry_member_over(config, old->json, "neighbors", json_object_get(before, "neighbors"),
                      json_object_get(after, "neighbors"));
    json_object_del(config, "settings");
    carry_member_over(config, old->json, "settings", reshaping->old_settings,
                      reshaping->topology->settings);
    /* Other settings may route the address that so far only the lab's record had. */
    if (!json_equal(reshaping->old_settings, reshaping->topology->settings))
        json_object_set(config, "ip", json_object_get(after, "ip"));
    update_programs(reshaping, config, all_after);
    return config;
}

static void draft_configs(struct reshaping *reshaping, json_t *after)
{
    json_t *drafts = reshaping->change.drafts;

    MEMBER_FOREACH (reshaping->before, name, config)
        if (is_removed(reshaping, name))
            json_object_set_new(drafts, name, json_null());
    MEMBER_FOREACH (after, name, config) {
        const struct config *old = old_config(reshaping, name);
        if (!old && json_object_get(reshaping->before, name))
            continue;
        if (old && old->addressing.attached_as &&
            old->addressing.attached_as != mesh_ip_read(json_object_get(config, "ip")))
            change_refuse(&reshaping->change, "%s is attached, so it keeps its IP address", name);
        json_t *draft = old ? changed_config(reshaping, old, after) : json_deep_copy(config);
        if (!old) {
            json_object_update_missing(draft, reshaping->template);
            json_object_set(draft, "settings", reshaping->topology->settings);
        }
        if (!old && member_is_true(draft, "external"))
            json_object_del(draft, "daemon");
        json_object_set_new(drafts, name, draft);
    }
}

/* An address that was given before its router was in an aggregated area may yet become one of that
 * area's, unless programs use it. */
static json_t *find_movable(const struct reshaping *reshaping)
{
    const struct lab_model *model = &reshaping->change.model;
    json_t *movable = json_object();
    struct settings settings;

    settings_resolve(reshaping->topology->settings, &settings, IGNORE_ERROR);
    for (const struct config *old = model->configs; old < model->configs + model->member_count;
         old++)
        if (settings_aggregate(&settings) && !old->addressing.attached_as &&
            (!settings_aggregate(&old->settings) || old->neighbor_count == 0))
            json_object_set_new(movable, old->name, json_true());
    return movable;
}

static json_t *plan(struct reshaping *reshaping)
{
    struct lab_change *change = &reshaping->change;
    struct topology *topology = reshaping->topology;

    check_removals(reshaping);
    place_new_routers(reshaping);
    if (!change_goes_on(change))
        return NULL;
    if (!reshaping->is_replaced)
        drop_what_leads_nowhere(reshaping);
    if (!capacity_check(topology, json_object_size(reshaping->before),
                        lab_clock_stands(change->lab), change->error) ||
        !routing_prepare(topology, !reshaping->is_replaced, change->error)) {
        change->has_failed = true;
        return NULL;
    }
    json_auto_t *movable = find_movable(reshaping);
    return plan_by_name(reshaping, movable);
}

/* What it says holds whether or not the change is then made. */
static void write_record(struct reshaping *reshaping)
{
    bool empties = true;

    for (node_t node = 0; empties && node < reshaping->topology->names.count; node++)
        empties =
            !json_object_get(reshaping->change.drafts, topology_name(reshaping->topology, node));
    json_object_set(reshaping->template, "settings", reshaping->topology->settings);
    if (empties)
        json_object_set(reshaping->record, "template", reshaping->template);
    json_object_del(reshaping->record, "prefixes");
    if (!record_write(reshaping->change.lab, reshaping->record, reshaping->change.error))
        change_fail_as(&reshaping->change, EXIT_NO_ANSWER);
}

bool reshape_end(struct reshaping *reshaping, json_t **changes)
{
    /* Without a file, routes and lies change only because the shape does. */
    static const char *const after_file[] = {"neighbors", "settings", "directory", "given_routes",
                                             NULL};
    static const char *const after_step[] = {"neighbors",    "settings", "directory",
                                             "given_routes", "routes",   "replaced_routes",
                                             "lies",         NULL};
    struct lab_change *change = &reshaping->change;

    json_auto_t *after = change_goes_on(change) ? plan(reshaping) : NULL;
    if (change_goes_on(change))
        draft_configs(reshaping, after);
    if (change_goes_on(change) && !change->is_dry_run)
        write_record(reshaping);
    json_auto_t *settings =
        json_merge_difference(reshaping->old_settings, reshaping->topology->settings);
    bool ok = change_end(change);
    *changes = ok ? difference_list(reshaping->before, after, settings,
                                    reshaping->is_replaced ? after_file : after_step)
                  : NULL;
    json_decref(reshaping->before);
    json_decref(reshaping->old_settings);
    json_decref(reshaping->template);
    json_decref(reshaping->record);
    return ok;
}
