#include "ctl/commands/files/unsaved.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/network/gateway.h"
#include "ctl/cli/print.h"
#include "ctl/lab/model/ask.h"

enum { NAMES_SHOWN = 5 };

static json_t *lies(const json_t *config)
{
    return json_object_get(config, "lies");
}

static json_t *replaced_routes(const json_t *config)
{
    return json_object_get(config, "replaced_routes");
}

static json_t *key_file(const json_t *config)
{
    return json_object_get(config, "key_file");
}

static json_t *daemon_config(const json_t *config)
{
    return json_object_get(config, "daemon_config");
}

static const struct {
    const char *what;
    json_t *(*find)(const json_t *config);
} in_configs[] = {
    {"the lies", lies},
    {"the static routes that \"route add\" has replaced", replaced_routes},
    {"the key (see --key-file of \"ctl up\")", key_file},
    {"the daemon's own config (see --daemon-config of \"ctl up\")", daemon_config},
    {"the attachments", programs_attached},
    {"the exposed ports", programs_exposed},
};

static const struct {
    const char *what;
    const char *request;
} in_routers[] = {{"the circuits", "circuits"}, {"the flows", "flows"}};

static bool is_something(const json_t *value)
{
    return json_is_string(value) || json_object_size(value) || json_array_size(value);
}

/* `has` is by router, and is cleared. */
static void note_where(const struct lab *lab, const char *what, bool *has)
{
    struct buffer names = {0};
    size_t count = 0;

    for (node_t router = 0; router < lab->names.count; router++) {
        if (has[router] && count++ < NAMES_SHOWN)
            buffer_printf(&names, "%s%s", names.length ? ", " : "", lab_router_name(lab, router));
        has[router] = false;
    }
    if (count > NAMES_SHOWN)
        buffer_printf(&names, " and %zu more", count - NAMES_SHOWN);
    if (count)
        note("a topology cannot keep %s at %s", what, names.data);
    buffer_free(&names);
}

static bool has_own_settings(const struct survey *survey, node_t router)
{
    const json_t *own = json_object_get(survey->configs[router].json, "settings");

    return (json_object_size(own) || json_object_size(survey->topology.settings)) &&
           !json_equal(own, survey->topology.settings);
}

/* A link of a topology has one state, one area and one relation. */
static bool has_one_sided_link(const struct lab *lab, const struct survey *survey, node_t router)
{
    const struct config *config = &survey->configs[router];

    for (size_t i = 0; i < config->neighbor_count; i++) {
        const struct neighbor_config *out = &config->neighbors[i];
        node_t peer = names_find(&lab->names, out->name);
        const struct neighbor_config *back =
            peer == NO_NODE ? NULL : config_neighbor(&survey->configs[peer], config->name);
        if (peer != NO_NODE && (!back || back->status != out->status || back->area != out->area ||
                                back->relation != relation_reverse(out->relation)))
            return true;
    }
    return false;
}

static void note_configs(const struct lab *lab, const struct survey *survey, bool *has)
{
    for (size_t kind = 0; kind < COUNT_OF(in_configs); kind++) {
        for (node_t router = 0; router < lab->names.count; router++)
            has[router] = is_something(in_configs[kind].find(survey->configs[router].json));
        note_where(lab, in_configs[kind].what, has);
    }
    for (node_t router = 0; router < lab->names.count; router++)
        has[router] = has_own_settings(survey, router);
    note_where(lab, "the differing settings", has);
    for (node_t router = 0; router < lab->names.count; router++)
        has[router] = has_one_sided_link(lab, survey, router);
    note_where(lab, "the links whose ends disagree", has);
}

int note_unsaved(const struct call *call, struct lab *lab, const struct survey *survey)
{
    bool *has = allocate(lab->names.count, sizeof *has);
    int status = EXIT_DONE;

    note_configs(lab, survey, has);
    for (size_t kind = 0; status == EXIT_DONE && kind < COUNT_OF(in_routers); kind++) {
        json_t **replies;
        status = lab_ask_all(lab, json_pack("{ss}", "request", in_routers[kind].request), &replies,
                             call->error);
        for (node_t router = 0; replies && router < lab->names.count; router++)
            has[router] = is_something(replies[router]);
        note_where(lab, in_routers[kind].what, has);
        lab_replies_free(lab, replies);
    }
    free(has);
    return status;
}
