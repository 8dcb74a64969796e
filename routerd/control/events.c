/* Streams what the router reports to those who subscribe. Without a subscriber, an event costs one
 * test of a pointer and no memory is held.
 *
 *   {"request": "events", "id": N, "kinds": [KIND...]?, "destination": NAME?, "messages": BOOL?,
 *    "catch_up": BOOL?}
 *
 * The stream opens with a "subscribed" line and goes on with those of event_line.h. `catch_up`
 * first tells of the neighbours and routes that are there already, for a router that began before
 * ctl could reach it. Events that a subscriber has no room for are dropped, and counted in a "lost"
 * line where they would have been.
 *
 *   {"request": "events_mark", "id": N}   puts a "mark" line into the streams with that id */
#include "common/base/json.h"
#include "common/base/memory.h"
#include "routerd/control/event_line.h"
#include "routerd/core/request.h"
#include "routerd/forwarding/fib.h"

#include <inttypes.h>
#include <stdio.h>

/* One turn of the loop may rewrite the whole table several times before a byte can be sent, so the
 * room for a subscriber grows with the network. */
enum { BACKLOG_LEAST = 256 << 10, BACKLOG_PER_ROUTER = 2 << 10 };

struct subscriber {
    struct subscriber *next;
    struct request *request;
    json_int_t id;
    unsigned kinds;          /* a bit for each enum event_kind */
    const char *destination; /* of the routes wanted, or NULL for all; the request owns it */
    bool wants_messages;
    uint64_t lost;
};

struct events {
    struct router *router;
    struct subscriber *subscribers;
    struct event_line line;
};

/* False while there is still no room to say so. `force` makes room. */
static bool admit_losses(const struct events *events, struct subscriber *subscriber, bool force)
{
    struct request *request = subscriber->request;
    char line[96];

    if (subscriber->lost == 0)
        return true;
    /* Waiting until it has caught up gives one count for a gap, and not one for every few events.
     */
    if (!force && request->backlog(request) > 0)
        return false;
    int length = snprintf(line, sizeof line,
                          "{\"time_us\":%" PRId64 ",\"event\":\"lost\",\"count\":%" PRIu64 "}\n",
                          events->router->now, subscriber->lost);
    request->write(request, line, (size_t)length);
    subscriber->lost = 0;
    return true;
}

static bool wants(const struct events *events, const struct subscriber *subscriber,
                  const struct report *report)
{
    return subscriber->kinds >> report->kind & 1 &&
           (report->kind != EVENT_ROUTE_CHANGED || !subscriber->destination ||
            !strcmp(subscriber->destination, router_name_of(events->router, report->destination)));
}

static void tell(struct events *events, struct subscriber *subscriber, const struct report *report,
                 usec_t time)
{
    struct request *request = subscriber->request;
    size_t room = BACKLOG_LEAST + BACKLOG_PER_ROUTER * events->router->names.count;

    if (!wants(events, subscriber, report))
        return;
    if (!admit_losses(events, subscriber, false) || request->backlog(request) > room) {
        subscriber->lost++;
        return;
    }
    event_line_write(&events->line, events->router, report, time, subscriber->wants_messages);
    request->write(request, events->line.json.data, events->line.json.length);
}

static void on_event(void *state, const struct report *report)
{
    struct events *events = state;

    for (struct subscriber *each = events->subscribers; each; each = each->next)
        tell(events, each, report, events->router->now);
}

static void settle(void *state)
{
    const struct events *events = state;

    for (struct subscriber *each = events->subscribers; each; each = each->next)
        admit_losses(events, each, false);
}

static void catch_up(struct events *events, struct subscriber *subscriber)
{
    const struct router *router = events->router;
    struct report report = {.kind = EVENT_NEIGHBOR_UP};

    NEIGHBOR_FOREACH (neighbor, router) {
        report.neighbor = neighbor;
        if (neighbor_is_up(neighbor))
            tell(events, subscriber, &report, neighbor->changed_at);
    }
    report = (struct report){.kind = EVENT_ROUTE_CHANGED};
    for (; report.destination < router->names.count; report.destination++)
        if (fib_route(router->fib, report.destination))
            tell(events, subscriber, &report, router->now);
    if (subscriber->kinds >> EVENT_MESSAGE_SENT & 1)
        subscriber->lost += router->counters.messages_sent;
    admit_losses(events, subscriber, true);
}

static void unsubscribe(void *state, struct request *request)
{
    struct events *events = state;
    struct subscriber **link = &events->subscribers;

    while ((*link)->request != request)
        link = &(*link)->next;
    struct subscriber *gone = *link;
    *link = gone->next;
    free(gone);
    if (events->subscribers)
        return;
    event_line_free(&events->line);
    *events = (struct events){.router = events->router};
}

/* Kinds that this release does not have select nothing, so a newer ctl can still listen. */
static unsigned read_kinds(const json_t *words)
{
    unsigned kinds = words ? 0 : ~0u;

    for (size_t i = 0; i < json_array_size(words); i++) {
        struct scalar_text word = json_scalar_text(json_array_get(words, i));
        for (int kind = 0; kind <= EVENT_NOTICE; kind++) {
            const char *name = event_name((enum event_kind)kind);
            size_t length = strcspn(name, "_");
            if (strlen(word.text) == length && strncmp(word.text, name, length) == 0)
                kinds |= 1u << kind;
        }
    }
    return kinds;
}

static void handle_events(void *state, struct request *request)
{
    struct events *events = state;
    const struct router *router = events->router;
    struct subscriber *subscriber = allocate(1, sizeof *subscriber);
    char line[160];

    *subscriber =
        (struct subscriber){.next = events->subscribers,
                            .request = request,
                            .id = member_count(request->body, "id"),
                            .kinds = read_kinds(json_object_get(request->body, "kinds")),
                            .destination = json_text_or(request->body, "destination", NULL),
                            .wants_messages = member_is_true(request->body, "messages")};
    events->subscribers = subscriber;
    request->on_hangup = unsubscribe;
    request->owner = events;
    int length =
        snprintf(line, sizeof line,
                 "{\"time_us\":%" PRId64 ",\"event\":\"subscribed\",\"started_us\":%" PRId64
                 ",\"wall_us\":%" PRId64 "}\n",
                 router->now, router->started_at, router->now + host_wall_offset(&router->host));
    request->write(request, line, (size_t)length);
    if (member_is_true(request->body, "catch_up"))
        catch_up(events, subscriber);
}

static void handle_mark(void *state, struct request *request)
{
    static const char line[] = "{\"time_us\":0,\"event\":\"mark\"}\n";
    const struct events *events = state;
    json_int_t id = member_count(request->body, "id");
    int marked = 0;

    for (struct subscriber *each = events->subscribers; each; each = each->next) {
        if (each->id != id)
            continue;
        admit_losses(events, each, true);
        each->request->write(each->request, line, sizeof line - 1);
        marked++;
    }
    request_reply(request, json_pack("{si}", "marked", marked));
}

static const struct request_handler requests[] = {
    {"events", handle_events},
    {"events_mark", handle_mark},
    {0},
};

const struct feature events_feature = {
    .size = sizeof(struct events), .settle = settle, .event = on_event, .requests = requests};
