/* From the edited topology to the config of each router that has to change. */
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/network/gateway.h"
#include "common/network/traits.h"
#include "ctl/lab/change/change.h"
#include "ctl/lab/change/reshape.h"
#include "ctl/lab/model/memo.h"
#include "ctl/lab/model/plan.h"
#include "ctl/lab/model/prepare.h"
#include "ctl/lab/start/capacity.h"
#include "ctl/topology/export.h"
#include "ctl/topology/graph.h"

#include <stdlib.h>

static json_t *plan_by_name(const struct reshaping *reshaping, struct error *error)
{
    const struct topology *topology = &reshaping->survey.topology;
    json_t *running = json_object();

    for (node_t router = 0; router < reshaping->survey.member_count; router++)
        json_object_set(running, reshaping->survey.configs[router].name,
                        reshaping->survey.configs[router].json);
    json_t *list = plan_configs_again(topology, running, error);
    json_t *by_name = list ? json_object() : NULL;
    json_decref(running);
    for (size_t i = 0; i < json_array_size(list); i++)
        json_object_set(by_name, topology_name(topology, (node_t)i), json_array_get(list, i));
    json_decref(list);
    return by_name;
}

/* A key file's relative path starts from its config, and a new router's config lies elsewhere. */
static json_t *absolute_key_file(const struct lab *lab, const struct config *config)
{
    const char *file = json_text_or(config->json, "key_file", NULL);

    if (!file || *file == '/')
        return json_string(file);
    char *link = router_file_path(&lab->folder, config->name, ".json");
    char *real = realpath(link, NULL);
    json_t *path =
        real ? json_sprintf("%.*s/%s", (int)(strrchr(real, '/') - real), real, file) : NULL;
    free(real);
    free(link);
    return path;
}

/* A new router is to be like one that this machine has, or had. */
static void renew_template(struct reshaping *reshaping)
{
    for (node_t router = 0; router < reshaping->survey.member_count; router++) {
        const struct config *config = &reshaping->survey.configs[router];
        if (lab_machine(reshaping->lab, router) != reshaping->lab->machines[0] || config->external)
            continue;
        bool has_programs = traits_of(&config->settings)->is_program;
        json_object_set_new(reshaping->memo, "template",
                            json_pack("{sOsO*sO*so*sO*}", "listen",
                                      json_object_get(config->json, "listen"), "host",
                                      json_object_get(config->json, "host"), "hosts",
                                      json_object_get(config->json, "hosts"), "key_file",
                                      absolute_key_file(reshaping->lab, config), "routing_program",
                                      has_programs ? config->routing_program : NULL));
        return;
    }
}

int reshape_begin(struct lab *lab, struct reshaping *reshaping, struct error *error)
{
    struct topology *topology = &reshaping->survey.topology;
    int status = lab_begin_wide_change(lab, error);

    *reshaping = (struct reshaping){.error = error, .lab = lab};
    if (status != EXIT_DONE)
        return status;
    lab_relist(lab);
    status = lab_survey(lab, &reshaping->survey, error);
    if (status != EXIT_DONE)
        return status;
    reshaping->memo = memo_read(lab);
    reshaping->old_settings = json_deep_copy(topology->settings);
    reshaping->planned_before = plan_by_name(reshaping, error);
    renew_template(reshaping);
    memo_drop_computed_routes(reshaping->memo, topology);
    return reshaping->planned_before ? EXIT_DONE : EXIT_USAGE;
}

void reshape_end(struct reshaping *reshaping)
{
    lab_end_change(reshaping->lab);
    survey_free(&reshaping->survey);
    json_decref(reshaping->memo);
    json_decref(reshaping->old_settings);
    json_decref(reshaping->planned_before);
    json_decref(reshaping->planned_after);
    json_decref(reshaping->configs);
    json_decref(reshaping->removed);
}

/* Spelling out a default must not restart every router's protocol. */
static bool changes_anything(json_t *settings, const char *key, json_t *value)
{
    json_t *changed = json_copy(settings);
    struct settings before;
    struct settings after;
    struct error ignored;

    json_object_set(changed, key, value);
    bool same = settings_resolve(settings, &before, &ignored) &&
                settings_resolve(changed, &after, &ignored) &&
                memcmp((char *)&before, (char *)&after, sizeof before) == 0;
    json_decref(changed);
    return !same;
}

static bool keep_place(struct topology_node *new, const struct topology_node *old,
                       struct error *error)
{
    struct address address;

    if (new->external != old->external)
        return fail(error, "it is %s in the lab", old->external ? "external" : "not external");
    if (new->daemon != old->daemon)
        return fail(error, "its daemon in the lab is %s", daemon_words[old->daemon]);
    if (new->address && (!address_parse(new->address, &address, error) ||
                         strcmp(address_text(&address).text, old->address) != 0))
        return fail(error, "it has the address %s in the lab", old->address);
    free(new->address);
    free(new->host);
    new->address = text_copy(old->address);
    new->host = old->host ? text_copy(old->host) : NULL;
    if (!new->has_position) {
        new->has_position = old->has_position;
        new->x = old->x;
        new->y = old->y;
    }
    return true;
}

