/* Changing what routers announce, believe and claim, and their fixed routes. */
#include "ctl/lab/change/change.h"
#include "ctl/lab/change/operations.h"
#include "ctl/lab/model/addresses.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/prepare.h"

#include <stdio.h>

/* `other` may be NULL, or name no router. */
static const struct config *begin_at(struct lab_change *change, struct lab *lab, const char *router,
                                     const char *other, struct error *error)
{
    change_begin(change, lab, (const char *[]){router, other}, other ? 2 : 1, error);
    return change_router(change, router);
}

static bool end_at(struct lab_change *change, const char *router)
{
    struct lab *lab = change->lab;
    bool ok = change_end(change);

    if (ok)
        lab_note_if_absent(lab, names_find(&lab->names, router),
                           "this takes effect when it runs again");
    return ok;
}

/* The router's list afterwards, or NULL for an empty one. */
static json_t *amend_prefixes(struct lab_change *change, const struct config *config,
                              json_t *prefixes, bool withdraws)
{
    json_auto_t *own = json_object();

    for (size_t i = 0; i < config->addressing.prefix_count; i++)
        json_object_set_new(own, prefix_text(&config->addressing.prefixes[i]).text, json_true());
    MEMBER_FOREACH (prefixes, prefix, unused) {
        if (names_find(&change->lab->names, prefix) != NO_NODE)
            change_refuse(change, "%s is the name of a router", prefix);
        if (withdraws && json_object_del(own, prefix) != 0)
            change_refuse(change, "%s is not among the prefixes that %s was told to announce",
                          prefix, config->name);
        else if (!withdraws && json_object_get(own, prefix))
            note("%s announced %s already", config->name, prefix);
        else if (!withdraws)
            json_object_set_new(own, prefix, json_true());
    }
    return json_object_size(own) ? json_keys(own) : NULL;
}

/* Static routers tell each other nothing, so ctl does what their operator would. */
static void patch_static_tables(struct lab_change *change, json_t *prefixes)
{
    json_auto_t *patches = static_tables_patch(&change->model.topology, prefixes);

    for (node_t router = 0; router < change->model.member_count; router++)
        if (json_object_size(json_array_get(patches, router)) &&
            !change->model.configs[router].external)
            change_patch(change, lab_router_name(change->lab, router),
                         json_pack("{sO}", "routes", json_array_get(patches, router)));
}

bool lab_announce(struct lab *lab, const char *router, json_t *prefixes, bool withdraws,
                  bool *is_static, struct error *error)
{
    struct lab_change change;
    const struct config *config = begin_at(&change, lab, router, NULL, error);
    json_auto_t *list = amend_prefixes(&change, config, prefixes, withdraws);
    json_auto_t *record = record_read(lab);
    const json_t *known = json_object_get(record, "prefixes");
    size_t at_most = (size_t)json_integer_value(known) + json_object_size(prefixes);
    bool must_count = !withdraws && (!known || at_most > PREFIXES_MAX || lab_spans_machines(lab));

    *is_static = traits_of(&config->settings)->is_static;
    if (*is_static || must_count)
        change_read_all(&change);
    change_patch(&change, change_router(&change, router)->name,
                 json_pack("{sO?}", "prefixes", list));
    if (change_goes_on(&change)) {
        json_t **own = &change.model.topology.nodes[names_find(&lab->names, router)].prefixes;
        json_decref(*own);
        *own = json_incref(list);
    }
    if (change_goes_on(&change) && must_count &&
        !prefixes_count(&change.model.topology, &at_most, error))
        change.has_failed = true;
    if (change_goes_on(&change) && *is_static)
        patch_static_tables(&change, prefixes);
    json_decref(record);
    record = record_read(lab);
    json_object_set_new(record, "prefixes", json_integer((json_int_t)at_most));
    if (change_goes_on(&change) && !withdraws && !record_write(lab, record, error))
        change_fail_as(&change, EXIT_NO_ANSWER);
    return end_at(&change, router);
}

static void require_policy(struct lab_change *change, const struct config *config)
{
    if (config->routing_program)
        change_refuse(change, "%s runs a program, which decides its own policy", config->name);
    if (!traits_of(&config->settings)->has_policy)
        change_refuse(change, "%s runs %s, which has no policy; use --protocol pv", config->name,
                      protocol_words[config->settings.protocol]);
}

bool lab_set_leak(struct lab *lab, const char *router, bool leaks, struct error *error)
{
    struct lab_change change;

    require_policy(&change, begin_at(&change, lab, router, NULL, error));
    change_patch(&change, router, json_pack("{so?}", "leak", leaks ? json_true() : NULL));
    return end_at(&change, router);
}

/* The origin may be external. */
static uint32_t as_of_origin(struct lab_change *change, const char *origin)
{
    node_t router = change_find(change, origin);
    if (!change_goes_on(change))
        return 0;
    require_policy(change, &change->model.configs[router]);
    if (!change->model.configs[router].as)
        change_refuse(change, "%s is in no AS; give its node an \"as\"", origin);
    return change->model.configs[router].as;
}

/* A prefix without origins goes too, so that those who have stopped have equal configs. */
static void patch_roas(struct lab_change *change, const char *router, const char *prefix,
                       json_t *patch)
{
    change_patch(change, router, json_incref(patch));
    json_t *roas = json_object_get(json_object_get(change->drafts, router), "roas");
    if (json_object_size(json_object_get(roas, prefix)) == 0)
        json_object_del(roas, prefix);
}

