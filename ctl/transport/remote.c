/* Another machine of a lab, as the near ctl sees it.
 *
 * Each operation is a stream to the machine's relay: one line of JSON out, one line back (relay.h
 * lists them). What the relay says of all its routers is cached for a moment, so that a loop over
 * routers costs one round trip. */
#include "common/base/clock.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "ctl/task/interrupt.h"
#include "ctl/transport/ssh.h"
#include "ctl/transport/transport.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#define CACHED_FOR (100 * MILLISECOND)
/* The relay's own patience must run out first, so that a silent router is not blamed on it. */
#define RELAY_SLACK (10 * SECOND)

/* Longer than any operation takes. A machine that has vanished is noticed sooner, by ssh. */
enum { PATIENCE_MS = 90000 };

struct cache {
    json_t *reply;
    usec_t stale_at;
};

struct remote {
    struct machine machine;
    struct connection *connection;
    struct cache members;
    struct cache configs;
    int lock;                /* the stream that holds it, or -1 */
    bool interrupted_before; /* the inquiry in hand began */
};

static struct remote *remote_of(const struct machine *machine)
{
    return CONTAINER_OF(machine, struct remote, machine);
}

/* A stream has ended too soon or stayed silent. */
static void lose(struct machine *machine)
{
    if (machine->has_failed)
        return;
    machine->has_failed = true;
    if (!connection_is_broken(remote_of(machine)->connection, &machine->problem))
        error_set(&machine->problem, "its ctl relay does not answer");
    if (!machine->is_here)
        error_locate(&machine->problem, "cannot reach host %s", machine->name);
}

/* Returns the stream, or -1 if the machine has failed. Takes over the arguments, if any. */
static int begin(struct machine *machine, const char *operation, json_t *arguments)
{
    int stream =
        machine->has_failed ? -1 : connection_open_stream(remote_of(machine)->connection, "");
    json_t *request = json_pack("{ss}", "errand", operation);

    json_object_update_new(request, arguments);
    if ((stream = send_json(stream, request)) < 0)
        lose(machine);
    return stream;
}

/* NULL if the machine has failed. */
static json_t *receive(struct machine *machine, int stream)
{
    struct pollfd readable = {.fd = stream, .events = POLLIN};
    AUTO(buffer) text = {0};
    json_t *reply = NULL;

    while (stream >= 0 && poll(&readable, 1, PATIENCE_MS) != 0 && read_more(stream, &text)) {
        if (text.length > 0 && text.data[text.length - 1] == '\n') {
            reply = json_loadb(text.data, text.length, 0, NULL);
            break;
        }
    }
    if (!reply)
        lose(machine);
    return reply;
}

static json_t *finish(struct machine *machine, int stream)
{
    json_t *reply = receive(machine, stream);

    if (stream >= 0)
        close(stream);
    return reply;
}

static void expire_caches(struct machine *machine)
{
    remote_of(machine)->members.stale_at = remote_of(machine)->configs.stale_at = 0;
}

static bool pass_on(const struct machine *machine, const json_t *reply, struct error *error)
{
    const json_t *number = json_object_get(reply, "status");
    json_int_t named = json_is_integer(number) ? json_integer_value(number) : EXIT_NO_ANSWER;
    int status = named >= EXIT_DONE && named <= EXIT_NO_ANSWER ? (int)named : EXIT_NO_ANSWER;

    return status == EXIT_DONE ||
           refuse(error, status, "%s%s%s", machine->is_here ? "" : machine->name,
                  machine->is_here ? "" : ": ", json_text_or(reply, "said", "refused"));
}

static bool delegate(struct machine *machine, const char *operation, json_t *arguments,
                     json_t **reply, struct error *error)
{
    json_auto_t *received = finish(machine, begin(machine, operation, arguments));
    bool ok = received ? pass_on(machine, received, error) : machine_check(machine, error);

    expire_caches(machine);
    if (reply)
        *reply = json_incref(received);
    return ok;
}

/* A relay that refuses to list its routers must not pass for one that has none. */
static void fill(struct machine *machine, struct cache *cache, int stream)
{
    json_t *reply = finish(machine, stream);

    if (json_is_object(json_object_get(reply, "routers"))) {
        json_decref(cache->reply);
        *cache = (struct cache){reply, clock_now() + CACHED_FOR};
    } else if (reply) {
        machine->has_failed = true;
        error_set(&machine->problem, "host %s: %s", machine->name,
                  json_text_or(reply, "said", "refused"));
        json_decref(reply);
    }
}

/* By router. Valid until the next call on this machine. */
static json_t *cached(struct machine *machine, struct cache *cache, const char *operation)
{
    if (clock_now() >= cache->stale_at)
        fill(machine, cache, begin(machine, operation, NULL));
    return json_object_get(cache->reply, "routers");
}