int reshape_replace(struct reshaping *reshaping, struct topology *topology)
{
    struct topology old = reshaping->survey.topology;
    json_t *given = topology_settings_to_json(topology);
    int status = EXIT_DONE;
    struct error error;
    const char *key;
    json_t *value;

    for (node_t node = 0; status == EXIT_DONE && node < topology->names.count; node++) {
        node_t same = names_find(&old.names, topology_name(topology, node));
        if (same != NO_NODE && !keep_place(&topology->nodes[node], &old.nodes[same], &error))
            status = refuse(
                reshaping->error, EXIT_USAGE,
                "router %s: %s, and a router cannot change that; \"ctl remove router\" it first",
                topology_name(topology, node), error.message);
    }
    json_decref(topology->settings);
    topology->settings = json_deep_copy(old.settings);
    json_object_foreach (given, key, value)
        if (changes_anything(topology->settings, key, value))
            json_object_set(topology->settings, key, value);
    json_decref(given);
    topology_free(&old);
    reshaping->survey.topology = *topology;
    reshaping->is_replaced = true;
    *topology = (struct topology){0};
    return status;
}

static bool is_new(const struct reshaping *reshaping, node_t node)
{
    return !json_object_get(reshaping->planned_before,
                            topology_name(&reshaping->survey.topology, node));
}

