#include "ctl/judge/snapshot.h"

#include "common/base/memory.h"
#include "ctl/lab/model/turn.h"

void graph_of_model(struct graph *graph, const struct lab_model *model, node_t also)
{
    const struct topology *topology = &model->topology;
    AUTO_FREE bool *runs = allocate(topology->names.count, sizeof *runs);

    for (node_t node = 0; node < topology->names.count; node++)
        runs[node] = model->running[node] || topology->nodes[node].external || node == also;
    graph_build(graph, topology, runs);
}

static void begin_tables(const struct lab *lab, const struct names *names,
                         struct snapshot *snapshot)
{
    live_tables_begin(&snapshot->tables, lab, names,
                      snapshot->target.word ? target_entries(&snapshot->target) : NULL);
}

static void complete(const struct lab *lab, struct snapshot *snapshot)
{
    graph_of_model(&snapshot->graph, &snapshot->model, NO_NODE);
    graph_build_planned(&snapshot->planned, &snapshot->model.topology);
    for (node_t router = 0; router < lab->names.count; router++)
        if (lab->was_paused[router])
            node_set_add(&snapshot->paused, router);
}

bool lab_snapshot(struct lab *lab, const char *destination, struct snapshot *snapshot,
                  struct error *error)
{
    node_t unused;

    *snapshot = (struct snapshot){0};
    lab_begin_reading(lab);
    bool ok = (!destination || lab_find_target(lab, destination, &snapshot->target, error)) &&
              lab_model_read(lab, &snapshot->model, error);
    if (ok) {
        begin_tables(lab, &snapshot->model.topology.names, snapshot);
        ok = live_tables_read(&snapshot->tables, lab, NULL, 0, error);
        complete(lab, snapshot);
    }
    lab_end_turn(lab);
    const char *name = snapshot->target.name;
    if (ok && name && names_find(&snapshot->tables.names, name) == NO_NODE)
        return lab_find(lab, name, &unused, error);
    return ok;
}

struct search {
    struct node_set met;
    node_t *routers;
    size_t count;
    bool leaves_lab;
};

static void meet(struct search *search, const struct lab *lab, node_t router)
{
    search->leaves_lab |= router >= lab->names.count;
    if (router >= lab->names.count || node_set_has(&search->met, router))
        return;
    node_set_add(&search->met, router);
    search->routers[search->count++] = router;
}

/* Of all its entries that were read, whichever packets take. */
static void meet_next_hops(struct search *search, const struct lab *lab,
                           const struct live_tables *tables, const json_t *entries, node_t router)
{
    for (size_t i = 0; i < json_array_size(entries); i++) {
        const struct live_route *route =
            live_route(tables, router, names_find(&tables->names, item_text(entries, i)));
        for (size_t hop = 0; route && hop < route->via_count; hop++)
            meet(search, lab, live_via(tables, router, route)[hop]);
    }
}

/* False if that will not do. */
static bool read_ways_from(struct lab *lab, node_t source, struct snapshot *snapshot)
{
    struct search search = {.routers = allocate(lab->names.count, sizeof *search.routers)};
    json_auto_t *entries = target_entries(&snapshot->target);
    AUTO(config) config = {0};
    bool is_read = lab_saved_config(lab, source, &config, IGNORE_ERROR);

    begin_tables(lab, &lab->names, snapshot);
    meet(&search, lab, source);
    for (size_t i = 0; i < config.neighbor_count; i++)
        meet(&search, lab, names_find(&lab->names, config.neighbors[i].name));
    for (size_t asked = 0, end; is_read && asked < (end = search.count);) {
        is_read = live_tables_read(&snapshot->tables, lab, search.routers + asked, end - asked,
                                   IGNORE_ERROR);
        while (asked < end)
            meet_next_hops(&search, lab, &snapshot->tables, entries, search.routers[asked++]);
    }
    is_read =
        is_read && !search.leaves_lab &&
        lab_model_read_some(lab, search.routers, search.count, &snapshot->model, IGNORE_ERROR) &&
        snapshot->model.topology.names.count == lab->names.count;
    node_set_free(&search.met);
    free(search.routers);
    return is_read;
}

bool lab_snapshot_from(struct lab *lab, node_t source, const char *destination,
                       struct snapshot *snapshot, struct error *error)
{
    struct target *target = &snapshot->target;

    *snapshot = (struct snapshot){.is_partial = true};
    if (!lab_find_target(lab, destination, target, error))
        return false;
    if ((!target->name || names_find(&lab->names, target->name) != NO_NODE) &&
        read_ways_from(lab, source, snapshot)) {
        complete(lab, snapshot);
        return true;
    }
    snapshot_free(snapshot);
    return lab_snapshot(lab, destination, snapshot, error);
}

void snapshot_free(struct snapshot *snapshot)
{
    graph_free(&snapshot->graph);
    graph_free(&snapshot->planned);
    node_set_free(&snapshot->paused);
    live_tables_free(&snapshot->tables);
    lab_model_free(&snapshot->model);
    *snapshot = (struct snapshot){0};
}

json_t *snapshot_names(const struct snapshot *snapshot, const node_t *nodes, size_t count)
{
    json_t *names = json_array();

    for (size_t i = 0; i < count; i++)
        json_array_append_new(names, json_string(snapshot_name(snapshot, nodes[i])));
    return names;
}
