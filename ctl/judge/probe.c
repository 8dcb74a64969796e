/* Real packets through external routers. A ping records its path, so each choice of next hop can
 * be judged. One that vanishes is followed hop by hop, as traceroute does. */
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/network/node_set.h"
#include "ctl/judge/external.h"
#include "ctl/lab/model/ask.h"

/* Enough to be hashed onto each of a few equal next hops. */
enum { FLOWS_A_NEXT_HOP = 4 };
enum { VANISHED_MAX = 20 };

struct probe {
    struct externals *externals;
    const struct best_paths *best;
    const struct walk *walk;
    struct node_set judged; /* external routers, towards this destination */
    node_t source;
    json_int_t flow;
};

static const char *name_of(const struct probe *probe, node_t node)
{
    return snapshot_name(probe->walk->snapshot, node);
}

static bool is_external(const struct probe *probe, node_t node)
{
    return snapshot_is_external(probe->walk->snapshot, node);
}

/* A router gives the hash of a name that it has never heard. */
static node_t node_at(const struct probe *probe, const json_t *path, size_t index)
{
    const struct names *names = &probe->walk->snapshot->tables.names;
    const char *name = item_text(path, index);
    node_t node = name ? names_find(names, name) : NO_NODE;

    return name && node == NO_NODE && name[0] == '#'
               ? names_find_hash(names, strtoull(name + 1, NULL, 16))
               : node;
}

static struct fault fault_of(const struct probe *probe, enum fault_kind kind, node_t router)
{
    return external_fault(kind, router, probe->walk->destination, PINGED_FROM_WITNESS,
                          probe->source);
}

/* The source's account of a ping that got a reply or an error report; NULL if none does. Tries grow
 * more patient, since a link may lose packets by design and the machine may be busy. */
static json_t *ping(const struct probe *probe, size_t hop_limit, bool is_patient)
{
    struct externals *externals = probe->externals;
    const struct {
        int count;
        usec_t timeout;
    } tries[] = {{1, 50 * MILLISECOND},
                 {externals->has_lossy_links ? 20 : 1, 50 * MILLISECOND},
                 {externals->has_lossy_links ? 200 : 3, hop_limit ? SECOND / 2 : 2 * SECOND}};
    json_t *account = NULL;

    for (size_t i = 0; !account && !externals->has_failed && i < (is_patient ? COUNT_OF(tries) : 1);
         i++) {
        usec_t timeout = tries[i].timeout + externals->longest_round_trip;
        json_auto_t *reply = NULL;
        json_t *request = json_pack(
            "{sss[s]sisIsIsIso*}", "request", "ping", "to",
            name_of(probe, probe->walk->destination), "count", tries[i].count, "timeout_us",
            (json_int_t)timeout, "interval_us", (json_int_t)MILLISECOND, "flow", probe->flow,
            "hop_limit", hop_limit ? json_integer((json_int_t)hop_limit) : NULL);
        externals->has_failed = !lab_ask(externals->lab, probe->source, request,
                                         ASK_PATIENCE + timeout, &reply, externals->error);
        json_t *answer =
            json_object_get(reply, json_object_get(reply, "reply") ? "reply" : "failure");
        account = json_object_get(answer, "at") ? json_incref(answer) : NULL;
    }
    return account;
}

/* False if it has been blamed for this destination already. */
static bool accuse(struct probe *probe, node_t router)
{
    bool is_new = !node_set_has(&probe->judged, router);

    node_set_add(&probe->judged, router);
    return is_new;
}

static void judge_choices(struct probe *probe, const json_t *path)
{
    const struct best_paths *best = probe->best;

    for (size_t i = 0; i + 1 < json_array_size(path); i++) {
        node_t router = node_at(probe, path, i);
        node_t next = node_at(probe, path, i + 1);
        const struct arc *arc =
            is_external(probe, router) ? graph_arc(&best->graph, router, next) : NULL;
        if (!arc || best->allowed[router] == COST_INFINITY ||
            best_paths_allows_hop(best, router, arc) || !accuse(probe, router))
            continue;
        struct fault fault = fault_of(probe, FAULT_SUBOPTIMAL, router);
        fault.nodes = &next;
        fault.node_count = 1;
        fault.cost = COST_INFINITY;
        fault.least_cost = best->allowed[router];
        fault.actual_cost = cost_add(arc->cost, probe->walk->ways[next].cost);
        findings_add(probe->externals->findings, &fault);
    }
}

/* The path ends in a loop. One among the lab's own routers is known from their tables. */
static void judge_loop(struct probe *probe, const json_t *path)
{
    size_t last = json_array_size(path) - 1;
    size_t first = last;
    AUTO_FREE node_t *routers = allocate(last + 1, sizeof *routers);
    struct fault loop = {0};
    size_t count = 0;

    while (first > 0 && !json_equal(json_array_get(path, first - 1), json_array_get(path, last)))
        first--;
    for (size_t i = first; first > 0 && i <= last; i++) {
        node_t router = node_at(probe, path, i);
        if (is_external(probe, router) && accuse(probe, router))
            loop = fault_of(probe, FAULT_LOOP, router);
        if (router != NO_NODE)
            routers[count++] = router;
    }
    loop.nodes = routers;
    loop.node_count = count;
    if (loop.cause.kind)
        findings_add(probe->externals->findings, &loop);
}

