#include "ctl/lab/change/change.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "ctl/lab/model/ask.h"

#include <signal.h>
#include <unistd.h>

struct exchange {
    struct error *error;
    const struct lab *lab;
    enum outcome outcome;
    int status;
    json_t *reply;
};

static void take_reply(void *context, const struct answer *answer)
{
    struct exchange *exchange = context;

    exchange->outcome = answer->outcome;
    if (answer->outcome == ASK_DEAD || answer->outcome == ASK_PAUSED)
        return;
    exchange->status = answer_status(exchange->lab, answer, exchange->error);
    if (exchange->status == EXIT_DONE)
        exchange->reply = json_loadb(answer->text, answer->length, 0, NULL);
}

/* Being dead or paused is no failure here: the caller turns to the router's file. */
static struct exchange ask_if_running(struct lab *lab, node_t router, const char *request,
                                      struct error *error)
{
    struct exchange exchange = {.error = error, .lab = lab, .status = EXIT_DONE};

    lab_ask_many(lab, &(struct inquiry){.routers = &router,
                                        .count = 1,
                                        .request = request,
                                        .take = take_reply,
                                        .context = &exchange});
    return exchange;
}

static int patch_file(struct lab *lab, node_t router, const json_t *patch, struct error *error)
{
    char *path = router_file_path(&lab->folder, lab_router_name(lab, router), ".json");
    struct config old;
    struct config new = {0};
    int status = EXIT_DONE;

    if (!config_load(path, &old, error) || !config_patched(&old, patch, &new, error))
        status = EXIT_USAGE;
    else if (!config_save(path, new.json, false, error))
        status = EXIT_NO_ANSWER;
    else
        lab_signal(lab, router, SIGHUP); /* A paused router reloads when it continues. */
    config_free(&old);
    config_free(&new);
    free(path);
    return status;
}

int lab_patch_locked(struct lab *lab, node_t router, json_t *patch, struct error *error)
{
    struct machine *machine = lab_machine(lab, router);
    struct buffer request = {0};

    if (machine->transport->delegate)
        return machine->transport->delegate(
            machine, "patch",
            json_pack("{ssso}", "router", lab_router_name(lab, router), "patch", patch), NULL,
            error);
    buffer_add_text(&request, "{\"request\":\"configure\",\"patch\":");
    buffer_add_json(&request, patch);
    buffer_add_char(&request, '}');
    struct exchange exchange = ask_if_running(lab, router, request.data, error);
    if (exchange.outcome == ASK_DEAD || exchange.outcome == ASK_PAUSED)
        exchange.status = patch_file(lab, router, patch, error);
    json_decref(exchange.reply);
    json_decref(patch);
    buffer_free(&request);
    return exchange.status;
}

/* Machines are locked in the order of their first routers, which is the same seen from any. */
static int lock_machines(struct lab *lab, node_t a, node_t b, struct error *error)
{
    struct machine *ends[] = {lab_machine(lab, a), lab_machine(lab, b)};
    node_t router = 0;

    while (ends[0] != ends[1] && lab_machine(lab, router) != ends[0] &&
           lab_machine(lab, router) != ends[1])
        router++;
    size_t first = ends[0] != ends[1] && lab_machine(lab, router) == ends[1];
    ends[first]->transport->lock(ends[first]);
    if (ends[0] != ends[1])
        ends[!first]->transport->lock(ends[!first]);
    return lab_check_hosts(lab, error);
}

int lab_begin_wide_change(struct lab *lab, struct error *error)
{
    bool *is_locked = allocate(lab->machine_count, sizeof *is_locked);

    for (node_t router = 0; router <= lab->names.count; router++) {
        for (size_t i = 0; i < lab->machine_count; i++) {
            struct machine *machine = lab->machines[i];
            if (is_locked[i] || (router < lab->names.count && lab_machine(lab, router) != machine))
                continue;
            machine->transport->lock(machine);
            is_locked[i] = true;
        }
    }
    free(is_locked);
    return lab_check_hosts(lab, error);
}

void lab_end_change(const struct lab *lab)
{
    for (size_t i = 0; i < lab->machine_count; i++)
        lab->machines[i]->transport->unlock(lab->machines[i]);
}

int lab_begin_change(struct lab *lab, node_t router, struct error *error)
{
    return lab_is_external(lab, router)
               ? answer_status(lab, &(struct answer){.router = router, .outcome = ASK_DEAD}, error)
               : lock_machines(lab, router, router, error);
}

int lab_patch(struct lab *lab, node_t router, json_t *patch, struct error *error)
{
    int status = lab_begin_change(lab, router, error);

    if (status == EXIT_DONE)
        status = lab_patch_locked(lab, router, json_incref(patch), error);
    lab_end_change(lab);
    json_decref(patch);
    return status;
}