/* {NAME: [PID, PAUSED]} */
static json_t *members(struct machine *machine)
{
    return cached(machine, &remote_of(machine)->members, "members");
}

static int begin_listing(struct machine *machine)
{
    return begin(machine, "members", NULL);
}

static void finish_listing(struct machine *machine, int stream, struct names *routers)
{
    fill(machine, &remote_of(machine)->members, stream);
    MEMBER_FOREACH (remote_fact(machine, "routers"), name, state)
        names_add_text(routers, name);
}

json_t *remote_fact(const struct machine *machine, const char *key)
{
    return json_object_get(remote_of(machine)->members.reply, key);
}

/* The relay asks its routers, and sends a line "INDEX OUTCOME TEXT" as each answers. */
static int begin_asking(struct machine *machine, const struct names *names,
                        const struct inquiry *inquiry)
{
    json_t *routers = json_array();

    remote_of(machine)->interrupted_before = interrupted();
    for (size_t i = 0; i < inquiry->count; i++)
        json_array_append_new(routers, json_string(names_text(names, inquiry->routers[i])));
    return begin(machine, "ask",
                 json_pack("{sosssI}", "routers", routers, "request", inquiry->request,
                           "patience_us", (json_int_t)inquiry->patience));
}

static void finish_asking(struct machine *machine, int stream, const struct names *names,
                          const struct inquiry *inquiry)
{
    (void)names;
    take_answers(machine, stream, inquiry, inquiry->patience + RELAY_SLACK,
                 remote_of(machine)->interrupted_before, lose);
    expire_caches(machine);
}

static bool is_gone(struct machine *machine)
{
    return json_object_size(members(machine)) == 0;
}

static pid_t pid_of(struct machine *machine, const char *router)
{
    return (pid_t)json_integer_value(json_array_get(json_object_get(members(machine), router), 0));
}

static enum presence presence_of(struct machine *machine, const char *router)
{
    if (!pid_of(machine, router))
        return ROUTER_DEAD;
    return json_is_true(json_array_get(json_object_get(members(machine), router), 1))
               ? ROUTER_PAUSED
               : ROUTER_RUNNING;
}

static int open_stream(struct machine *machine, const char *router, const char *request)
{
    errno = ECONNREFUSED;
    return pid_of(machine, router) && !machine->has_failed
               ? send_request(connection_open_stream(remote_of(machine)->connection, router),
                              request)
               : -1;
}

static bool saved_config(struct machine *machine, const char *router, struct config *config,
                         struct error *error)
{
    json_t *saved =
        json_object_get(cached(machine, &remote_of(machine)->configs, "configs"), router);

    if (machine->has_failed)
        return fail(error, "%s", machine->problem.message);
    if (!json_is_object(saved))
        return fail(error, "%s: %s", machine->name,
                    json_is_string(saved) ? json_string_value(saved) : "a router has left the lab");
    return config_from_json(saved, config, error) ||
           fail_at(error, "%s: %s", machine->name, router);
}

static bool read_log(struct machine *machine, const char *router, struct buffer *text,
                     struct error *error)
{
    json_auto_t *reply = NULL;
    bool ok = delegate(machine, "log", json_pack("{ss}", "router", router), &reply, error);

    const json_t *lines = json_object_get(reply, "lines");
    for (size_t i = 0; item_text(lines, i); i++)
        buffer_printf(text, "%s\n", item_text(lines, i));
    return ok;
}

/* A failure marks the machine, so the change that follows fails too. */
static void lock(struct machine *machine)
{
    remote_of(machine)->lock = begin(machine, "lock", NULL);
    json_auto_t *reply = receive(machine, remote_of(machine)->lock);
    if (json_object_get(reply, "said"))
        machine->has_failed = !pass_on(machine, reply, &machine->problem);
}

static void unlock(struct machine *machine)
{
    if (remote_of(machine)->lock >= 0)
        close(remote_of(machine)->lock);
    remote_of(machine)->lock = -1;
}

static void close_remote(struct machine *machine)
{
    json_decref(remote_of(machine)->members.reply);
    json_decref(remote_of(machine)->configs.reply);
}

struct machine *remote_machine(const char *name, const char *lab)
{
    static const struct transport transport = {
        .close = close_remote,
        .begin_listing = begin_listing,
        .finish_listing = finish_listing,
        .begin_asking = begin_asking,
        .finish_asking = finish_asking,
        .is_gone = is_gone,
        .pid = pid_of,
        .presence = presence_of,
        .open_stream = open_stream,
        .saved_config = saved_config,
        .read_log = read_log,
        .lock = lock,
        .unlock = unlock,
        .delegate = delegate,
    };
    struct remote *remote = allocate(1, sizeof *remote);

    *remote = (struct remote){.machine = {.transport = &transport,
                                          .name = text_copy(name ? name : "localhost"),
                                          .is_here = !name},
                              .connection = connection_to(name, lab),
                              .lock = -1};
    return &remote->machine;
}
