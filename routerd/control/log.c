/* What goes into the router's log. */
#include "routerd/control/event_line.h"

#include <inttypes.h>
#include <stdio.h>

enum { ROUTE_LINE_BURST = 100 };
#define ROUTE_LINE_INTERVAL (100 * MILLISECOND)
/* The summary costs a wake-up, which a large lab can ill afford while it is busy. */
#define QUIET_PER_ROUTER (5 * MILLISECOND)

/* A large lab changes millions of routes, so the log spells out only so many. */
struct log {
    struct router *router;
    struct rate_limit routes;
    uint64_t routes_left_out;
    struct timer summary;
};

static void log_summary(void *owner)
{
    struct log *log = owner;
    char sentence[64];

    snprintf(sentence, sizeof sentence, "%" PRIu64 " more route changes are not listed",
             log->routes_left_out);
    log->routes_left_out = 0;
    log->router->host.log(log->router->host.context, sentence);
}

static bool belongs_in_log(struct log *log, const struct report *event)
{
    struct router *router = log->router;

    if (event->kind != EVENT_ROUTE_CHANGED)
        return event->kind != EVENT_MESSAGE_SENT && event->kind != EVENT_PACKET_SENT;
    if (log->routes_left_out == 0) {
        if (rate_limit_take(&log->routes, router->now, ROUTE_LINE_INTERVAL, ROUTE_LINE_BURST))
            return true;
        log->summary = (struct timer){.fire = log_summary, .owner = log};
        timer_set(&router->timers, &log->summary,
                  router->now + SECOND + router->host.launch_size * QUIET_PER_ROUTER);
    }
    log->routes_left_out++;
    return false;
}

static void on_event(void *state, const struct report *event)
{
    struct log *log = state;
    AUTO(buffer) sentence = {0};

    if (!belongs_in_log(log, event))
        return;
    event_describe(log->router, event, &sentence);
    log->router->host.log(log->router->host.context, buffer_text(&sentence));
}

const struct feature log_feature = {.size = sizeof(struct log), .event = on_event};
