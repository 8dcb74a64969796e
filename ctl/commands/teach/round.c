#include "ctl/commands/teach/round.h"

#include "common/base/json.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/observe/tables.h"
#include "ctl/lab/observe/wait.h"

/* Adds what the routers report to the round's description. */
static int run_phase(const struct call *call, struct lab *lab, const char *phase, json_t *round)
{
    json_t **replies;
    json_t *number = json_object_get(round, "round");
    json_t *messages = json_object_get(round, "messages");
    int status = lab_ask_all(lab, json_pack("{ssss}", "request", "step", "phase", phase), &replies,
                             call->error);

    if (status != EXIT_DONE)
        return status;
    for (node_t router = 0; router < lab->names.count; router++) {
        json_int_t its_number = json_integer_value(json_object_get(replies[router], "round"));
        json_int_t sent = json_integer_value(json_object_get(replies[router], "messages"));
        /* A router that was restarted has seen fewer rounds. */
        if (its_number > json_integer_value(number))
            json_integer_set(number, its_number);
        json_integer_set(messages, json_integer_value(messages) + sent);
    }
    lab_replies_free(lab, replies);
    return EXIT_DONE;
}

static bool routes_equal(const struct live_tables *before, const struct live_tables *after,
                         node_t router, node_t destination)
{
    const struct live_route *old = live_route(before, router, destination);
    const struct live_route *new = live_route(after, router, destination);

    if (!old || !new)
        return old == new;
    return old->cost == new->cost &&
           old->via_count ==
               new->via_count &&memcmp(live_via(before, router, old), live_via(after, router, new),
                                       old->via_count * sizeof(node_t)) == 0;
}

static json_t *describe_route(const struct live_tables *tables, node_t router, node_t destination)
{
    const struct live_route *route = live_route(tables, router, destination);

    if (!route)
        return json_null();
    json_t *via = json_array();
    for (size_t i = 0; i < route->via_count; i++)
        json_array_append_new(
            via, json_string(names_text(&tables->names, live_via(tables, router, route)[i])));
    return json_pack("{soso}", "cost", cost_to_json(route->cost), "via", via);
}

static void list_changes(const struct live_tables *before, const struct live_tables *after,
                         json_t *changes)
{
    const struct names *names = &after->names;

    for (node_t router = 0; router < after->router_count; router++)
        for (node_t destination = 0; destination < names->count; destination++)
            if (!routes_equal(before, after, router, destination))
                json_array_append_new(
                    changes, json_pack("{sssssoso}", "router", names_text(names, router),
                                       "destination", names_text(names, destination), "before",
                                       describe_route(before, router, destination), "after",
                                       describe_route(after, router, destination)));
}

/* By router, its link-state database; NULL if the protocol has none. */
static int read_databases(const struct call *call, struct lab *lab, json_t ***databases)
{
    struct config config;
    struct error ignored;
    bool has_lsas =
        lab_saved_config(lab, 0, &config, &ignored) && settings_use_lsas(&config.settings);

    config_free(&config);
    *databases = NULL;
    return has_lsas ? lab_ask_all(lab, json_pack("{sssb}", "request", "lsdb", "optional", true),
                                  databases, call->error)
                    : EXIT_DONE;
}

static void insert_in_order(json_t *names, const char *name)
{
    size_t at = json_array_size(names);

    while (at > 0 && name_compare(json_string_value(json_array_get(names, at - 1)), name) > 0)
        at--;
    json_array_insert_new(names, at, json_string(name));
}

static void list_learned(const struct lab *lab, json_t **before, json_t **after, json_t *learned)
{
    const char *origin;
    json_t *lsa;

    for (node_t router = 0; before && after && router < lab->names.count; router++) {
        json_t *origins = json_array();
        json_object_foreach (after[router], origin, lsa) {
            const json_t *old = json_object_get(before[router], origin);
            if (strcmp(json_text_or(lsa, "router", origin), lab_router_name(lab, router)) != 0 &&
                !json_equal(json_object_get(old, "sequence"), json_object_get(lsa, "sequence")))
                insert_in_order(origins, origin);
        }
        if (json_array_size(origins))
            json_object_set(learned, lab_router_name(lab, router), origins);
        json_decref(origins);
    }
}

static int receive(const struct call *call, struct lab *lab, json_t *round)
{
    json_t **before;
    json_t **after = NULL;
    int status = read_databases(call, lab, &before);

    if (status == EXIT_DONE)
        status = run_phase(call, lab, "receive", round);
    /* A routing program answers in its own time. */
    if (status == EXIT_DONE)
        status = lab_wait(lab, call->timeout, call->failure);
    if (status == EXIT_DONE)
        status = read_databases(call, lab, &after);
    list_learned(lab, before, after, json_object_get(round, "learned"));
    lab_replies_free(lab, before);
    lab_replies_free(lab, after);
    return status;
}

static int exchange(const struct call *call, struct lab *lab, json_t *round)
{
    struct live_tables before = {0};
    struct live_tables after = {0};
    int status = lab_wait(lab, call->timeout, call->failure);

    if (status == EXIT_DONE)
        status = run_phase(call, lab, "send", round);
    if (status == EXIT_DONE)
        status = lab_wait(lab, call->timeout, call->failure);
    if (status == EXIT_DONE)
        status = lab_tables(lab, &lab->names, NULL, 0, &before, call->error);
    if (status == EXIT_DONE)
        status = receive(call, lab, round);
    if (status == EXIT_DONE)
        status = lab_tables(lab, &before.names, NULL, 0, &after, call->error);
    if (status == EXIT_DONE)
        list_changes(&before, &after, json_object_get(round, "changes"));
    live_tables_free(&before);
    live_tables_free(&after);
    return status;
}

int lab_run_round(const struct call *call, struct lab *lab, json_t **round)
{
    *round = json_pack("{sisis[]s{}}", "round", 0, "messages", 0, "changes", "learned");
    /* So that neither a change nor another's round falls between the two phases. */
    int status = lab_lock(lab, call->error);
    if (status == EXIT_DONE)
        status = exchange(call, lab, *round);
    lab_folder_unlock(&lab->folder);
    if (status != EXIT_DONE) {
        json_decref(*round);
        *round = NULL;
    }
    return status;
}
