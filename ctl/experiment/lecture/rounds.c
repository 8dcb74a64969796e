#include "ctl/experiment/lecture/rounds.h"

#include "common/base/memory.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/model.h"
#include "ctl/lab/model/turn.h"
#include "ctl/lab/observe/wait.h"

/* A round can change every route, and each change takes a kilobyte until it is printed. */
enum { LISTED_ROUTERS_MAX = 2000 };

struct run {
    struct lab *lab;
    const struct stepping *stepping;
    struct settings settings;
    struct prefix_text prefix;
    const char *destination; /* as the tables write it, or NULL */
    json_t *result;
    struct failure *failure;
};

/* Adds what a router reports to the round's description. */
static void tally(json_t *round, const json_t *reply)
{
    /* A router that was restarted has seen fewer rounds. */
    if (member_count(reply, "round") > member_count(round, "round"))
        json_object_set(round, "round", json_object_get(reply, "round"));
    member_add(round, "messages", member_count(reply, "messages"));
}

static bool run_phase(const struct run *run, const char *phase, json_t *round)
{
    json_t **replies;
    bool ok = lab_ask_all(run->lab, json_pack("{ssss}", "request", "step", "phase", phase),
                          &replies, &run->failure->error);

    for (node_t router = 0; replies && router < run->lab->names.count; router++)
        tally(round, replies[router]);
    lab_replies_free(run->lab, replies);
    return ok;
}

static bool send_alone(const struct run *run, json_t *round)
{
    struct error *error = &run->failure->error;
    json_auto_t *reply = NULL;
    node_t sender;

    bool ok = lab_find(run->lab, run->stepping->from, &sender, error) &&
              lab_ask(run->lab, sender,
                      json_pack("{sssssbss*}", "request", "step", "phase", "send", "whole", true,
                                "to", run->stepping->at),
                      0, &reply, error);
    tally(round, reply);
    return ok;
}

static bool routes_equal(const struct live_tables *before, const struct live_tables *after,
                         node_t router, node_t destination)
{
    const struct live_route *old = live_route(before, router, destination);
    const struct live_route *new = live_route(after, router, destination);

    if (!old || !new)
        return old == new;
    if (old->cost != new->cost || old->via_count != new->via_count)
        return false;
    return memcmp(live_via(before, router, old), live_via(after, router, new),
                  old->via_count * sizeof(node_t)) == 0;
}

json_t *route_to_json(const struct live_tables *tables, node_t router, node_t destination)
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

/* Returns whether any route has changed, be it of interest or not. */
static bool list_changes(const struct run *run, const struct live_tables *before,
                         const struct live_tables *after, json_t *changes)
{
    const struct names *names = &after->names;
    node_t only = run->destination ? names_find(names, run->destination) : NO_NODE;
    bool has_changed = false;

    for (node_t router = 0; router < after->router_count; router++) {
        for (node_t destination = 0; destination < names->count; destination++) {
            if (routes_equal(before, after, router, destination))
                continue;
            has_changed = true;
            if (!run->destination || destination == only)
                json_array_append_new(
                    changes, json_pack("{sssssoso}", "router", names_text(names, router),
                                       "destination", names_text(names, destination), "before",
                                       route_to_json(before, router, destination), "after",
                                       route_to_json(after, router, destination)));
        }
    }
    return has_changed;
}

static json_t *row_of(const struct live_tables *tables, const char *destination)
{
    node_t node = names_find(&tables->names, destination);
    json_t *row = json_object();

    for (node_t router = 0; router < tables->router_count; router++)
        if (router != node && tables->by_router[router].answered)
            json_object_set_new(row, names_text(&tables->names, router),
                                route_to_json(tables, router, node));
    return row;
}

/* By router, its link-state database; NULL if the protocol has none. */
static bool read_databases(const struct run *run, json_t ***databases)
{
    *databases = NULL;
    if (!traits_of(&run->settings)->floods_lsas)
        return true;
    return lab_ask_all(run->lab, json_pack("{sssb}", "request", "lsdb", "optional", true),
                       databases, &run->failure->error);
}

static void list_learned(const struct lab *lab, json_t **before, json_t **after, json_t *learned)
{
    for (node_t router = 0; before && after && router < lab->names.count; router++) {
        json_auto_t *origins = json_array();
        MEMBER_FOREACH (after[router], origin, lsa) {
            const json_t *old = json_object_get(before[router], origin);
            if (strcmp(json_text_or(lsa, "router", origin), lab_router_name(lab, router)) != 0 &&
                !json_equal(json_object_get(old, "sequence"), json_object_get(lsa, "sequence")))
                json_array_append_new(origins, json_string(origin));
        }
        json_sort_names(origins);
        if (json_array_size(origins))
            json_object_set(learned, lab_router_name(lab, router), origins);
    }
}

