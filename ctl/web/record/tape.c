#include "ctl/web/record/tape.h"

#include "common/base/memory.h"
#include "ctl/lab/model/clock.h"
#include "ctl/picture/map.h"

enum { FORMAT = 1 };

struct waiting_event {
    usec_t time; /* from the start */
    bool is_news;
    bool is_stop;
    char *json;
};

void tape_take(void *context, const struct lab_event *event)
{
    struct tape *tape = context;
    struct lab_event timed = *event;
    struct buffer json = {0};

    /* A router sends its first messages before it can be followed, but tells its routes later. */
    tape->has_gaps |= event->kind == KIND_LOST && !node_set_has(&tape->newcomers, event->router);
    if (event->kind == KIND_ROUTER)
        node_set_add(&tape->newcomers, event->router);
    else if (event->kind == KIND_LOST || event->kind == KIND_MESSAGE)
        node_set_remove(&tape->newcomers, event->router);
    if (tape->is_full || tape->waiting_bytes > TAPE_MAX_BYTES)
        return;
    timed.wall_time = event->time > tape->origin ? event->time - tape->origin : 0;
    event_write_json(&timed, &json);
    tape->waiting_bytes += json.length;
    RESERVE(tape->waiting, tape->waiting_capacity, tape->waiting_count + 1);
    tape->waiting[tape->waiting_count++] =
        (struct waiting_event){timed.wall_time,
                               event->kind == KIND_ROUTER || event->kind == KIND_NEIGHBOR ||
                                   event->kind == KIND_NOTICE || event->kind == KIND_LOST,
                               strcmp(event->name, "router_stopped") == 0, json.data};
}

static size_t first_news(const struct tape *tape)
{
    size_t index = 0;

    while (index < tape->waiting_count && !tape->waiting[index].is_news)
        index++;
    return index;
}

bool tape_has_news(const struct tape *tape)
{
    return first_news(tape) < tape->waiting_count;
}

static void keep_waiting(struct tape *tape, size_t count)
{
    while (tape->waiting_count > count)
        free(tape->waiting[--tape->waiting_count].json);
    tape->waiting_bytes = count ? tape->waiting_bytes : 0;
}

static void add_entry(struct tape *tape, json_t *entry)
{
    json_object_set_new(entry, "time", json_real((double)tape->time / SECOND));
    if (tape->text.length)
        buffer_add_text(&tape->text, ",\n");
    else
        buffer_printf(&tape->text, "{\"format\":%d,\"entries\":[", FORMAT);
    buffer_add_json(&tape->text, entry);
    json_decref(entry);
}

/* Where routers listen is nobody else's business, and differs from run to run. */
static json_t *network_of(const struct tape *tape, const struct lab *lab)
{
    json_t *network = map_of_lab(lab, &tape->snapshot.model, tape->title);

    ITEM_FOREACH (json_object_get(network, "nodes"), index, node) {
        json_object_del(node, "address");
        json_object_del(node, "host");
    }
    return network;
}

static json_t *shown(const struct tape *tape, const char *list, size_t index)
{
    return json_array_get(json_object_get(tape->network, list), index);
}

/* Each of the next two returns whether the network is another now. */
static bool set_running(struct tape *tape, node_t router, bool runs)
{
    struct live_tables *tables = &tape->snapshot.tables;
    struct live_table *table = &tables->by_router[router];
    const char *state = router_state_words[runs ? STATE_RUNNING : STATE_DEAD];

    if (tape->snapshot.model.topology.nodes[router].external ||
        strcmp(json_text_or(shown(tape, "nodes", router), "state", ""), state) == 0)
        return false;
    for (node_t destination = 0; destination < tables->names.count; destination++)
        if (live_route(tables, router, destination))
            live_tables_set(tables, router, destination, (struct live_route){0}, NULL);
    table->answered = tape->snapshot.model.running[router] = runs;
    table->hop_limit = table->hop_limit ? table->hop_limit : UINT16_MAX;
    json_object_set_new(shown(tape, "nodes", router), "state", json_string(state));
    return true;
}

