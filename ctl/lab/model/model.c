#include "ctl/lab/model/model.h"

#include "common/base/memory.h"
#include "common/network/gateway.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/turn.h"

#define GLANCE_PATIENCE SECOND

static void describe_node(struct topology_node *node, const struct config *config)
{
    const char *host = json_text_or(config->json, "host", NULL);

    node->address = text_copy(address_text(&config->listen).text);
    node->host = host ? text_copy(host) : NULL;
    node->as = config->as;
    node->external = config->external;
    node->daemon = config->daemon;
    node->routes = json_incref(config->routes);
    node->prefixes = addressing_prefixes_to_json(&config->addressing);
    node->has_position =
        json_unpack(json_object_get(config->json, "pos"), "[FF]", &node->x, &node->y) == 0;
}

static node_t add_outsider(struct topology *topology, const struct neighbor_config *neighbor)
{
    node_t node = topology_add_node(topology, neighbor->name);

    if (node != NO_NODE) {
        topology->nodes[node].address = text_copy(address_text(&neighbor->address).text);
        topology->nodes[node].external = true;
    }
    return node;
}

static void add_link(struct lab_model *model, const struct witnesses *witnesses, node_t near,
                     const struct neighbor_config *outward)
{
    struct topology *topology = &model->topology;
    node_t far = names_find(&topology->names, outward->name);
    bool is_known = far < model->member_count && model->configs[far].json;
    const struct neighbor_config *back =
        is_known ? config_neighbor(&model->configs[far], topology_name(topology, near)) : NULL;

    if (far == NO_NODE)
        far = add_outsider(topology, outward);
    if (far == NO_NODE || (back && far < near))
        return;
    struct topology_link *link = topology_add_link(topology, near, far);
    link->forward = outward->quality;
    link->reverse = back ? back->quality : outward->quality;
    link->area = outward->area;
    link->relation = outward->relation;
    link->status = outward->status;
    if (!mismatches_find(model, witnesses, near, far, outward, back) ||
        (is_known && (!back || back->status == LINK_DOWN)))
        link->status = LINK_DOWN;
    else if (back && link->status == LINK_UP)
        link->status = back->status;
}

bool settings_are_same(const json_t *first, const json_t *second)
{
    return json_equal(first, second) || (!json_object_size(first) && !json_object_size(second));
}

/* The config whose settings the majority shares, if there is a majority (Boyer and Moore). */
static json_t *elect(const struct lab_model *model, bool among_running)
{
    json_t *leader = NULL;
    size_t lead = 0;

    for (node_t router = 0; router < model->member_count; router++) {
        json_t *config = model->configs[router].json;

        if (!config || (among_running && !model->running[router]))
            continue;
        if (lead == 0)
            leader = config;
        lead = settings_are_same(json_object_get(leader, "settings"),
                                 json_object_get(config, "settings"))
                   ? lead + 1
                   : lead - 1;
    }
    return leader || !among_running ? leader : elect(model, false);
}

static void find_settings(const struct lab *lab, struct lab_model *model)
{
    json_auto_t *record = model->member_count ? NULL : record_read(lab);
    json_t *holder = record ? json_object_get(record, "template") : elect(model, true);
    json_t *given = json_deep_copy(json_object_get(holder, "settings"));

    model->topology.settings = given ? given : json_object();
    settings_resolve(given, &model->settings, IGNORE_ERROR);
}

static bool take_ip(json_t *taken, struct prefix ip, struct prefix *place)
{
    if (json_object_get(taken, ip_text(&ip).text))
        return false;
    json_object_set_new(taken, ip_text(&ip).text, json_true());
    *place = ip;
    return true;
}

/* A router that was started by hand without an address gets the lowest that is free, and the lab's
 * record keeps it. False if that takes more than the part of the lab that was read. */