bool lab_validate(struct lab *lab, struct validation *validation, struct error *error)
{
    struct prefix_text prefix = prefix_text(&validation->prefix);
    struct lab_change change;
    char as[16];

    change_begin(&change, lab, NULL, 0, error);
    validation->as = validation->origin ? as_of_origin(&change, validation->origin) : 0;
    snprintf(as, sizeof as, "%u", validation->as);
    json_t *length = validation->stops ? NULL : json_integer(validation->max_length);
    json_auto_t *patch = json_pack("{s{so?}}", "roas", prefix.text,
                                   validation->as ? json_pack("{so?}", as, length) : NULL);
    for (size_t i = 0; validation->at && i < validation->router_count; i++)
        patch_roas(&change, change_router(&change, validation->at[i])->name, prefix.text, patch);
    for (node_t router = 0; !validation->at && router < change.model.member_count; router++)
        if (!change.model.configs[router].external)
            patch_roas(&change, lab_router_name(lab, router), prefix.text, patch);
    validation->router_count = json_object_size(change.drafts);
    return change_end(&change);
}

/* An address, and a router where names are not routed, is a prefix of full length. What is a key of
 * `listed` stays as it was given, though it may have left the lab. */
static const char *resolve(struct lab_change *change, const struct config *config,
                           const json_t *listed, struct destination *to)
{
    node_t router = names_find(&change->lab->names, to->given);
    struct prefix prefix = {0};

    if (strcmp(to->given, config->name) == 0)
        change_refuse(change, "%s needs no route to itself", to->given);
    bool is_settled = !change_goes_on(change) || json_object_get(listed, to->given);
    if (!is_settled && router != NO_NODE && !settings_route_names(&config->settings))
        prefix = model_address(&change->model, router);
    else if (!is_settled && router == NO_NODE && strcmp(to->given, DEFAULT_ROUTE) != 0 &&
             !config_neighbor(config, to->given))
        change->has_failed = !lab_find_address(change->lab, to->given, &prefix, change->error);
    snprintf(to->name, sizeof to->name, "%s",
             prefix.version ? prefix_text(&prefix).text : to->given);
    return to->name;
}

static void require_neighbor(struct lab_change *change, const struct config *config,
                             const char *name)
{
    if (!config_neighbor(config, name))
        change_refuse(change, "no link from %s to %s; \"ctl show neighbors\" lists the links",
                      config->name, name);
}

bool lab_add_route(struct lab *lab, const char *router, struct destination *to, const char *via,
                   struct error *error)
{
    struct lab_change change;
    const struct config *config = begin_at(&change, lab, router, to->given, error);
    json_t *old = json_object_get(config->routes, resolve(&change, config, NULL, to));

    if (via)
        require_neighbor(&change, config, via);
    change_patch(&change, router,
                 json_pack("{s{so}}", "routes", to->name, via ? json_string(via) : json_false()));
    /* An entry of a static table is put by, so that deleting this one brings it back. */
    if (json_is_array(old))
        change_patch(&change, router, json_pack("{s{sO}}", "replaced_routes", to->name, old));
    return end_at(&change, router);
}

bool lab_delete_route(struct lab *lab, const char *router, struct destination *to,
                      bool *is_restored, struct error *error)
{
    struct lab_change change;
    const struct config *config = begin_at(&change, lab, router, to->given, error);
    json_t *replaced = json_object_get(json_object_get(config->json, "replaced_routes"),
                                       resolve(&change, config, config->routes, to));
    const json_t *route = json_object_get(config->routes, to->name);
    const json_t *given = json_object_get(json_object_get(config->json, "given_routes"), to->name);

    *is_restored = replaced != NULL;
    /* Or the next change of shape would bring the route back. */
    if (given && (json_is_array(route) || json_equal(given, route)))
        change_patch(&change, router, json_pack("{s{sn}}", "given_routes", to->name));
    if (!route)
        change_refuse(&change,
                      "%s has no fixed route to %s; \"ctl route list\" shows them, and "
                      "\"ctl route add --drop\" suppresses a learned one",
                      router, to->name);
    change_patch(
        &change, router,
        json_pack("{s{sO?}s{sn}}", "routes", to->name, replaced, "replaced_routes", to->name));
    return end_at(&change, router);
}

bool lab_start_lie(struct lab *lab, const char *router, struct destination *about, cost_t cost,
                   bool *is_of_links, struct error *error)
{
    struct lab_change change;
    const struct config *config = begin_at(&change, lab, router, about->given, error);

    *is_of_links = traits_of(&config->settings)->floods_lsas;
    if (traits_of(&config->settings)->is_static)
        change_refuse(&change, "a static router advertises nothing, so it cannot lie");
    if (config->routing_program)
        change_refuse(&change, "%s runs a program, which decides what it advertises", router);
    if (*is_of_links && cost == 0)
        change_refuse(&change, "the cost of a link must be above 0");
    snprintf(about->name, sizeof about->name, "%s", about->given ? about->given : DEFAULT_ROUTE);
    if (about->given && *is_of_links)
        require_neighbor(&change, config, about->given);
    else if (about->given)
        resolve(&change, config, NULL, about);
    change_patch(&change, router, json_pack("{s{so}}", "lies", about->name, cost_to_json(cost)));
    return end_at(&change, router);
}

bool lab_stop_lie(struct lab *lab, const char *router, struct destination *about,
                  struct error *error)
{
    struct lab_change change;
    const struct config *config = begin_at(&change, lab, router, about->given, error);

    if (about->given &&
        !json_object_get(config->lies, resolve(&change, config, config->lies, about)))
        change_refuse(&change, "%s tells no lie about %s in particular", router, about->name);
    change_patch(&change, router,
                 about->given ? json_pack("{s{sn}}", "lies", about->name)
                              : json_pack("{sn}", "lies"));
    return end_at(&change, router);
}
