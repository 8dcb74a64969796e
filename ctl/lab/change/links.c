/* Changing the state, cost and impairments of links. */
#include "common/base/memory.h"
#include "common/network/relevance.h"
#include "ctl/lab/change/change.h"
#include "ctl/lab/change/operations.h"
#include "ctl/lab/model/ask.h"

struct link_end {
    const char *name;
    node_t router;
    const struct config *config;        /* NULL for one outside the lab */
    const struct neighbor_config *link; /* NULL if it has none */
};

static struct link_end end_of(const struct lab_change *change, const char *name, const char *peer)
{
    struct link_end end = {name, names_find(&change->lab->names, name), NULL, NULL};

    if (change_goes_on(change) && end.router != NO_NODE) {
        end.config = &change->model.configs[end.router];
        end.link = config_neighbor(end.config, peer);
    }
    return end;
}

static bool is_ours(const struct lab_change *change, const struct link_end *end)
{
    return end->config && (!end->config->external || lab_pid(change->lab, end->router));
}

static void patch_end(struct lab_change *change, const struct link_end *end, json_t *keys)
{
    if (end->link)
        change_patch(change, end->name, json_pack("{s{sO}}", "neighbors", end->link->name, keys));
}

/* An external router impairs nothing, so the router that it sends to does that for it. */
static void patch_direction(struct lab_change *change, const struct link_end *from,
                            const struct link_end *to, json_t *keys)
{
    json_auto_t *inbound = json_pack("{s{}}", "inbound");

    patch_end(change, from, keys);
    for (const char *const *key = link_quality_keys + 1; *key; key++)
        json_object_set(json_object_get(inbound, "inbound"), *key, json_object_get(keys, *key));
    if (to->link && to->link->external && json_object_size(json_object_get(inbound, "inbound")))
        patch_end(change, to, inbound);
}

static void draft_link(struct lab_change *change, const struct link_end *a,
                       const struct link_end *b, json_t *keys, bool one_way)
{
    bool is_linked = a->link || (b->link && (!one_way || b->link->external));

    if (!is_linked) {
        change_find(change, a->config ? b->name : a->name);
        change_refuse(change, "no link from %s to %s; \"ctl show neighbors\" lists the links",
                      a->name, b->name);
    }
    if (!is_ours(change, a) && !is_ours(change, b))
        change_refuse(change,
                      "link %s–%s joins two external routers, and ctl has no hold on either end",
                      a->name, b->name);
    patch_direction(change, a, b, keys);
    if (!one_way)
        patch_direction(change, b, a, keys);
}

static void note_unused_cost(const struct settings *settings)
{
    struct error why;

    if (settings_count_hops(settings))
        note("this lab counts hops, so the cost is saved but does not change its routes");
    else if (traits_of(settings)->is_static)
        note("static routes stay as they are, whatever a link costs");
    else if (!key_matters(settings, "cost", &why))
        note("the cost is saved, but %s", why.message);
}

static void note_unheard_cost(const struct link_end *end)
{
    if (!end->config)
        note("%s is not in this lab, so its own cost for the link stays as it is", end->name);
    else if (end->config->external)
        note("%s is external, and learns of the cost only when it reads its config again",
             end->name);
}

static void note_idle_keys(const struct lab_change *change, const struct link_end *a, json_t *keys)
{
    static const char *const needs[][3] = {
        {"queue", "rate", "a queue means nothing on a link without a rate"},
        {"loss_burst", "loss", "bursts mean nothing on a link without loss"},
        {"in_order", "jitter", "a link without jitter keeps the order anyway"}};
    const json_t *after = json_object_get(
        json_object_get(json_object_get(change->drafts, a->name), "neighbors"), a->link->name);

    for (size_t i = 0; i < COUNT_OF(needs); i++)
        if (json_object_get(keys, needs[i][0]) && json_object_get(after, needs[i][0]) &&
            !json_object_get(after, needs[i][1]))
            note("%s", needs[i][2]);
    if (a->link->status != LINK_UP && !json_object_get(keys, "state") &&
        !json_object_get(keys, "cost"))
        note("the link is %s; \"ctl link %s %s up\" makes it carry again",
             link_status_words[a->link->status], a->name, a->link->name);
}

/* A reservation is checked only when its circuit opens, so a lower rate can break it. */
static void note_broken_reservations(struct lab *lab, const struct link_end *a, uint64_t limit)
{
    const char *b = a->link->name;
    json_auto_t *circuits =
        lab_try_to_ask(lab, a->router, json_pack("{ss}", "request", "circuits"));
    uint64_t reserved = 0, rate;

    ITEM_FOREACH (circuits, index, circuit)
        if ((strcmp(json_text_or(circuit, "in", ""), b) == 0 ||
             strcmp(json_text_or(circuit, "out", ""), b) == 0) &&
            rate_parse(json_text_or(circuit, "rate", ""), &rate, IGNORE_ERROR))
            reserved += rate;
    if (reserved > limit)
        note("circuits have reserved %s on link %s–%s, which it can no longer give them; \"ctl "
             "show circuits\" lists them",
             rate_text(reserved).text, a->name, b);
}

static void note_surprises(const struct lab_change *change, const struct link_end *a,
                           const struct link_end *b, json_t *keys, bool one_way)
{
    uint64_t rate;

    if (json_object_get(keys, "cost")) {
        note_unused_cost(&change->model.settings);
        note_unheard_cost(a);
        if (!one_way)
            note_unheard_cost(b);
    }
    if (a->link)
        note_idle_keys(change, a, keys);
    if (a->link && change->model.running[a->router] &&
        rate_parse(json_text_or(keys, "rate", ""), &rate, IGNORE_ERROR))
        note_broken_reservations(change->lab, a, rate);
}

bool lab_set_link(struct lab *lab, const char *a, const char *b, json_t *keys, bool one_way,
                  struct error *error)
{
    struct lab_change change;

    change_begin(&change, lab, (const char *[]){a, b}, 2, error);
    /* The name may be another's, misspelt in a config. */
    if (names_find(&lab->names, a) == NO_NODE || names_find(&lab->names, b) == NO_NODE)
        change_read_all(&change);
    struct link_end near = end_of(&change, a, b), far = end_of(&change, b, a);
    if (near.config || far.config)
        mismatches_note(&change.model, near.config ? near.router : far.router);
    draft_link(&change, &near, &far, keys, one_way);
    if (change_goes_on(&change))
        note_surprises(&change, &near, &far, keys, one_way);
    return change_end(&change);
}

bool lab_set_costs(struct lab *lab, const struct link_cost *costs, size_t count,
                   struct error *error)
{
    struct lab_change change;

    change_begin(&change, lab, NULL, 0, error);
    for (const struct link_cost *each = costs; each < costs + count; each++) {
        struct link_end near = end_of(&change, each->source, each->target);
        struct link_end far = end_of(&change, each->target, each->source);
        json_auto_t *keys = json_pack("{so}", "cost", cost_to_json(each->cost));
        draft_link(&change, &near, &far, keys, true);
    }
    return change_end(&change);
}