static bool give_missing_ips(const struct lab *lab, struct lab_model *model, bool is_whole)
{
    json_auto_t *record = record_read(lab), *taken = json_object(), *given = json_object();
    const json_t *recorded = json_object_get(record, "ips");
    uint32_t last = MESH_NETWORK;
    bool is_done = true;
    struct prefix ip;

    for (node_t router = 0; router < model->member_count; router++)
        if (model->ips[router].version)
            take_ip(taken, model->ips[router], &ip);
    for (node_t router = 0; router < model->member_count; router++) {
        const char *name = lab_router_name(lab, router);
        if (!model->ips[router].version &&
            ip_parse(json_text_or(recorded, name, ""), &ip, IGNORE_ERROR) &&
            take_ip(taken, ip, &model->ips[router]))
            json_object_set(given, name, json_object_get(recorded, name));
    }
    for (node_t router = 0; router < model->member_count; router++) {
        if (model->ips[router].version || !model->configs[router].json || !(is_done = is_whole))
            continue;
        while (!take_ip(taken, ip_from_number(++last), &model->ips[router]))
            continue;
        json_object_set_new(given, lab_router_name(lab, router),
                            json_string(ip_text(&model->ips[router]).text));
    }
    if (is_whole && !json_equal(given, recorded)) {
        json_object_set(record, "ips", given);
        record_write(lab, record, IGNORE_ERROR);
    }
    return is_done;
}

static bool find_ips(const struct lab *lab, struct lab_model *model, bool is_whole)
{
    bool lacks_one = false;

    for (node_t router = 0; router < model->member_count; router++) {
        const struct addressing *own = &model->configs[router].addressing;
        if (own->ip.version || own->attached_as)
            model->ips[router] = own->ip.version ? own->ip : ip_from_number(own->attached_as);
        else
            lacks_one |= model->configs[router].json != NULL;
    }
    return !lacks_one || give_missing_ips(lab, model, is_whole);
}

static void piece_together(const struct lab *lab, json_t **replies, struct lab_model *model)
{
    struct witnesses witnesses = {lab, replies};

    names_reserve(&model->topology.names, model->member_count);
    for (node_t router = 0; router < model->member_count; router++) {
        topology_add_node(&model->topology, lab_router_name(lab, router));
        if (model->configs[router].json)
            describe_node(&model->topology.nodes[router], &model->configs[router]);
    }
    for (node_t router = 0; router < model->member_count; router++)
        for (size_t i = 0; i < model->configs[router].neighbor_count; i++)
            add_link(model, &witnesses, router, &model->configs[router].neighbors[i]);
    mismatches_find_repeated_ids(model, &witnesses);
    model->running = allocate(model->topology.names.count, sizeof *model->running);
    for (node_t router = 0; router < model->member_count; router++)
        model->running[router] = replies[router] != NULL;
    find_settings(lab, model);
}

static bool read_model(struct lab *lab, const node_t *routers, size_t count, bool glances,
                       struct lab_model *model, struct error *error)
{
    json_t **replies;
    bool ok = lab_ask_some(lab, routers, count, glances ? GLANCE_PATIENCE : 0,
                           json_pack("{ss}", "request", "describe"), &replies, error);
    *model = (struct lab_model){.member_count = lab->names.count,
                                .configs = allocate(lab->names.count, sizeof *model->configs),
                                .ips = allocate(lab->names.count, sizeof *model->ips)};
    for (size_t i = 0; ok && i < (routers ? count : lab->names.count); i++) {
        node_t router = routers ? routers[i] : (node_t)i;
        struct config *config = &model->configs[router];
        if (config->json ||
            (replies[router]
                 ? config_from_json(json_object_get(replies[router], "config"), config, error)
                 : lab_saved_config(lab, router, config, error)))
            continue;
        if (glances)
            note("%s", error->message);
        else
            ok = false;
    }
    bool is_enough = ok && find_ips(lab, model, !routers);
    if (is_enough)
        piece_together(lab, replies, model);
    else
        lab_model_free(model);
    lab_replies_free(lab, replies);
    return ok && (is_enough || read_model(lab, NULL, 0, glances, model, error));
}

