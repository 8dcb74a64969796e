/* Carrying a plan out. What can be undone comes first: patches, then new routers, then removals. */
#include "common/base/json.h"
#include "common/base/memory.h"
#include "ctl/lab/change/change.h"
#include "ctl/lab/change/process.h"
#include "ctl/lab/change/reshape.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/memo.h"
#include "ctl/lab/namespaces/hosts_file.h"
#include "ctl/lab/start/up.h"
#include "ctl/task/interrupt.h"

/* Moves the configs of routers that are yet to start to `added`, and notes in `undo` how to put
 * the others back. */
static int patch_routers(const struct reshaping *reshaping, json_t *added, json_t *undo)
{
    const char *name;
    json_t *config;

    json_object_foreach (reshaping->configs, name, config) {
        node_t router = names_find(&reshaping->lab->names, name);
        if (router == NO_NODE) {
            json_array_append(added, config);
            continue;
        }
        json_t *old = reshaping->survey.configs[router].json;
        int status = lab_patch_locked(reshaping->lab, router, json_merge_difference(old, config),
                                      reshaping->error);
        if (status != EXIT_DONE)
            return status;
        json_object_set_new(undo, name, json_merge_difference(config, old));
    }
    return EXIT_DONE;
}

static int remove_if_member(const struct reshaping *reshaping, const char *name)
{
    node_t router = names_find(&reshaping->lab->names, name);

    return router == NO_NODE ? EXIT_DONE
                             : lab_remove_router(reshaping->lab, router, reshaping->error);
}

static void roll_back(const struct reshaping *reshaping, const json_t *added, json_t *undo)
{
    const char *name;
    json_t *patch;

    lab_relist(reshaping->lab);
    for (size_t i = 0; i < json_array_size(added); i++)
        remove_if_member(reshaping, json_text_or(json_array_get(added, i), "name", ""));
    json_object_foreach (undo, name, patch) {
        node_t router = names_find(&reshaping->lab->names, name);
        if (router != NO_NODE)
            lab_patch_locked(reshaping->lab, router, json_incref(patch), reshaping->error);
    }
}

/* A circuit breaks by itself, but its source may be set to try again for ever. */
static int close_circuits(const struct reshaping *reshaping)
{
    struct lab *lab = reshaping->lab;
    json_t **replies;
    int status =
        lab_ask_all(lab, json_pack("{ss}", "request", "circuits"), &replies, reshaping->error);

    for (node_t router = 0; status == EXIT_DONE && router < lab->names.count; router++) {
        size_t index;
        json_t *circuit;
        json_array_foreach (replies[router], index, circuit)
            if (json_object_get(circuit, "reconnections") &&
                json_object_get(reshaping->removed, json_text_or(circuit, "destination", "")))
                lab_ask(lab, router,
                        json_pack("{sssO}", "request", "circuit_close", "id",
                                  json_object_get(circuit, "id")),
                        0, NULL, reshaping->error);
    }
    lab_replies_free(lab, replies);
    return status;
}

static int remove_routers(const struct reshaping *reshaping)
{
    int status = close_circuits(reshaping);
    const char *name;
    json_t *value;

    json_object_foreach (reshaping->removed, name, value)
        status = status == EXIT_DONE ? remove_if_member(reshaping, name) : status;
    return status;
}

static void ignore_answer(void *context, const struct answer *answer)
{
    (void)context;
    (void)answer;
}

/* It only saves memory, so it does not matter who misses it. */
static void tell_to_forget(const struct reshaping *reshaping)
{
    json_t *request = json_pack("{sss[]}", "request", "forget", "routers");
    struct buffer text = {0};
    const char *name;
    json_t *value;

    json_object_foreach (reshaping->removed, name, value)
        json_array_append_new(json_object_get(request, "routers"), json_string(name));
    buffer_add_json(&text, request);
    lab_ask_many(reshaping->lab, &(struct inquiry){.request = text.data, .take = ignore_answer});
    buffer_free(&text);
    json_decref(request);
}

static int make_changes(struct reshaping *reshaping, json_t *added, json_t *undo,
                        struct launch *launch)
{
    struct lab *lab = reshaping->lab;
    struct error *error = reshaping->error;
    int status = patch_routers(reshaping, added, undo);

    if (status != EXIT_DONE)
        return status;
    json_object_set(reshaping->memo, "settings", reshaping->survey.topology.settings);
    if ((json_array_size(added) > 0 && !lab_start_new_routers(lab, added, launch, error)) ||
        (lab->folder.descriptor >= 0 && !memo_write(lab, reshaping->memo, error)))
        return EXIT_USAGE;
    return json_object_size(reshaping->removed) > 0 ? remove_routers(reshaping) : EXIT_DONE;
}

int reshape_commit(struct reshaping *reshaping)
{
    struct launch launch = {{-1, -1}};
    json_t *added = json_array();
    json_t *undo = json_object();

    interrupt_catch();
    interrupt_hold(true);
    int status = make_changes(reshaping, added, undo, &launch);
    if (status != EXIT_DONE)
        roll_back(reshaping, added, undo);
    launch_end(&launch, status == EXIT_DONE);
    lab_relist(reshaping->lab);
    if (status == EXIT_DONE && json_object_size(reshaping->removed) > 0)
        tell_to_forget(reshaping);
    if (status == EXIT_DONE && (json_array_size(added) || json_object_size(reshaping->removed)))
        status = hosts_file_follow_lab(reshaping->lab, reshaping->error);
    interrupt_hold(false);
    json_decref(added);
    json_decref(undo);
    return status;
}
