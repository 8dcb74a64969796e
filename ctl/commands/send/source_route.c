#include "ctl/commands/send/source_route.h"

#include "common/base/memory.h"
#include "ctl/judge/reachability.h"
#include "ctl/lab/model/model.h"

#include <stdio.h>

/* A router that is named twice in a row, as when --via includes the ends, counts once. */
static void add_stop(json_t *path, const char *name)
{
    const char *last = item_text(path, json_array_size(path) - 1);

    if (!last || strcmp(last, name) != 0)
        json_array_append_new(path, json_string(name));
}

static bool path_from_option(const struct call *call, const struct lab *lab,
                             const struct send_options *sending, json_t *path)
{
    AUTO(words) stops = {0};

    words_add_names(&stops, &lab->names, option_text(call, "--via"));
    add_stop(path, sending->from);
    /* The list may end with a comma. */
    for (size_t i = 0; i < stops.count - !*stops.list[stops.count - 1]; i++) {
        if (!lab_find(lab, stops.list[i], &(node_t){0}, call->error))
            return false;
        add_stop(path, stops.list[i]);
    }
    add_stop(path, sending->to);
    return true;
}

static bool path_of_fewest_links(const struct call *call, struct lab *lab,
                                 const struct send_options *sending, json_t *path)
{
    AUTO(lab_model) model = {0};

    if (!lab_model_read(lab, &model, call->error))
        return false;
    AUTO_FREE node_t *parents = reach_from(&model, sending->source);
    node_t at = names_find(&model.topology.names, sending->to);
    if (at == NO_NODE || parents[at] == NO_NODE)
        return refuse(call->error, EXIT_REFUSED, "no working links lead from %s to %s",
                      sending->from, sending->to);
    for (; at != sending->source; at = parents[at])
        json_array_insert_new(path, 0, json_string(topology_name(&model.topology, at)));
    json_array_insert_new(path, 0, json_string(sending->from));
    return true;
}

/* A router that cannot be asked has, or will have, its ports in the order of its config. */
static json_int_t saved_port(const struct lab *lab, node_t router, const char *neighbor)
{
    AUTO(config) config = {0};

    if (!lab_saved_config(lab, router, &config, IGNORE_ERROR))
        return -1;
    const struct neighbor_config *found = config_neighbor(&config, neighbor);
    json_int_t port = found ? found - config.neighbors : -1;
    return port;
}

static bool add_port(const struct call *call, struct lab *lab, const char *from, const char *to,
                     json_t *ports)
{
    json_t *neighbors = NULL;
    node_t router;

    if (!lab_find(lab, from, &router, call->error) ||
        (lab_presence(lab, router) == ROUTER_RUNNING &&
         !lab_ask(lab, router, json_pack("{ss}", "request", "neighbors"), 0, &neighbors,
                  call->error)))
        return false;
    const json_t *row = json_object_get(neighbors, to);
    json_int_t port = row         ? member_count(row, "port")
                      : neighbors ? -1
                                  : saved_port(lab, router, to);
    json_decref(neighbors);
    if (port < 0)
        return fail(call->error, "--via: %s has no link to %s; list every router on the way", from,
                    to);
    json_array_append_new(ports, json_integer(port));
    return true;
}

bool source_route_plan(const struct call *call, struct lab *lab, struct send_options *sending)
{
    json_t *path = json_array();
    json_t *ports = json_array();
    bool ok = option_given(call, "--via") ? path_from_option(call, lab, sending, path)
                                          : path_of_fewest_links(call, lab, sending, path);

    for (size_t i = 1; ok && i < json_array_size(path); i++)
        ok = add_port(call, lab, item_text(path, i - 1), item_text(path, i), ports);
    json_object_set_new(sending->request, "ports", ports);
    json_object_set_new(sending->request, "route", path);
    return ok;
}

void source_route_print(const struct send_options *sending)
{
    const json_t *ports = json_object_get(sending->request, "ports");
    const json_t *route = json_object_get(sending->request, "route");

    for (size_t i = 0; i < json_array_size(ports); i++)
        printf("%s%lld at %s", i ? ", " : "the header lists the ports ",
               json_integer_value(json_array_get(ports, i)), item_text(route, i));
    if (json_array_size(ports))
        putchar('\n');
}
