/* Adding and removing routers and links, one at a time or as a file says, and placing them. */
#include "common/base/memory.h"
#include "ctl/lab/change/operations.h"
#include "ctl/lab/change/reshape.h"
#include "ctl/topology/export.h"

/* NO_NODE once the change has failed. */
static node_t find_node(struct reshaping *reshaping, const char *name)
{
    node_t node = names_find(&reshaping->topology->names, name);

    return node != NO_NODE && change_goes_on(&reshaping->change)
               ? node
               : change_find(&reshaping->change, name);
}

bool lab_add_router(struct lab *lab, const char *name, uint32_t as, const char *listen,
                    json_t **changes, struct error *error)
{
    struct reshaping reshaping;

    reshape_begin(&reshaping, lab, error);
    if (names_find(&reshaping.topology->names, name) != NO_NODE)
        change_refuse(&reshaping.change, "lab \"%s\" has a router %s already", lab->name, name);
    node_t node = topology_add_node(reshaping.topology, name);
    if (node == NO_NODE)
        change_refuse(&reshaping.change, "the name %s has the hash of another, or is one too many",
                      name);
    if (change_goes_on(&reshaping.change))
        reshaping.topology->nodes[node] =
            (struct topology_node){.as = as, .address = listen ? text_copy(listen) : NULL};
    return reshape_end(&reshaping, changes);
}

bool lab_remove_router(struct lab *lab, const char *name, json_t **changes, struct error *error)
{
    struct reshaping reshaping;

    reshape_begin(&reshaping, lab, error);
    node_t node = find_node(&reshaping, name);
    if (node != NO_NODE)
        topology_remove_node(reshaping.topology, node);
    return reshape_end(&reshaping, changes);
}

/* Returns the link between them, or NULL. */
static struct topology_link *find_ends(struct reshaping *reshaping, const char *a, const char *b,
                                       node_t ends[2])
{
    struct topology *topology = reshaping->topology;

    ends[0] = find_node(reshaping, a);
    ends[1] = find_node(reshaping, b);
    if (ends[1] == NO_NODE)
        return NULL;
    if (ends[0] == ends[1])
        change_refuse(&reshaping->change, "a link needs two different routers");
    if (topology->nodes[ends[0]].external && topology->nodes[ends[1]].external)
        change_refuse(&reshaping->change,
                      "%s and %s are both external, so ctl can tell neither of a link", a, b);
    for (size_t i = 0; i < topology->link_count; i++) {
        struct topology_link *link = &topology->links[i];
        if ((link->source == ends[0] && link->target == ends[1]) ||
            (link->source == ends[1] && link->target == ends[0]))
            return link;
    }
    return NULL;
}

bool lab_add_link(struct lab *lab, const char *a, const char *b, const struct topology_link *like,
                  json_t **changes, struct error *error)
{
    struct reshaping reshaping;
    node_t ends[2];

    reshape_begin(&reshaping, lab, error);
    struct topology *topology = reshaping.topology;
    if (find_ends(&reshaping, a, b, ends)) {
        mismatches_note(&reshaping.change.model, ends[0]);
        change_refuse(&reshaping.change,
                      "link %s–%s is there already; \"ctl cost\" and \"ctl link\" change it", a, b);
    }
    if (!change_goes_on(&reshaping.change))
        return reshape_end(&reshaping, changes);
    struct topology_link *link = topology_add_link(topology, ends[0], ends[1]);
    *link = *like;
    link->source = ends[0];
    link->target = ends[1];
    for (size_t i = 0; i < COUNT_OF(ends); i++)
        if (topology->nodes[ends[i]].external)
            note("%s is external, so its own program must be told that %s is at %s",
                 topology_name(topology, ends[i]), topology_name(topology, ends[!i]),
                 topology->nodes[ends[!i]].address);
    return reshape_end(&reshaping, changes);
}

bool lab_remove_link(struct lab *lab, const char *a, const char *b, json_t **changes,
                     struct error *error)
{
    struct reshaping reshaping;
    node_t ends[2];