static struct topology_link *find_link(const struct topology *topology, const char *a,
                                       const char *b)
{
    node_t near = names_find(&topology->names, a), far = names_find(&topology->names, b);

    for (struct topology_link *link = topology->links;
         link < topology->links + topology->link_count; link++)
        if ((link->source == near && link->target == far) ||
            (link->source == far && link->target == near))
            return link;
    return NULL;
}

static bool set_link(struct tape *tape, const char *a, const char *b, enum link_status status)
{
    const struct topology *topology = &tape->snapshot.model.topology;
    struct topology_link *link = find_link(topology, a, b);

    if (!link || link->status == status)
        return false;
    json_t *details = shown(tape, "links", (size_t)(link - topology->links));
    link->status = status;
    json_object_del(details, "state");
    if (status != LINK_UP)
        json_object_set_new(details, "state", json_string(link_status_words[status]));
    return true;
}

static void set_neighbor(struct live_table *table, node_t neighbor, bool is_down)
{
    for (size_t i = table->down_count; i-- > 0;)
        if (table->down[i] == neighbor)
            table->down[i] = table->down[--table->down_count];
    table->down = reallocate(table->down, table->down_count + 1, sizeof *table->down);
    if (is_down)
        table->down[table->down_count++] = neighbor;
}

static bool tells_link_state(const struct lab_event *event, enum link_status *status)
{
    for (*status = LINK_UP; event->neighbor != NO_NODE && link_status_words[*status]; ++*status)
        if (token_equals(token_member(event->fields, "state"), link_status_words[*status]))
            return true;
    return false;
}

static void copy_table(struct live_tables *to, node_t router, const struct live_tables *from)
{
    node_t old = names_find(&from->names, names_text(&to->names, router));
    AUTO_FREE node_t *via = allocate(from->names.count, sizeof *via);

    for (node_t entry = 0; old < from->router_count && entry < from->names.count; entry++) {
        const struct live_route *route = live_route(from, old, entry);
        const char *name = names_text(&from->names, entry);
        for (size_t i = 0; route && i < route->via_count; i++)
            via[i] =
                names_add_text(&to->names, names_text(&from->names, live_via(from, old, route)[i]));
        if (route)
            live_tables_set(to, router, names_add_text(&to->names, name),
                            (struct live_route){.cost = route->cost, .via_count = route->via_count},
                            via);
    }
}

/* Plays the event, or with `old` takes it back: that snapshot has what the event does not say of
 * the time before it. Returns whether the network is another now. */
static bool apply(struct tape *tape, const struct lab_event *event, const struct snapshot *old)
{
    struct live_tables *tables = &tape->snapshot.tables;
    bool is_down = event_is_bad(event->name) == !old;
    enum link_status status;

    if (event->kind == KIND_ROUTE) {
        live_tables_play(tables, event, old ? &event->was : &event->route);
    } else if (event->kind == KIND_NEIGHBOR) {
        set_neighbor(&tables->by_router[event->router], event->neighbor, is_down);
    } else if (event->kind == KIND_ROUTER && set_running(tape, event->router, !is_down)) {
        if (old && !is_down)
            copy_table(tables, event->router, &old->tables);
        return true;
    } else if (tells_link_state(event, &status)) {
        const char *name = names_text(&tables->names, event->router);
        const char *neighbor = names_text(&tables->names, event->neighbor);
        const struct topology_link *was =
            old ? find_link(&old->model.topology, name, neighbor) : NULL;
        return set_link(tape, name, neighbor, !old ? status : was ? was->status : LINK_UP);
    }
    return false;
}

static void write_network(struct tape *tape, bool is_first)
{
    add_entry(tape, json_pack("{ss sO sO*}", "event", "network", "network", tape->network,
                              "is_first", is_first ? json_true() : NULL));
}

static void judge_anew(struct tape *tape)
{
    graph_free(&tape->snapshot.graph);
    graph_of_model(&tape->snapshot.graph, &tape->snapshot.model, NO_NODE);
    ledger_update_all(&tape->ledger, &tape->text);
}

