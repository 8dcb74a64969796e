/* The controller: a table for every router that it reaches, sent if it is new or may be lost. */
#include "routerd/routing/central/central.h"

#include "common/base/memory.h"
#include "routerd/routing/origins.h"

/* [[DESTINATION, COST, NEXT_HOP...]...] */
static void write_routes(const struct router *router, const struct all_pairs *pairs, node_t owner,
                         struct buffer *out)
{
    const struct lsa *report = lsdb_find(pairs->database, owner);

    buffer_truncate(out, 0);
    buffer_add_char(out, '[');
    for (const struct ending *end = pairs->endings; report && end->destination != NO_NODE;
         end = ending_after(end)) {
        node_t destination = end->destination;
        cost_t cost = all_pairs_cost_to(pairs, owner, end);
        if (cost == 0 || !origins_may_tell(router, destination, 0))
            continue;
        buffer_add_comma(out);
        buffer_add_char(out, '[');
        buffer_add_quoted(out, router_name_of(router, destination));
        buffer_add_char(out, ',');
        buffer_add_cost(out, cost);
        for (size_t i = 0; i < report->link_count && !lsa_link_is_stub(lsa_link(report, i)); i++) {
            if (!all_pairs_begins_path(pairs, owner, lsa_link(report, i), end))
                continue;
            buffer_add_char(out, ',');
            buffer_add_quoted(out, router_name_of(router, lsa_link(report, i).to));
        }
        buffer_add_char(out, ']');
    }
    buffer_add_char(out, ']');
}

static uint64_t hash_reports(const struct lsdb *database, const struct dispatch *dispatch)
{
    uint64_t hash = 0;

    for (size_t i = 0; i < dispatch->path_length; i++) {
        const struct lsa *report = lsdb_find(database, dispatch->path[i]);
        hash = random_mix(hash + (report ? report->sequence : 0));
        hash = random_mix(hash + (report ? (uint64_t)report->born_at : 0));
    }
    return hash;
}

static node_t next_hop(const struct all_pairs *pairs, node_t from, node_t target)
{
    const struct lsa *report = lsdb_find(pairs->database, from);
    const struct ending ends[] = {{target, target}, {.destination = NO_NODE}};
    size_t i = 0;

    while (!all_pairs_begins_path(pairs, from, lsa_link(report, i), ends))
        i++;
    return lsa_link(report, i).to;
}

static void plan_path(const struct all_pairs *pairs, node_t target, struct dispatch *dispatch)
{
    size_t capacity = dispatch->path_length;

    dispatch->path_length = 0;
    for (node_t at = SELF;; at = next_hop(pairs, at, target)) {
        RESERVE(dispatch->path, capacity, dispatch->path_length + 1);
        dispatch->path[dispatch->path_length++] = at;
        if (at == target)
            break;
    }
    dispatch->reports_hash = hash_reports(pairs->database, dispatch);
}

static void send_table(struct central *central, const struct all_pairs *pairs, node_t target,
                       const struct buffer *routes)
{
    struct dispatch *dispatch = &central->dispatches[target];
    uint64_t routes_hash = name_hash(routes->data, routes->length);
    AUTO(buffer) message = {0};

    if (dispatch->path_length && dispatch->routes_hash == routes_hash &&
        dispatch->reports_hash == hash_reports(pairs->database, dispatch))
        return;
    dispatch->routes_hash = routes_hash;
    plan_path(pairs, target, dispatch);
    buffer_add_text(&message, "{\"type\":\"table\",\"version\":");
    buffer_add_number(&message, central->version);
    buffer_add_text(&message, ",\"path\":[");
    for (size_t i = 0; i < dispatch->path_length; i++) {
        buffer_add_comma(&message);
        buffer_add_quoted(&message, router_name_of(central->ls.router, dispatch->path[i]));
    }
    buffer_add_text(&message, "],\"routes\":");
    buffer_add(&message, routes->data, routes->length);
    buffer_add_char(&message, '}');
    delivery_queue(central, target, dispatch->path[1], central->version, message.data,
                   message.length);
}

void controller_compute(struct link_state *ls)
{
    struct central *central = CONTAINER_OF(ls, struct central, ls);
    struct router *router = ls->router;
    const struct settings *settings = &router->config.settings;
    AUTO(buffer) routes = {0};
    struct all_pairs pairs;

    if (strcmp(settings->controller, router->config.name) != 0)
        return;
    if (!all_pairs_compute(&pairs, &ls->areas->database, router->names.count,
                           (enum algorithm)settings->algorithm)) {
        report_complaint(router, "cannot control more than %d routers", CENTRAL_ROUTERS_MAX);
        return;
    }
    router->counters.route_computations++;
    /* Session numbers keep rising across restarts, as versions must. */
    central->version = ++router->last_session;
    write_routes(router, &pairs, SELF, &central->own_routes);
    delivery_install(central);
    RESERVE(central->dispatches, central->dispatch_capacity, router->names.count);
    for (size_t index = 1; index < pairs.count; index++) {
        write_routes(router, &pairs, pairs.nodes[index], &routes);
        send_table(central, &pairs, pairs.nodes[index], &routes);
    }
    all_pairs_free(&pairs);
}
