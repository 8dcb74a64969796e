#include "ctl/lab/model/saving.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/model.h"
#include "ctl/lab/model/plan.h"
#include "ctl/lab/model/turn.h"

enum { NAMES_SHOWN = 5 };

/* A topology is data, so it names no file and no program. Nor does it hold what is under way. */
static const struct unsaved {
    const char *what;
    const char *key; /* of a config, or of its "programs" */
    const char *request;
} unsaved[] = {
    {"the routing program (see --program of \"ctl up\")", .key = "routing_program"},
    {"the key (see --key-file of \"ctl up\")", .key = "key_file"},
    {"the daemon's own config (see --daemon-config of \"ctl up\")", .key = "daemon_config"},
    {"the attachments", .key = "attached"},
    {"the exposed ports", .key = "exposed"},
    {"the differing settings", .key = "settings"},
    {"the circuits", .request = "circuits"},
    {"the flows", .request = "flows"},
};

static bool has(const struct lab_model *model, const json_t *config, const char *key)
{
    const json_t *value = json_object_get(config, key);

    if (strcmp(key, "settings") == 0)
        return !settings_are_same(value, model->topology.settings);
    return value || json_object_size(json_object_get(json_object_get(config, "programs"), key));
}

static bool note_unsaved(struct lab *lab, const struct lab_model *model, const struct unsaved *kind,
                         struct error *error)
{
    json_t **replies = NULL;
    AUTO(buffer) names = {0};
    size_t count = 0;
    bool ok = !kind->request ||
              lab_ask_all(lab, json_pack("{ss}", "request", kind->request), &replies, error);

    for (node_t router = 0; ok && router < model->member_count; router++)
        if ((replies ? json_array_size(replies[router]) || json_object_size(replies[router])
                     : has(model, model->configs[router].json, kind->key)) &&
            count++ < NAMES_SHOWN)
            buffer_printf(&names, "%s%s", names.length ? ", " : "", lab_router_name(lab, router));
    if (count > NAMES_SHOWN)
        buffer_printf(&names, " and %zu more", count - NAMES_SHOWN);
    if (count)
        note("a topology cannot keep %s at %s", kind->what, names.data);
    lab_replies_free(lab, replies);
    return ok;
}

static void note_stopped_routers(const struct lab_model *model)
{
    size_t stopped = 0;

    for (size_t i = 0; i < model->member_count; i++)
        stopped += !model->running[i] && !model->topology.nodes[i].external;
    if (stopped)
        note("the topology includes %zu dead or paused router%s, which up would start", stopped,
             plural(stopped));
}

/* Without them a copy can run beside the lab. Routers that others start depend on them, though. */
static void drop_picked_addresses(struct topology *topology)
{
    for (size_t i = 0; i < topology->names.count; i++)
        if (topology->nodes[i].external)
            return;
    for (size_t i = 0; i < topology->names.count; i++) {
        struct topology_node *node = &topology->nodes[i];
        if (node->address && address_was_picked(node->address)) {
            free(node->address);
            node->address = NULL;
        }
    }
}

static bool has_planned(const json_t *extras, const json_t *planned, const char *key)
{
    const json_t *own = json_object_get(extras, key);

    if (strcmp(key, "link_ips") != 0)
        return !own || json_equal(own, json_object_get(planned, key));
    MEMBER_FOREACH ((json_t *)own, neighbor, ip)
        if (!json_equal(
                ip, json_object_get(
                        json_object_get(json_object_get(planned, "neighbors"), neighbor), "ip")))
            return false;
    return true;
}

/* Each address that is given moves those that are picked, so all of a kind go or none. */
static void drop_planned_ips(struct lab_model *model)
{
    static const char *const keys[] = {"ip", "blocks", "link_ips"};
    struct topology *topology = &model->topology, bare = *topology;

    bare.nodes = allocate(topology->names.count, sizeof *bare.nodes);
    json_auto_t *planned = plan_unchecked(&bare, NULL, IGNORE_ERROR);
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        bool is_planned = planned != NULL;
        for (node_t router = 0; is_planned && router < model->member_count; router++)
            is_planned = has_planned(topology->nodes[router].extras,
                                     json_array_get(planned, router), keys[i]);
        for (node_t router = 0; is_planned && router < model->member_count; router++)
            topology_set_extra(&topology->nodes[router], keys[i], NULL);
    }
    free(bare.nodes);
}

static int compare_links(const void *a, const void *b)
{
    const struct topology_link *left = a, *right = b;

    if (left->source != right->source)
        return left->source < right->source ? -1 : 1;
    return (left->target > right->target) - (left->target < right->target);
}

bool lab_save(struct lab *lab, bool keeps_addresses, struct topology *topology, struct error *error)
{
    AUTO(lab_model) model = {0};

    lab_begin_reading(lab);
    bool ok = lab_model_read(lab, &model, error);
    for (size_t i = 0; ok && i < COUNT_OF(unsaved); i++)
        ok = note_unsaved(lab, &model, &unsaved[i], error);
    lab_end_turn(lab);
    mismatches_note(&model, NO_NODE);
    if (model.mismatch_count)
        note("a topology cannot keep links whose ends disagree; one that does not work is saved as "
             "down");
    note_stopped_routers(&model);
    /* So that one lab is one text, whatever its history. */
    if (model.topology.links)
        qsort(model.topology.links, model.topology.link_count, sizeof *model.topology.links,
              compare_links);
    model_add_extras(&model);
    for (node_t router = 0; router < model.member_count; router++)
        topology_set_extra(&model.topology.nodes[router], "given_routes", NULL);
    if (!keeps_addresses) {
        drop_planned_ips(&model);
        drop_picked_addresses(&model.topology);
    }
    if (traits_of(&model.settings)->is_program)
        json_object_del(model.topology.settings, "protocol");
    *topology = model.topology;
    model.topology = (struct topology){0};
    return ok;
}
