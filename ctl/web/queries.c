#include "ctl/web/queries.h"

#include "common/base/memory.h"
#include "ctl/judge/why.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/clock.h"
#include "ctl/load/link_loads.h"
#include "ctl/picture/map.h"
#include "ctl/web/reply.h"

#include <event2/keyvalq_struct.h>

/* A change with no more route changes than this is replayed with all of them. */
enum { ROUTE_CHANGES_IN_FULL = 1000 };

struct query {
    const struct server *server;
    struct monitor *monitor;
    struct evhttp_request *request;
    const char *name;
    struct evkeyvalq parameters;
};

static const char *parameter(const struct query *query, const char *name)
{
    const char *value = evhttp_find_header(&query->parameters, name);

    return value ? value : "";
}

static json_t *describe_change(const struct change *change)
{
    return json_pack(
        "{sI sI sI so sb}", "number", (json_int_t)change->number, "messages",
        (json_int_t)change->messages, "route_changes", (json_int_t)change->route_changes, "ms",
        json_milliseconds(change->last_news_at - change->began_at), "partial", change->is_partial);
}

/* Takes over the object, and leaves it open at the start of one more member, a list of events. */
static struct buffer begin_with_events(json_t *object)
{
    struct buffer text = {0};

    buffer_add_json(&text, object);
    json_decref(object);
    buffer_truncate(&text, text.length - 1);
    buffer_add_text(&text, ",\"events\":[");
    return text;
}

static void add_event(struct buffer *text, const struct record *record)
{
    buffer_add_comma(text);
    buffer_add_text(text, record->json);
}

static void answer_pulse(struct query *query)
{
    static const size_t most[RING_COUNT] = {
        [RING_ROUTES] = 1000, [RING_TRAFFIC] = 4000, [RING_REST] = 200};
    const struct monitor *monitor = query->monitor;
    const struct history *history = &monitor->history;
    AUTO_FREE const struct record **latest =
        history_latest(history, strtoull(parameter(query, "after"), NULL, 10), most);
    struct buffer text = begin_with_events(json_pack(
        "{sb sb ss sI sI sI so}", "settled", monitor->is_settled && !monitor->awaits_round,
        "awaits_round", monitor->awaits_round, "reason", buffer_text(&monitor->reason), "revision",
        (json_int_t)monitor->revision, "route_changes", (json_int_t)history->route_changes,
        "latest", (json_int_t)history->count, "change", describe_change(&history->change)));

    for (const struct record **each = latest; *each; each++)
        add_event(&text, *each);
    buffer_add_text(&text, "]}");
    reply_json_text(query->request, &text);
}

/* Of the other route changes the page needs only to know who was busy when, so a run of them in
 * one router becomes one "routes_changed". */
static void answer_replay(struct query *query)
{
    const struct change *change = &query->monitor->history.change;
    const struct names *names = feed_names(query->monitor->feed);
    node_t destination = names_find(names, parameter(query, "to"));
    node_t router = names_find(names, parameter(query, "router"));
    AUTO_FREE usec_t *told_at = allocate(names->count, sizeof *told_at);
    struct buffer text = begin_with_events(describe_change(change));

    for (size_t i = 0; i < change->count; i++) {
        const struct record *record = &change->records[i];
        if (record->kind != KIND_ROUTE || change->route_changes <= ROUTE_CHANGES_IN_FULL ||
            record->destination == destination || record->router == router) {
            add_event(&text, record);
        } else if (told_at[record->router] != record->time) {
            told_at[record->router] = record->time;
            buffer_add_comma(&text);
            /* The record begins with its time, which has no comma in it. */
            buffer_add(&text, record->json, strcspn(record->json, ","));
            buffer_add_text(&text, ",\"event\":\"routes_changed\",\"text\":\"routes change\","
                                   "\"router\":");
            buffer_add_quoted(&text, names_text(names, record->router));
            buffer_add_char(&text, '}');
        }
    }
    buffer_add_text(&text, "]}");
    reply_json_text(query->request, &text);
}

static void answer_network(struct query *query)
{
    struct lab *lab = query->monitor->lab;
    struct lab_model model;
    struct error error;

    /* The page asks as soon as it has added a router, before the monitor has looked. */
    lab_relist(lab);
    if (!lab_model_read(lab, &model, &error)) {
        reply_error(query->request, HTTP_SERVUNAVAIL, error.message);
        return;
    }
    json_t *network = map_of_lab(lab, &model, lab->name);
    json_object_set_new(network, "clockStands", json_boolean(lab_clock_stands(lab)));
    lab_model_free(&model);
    reply_json(query->request, network);
}

struct gathering {
    const struct lab *lab;
    struct buffer text;
};

