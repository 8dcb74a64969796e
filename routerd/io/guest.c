#include "routerd/io/guest.h"

#include "common/lab/netlink.h"
#include "routerd/core/request.h"
#include "routerd/forwarding/directory.h"
#include "routerd/io/reader.h"

#include <errno.h>

/* Routes come in bursts, and each reading takes the whole table. */
#define READING_DELAY (10 * MILLISECOND)

void guest_fail(struct guest *guest, const char *what, const char *last_words)
{
    struct router *router = guest->router;
    const char *name = daemon_words[router->config.daemon];
    struct buffer text = {0};

    if (guest->failure)
        return;
    guest->failed_at = router_clock(router);
    buffer_printf(&text, "%s at %s has failed: %s%s", name, router->config.name, what,
                  *last_words ? "; its last words:" : "");
    for (const char *end; (end = strchr(last_words, '\n')); last_words = end + 1)
        buffer_printf(&text, "\n  %.*s", (int)(end - last_words), last_words);
    guest->failure = text.data;
    report_notice(router, "%s has failed: %s", name, what);
}

/* The kernel's metrics are not the protocol's costs, so no cost is claimed. A route that leads to
 * no link, such as a blackhole, is pinned like a fixed route that drops, and so hides shorter
 * prefixes. */
static void copy_route(void *context, const struct kernel_route *route)
{
    struct guest *guest = context;
    node_t destination = directory_destination(guest->router, &route->destination);
    port_t via[KERNEL_HOPS_MAX];
    size_t count = 0;

    if (destination == NO_NODE || destination == SELF || node_set_has(&guest->listed, destination))
        return;
    node_set_add(&guest->listed, destination);
    for (size_t i = 0; i < route->device_count; i++)
        if ((via[count] = wiring_port_of(guest, route->devices[i])) != NO_PORT)
            count++;
    fib_set(guest->router, destination, COST_INFINITY, via, count);
    if (count || fib_is_own(guest->router->fib, destination))
        fib_unpin(guest->router, destination);
    else
        fib_pin(guest->router, destination, COST_INFINITY, NULL, 0);
}

static void read_table(void *owner)
{
    struct guest *guest = owner;
    struct router *router = guest->router;

    timer_cancel(&router->timers, &guest->reading);
    if (kernel_list_routes(copy_route, guest)) {
        for (node_t node = 0; node < router->names.count; node++)
            if (!node_set_has(&guest->listed, node)) {
                fib_set(router, node, COST_INFINITY, NULL, 0);
                fib_unpin(router, node);
            }
    } else {
        timer_set(&router->timers, &guest->reading, router->now + READING_DELAY);
    }
    node_set_free(&guest->listed);
}

static void look_for_changes(struct guest *guest)
{
    if (!guest->changes || !kernel_has_changed(event_get_fd(guest->changes)))
        return;
    timer_set_by(&guest->router->timers, &guest->reading,
                 router_clock(guest->router) + READING_DELAY);
    silence_break(&guest->silence);
}

static void on_change(evutil_socket_t watch, short what, void *owner)
{
    (void)watch, (void)what;
    look_for_changes(owner);
}

static void complete_table(void *state)
{
    struct guest *guest = state;

    look_for_changes(guest);
    if (timer_is_set(&guest->reading))
        read_table(guest);
}

static void follow_config(void *state)
{
    struct guest *guest = state;
    struct error error;

    if (!wiring_follow_config(guest, &error))
        guest_fail(guest, error.message, "");
    else if (!guest->failure)
        processes_follow_config(guest);
    /* An address may now stand for another name. */
    timer_set(&guest->router->timers, &guest->reading, guest->router->now);
}

static void start(void *state)
{
    struct guest *guest = state;
    int watch = kernel_watch();

    guest->silence.router = guest->router;
    guest->reading = (struct timer){.fire = read_table, .owner = guest};
    if (watch < 0)
        guest_fail(guest, strerror(errno), "");
    else
        guest->changes = reader_open(daemon_of(guest->router)->base, watch, on_change, guest);
    wiring_open(guest);
    follow_config(guest);
}

