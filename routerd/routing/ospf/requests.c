/* What ctl can ask of an OSPF router. */
#include "common/base/json.h"
#include "common/base/memory.h"
#include "routerd/core/request.h"
#include "routerd/forwarding/directory.h"
#include "routerd/routing/offers.h"
#include "routerd/routing/ospf/ospf.h"

static const char *const type_words[] = {[LSA_ROUTER] = "router",
                                         [LSA_NETWORK] = "network",
                                         [LSA_SUMMARY] = "summary",
                                         [LSA_ASBR_SUMMARY] = "asbr-summary",
                                         [LSA_EXTERNAL] = "external"};

/* Routers by name, and stub links as prefixes. Of parallel links, the cheapest. */
static json_t *describe_links(const struct router *router, const uint8_t *lsa)
{
    json_t *links = json_object();

    for (struct link_walk walk = {.lsa = lsa}; link_walk_next(&walk);) {
        const struct router_link *link = &walk.link;
        struct prefix prefix;
        struct prefix_text text = ip_number_text(link->id);
        const char *name = link->type == LINK_POINT_TO_POINT
                               ? directory_label(router, link->id, &text)
                               : text.text;
        if (link->type == LINK_STUB && prefix_from_netmask(link->id, link->data, &prefix))
            text = prefix_text(&prefix);
        const json_t *known = json_object_get(links, name);
        if (!known || link->metric < json_integer_value(known))
            json_object_set_new(links, name, json_integer(link->metric));
    }
    return links;
}

static void describe_destination(const uint8_t *lsa, json_t *row)
{
    struct prefix prefix;

    if (lsa[LSA_AT_TYPE] != LSA_ASBR_SUMMARY && ospf_lsa_prefix(lsa, &prefix))
        json_object_set_new(row, "prefix", json_string(prefix_text(&prefix).text));
    if (lsa[LSA_AT_TYPE] != LSA_NETWORK)
        json_object_set_new(row, "metric", json_integer(ospf_lsa_metric(lsa)));
    if (lsa[LSA_AT_TYPE] == LSA_EXTERNAL)
        json_object_set_new(row, "metric_type",
                            json_integer(lsa[LSA_AT_METRIC] & EXTERNAL_TYPE_2 ? 2 : 1));
}

static json_t *describe_lsa(const struct router *router, const struct held_lsa *lsa)
{
    struct lsa_key key = ospf_lsa_key(lsa->bytes);
    struct lsa_instance instance = held_instance(lsa, router->now);
    json_t *row =
        json_pack("{sssssssIsisi}", "type", type_words[key.type], "id", ip_number_text(key.id).text,
                  "router_id", ip_number_text(key.origin).text, "sequence",
                  (json_int_t)(uint32_t)instance.sequence, "checksum", instance.checksum, "age",
                  instance.age);

    if (key.type == LSA_ROUTER)
        json_object_set_new(row, "links", describe_links(router, lsa->bytes));
    else
        describe_destination(lsa->bytes, row);
    if (held_is_flushed(lsa))
        json_object_set_new(row, "flushed", json_true());
    return row;
}

/* A router-LSA goes under its origin's name, and any other under "ORIGIN (TYPE ID)". A flush that
 * only lingers is left out. */
static void handle_lsdb(void *state, struct request *request)
{
    const struct ospf *ospf = state;
    struct buffer reply = {0};

    buffer_add_char(&reply, '{');
    for (slot_t slot = 0; slot < ospf->database.count; slot++) {
        const struct held_lsa *lsa = database_get(&ospf->database, slot);
        struct lsa_key key = ospf->database.slots[slot].key;
        struct prefix_text space;
        if (!lsa || (held_is_flushed(lsa) && !node_set_has(&ospf->flushed, slot)))
            continue;
        buffer_add_comma(&reply);
        buffer_add_quoted(&reply, directory_label(ospf->router, key.origin, &space));
        if (key.type != LSA_ROUTER) {
            buffer_truncate(&reply, reply.length - 1);
            buffer_printf(&reply, " (%s %s)\"", type_words[key.type], ip_number_text(key.id).text);
        }
        buffer_add_char(&reply, ':');
        json_auto_t *row = describe_lsa(ospf->router, lsa);
        buffer_add_json(&reply, row);
    }
    buffer_add_char(&reply, '}');
    request_reply_text(request, &reply);
}

struct onward_costs {
    cost_t *costs;
    size_t count;
};

static struct offer_account account(const void *context, const struct neighbor *neighbor,
                                    node_t destination)
{
    const struct onward_costs *onward = (const struct onward_costs *)context + neighbor->port;
    cost_t cost = destination < onward->count ? onward->costs[destination] : COST_INFINITY;

    return (struct offer_account){.cost = cost_add(neighbor->cost, cost)};
}

static void handle_offers(void *state, struct request *request)
{
    struct ospf *ospf = state;
    struct router *router = ospf->router;
    AUTO_FREE struct onward_costs *by_port = allocate(router->neighbor_count, sizeof *by_port);

    ADJACENCY_FOREACH (adjacency, ospf) {
        struct onward_costs *onward = &by_port[adjacency->neighbor->port];
        onward->costs = ospf_costs_from(ospf, adjacency, &onward->count);
    }
    offers_reply(router, account, by_port, request);
    for (size_t port = 0; port < router->neighbor_count; port++)
        free(by_port[port].costs);
}

const struct request_handler ospf_requests[] = {
    {"lsdb", handle_lsdb}, {"distances", handle_offers}, {"offers", handle_offers}, {0}};