static void gather(void *context, const struct answer *answer)
{
    struct gathering *gathering = context;

    if (answer->outcome != ASK_ANSWERED || strncmp(answer->text, "{\"error\":\"", 10) == 0)
        return;
    buffer_add_comma(&gathering->text);
    buffer_add_char(&gathering->text, '[');
    buffer_add_quoted(&gathering->text, lab_router_name(gathering->lab, answer->router));
    buffer_add_char(&gathering->text, ',');
    buffer_add(&gathering->text, answer->text, answer->length);
    buffer_add_char(&gathering->text, ']');
}

/* Replies with [[ROUTER, ITS_REPLY]...] for those that run. The question is their request. */
static void ask_everybody(struct query *query)
{
    AUTO_FREE char *request = text_format("{\"request\":\"%s\"}", query->name);
    struct gathering gathering = {.lab = query->monitor->lab};

    buffer_add_char(&gathering.text, '[');
    lab_ask_many(query->monitor->lab, &(struct inquiry){.request = request,
                                                        .patience = 2 * SECOND,
                                                        .take = gather,
                                                        .context = &gathering});
    buffer_add_char(&gathering.text, ']');
    reply_json_text(query->request, &gathering.text);
}

/* Takes back the last change's changes of routes to the target, except for the first `kept`. */
static void rewind_routes(const struct monitor *monitor, struct snapshot *snapshot, size_t kept)
{
    const struct change *change = &monitor->history.change;
    const char *name = snapshot->target.name;
    node_t destination = name ? names_find(feed_names(monitor->feed), name) : NO_NODE;
    AUTO(event_parser) parser = {0};
    struct lab_event event;
    size_t first = 0;

    for (; first < change->count && kept; first++)
        kept -= change->records[first].kind == KIND_ROUTE &&
                change->records[first].destination == destination;
    for (size_t i = change->count; i-- > first;)
        if (change->records[i].kind == KIND_ROUTE &&
            change->records[i].destination == destination &&
            live_tables_read_event(&snapshot->tables, &parser, change->records[i].json, &event) &&
            snapshot->tables.by_router[event.router].answered)
            live_tables_play(&snapshot->tables, &event, &event.was);
}

static void answer_tree(struct query *query)
{
    AUTO(snapshot) snapshot = {0};
    struct walk walk;
    struct error error;

    if (!lab_snapshot(query->monitor->lab, parameter(query, "to"), &snapshot, &error)) {
        reply_json(query->request, json_pack("{ss}", "error", error.message));
    } else {
        if (*parameter(query, "after"))
            rewind_routes(query->monitor, &snapshot, strtoull(parameter(query, "after"), NULL, 10));
        walk_begin(&walk, &snapshot);
        walk_to_target(&walk);
        json_t *tree = walk_to_json(&walk);
        json_object_set_new(tree, "name", json_string(snapshot.target.name));
        reply_json(query->request, tree);
        walk_end(&walk);
    }
}

static void answer_load(struct query *query)
{
    AUTO(snapshot) snapshot = {0};
    AUTO(link_loads) loads = {0};
    struct error error;

    if (!query->server->demands->count)
        reply_json(query->request, json_object());
    else if (!lab_spread_demands(query->monitor->lab, query->server->demands, &snapshot, &loads,
                                 &error))
        reply_json(query->request, json_pack("{ss}", "error", error.message));
    else
        reply_json(query->request, heat_add_to_json(link_loads_to_json(&loads, NULL)));
}

static void answer_job(struct query *query)
{
    json_t *outcome =
        json_array_get(query->server->outcomes, strtoull(parameter(query, "number"), NULL, 10));

    if (json_is_object(outcome))
        reply_json(query->request, json_incref(outcome));
    else
        reply_error(query->request, HTTP_NOTFOUND, "the command's result is no longer kept");
}

static void answer_why(struct query *query)
{
    json_t *answer;
    struct error error;

    lab_why(query->monitor->lab, parameter(query, "from"), parameter(query, "to"), &answer, &error);
    reply_json(query->request, answer ? answer : json_pack("{ss}", "error", error.message));
}

bool query_answer(struct server *server, struct evhttp_request *request, const char *name)
{
    static const struct {
        const char *name;
        void (*answer)(struct query *query);
    } questions[] = {
        {"pulse", answer_pulse},   {"network", answer_network}, {"links", ask_everybody},
        {"load", answer_load},     {"circuits", ask_everybody}, {"tree", answer_tree},
        {"replay", answer_replay}, {"why", answer_why},         {"job", answer_job}};
    struct query query = {server, &server->monitor, request, .name = name};
    const char *parameters = evhttp_uri_get_query(evhttp_request_get_evhttp_uri(request));

    for (size_t i = 0; i < COUNT_OF(questions); i++) {
        if (strcmp(questions[i].name, name) != 0)
            continue;
        evhttp_parse_query_str(parameters ? parameters : "", &query.parameters);
        questions[i].answer(&query);
        evhttp_clear_headers(&query.parameters);
        return true;
    }
    return false;
}