bool lab_model_read_some(struct lab *lab, const node_t *routers, size_t count,
                         struct lab_model *model, struct error *error)
{
    lab_keep_still(lab);
    bool ok = read_model(lab, routers, count, false, model, error);
    lab_end_turn(lab);
    return ok;
}

bool lab_model_glance(struct lab *lab, struct lab_model *model, struct error *error)
{
    lab_begin_reading(lab);
    bool ok = read_model(lab, NULL, 0, true, model, error);
    lab_end_turn(lab);
    return ok;
}

bool lab_model_read(struct lab *lab, struct lab_model *model, struct error *error)
{
    lab_begin_reading(lab);
    bool ok = read_model(lab, NULL, 0, false, model, error);
    lab_end_turn(lab);
    return ok;
}

void lab_model_free(struct lab_model *model)
{
    for (size_t router = 0; router < model->member_count; router++)
        config_free(&model->configs[router]);
    free(model->configs);
    free(model->ips);
    free(model->running);
    free(model->mismatches);
    topology_free(&model->topology);
    *model = (struct lab_model){0};
}

static struct prefix address_to_send_to(const struct config *config, const struct prefix *ip)
{
    const struct addressing *own = &config->addressing;
    bool is_routed = settings_route_names(&config->settings) || config_announces_ip(config) ||
                     !own->prefix_count;

    for (size_t i = 0; !is_routed && i < own->prefix_count; i++)
        is_routed = prefix_covers(&own->prefixes[i], ip);
    return is_routed ? *ip : prefix_first_host(&own->prefixes[0]);
}

struct prefix model_address(const struct lab_model *model, node_t router)
{
    return address_to_send_to(&model->configs[router], &model->ips[router]);
}

bool lab_router_address(struct lab *lab, node_t router, struct prefix *address, struct error *error)
{
    AUTO(lab_model) model = {0};
    bool ok = lab_model_read_some(lab, &router, 1, &model, error);

    if (ok)
        *address = model_address(&model, router);
    return ok;
}

bool lab_needs_address(struct lab *lab, node_t router, struct prefix *address)
{
    AUTO(config) config = {0};
    bool is_needed = lab_saved_config(lab, router, &config, IGNORE_ERROR) &&
                     !settings_route_names(&config.settings);

    if (is_needed && config.addressing.ip.version)
        *address = address_to_send_to(&config, &config.addressing.ip);
    else if (is_needed)
        is_needed = lab_router_address(lab, router, address, IGNORE_ERROR);
    return is_needed;
}

bool lab_directory(struct lab *lab, json_t **directory, struct error *error)
{
    AUTO(lab_model) model = {0};
    bool ok = lab_model_read_some(lab, NULL, 0, &model, error);

    *directory = json_object();
    for (node_t router = 0; router < model.member_count; router++)
        json_object_set_new(*directory, lab_router_name(lab, router),
                            json_string(ip_text(&model.ips[router]).text));
    return ok;
}

static json_t *extras_of(const struct config *config, const struct prefix *ip)
{
    json_t *extras = json_pack("{ss}", "ip", ip_text(ip).text), *link_ips = json_object();

    MEMBER_FOREACH (json_object_get(config->json, "neighbors"), name, end)
        json_object_set(link_ips, name, json_object_get(end, "ip"));
    for (const char *const *key = extra_keys + 1; *key; key++) {
        json_t *value =
            strcmp(*key, "link_ips") == 0 ? link_ips : json_object_get(config->json, *key);
        if (json_is_true(value) || json_object_size(value) ||
            (value && strcmp(*key, "given_routes") == 0))
            json_object_set_new(extras, *key, json_deep_copy(value));
    }
    json_decref(link_ips);
    return extras;
}

void model_add_extras(struct lab_model *model)
{
    for (node_t router = 0; router < model->member_count; router++)
        model->topology.nodes[router].extras =
            extras_of(&model->configs[router], &model->ips[router]);
}