static void judge_account(struct probe *probe, const json_t *account)
{
    const json_t *path = json_object_get(account, "path");
    const char *cause = json_text_or(account, "cause", NULL);
    node_t last = node_at(probe, path, json_array_size(path) - 1);
    struct fault dead_end = fault_of(probe, FAULT_NO_ROUTE, last);

    if (cause && strcmp(cause, "hop_limit") == 0)
        judge_loop(probe, path);
    else if (cause && is_external(probe, last) && accuse(probe, last))
        findings_add(probe->externals->findings, &dead_end);
    judge_choices(probe, path);
}

/* Where the router sends the packet, or should; an external router if there is a choice. */
static node_t likely_next_hop(const struct probe *probe, node_t router)
{
    const struct best_paths *best = probe->best;
    const struct live_route *route =
        is_external(probe, router) ? NULL : probe->walk->ways[router].route;
    node_t next = NO_NODE;

    for (size_t i = 0; route && i < route->via_count && !is_external(probe, next); i++)
        next = live_via(&probe->walk->snapshot->tables, router, route)[i];
    ARC_FOREACH (arc, &best->graph, router)
        if (!route && !is_external(probe, next) && best_paths_allows_hop(best, router, arc))
            next = arc->to;
    return next;
}

/* Finds the last router that answers. The packet vanished there or at the next, unless it arrived
 * and its reply vanished. */
static void judge_silence(struct probe *probe, node_t entry)
{
    struct externals *externals = probe->externals;
    node_t last = probe->source;
    node_t last_external = entry;
    json_t *account;

    for (size_t limit = 1;
         limit < probe->best->graph.node_count && (account = ping(probe, limit, true)); limit++) {
        const json_t *path = json_object_get(account, "path");
        node_t router = node_at(probe, path, json_array_size(path) - 1);
        last = router < probe->best->graph.node_count ? router : last;
        last_external = is_external(probe, last) ? last : last_external;
        json_decref(account);
    }
    node_t next = likely_next_hop(probe, last);
    bool is_certain = is_external(probe, last)
                          ? !is_external(probe, next) && next != probe->walk->destination
                          : is_external(probe, next);
    struct fault fault = fault_of(probe, FAULT_LOSES_PACKETS,
                                  is_certain && is_external(probe, next) ? next : last_external);

    fault.nodes = &next;
    fault.node_count = !is_certain && is_external(probe, next);
    findings_add(is_certain ? externals->findings : &externals->doubtful, &fault);
}

static void probe_from(struct probe *probe, const struct live_route *route)
{
    struct externals *externals = probe->externals;
    node_t entry = likely_next_hop(probe, probe->source);
    json_int_t flows = route->via_count > 1 ? FLOWS_A_NEXT_HOP * route->via_count : 1;

    if (!is_external(probe, entry) || !graph_arc(&probe->best->graph, probe->source, entry))
        return;
    /* One vanished packet fails the check. It takes seconds to be sure, so the next few are sent
     * only in the hope of an error report. */
    for (probe->flow = 0; probe->flow < flows && externals->vanished[entry] < VANISHED_MAX;
         probe->flow++) {
        json_auto_t *account = ping(probe, 0, !externals->vanished[entry]);
        externals->findings->pings++;
        if (account)
            judge_account(probe, account);
        else if (!externals->vanished[entry]++)
            judge_silence(probe, entry);
    }
}

/* If not, the tables show a fault already. */
static bool can_reply(const struct walk *walk, node_t source)
{
    const struct live_tables *tables = &walk->snapshot->tables;
    node_t from = walk->destination;

    return from >= tables->router_count || !tables->by_router[from].answered ||
           live_route(tables, from, source) || live_route(tables, from, walk->default_route);
}

void externals_probe(struct externals *externals)
{
    const struct best_paths *best = externals->best;
    const struct walk *walk = externals->walk;
    struct probe probe = {.externals = externals, .best = best, .walk = walk};
    bool is_hidden = externals_may_hide(externals, walk);

    if (!externals->are_present || (walk->destination >= best->graph.node_count && !is_hidden))
        return;
    for (; probe.source < walk->snapshot->tables.router_count; probe.source++) {
        if (!can_reply(walk, probe.source))
            continue;
        const struct live_route *route = walk->ways[probe.source].route;
        if (route && (is_hidden || best->least[probe.source] < COST_INFINITY))
            probe_from(&probe, route);
    }
    node_set_free(&probe.judged);
}
