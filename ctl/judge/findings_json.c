#include "ctl/judge/findings.h"

#include <stdlib.h>

static json_t *fault_to_json(const struct snapshot *snapshot, const struct fault *fault)
{
    static const char *const reasons[FAULT_OUT_OF_REACH + 1] = {
        [FAULT_NO_ROUTE] = "no route",           [FAULT_DISCARDED] = "discarded",
        [FAULT_NEXT_HOP_LOST] = "next hop lost", [FAULT_UNREACHABLE] = "unreachable",
        [FAULT_NO_ADJACENCY] = "no adjacency",   [FAULT_NOT_SEEN] = "not seen",
        [FAULT_LOSES_PACKETS] = "loses packets"};
    const char *destination = snapshot_name(snapshot, fault->destination);
    json_auto_t *nodes = snapshot_names(snapshot, fault->nodes, fault->node_count);

    if (fault->kind == FAULT_LOOP)
        return json_pack("{sssO}", "destination", destination, "routers", nodes);
    json_t *row = json_pack("{ssssss*sO*}", "destination", destination, "router",
                            snapshot_name(snapshot, fault->router), "reason", reasons[fault->kind],
                            "via", reasons[fault->kind] ? json_array_get(nodes, 0) : NULL);
    if (fault->kind >= FAULT_SUBOPTIMAL)
        json_object_set_new(row, "least_cost", cost_to_json(fault->least_cost));
    if (fault->kind == FAULT_SUBOPTIMAL)
        json_object_update_new(row,
                               json_pack("{sosOsoso*}", "cost", cost_to_json(fault->cost), "via",
                                         nodes, "actual_cost", cost_to_json(fault->actual_cost),
                                         "fixed", fault->is_fixed ? json_true() : NULL));
    if (fault->evidence)
        json_object_set_new(row, fault->evidence == SEEN_AT_WITNESS ? "seen_at" : "pinged_from",
                            json_string(snapshot_name(snapshot, fault->witness)));
    return row;
}

static json_t *causes_to_json(const struct findings *findings)
{
    AUTO_FREE const struct fault **sorted = findings_by_cause(findings);
    json_t *causes = json_array();

    for (size_t first = 0, count; sorted[first]; first += count) {
        json_t *cause = cause_to_json(&findings->snapshot, &sorted[first]->cause);
        count = count_same_cause(sorted + first);
        json_object_set_new(cause, "faults", json_integer((json_int_t)count));
        json_array_append_new(causes, cause);
    }
    return causes;
}

static void put_count(json_t *json, const char *key, size_t count)
{
    json_object_set_new(json, key, json_integer((json_int_t)count));
}

static void put_faults(json_t *json, const char *key, const struct snapshot *snapshot,
                       const struct faults *faults)
{
    json_t *list = json_array();

    for (size_t i = 0; i < faults->listed; i++)
        json_array_append_new(list, fault_to_json(snapshot, &faults->all[i]));
    json_object_set_new(json, key, list);
    put_count(json_object_get(json, "counts"), key, faults->count);
}

static void put_culprits(json_t *json, const struct snapshot *snapshot)
{
    json_t *liars = json_array(), *leakers = json_array();

    for (node_t router = 0; router < snapshot->tables.router_count; router++) {
        const struct config *config = &snapshot->model.configs[router];
        if (snapshot_has_table(snapshot, router) && config->lies)
            json_array_append_new(liars, json_string(config->name));
        if (snapshot_has_table(snapshot, router) && config->addressing.leaks)
            json_array_append_new(leakers, json_string(config->name));
    }
    json_object_update_new(json, json_pack("{sososo}", "liars", liars, "leakers", leakers,
                                           "external", list_externals(snapshot)));
}

static json_t *stretch_to_json(const struct snapshot *snapshot, const struct stretch *stretch)
{
    return json_pack("{sIsIsfsfso?}", "pairs", (json_int_t)stretch->pairs, "stretched",
                     (json_int_t)stretch->stretched, "mean", mean_stretch(stretch), "max",
                     stretch->most, "worst",
                     stretch->stretched
                         ? json_pack("{ssss}", "router",
                                     snapshot_name(snapshot, stretch->worst_router), "destination",
                                     snapshot_name(snapshot, stretch->worst_destination))
                         : NULL);
}

json_t *findings_to_json(const struct findings *findings)
{
    const struct snapshot *snapshot = &findings->snapshot;
    double routes = findings->routes ? (double)findings->routes : 1;
    json_t *json = json_pack("{sbsbsos{sI}}", "valid", findings_valid(findings), "optimal",
                             findings_optimal(findings), "causes", causes_to_json(findings),
                             "counts", "drawn", (json_int_t)findings->drawn_count);

    put_faults(json, "loops", snapshot, &findings->loops);
    put_faults(json, "dead_ends", snapshot, &findings->dead_ends);
    put_faults(json, "suboptimal", snapshot, &findings->suboptimal);
    put_faults(json, "out_of_reach", snapshot, &findings->out_of_reach);
    json_object_set_new(json, "mismatches", mismatches_to_json(&snapshot->model));
    json_object_set_new(json, "uneven_links", list_uneven_links(snapshot));
    put_culprits(json, snapshot);
    put_count(json, "routers", findings->routers);
    put_count(json, "pieces", findings->parts);
    put_count(json, "routes", findings->routes);
    put_count(json, "protected", findings->routes_protected);
    put_count(json, "prefixes", findings->prefixes);
    put_count(json, "pings", findings->pings);
    if (findings->unjudged_prefixes)
        put_count(json, "unjudged_prefixes", findings->unjudged_prefixes);
    json_object_update_new(
        json, json_pack("{sfsfss?s{sIsIsI}sosO}", "cost_sum", findings->cost_sum / COST_UNIT,
                        "protected_share", (double)findings->routes_protected / routes, "limit",
                        findings->limit, "damage", "pairs", (json_int_t)findings->pairs_affected,
                        "routers", (json_int_t)findings->routers_affected, "undelivered",
                        (json_int_t)findings->pairs_undelivered, "stretch",
                        stretch_to_json(snapshot, &findings->stretch), "drawn", findings->drawn));
    return json;
}