    reshape_begin(&reshaping, lab, error);
    struct topology_link *link = find_ends(&reshaping, a, b, ends);
    if (link)
        *link = reshaping.topology->links[--reshaping.topology->link_count];
    else
        change_refuse(&reshaping.change,
                      "no link from %s to %s; \"ctl show neighbors\" lists the links", a, b);
    return reshape_end(&reshaping, changes);
}

bool lab_set_positions(struct lab *lab, json_t *positions, struct error *error)
{
    struct lab_change change;

    change_begin(&change, lab, NULL, 0, error);
    MEMBER_FOREACH (positions, name, position) {
        change_find(&change, name);
        change_patch(&change, name, json_pack("{sO}", "pos", position));
    }
    return change_end(&change);
}

/* Spelling out a default must not restart every router's protocol. */
static bool changes_anything(json_t *settings, const char *key, json_t *value)
{
    json_auto_t *changed = json_copy(settings);
    struct settings before;
    struct settings after;

    json_object_set(changed, key, value);
    bool same = settings_resolve(settings, &before, IGNORE_ERROR) &&
                settings_resolve(changed, &after, IGNORE_ERROR) &&
                memcmp((char *)&before, (char *)&after, sizeof before) == 0;
    return !same;
}

static bool check_identity(const struct topology_node *new, const struct topology_node *old,
                           struct error *error)
{
    struct address address;

    if (new->external != old->external)
        return fail(error, "it is %s in the lab", old->external ? "external" : "not external");
    if (new->daemon &&new->daemon != old->daemon)
        return fail(error, "its daemon in the lab is %s", daemon_words[old->daemon]);
    if (new->address && (!address_parse(new->address, &address, error) ||
                         strcmp(address_text(&address).text, old->address) != 0))
        return fail(error, "it has the address %s in the lab", old->address);
    return true;
}

static void keep_what_is_not_given(struct topology_node *new, const struct topology_node *old,
                                   const json_t *planned)
{
    static const char *const addresses[] = {"ip", "blocks", "link_ips"};

    free(new->address);
    free(new->host);
    new->address = text_copy(old->address);
    new->host = old->host ? text_copy(old->host) : NULL;
    new->daemon = old->daemon;
    if (!new->has_position) {
        new->has_position = old->has_position;
        new->x = old->x;
        new->y = old->y;
    }
    for (size_t i = 0; i < COUNT_OF(addresses); i++)
        if (!json_object_get(new->extras, addresses[i]))
            topology_set_extra(new, addresses[i],
                               json_incref(json_object_get(old->extras, addresses[i])));
    /* A static table as `save` wrote it does not make the computed routes given ones. */
    if (new->routes && json_equal(new->routes, json_object_get(planned, "routes")))
        topology_set_extra(new, "given_routes",
                           json_incref(json_object_get(planned, "given_routes")));
}

bool lab_apply(struct lab *lab, struct topology *topology, bool is_dry_run, json_t **changes,
               struct error *error)
{
    json_t *given = topology_settings_to_json(topology);
    struct reshaping reshaping;
    struct error why;

    reshape_begin(&reshaping, lab, error);
    reshaping.is_replaced = true;
    reshaping.change.is_dry_run = is_dry_run;
    json_object_del(reshaping.template, "roas");
    struct topology *old = reshaping.topology;
    for (node_t node = 0; node < topology->names.count; node++) {
        const char *name = topology_name(topology, node);
        node_t same = names_find(&old->names, name);
        if (same != NO_NODE && check_identity(&topology->nodes[node], &old->nodes[same], &why))
            keep_what_is_not_given(&topology->nodes[node], &old->nodes[same],
                                   json_object_get(reshaping.before, name));
        else if (same != NO_NODE)
            change_refuse(
                &reshaping.change,
                "router %s: %s, and a router cannot change that; \"ctl remove router\" it first",
                name, why.message);
    }
    json_decref(topology->settings);
    topology->settings = json_deep_copy(old->settings);
    MEMBER_FOREACH (given, key, value)
        if (topology->settings && changes_anything(topology->settings, key, value))
            json_object_set(topology->settings, key, value);
    json_decref(given);
    topology_free(old);
    *old = *topology;
    *topology = (struct topology){0};
    return reshape_end(&reshaping, changes);
}
