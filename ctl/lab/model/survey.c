#include "ctl/lab/model/survey.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/memo.h"

static void describe_node(struct topology_node *node, const struct config *config)
{
    const char *host = json_text_or(config->json, "host", NULL);
    json_t *routes = json_object_get(config->json, "routes");

    node->address = text_copy(address_text(&config->listen).text);
    node->host = host ? text_copy(host) : NULL;
    node->as = config->as;
    node->external = config->external;
    node->daemon = config->daemon;
    node->routes = json_object_size(routes) ? json_incref(routes) : NULL;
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

static void add_link(struct survey *survey, node_t near, const struct neighbor_config *outward)
{
    struct topology *topology = &survey->topology;
    node_t far = names_find(&topology->names, outward->name);
    bool is_member = far < survey->member_count;
    const struct neighbor_config *back =
        is_member ? config_neighbor(&survey->configs[far], topology_name(topology, near)) : NULL;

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
    if (is_member && (!back || back->status == LINK_DOWN))
        link->status = LINK_DOWN;
    else if (back && link->status == LINK_UP)
        link->status = back->status;
}

static bool load_configs(struct lab *lab, json_t **replies, struct survey *survey,
                         struct error *error)
{
    for (node_t router = 0; router < lab->names.count; router++) {
        struct config *config = &survey->configs[router];
        if (replies[router] ? !config_from_json(replies[router], config, error)
                            : !lab_saved_config(lab, router, config, error))
            return false;
        topology_add_node(&survey->topology, lab_router_name(lab, router));
        describe_node(&survey->topology.nodes[router], config);
        if (!survey->topology.settings && replies[router])
            survey->topology.settings = json_deep_copy(json_object_get(config->json, "settings"));
    }
    return true;
}

/* For when no router answers. */
static json_t *saved_settings(const struct lab *lab, const struct survey *survey)
{
    json_t *holder = survey->member_count ? json_incref(survey->configs[0].json) : memo_read(lab);
    json_t *settings = json_deep_copy(json_object_get(holder, "settings"));

    json_decref(holder);
    return settings ? settings : json_object();
}

int lab_survey(struct lab *lab, struct survey *survey, struct error *error)
{
    json_t **replies;
    int status = lab_ask_all(lab, json_pack("{ss}", "request", "config"), &replies, error);

    *survey = (struct survey){0};
    if (status != EXIT_DONE)
        return status;
    survey->member_count = lab->names.count;
    survey->configs = allocate(lab->names.count, sizeof *survey->configs);
    if (!load_configs(lab, replies, survey, error)) {
        lab_replies_free(lab, replies);
        survey_free(survey);
        return EXIT_USAGE;
    }
    if (!survey->topology.settings)
        survey->topology.settings = saved_settings(lab, survey);
    for (node_t router = 0; router < survey->member_count; router++)
        for (size_t i = 0; i < survey->configs[router].neighbor_count; i++)
            add_link(survey, router, &survey->configs[router].neighbors[i]);
    survey->running = allocate(survey->topology.names.count, sizeof *survey->running);
    for (node_t router = 0; router < survey->member_count; router++)
        survey->running[router] = replies[router] != NULL;
    lab_replies_free(lab, replies);
    return EXIT_DONE;
}

void survey_free(struct survey *survey)
{
    for (size_t router = 0; router < survey->member_count; router++)
        config_free(&survey->configs[router]);
    free(survey->configs);
    free(survey->running);
    topology_free(&survey->topology);
    *survey = (struct survey){0};
}