static void stop(void *state)
{
    struct guest *guest = state;

    processes_close(guest);
    wiring_close(guest);
    reader_close(&guest->changes);
    silence_free(&guest->silence);
    free(guest->failure);
}

static const char *busy(void *state)
{
    struct guest *guest = state;

    if (guest->failure)
        return NULL;
    complete_table(guest);
    const char *reason = processes_task(guest);
    if (!reason)
        reason = silence_busy(&guest->silence);
    /* On a crowded machine a daemon may be silent only because it waits for a core. */
    if (!reason && processes_are_runnable(guest))
        reason = "waiting for its daemon to fall idle";
    return reason;
}

static bool sum_up(void *state, const struct neighbor *neighbor, uint64_t *told, uint64_t *heard)
{
    return silence_sum_up(&((struct guest *)state)->silence, neighbor, told, heard);
}

static void describe(void *state, json_t *reply)
{
    struct guest *guest = state;
    uint32_t id = silence_router_id(&guest->silence);
    json_t *mismatches = json_object();

    NEIGHBOR_FOREACH (neighbor, guest->router) {
        struct disagreement found = silence_disagreement(&guest->silence, neighbor);
        if (found.kind)
            json_object_set_new(mismatches, neighbor->config.name,
                                json_pack("{ssssss}", "kind", found.kind, "ours", found.ours,
                                          "theirs", found.theirs));
    }
    json_object_set_new(reply, "mismatches", mismatches);
    if (id)
        json_object_set_new(reply, "router_id", json_string(ip_number_text(id).text));
}

/* Two routers of one ID keep replacing each other's LSA, and only ctl sees all IDs. */
static bool may_never_settle(void *state)
{
    struct guest *guest = state;
    uint32_t id = silence_router_id(&guest->silence);

    NEIGHBOR_FOREACH (neighbor, guest->router)
        if (silence_disagreement(&guest->silence, neighbor).never_rests)
            return true;
    return id && id != ip_number(&guest->router->config.addressing.ip);
}

static bool has_failed(void *state)
{
    return ((struct guest *)state)->failure != NULL;
}

/* ctl reports a daemon's failure as it does a routing program's. */
static void handle_failure(void *state, struct request *request)
{
    const struct guest *guest = state;
    json_int_t failed_at = guest->failed_at + host_wall_offset(&guest->router->host);

    request_reply(request, guest->failure ? json_pack("{sssIsi}", "failure", guest->failure,
                                                      "failed_at", failed_at, "answers", 0)
                                          : json_object());
}

/* {"ready": BOOL}: nothing is being started or configured. With "may_configure" in the request, the
 * user is about to run the daemon's own tool. */
static void handle_daemon(void *state, struct request *request)
{
    struct guest *guest = state;

    if (member_is_true(request->body, "may_configure"))
        silence_break(&guest->silence);
    request_reply(request, json_pack("{sb}", "ready", guest->failure || !processes_task(guest)));
}

static const struct request_handler requests[] = {
    {"daemon", handle_daemon}, {"routing_program", handle_failure}, {0}};

const struct protocol guest_protocol = {.feature = {.size = sizeof(struct guest),
                                                    .start = start,
                                                    .stop = stop,
                                                    .neighbor_up = wiring_follow_neighbor,
                                                    .neighbor_down = wiring_follow_neighbor,
                                                    .reconfigured = follow_config,
                                                    .busy = busy,
                                                    .ip_packet = wiring_deliver,
                                                    .requests = requests},
                                        .complete_table = complete_table,
                                        .sum_up = sum_up,
                                        .has_failed = has_failed,
                                        .describe = describe,
                                        .may_never_settle = may_never_settle,
                                        .keeps_lost_hops = true};