static void write_range(struct tape *tape, size_t first, size_t end)
{
    for (size_t i = first; i < end && !tape->is_full; i++) {
        struct lab_event event;
        bool is_known = live_tables_read_event(&tape->snapshot.tables, &tape->parser,
                                               tape->waiting[i].json, &event);
        bool is_new = is_known && apply(tape, &event, NULL);
        tape->time = tape->waiting[i].time;
        if (is_new)
            write_network(tape, false);
        buffer_printf(&tape->text, ",\n%s", tape->waiting[i].json);
        tape->event_count++;
        if (is_new || (is_known && event.kind == KIND_NEIGHBOR))
            judge_anew(tape);
        else if (is_known && event.kind == KIND_ROUTE && event.destination != NO_NODE)
            ledger_update(&tape->ledger, event.destination, &tape->text);
        tape->is_full = tape->text.length > TAPE_MAX_BYTES;
    }
}

void tape_write_events(struct tape *tape)
{
    write_range(tape, 0, tape->waiting_count);
    keep_waiting(tape, 0);
}

static void write_from(struct tape *tape, const struct lab *lab, struct snapshot *snapshot,
                       size_t first, bool is_first)
{
    AUTO(snapshot) old = tape->snapshot;
    json_auto_t *old_network = tape->network;
    struct lab_event event;

    tape->snapshot = *snapshot;
    tape->network = network_of(tape, lab);
    for (size_t i = tape->waiting_count; i-- > first;)
        if (live_tables_read_event(&tape->snapshot.tables, &tape->parser, tape->waiting[i].json,
                                   &event))
            apply(tape, &event, is_first ? snapshot : &old);
    ledger_follow(&tape->ledger, &tape->snapshot);
    if (!tape->is_full && (is_first || !json_equal(old_network, tape->network)))
        write_network(tape, is_first);
    if (!tape->is_full)
        judge_anew(tape);
    tape->is_full = tape->text.length > TAPE_MAX_BYTES;
    write_range(tape, first, tape->waiting_count);
    keep_waiting(tape, 0);
}

void tape_begin_lab(struct tape *tape, const struct lab *lab, struct snapshot *snapshot)
{
    write_from(tape, lab, snapshot, 0, true);
}

void tape_write_change(struct tape *tape, const struct lab *lab, struct snapshot *snapshot,
                       bool came_first)
{
    size_t first = came_first ? 0 : first_news(tape);

    /* Without all events, there is no way back from the snapshot. */
    if (tape->waiting_bytes > TAPE_MAX_BYTES) {
        snapshot_free(snapshot);
        tape_write_events(tape);
        return;
    }
    write_range(tape, 0, first);
    if (!came_first)
        tape->time =
            first < tape->waiting_count ? tape->waiting[first].time : lab_now(lab) - tape->origin;
    write_from(tape, lab, snapshot, first, false);
}

void tape_write_step(struct tape *tape, usec_t lab_time, const char *line)
{
    tape->time = lab_time - tape->origin;
    if (!tape->is_full)
        add_entry(tape, json_pack("{ss ss}", "event", "step", "text", line));
}

void tape_drop_ending(struct tape *tape, usec_t gap)
{
    size_t kept = tape->waiting_count;

    for (size_t i = kept; i-- > 0;)
        if (tape->waiting[i].is_stop && (kept == tape->waiting_count ||
                                         tape->waiting[kept].time - tape->waiting[i].time <= gap))
            kept = i;
    keep_waiting(tape, kept);
}

void tape_finish(struct tape *tape)
{
    buffer_add_text(&tape->text, "],\"ending\":");
    if (tape->is_full)
        buffer_printf(&tape->text, "\"The recording stops early, at its limit of %d MB.\"}",
                      TAPE_MAX_BYTES >> 20);
    else
        buffer_add_text(&tape->text, tape->has_gaps ? "\"Some events are missing.\"}" : "null}");
}

void tape_free(struct tape *tape)
{
    keep_waiting(tape, 0);
    free(tape->waiting);
    node_set_free(&tape->newcomers);
    buffer_free(&tape->text);
    ledger_free(&tape->ledger);
    snapshot_free(&tape->snapshot);
    json_decref(tape->network);
    event_parser_free(&tape->parser);
}
