/* What a router has done since it was last asked, for those who measure a recovery. Unlike a stream
 * of events it needs no reader meanwhile, and so hardly slows what it measures.
 *
 *   {"request": "journal", "begin": true}   starts afresh, and answers {}
 *   {"request": "journal"}                  stops, and answers
 *     {"messages": N, "bytes": N, "changed_at": TIME?, "hops": [[TIME, DESTINATION,
 * [NAME...]]...]?}
 *
 * Times are microseconds of the day's clock. `hops` has the next hops that a route had until that
 * time. It is absent if there were too many. A router that was never asked to begin counts from its
 * start, and has no `hops` either. */
#include "common/base/json.h"
#include "routerd/control/event_line.h"
#include "routerd/core/request.h"
#include "routerd/forwarding/fib.h"

#include <inttypes.h>

enum { BYTES_LEAST = 1 << 20, BYTES_PER_DESTINATION = 1 << 10 };

struct journal {
    struct router *router;
    uint64_t messages, bytes; /* the counters when it began */
    usec_t changed_at;        /* 0: no route has */
    usec_t wall_offset;
    bool keeps_hops;
    struct buffer hops;
};

static void drop_hops(void *state)
{
    struct journal *journal = state;

    journal->keeps_hops = false;
    buffer_free(&journal->hops);
}

static bool has_same_hops(const struct route *was, const struct route *is)
{
    return was && is && was->via_count == is->via_count &&
           memcmp(route_via(was), route_via(is), is->via_count * sizeof(port_t)) == 0;
}

static void on_event(void *state, const struct report *report)
{
    struct journal *journal = state;
    const struct router *router = journal->router;
    struct buffer *out = &journal->hops;

    if (report->kind != EVENT_ROUTE_CHANGED)
        return;
    journal->changed_at = router->now;
    if (!journal->keeps_hops ||
        has_same_hops(report->was, fib_route(router->fib, report->destination)))
        return;
    buffer_add_text(out, out->length ? ",[" : "[");
    buffer_add_number(out, (uint64_t)(router->now + journal->wall_offset));
    buffer_add_char(out, ',');
    buffer_add_name(out, &router->names, report->destination);
    buffer_add_char(out, ',');
    buffer_add_via(out, router, report->was);
    buffer_add_char(out, ']');
    if (out->length > BYTES_LEAST + BYTES_PER_DESTINATION * router->names.count)
        drop_hops(journal);
}

static void begin(struct journal *journal, struct request *request)
{
    struct router *router = journal->router;

    drop_hops(journal);
    *journal = (struct journal){.router = router,
                                .messages = router->counters.messages_sent,
                                .bytes = router->counters.message_bytes_sent,
                                .wall_offset = host_wall_offset(&router->host),
                                .keeps_hops = true};
    request_reply(request, json_object());
}

static void handle_journal(void *state, struct request *request)
{
    struct journal *journal = state;
    const struct router *router = journal->router;
    struct buffer reply = {0};

    if (member_is_true(request->body, "begin")) {
        begin(journal, request);
        return;
    }
    buffer_printf(&reply, "{\"messages\":%" PRIu64 ",\"bytes\":%" PRIu64,
                  router->counters.messages_sent - journal->messages,
                  router->counters.message_bytes_sent - journal->bytes);
    if (journal->changed_at)
        buffer_printf(&reply, ",\"changed_at\":%" PRId64,
                      journal->changed_at + host_wall_offset(&router->host));
    if (journal->keeps_hops)
        buffer_printf(&reply, ",\"hops\":[%s]", buffer_text(&journal->hops));
    buffer_add_char(&reply, '}');
    drop_hops(journal);
    request_reply_text(request, &reply);
}

static const struct request_handler requests[] = {{"journal", handle_journal}, {0}};

const struct feature journal_feature = {
    .size = sizeof(struct journal), .stop = drop_hops, .event = on_event, .requests = requests};