struct link_end {
    const char *name;
    const char *peer;
    json_t *patch;
    node_t router;
    json_t *before; /* what it says of its peer; NULL if nothing */
};

static int look_up_end(struct lab *lab, struct link_end *end, struct error *error)
{
    struct config config;

    if (end->router == NO_NODE)
        return EXIT_DONE;
    int status = lab_config(lab, end->router, &config, error);
    end->before =
        json_incref(json_object_get(json_object_get(config.json, "neighbors"), end->peer));
    config_free(&config);
    return status;
}

static int patch_end(struct lab *lab, const struct link_end *end, json_t *patch,
                     struct error *error)
{
    if (!end->before || !patch)
        return EXIT_DONE;
    return lab_patch_locked(lab, end->router, json_pack("{s{sO}}", "neighbors", end->peer, patch),
                            error);
}

static json_t *opposite_of(json_t *patch, const json_t *before)
{
    json_t *undo = json_object();
    const char *key;
    json_t *value;

    json_object_foreach (patch, key, value) {
        json_t *old = json_object_get(before, key);
        json_object_set_new(undo, key,
                            !old                    ? json_null()
                            : json_is_object(value) ? opposite_of(value, old)
                                                    : json_incref(old));
    }
    return undo;
}

static void undo_end(struct lab *lab, const struct link_end *end)
{
    json_t *undo = opposite_of(end->patch, end->before);
    struct error error;

    if (patch_end(lab, end, undo, &error) != EXIT_DONE)
        note("%s", error.message);
    json_decref(undo);
}

static int explain_no_link(struct lab *lab, const struct link_end ends[2], struct error *error)
{
    node_t router;
    int status = lab_find(lab, ends[0].name, &router, error);

    if (status == EXIT_DONE)
        status = lab_find(lab, ends[1].name, &router, error);
    if (status != EXIT_DONE)
        return status;
    return refuse(error, EXIT_USAGE,
                  "no link from %s to %s; \"ctl show neighbors\" lists the links", ends[0].name,
                  ends[1].name);
}

/* An external router impairs nothing, so its neighbour does that for it. */
static void take_over_impairments(struct link_end *end, const json_t *peers_patch)
{
    json_t *inbound = json_object();

    for (const char *const *key = link_quality_keys + 1; *key; key++)
        if (json_object_get(peers_patch, *key))
            json_object_set(inbound, *key, json_object_get(peers_patch, *key));
    if (json_object_size(inbound) && json_is_true(json_object_get(end->before, "external"))) {
        json_t *patch = json_pack("{sO}", "inbound", inbound);
        json_object_update(patch, end->patch);
        json_decref(end->patch);
        end->patch = patch;
    }
    json_decref(inbound);
}

static bool is_beyond_reach(const struct lab *lab, const struct link_end *end)
{
    return end->router == NO_NODE || lab_is_external(lab, end->router);
}

static int patch_both_ends(struct lab *lab, struct link_end ends[2], struct error *error)
{
    int status = look_up_end(lab, &ends[0], error);

    if (status == EXIT_DONE)
        status = look_up_end(lab, &ends[1], error);
    if (status != EXIT_DONE)
        return status;
    take_over_impairments(&ends[0], ends[1].patch);
    take_over_impairments(&ends[1], ends[0].patch);
    if (!(ends[0].before && ends[0].patch) && !(ends[1].before && ends[1].patch))
        return explain_no_link(lab, ends, error);
    if (is_beyond_reach(lab, &ends[0]) && is_beyond_reach(lab, &ends[1]))
        return refuse(error, EXIT_USAGE,
                      "link %s–%s joins two external routers, and ctl has no hold on either end",
                      ends[0].name, ends[1].name);
    status = patch_end(lab, &ends[0], ends[0].patch, error);
    if (status != EXIT_DONE)
        return status;
    status = patch_end(lab, &ends[1], ends[1].patch, error);
    if (status != EXIT_DONE && ends[0].patch)
        undo_end(lab, &ends[0]);
    return status;
}

int lab_patch_link(struct lab *lab, const char *a, const char *b, json_t *a_to_b, json_t *b_to_a,
                   struct error *error)
{
    struct link_end ends[2] = {
        {.name = a, .peer = b, .patch = a_to_b, .router = names_find(&lab->names, a)},
        {.name = b, .peer = a, .patch = b_to_a, .router = names_find(&lab->names, b)}};
    int status = lock_machines(lab, ends[0].router, ends[1].router, error);

    if (status == EXIT_DONE)
        status = patch_both_ends(lab, ends, error);
    lab_end_change(lab);
    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        json_decref(ends[i].patch);
        json_decref(ends[i].before);
    }
    return status;
}