/* Addresses only ever move on, since a paused router may know one that no config names. */
static bool give_addresses(struct reshaping *reshaping, struct error *error)
{
    struct topology *topology = &reshaping->survey.topology;
    const json_t *template = json_object_get(reshaping->memo, "template");
    const char *last =
        json_text_or(reshaping->memo, "last_address", json_text_or(template, "listen", NULL));
    const char *own_host = json_text_or(template, "host", NULL);
    json_t *taken = json_object();
    bool given = true;
    const char *name;
    json_t *config;

    json_object_foreach (reshaping->planned_before, name, config)
        json_object_set_new(taken, json_text_or(config, "listen", ""), json_string(name));
    for (node_t node = 0; given && node < topology->names.count; node++) {
        struct topology_node *new = &topology->nodes[node];
        if (!is_new(reshaping, node))
            continue;
        const char *owner = new->address ? json_text_or(taken, new->address, NULL) : NULL;
        if (owner)
            given = fail(error, "%s is the address of %s", new->address, owner);
        else if (reshaping->lab->folder.descriptor < 0 ||
                 (new->host &&own_host &&strcmp(new->host, own_host) != 0))
            given =
                fail(error, "ctl adds a router only on its own machine, to a lab of its user's");
        else if (!new->address) {
            last = new->address = plan_next_address(last, taken, error);
            given = last &&
                    json_object_set_new(reshaping->memo, "last_address", json_string(last)) == 0;
        }
        if (given)
            json_object_set_new(taken, new->address, json_string(topology_name(topology, node)));
        else
            error_locate(error, "router %s", topology_name(topology, node));
    }
    json_decref(taken);
    return given;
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

/* Returns how many routes lost their last next hop. */
static size_t drop_dangling_routes(const struct reshaping *reshaping, const struct graph *graph,
                                   node_t router, json_t *routes)
{
    const char *destination;
    json_t *route;
    void *next;
    size_t count = 0;

    json_object_foreach_safe (routes, next, destination, route) {
        bool is_removed = json_object_get(reshaping->removed, destination);
        if (!is_removed && keep_linked_hops(&reshaping->survey.topology, graph, router, route))
            continue;
        count += !is_removed;
        json_object_del(routes, destination);
    }
    return count;
}

/* What the topology does not describe, and names a router that goes. */
static void drop_mentions(const struct reshaping *reshaping, json_t *config)
{
    const char *name;
    json_t *value;
    void *next;

    json_object_foreach (reshaping->removed, name, value) {
        json_object_del(json_object_get(config, "lies"), name);
        json_object_del(programs_attached(config), name);
    }
    json_object_foreach_safe (programs_exposed(config), next, name, value)
        if (json_object_get(reshaping->removed, json_text_or(value, "from", "")) ||
            json_object_get(reshaping->removed, json_text_or(value, "to", "")))
            json_object_del(programs_exposed(config), name);
}

/* Gives `object` whatever `after` has differently from `before`. */
static void carry_over(json_t *object, json_t *before, json_t *after)
{
    const char *key;
    json_t *value;

    json_object_foreach (before, key, value)
        if (!json_object_get(after, key))
            json_object_del(object, key);
    json_object_foreach (after, key, value)
        if (!json_equal(value, json_object_get(before, key)))
            json_object_set(object, key, value);
}

static json_t *member_copy(const json_t *object, const char *key)
{
    return json_object_get(object, key) ? json_deep_copy(json_object_get(object, key))
                                        : json_object();
}

static json_t *changed_config(const struct reshaping *reshaping, const struct config *old)
{
    json_t *before = json_object_get(reshaping->planned_before, old->name);
    json_t *after = json_object_get(reshaping->planned_after, old->name);
    json_t *config = json_deep_copy(old->json);
    json_t *neighbors = member_copy(config, "neighbors");
    json_t *settings = member_copy(config, "settings");

    carry_over(config, before, after);
    carry_over(neighbors, json_object_get(before, "neighbors"),
               json_object_get(after, "neighbors"));
    carry_over(settings, reshaping->old_settings, reshaping->survey.topology.settings);
    json_object_set_new(config, "neighbors", neighbors);
    json_object_set_new(config, "settings", settings);
    drop_mentions(reshaping, config);
    return config;
}

static json_t *first_config(const struct reshaping *reshaping, const char *name)
{
    json_t *config = json_deep_copy(json_object_get(reshaping->planned_after, name));

    json_object_update_missing(config, json_object_get(reshaping->memo, "template"));
    json_object_set(config, "settings", reshaping->survey.topology.settings);
    return config;
}

static bool plan_router(struct reshaping *reshaping, const struct graph *graph, node_t node,
                        struct error *error)
{
    const char *name = topology_name(&reshaping->survey.topology, node);
    node_t router = names_find(&reshaping->lab->names, name);
    const struct config *old = router == NO_NODE ? NULL : &reshaping->survey.configs[router];
    struct config checked;

    if (!old && !is_new(reshaping, node))
        return true;
    json_t *config = old ? changed_config(reshaping, old) : first_config(reshaping, name);
    drop_dangling_routes(reshaping, graph, node, json_object_get(config, "replaced_routes"));
    json_t *patch = json_merge_difference(old ? old->json : NULL, config);
    bool valid = config_from_json(config, &checked, error) || fail_at(error, "router %s", name);
    if (json_object_size(patch) > 0)
        json_object_set(reshaping->configs, name, config);
    config_free(&checked);
    json_decref(patch);
    json_decref(config);
    return valid;
}

static bool find_removed(struct reshaping *reshaping, struct error *error)
{
    const struct topology *topology = &reshaping->survey.topology;
    const char *controller = json_text_or(topology->settings, "controller", "");
    const char *name;
    json_t *config;

    json_object_foreach (reshaping->planned_before, name, config)
        if (names_find(&topology->names, name) == NO_NODE)
            json_object_set_new(reshaping->removed, name, json_true());
    if (!json_object_get(reshaping->removed, controller))
        return true;
    if (topology->names.count > 0 && !reshaping->is_replaced)
        return fail(error,
                    "%s is the controller; first name another, as in: ctl save | ctl apply - --set "
                    "controller=NAME",
                    controller);
    json_object_del(topology->settings, "controller");
    return true;
}

/* Every command would miss a machine that has no router left. */
static bool check_machines_stay(const struct reshaping *reshaping, struct error *error)
{
    const struct lab *lab = reshaping->lab;

    for (size_t i = 0; lab_spans_machines(lab) && i < lab->machine_count; i++) {
        const char *last = NULL;
        bool keeps_one = false;
        for (node_t router = 0; router < lab->names.count; router++) {
            if (lab_machine(lab, router) != lab->machines[i])
                continue;
            last = lab_router_name(lab, router);
            keeps_one |= !json_object_get(reshaping->removed, last);
        }
        if (last && !keeps_one)
            return fail(error, "%s is the last router of its machine; remove its links instead",
                        last);
    }
    return true;
}

static void drop_stranded_routes(struct reshaping *reshaping, const struct graph *graph)
{
    struct topology *topology = &reshaping->survey.topology;

    for (node_t node = 0; !reshaping->is_replaced && node < topology->names.count; node++) {
        json_t *routes = json_deep_copy(topology->nodes[node].routes);
        size_t count = drop_dangling_routes(reshaping, graph, node, routes);
        if (count)
            note("%s loses %zu fixed route%s with the next hop", topology_name(topology, node),
                 count, plural(count));
        if (json_object_size(routes) == 0) {
            json_decref(routes);
            routes = NULL;
        }
        json_decref(topology->nodes[node].routes);
        topology->nodes[node].routes = routes;
    }
}

int reshape_plan(struct reshaping *reshaping)
{
    struct topology *topology = &reshaping->survey.topology;
    struct error *error = reshaping->error;
    struct graph graph;

    reshaping->configs = json_object();
    reshaping->removed = json_object();
    if (!find_removed(reshaping, error) || !check_machines_stay(reshaping, error) ||
        !give_addresses(reshaping, error) ||
        !capacity_check(topology, json_object_size(reshaping->planned_before), error))
        return EXIT_USAGE;
    graph_build_planned(&graph, topology);
    drop_stranded_routes(reshaping, &graph);
    memo_keep_given_routes(reshaping->memo, topology);
    if (reshaping->is_replaced ? routing_prepare(topology, error)
                               : routing_prepare_step(topology, error))
        reshaping->planned_after = plan_by_name(reshaping, error);
    bool valid = reshaping->planned_after;
    for (node_t node = 0; valid && node < topology->names.count; node++)
        valid = plan_router(reshaping, &graph, node, error);
    graph_free(&graph);
    return valid ? EXIT_DONE : EXIT_USAGE;
}