static bool wait_for_quiet(const struct run *run)
{
    return lab_wait(run->lab, run->stepping->timeout, run->failure);
}

static bool receive(const struct run *run, json_t *round)
{
    json_t **before;
    json_t **after = NULL;

    /* A routing program answers in its own time. */
    bool ok = read_databases(run, &before) && run_phase(run, "receive", round) &&
              wait_for_quiet(run) && read_databases(run, &after);
    list_learned(run->lab, before, after, json_object_get(round, "learned"));
    lab_replies_free(run->lab, before);
    lab_replies_free(run->lab, after);
    return ok;
}

static void describe(const struct run *run, const struct live_tables *before,
                     const struct live_tables *after, json_t *round)
{
    bool has_changed = list_changes(run, before, after, json_object_get(round, "changes"));
    /* Routers that forget offers never fall silent, but only repeat themselves. */
    bool is_settled =
        !run->stepping->from && (member_count(round, "messages") == 0 ||
                                 (settings_forget_offers(&run->settings) && !has_changed));
    json_object_set_new(round, "settled", json_boolean(is_settled));
    json_object_set_new(run->result, "settled", json_boolean(is_settled));
    if (run->destination && !json_object_get(run->result, "start"))
        json_object_set_new(run->result, "start", row_of(before, run->destination));
    if (run->destination)
        json_object_set_new(round, "routes", row_of(after, run->destination));
}

static bool exchange(const struct run *run, json_t *round)
{
    struct error *error = &run->failure->error;
    AUTO(live_tables) before = {0};
    AUTO(live_tables) after = {0};

    bool ok = wait_for_quiet(run) &&
              (run->stepping->from ? send_alone(run, round) : run_phase(run, "send", round)) &&
              wait_for_quiet(run) &&
              lab_tables(run->lab, &run->lab->names, NULL, 0, &before, error) &&
              receive(run, round) && lab_tables(run->lab, &before.names, NULL, 0, &after, error);
    if (ok)
        describe(run, &before, &after, round);
    return ok;
}

static bool run_round(const struct run *run)
{
    const struct stepping *stepping = run->stepping;
    json_auto_t *round = json_pack("{sisiss*ss*s[]s{}}", "round", 0, "messages", 0, "from",
                                   stepping->from, "at", stepping->at, "changes", "learned");

    /* So that neither a change nor another's round falls between the two phases. */
    bool ok = lab_begin_turn_here(run->lab, &run->failure->error) && exchange(run, round);
    lab_end_turn(run->lab);
    if (ok && stepping->on_round)
        stepping->on_round(round);
    else if (ok)
        json_array_append(json_object_get(run->result, "rounds"), round);
    return ok;
}

static bool prepare(struct run *run, struct error *error)
{
    const char *const routers[] = {run->stepping->from, run->stepping->at, run->destination};
    struct prefix prefix;
    bool is_prefix = run->destination && prefix_parse(run->destination, &prefix, IGNORE_ERROR) &&
                     names_find(&run->lab->names, run->destination) == NO_NODE;
    AUTO(lab_model) model = {0};
    bool ok = lab_model_read_some(run->lab, NULL, 0, &model, error);

    if (ok && !run->destination && !run->stepping->from &&
        run->lab->names.count > LISTED_ROUTERS_MAX)
        return fail(error,
                    "%zu routers make too long a list of changes; the limit is %d, or follow one "
                    "destination with --to",
                    run->lab->names.count, LISTED_ROUTERS_MAX);
    run->settings = model.settings;
    if (is_prefix) {
        run->prefix = prefix_text(&prefix);
        run->destination = run->prefix.text;
    }
    for (size_t i = 0; ok && i < COUNT_OF(routers) - is_prefix; i++)
        if (routers[i])
            ok = lab_find(run->lab, routers[i], &(node_t){0}, error);
    return ok;
}

bool lab_step(struct lab *lab, const struct stepping *stepping, json_t **result,
              struct failure *failure)
{
    struct run run = {.lab = lab,
                      .stepping = stepping,
                      .destination = stepping->destination,
                      .result = *result = json_pack("{s[]sb}", "rounds", "settled", false),
                      .failure = failure};
    bool ok = prepare(&run, &failure->error);

    for (uint64_t done = 0; ok && done < stepping->rounds; done++) {
        ok = run_round(&run);
        if (stepping->until_settled && member_is_true(*result, "settled"))
            break;
    }
    return ok;
}
