/* A virtual lab: one routerd that holds all the routers, their configs and the clock.
 * common/lab/virtual.h lists its requests. */
#include "common/base/memory.h"
#include "common/base/random.h"
#include "ctl/task/interrupt.h"
#include "ctl/transport/transport.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LOOK_AFTER_MS = 200, LOOKS_WHEN_INTERRUPTED = 5, ENROL_BYTES = 1 << 20 };

struct virtual_lab {
    struct machine machine;
    int page_file;
    struct virtual_page *page;

    /* The host's answer to "members", as of this value of the page's `membership`. */
    uint64_t membership;
    pid_t pid;
    struct names members;
    struct buffer presences; /* a digit for each */
};

/* Forks inherit it, as they should. */
static int own_actor;

void virtual_act_as(int actor)
{
    own_actor = actor;
}

static struct virtual_lab *lab_of(const struct machine *machine)
{
    return CONTAINER_OF(machine, struct virtual_lab, machine);
}

static int connect_to_host(const struct machine *machine)
{
    return socket_connect(lab_socket_address(&machine->folder, VIRTUAL_SOCKET));
}

/* Frees the request. Returns a non-blocking connection, or -1. */
static int send_text(int stream, struct buffer *request)
{
    stream = send_request(stream, request->data);
    buffer_free(request);
    return stream;
}

/* Takes over the arguments, if any. */
static int begin(struct machine *machine, const char *name, json_t *arguments)
{
    json_t *request = json_pack("{sssi}", "request", name, "actor", own_actor);

    json_object_update_new(request, arguments);
    return send_json(connect_to_host(machine), request);
}

/* Reads up to the end. False if nothing came, because the host is gone or we gave way. The host is
 * deaf while a routing program owes an answer, which is no reason to keep up an interrupted user.
 */
static bool finish(int stream, bool gives_way, struct buffer *text)
{
    struct pollfd readable = {.fd = stream, .events = POLLIN};
    bool was_interrupted = interrupted();
    size_t before = text->length;

    for (int looks = 0; stream >= 0 && !(gives_way && interrupted() != was_interrupted) &&
                        looks < LOOKS_WHEN_INTERRUPTED;) {
        if (poll(&readable, 1, LOOK_AFTER_MS) <= 0)
            looks += interrupted();
        else if (!read_more(stream, text))
            break;
    }
    if (stream >= 0)
        close(stream);
    return text->length > before;
}

static bool take_reply(int stream, json_t **reply, struct error *error)
{
    AUTO(buffer) text = {0};
    json_auto_t *parsed = finish(stream, false, &text) ? json_loads(text.data, 0, NULL) : NULL;
    int status = (int)member_count(parsed, "status");

    if (reply)
        *reply = json_incref(parsed);
    if (!parsed)
        return refuse(error, EXIT_NO_ANSWER, "the lab has been taken down");
    return status == EXIT_DONE ||
           refuse(error, status, "%s", json_text_or(parsed, "error", "refused"));
}

/* After anything that may have let others act. */
static void await_turn(struct machine *machine)
{
    AUTO(buffer) nothing = {0};

    if (own_actor)
        finish(begin(machine, "turn", NULL), true, &nothing);
}

static void read_members(struct virtual_lab *lab)
{
    AUTO(buffer) text = {0};

    lab->membership = lab->page->membership;
    lab->pid = lock_holder(lab->page_file);
    names_free(&lab->members);
    buffer_truncate(&lab->presences, 0);
    finish(begin(&lab->machine, "members", NULL), false, &text);
    for (const char *line = buffer_text(&text), *end; (end = strchr(line, '\n')) && end > line + 2;
         line = end + 1)
        if (names_add(&lab->members, line + 2, (size_t)(end - line - 2)) == lab->presences.length)
            buffer_add_char(&lab->presences, *line);
}

static bool is_gone(struct machine *machine)
{
    struct stat page;

    return !lock_holder(lab_of(machine)->page_file) ||
           fstat(lab_of(machine)->page_file, &page) != 0 || page.st_nlink == 0;
}

static void list(struct machine *machine, int begun, struct names *routers)
{
    struct virtual_lab *lab = lab_of(machine);

    (void)begun;
    if (lab->membership != lab->page->membership || is_gone(machine))
        read_members(lab);
    names_add_all(routers, &lab->members);
}

static enum presence presence_of(struct machine *machine, const char *router)
{
    struct virtual_lab *lab = lab_of(machine);

    if (lab->membership != lab->page->membership)
        read_members(lab);
    node_t node = names_find(&lab->members, router);
    return node == NO_NODE ? ROUTER_DEAD : (enum presence)(lab->presences.data[node] - '0');
}

static pid_t pid_of(struct machine *machine, const char *router)
{
    return presence_of(machine, router) == ROUTER_DEAD ? 0 : lab_of(machine)->pid;
}

static void lose(struct machine *machine)
{
    read_members(lab_of(machine));
}

static void ask(struct machine *machine, int begun, const struct names *names,
                const struct inquiry *inquiry)
{
    struct buffer text = {0};

    (void)begun;
    buffer_printf(&text,
                  "{\"request\":\"ask\",\"actor\":%d,\"patience_us\":%" PRId64
                  ",\"body\":%s,\"routers\":[",
                  own_actor, inquiry->patience, inquiry->request);
    for (size_t i = 0; i < inquiry->count; i++) {
        buffer_add_comma(&text);
        buffer_add_name(&text, names, inquiry->routers[i]);
    }
    buffer_add_text(&text, "]}");
    /* The patience is of the lab's time, and the host keeps it. */
    take_answers(machine, send_text(connect_to_host(machine), &text), inquiry, NEVER, interrupted(),
                 lose);
    await_turn(machine);
}

static json_int_t number_of_stream(int stream)
{
    return (json_int_t)getpid() << 32 | stream;
}

static int open_stream(struct machine *machine, const char *router, const char *request)
{
    struct buffer text = {0};

    errno = ECONNREFUSED;
    if (!pid_of(machine, router))
        return -1;
    int stream = connect_to_host(machine);
    buffer_printf(&text, "{\"request\":\"stream\",\"stream\":%lld,\"body\":%s,\"router\":",
                  number_of_stream(stream), request);
    buffer_add_quoted(&text, router);
    buffer_add_char(&text, '}');
    return send_text(stream, &text);
}

static int follow(struct machine *machine, json_t *request, const char *const *routers)
{
    json_t *wanted = routers ? json_object() : NULL;

    for (; routers && *routers; routers++)
        json_object_set_new(wanted, *routers, json_true());
    return begin(machine, "follow", json_pack("{sOso*}", "body", request, "routers", wanted));
}

static bool saved_config(struct machine *machine, const char *router, struct config *config,
                         struct error *error)
{
    json_auto_t *saved = NULL;

    return take_reply(begin(machine, "config", json_pack("{ss}", "router", router)), &saved, error)
               ? config_from_json(saved, config, error)
               : fail_as(error, EXIT_USAGE);
}

static bool read_log(struct machine *machine, const char *router, struct buffer *text,
                     struct error *error)
{
    return finish(begin(machine, "log", json_pack("{ss}", "router", router)), false, text) ||
           refuse(error, EXIT_NO_ANSWER, "the lab has been taken down");
}

static uint64_t revision(struct machine *machine)
{
    return lab_of(machine)->page->revision;
}

/* In pieces, since a request has a limit. */
static bool enrol(struct machine *machine, const json_t *configs, struct error *error)
{
    bool ok = true;

    for (size_t i = 0; ok && i < json_array_size(configs);) {
        struct buffer text = {0};
        buffer_add_text(&text, "{\"request\":\"enrol\",\"configs\":[");
        for (; i < json_array_size(configs) && text.length < ENROL_BYTES; i++) {
            buffer_add_comma(&text);
            buffer_add_json(&text, json_array_get(configs, i));
        }
        buffer_add_text(&text, "]}");
        ok = take_reply(send_text(connect_to_host(machine), &text), NULL, error);
    }
    return ok;
}

static bool delegate(struct machine *machine, const char *operation, json_t *arguments,
                     json_t **reply, struct error *error)
{
    bool ends_host = strcmp(operation, "down") == 0;
    struct process host = process_open(ends_host ? lock_holder(lab_of(machine)->page_file) : 0);
    bool ok = enrol(machine, json_object_get(arguments, "configs"), error);

    json_object_del(arguments, "configs");
    ok = ok && take_reply(begin(machine, operation, json_incref(arguments)), reply, error);
    if (host.pid > 0 && !ok)
        process_signal(&host, SIGKILL);
    if (host.pid > 0 && process_await_exit(&host, ASK_PATIENCE))
        waitpid(host.pid, NULL, WNOHANG);
    process_close(&host);
    json_decref(arguments);
    return ok;
}

static usec_t now(struct machine *machine)
{
    return lab_of(machine)->page->now;
}

static usec_t began(struct machine *machine)
{
    (void)machine;
    return VIRTUAL_EPOCH;
}

static usec_t wall_offset(void)
{
    return -VIRTUAL_EPOCH;
}

/* Takes over `condition`, which may end it early. Returns the host's line, or 0 for none. */
static char run_clock(struct machine *machine, usec_t until, json_t *condition)
{
    AUTO(buffer) text = {0};

    json_object_set_new(condition, "until_us", json_integer(until));
    finish(begin(machine, "sleep", condition), true, &text);
    char line = *buffer_text(&text);
    await_turn(machine);
    return line;
}

static bool sleep_until(struct machine *machine, usec_t time)
{
    return (time <= now(machine) || run_clock(machine, time, json_object())) && !interrupted();
}

/* If the host finds quiet at once where ctl has just found none, only time can help. */
static void await_lull(struct machine *machine, const struct lull *lull)
{
    usec_t before = now(machine);

    if (run_clock(machine, lull->deadline, json_pack("{sb}", "or_quiet", true)) &&
        now(machine) == before)
        sleep_until(machine, before + lull->pause);
}

static bool await_input(struct machine *machine, int stream, usec_t until)
{
    return run_clock(machine, until, json_pack("{sI}", "or_stream", number_of_stream(stream))) !=
               '0' &&
           poll(&(struct pollfd){.fd = stream, .events = POLLIN}, 1, LOOK_AFTER_MS) > 0;
}

static void watch_until(struct machine *machine, usec_t time)
{
    if (time != NEVER) {
        sleep_until(machine, time);
    } else if (own_actor) {
        take_reply(begin(machine, "leave", NULL), NULL, IGNORE_ERROR);
        own_actor = 0;
    }
}

static void end_wait(struct machine *machine)
{
    take_reply(begin(machine, "complete", NULL), NULL, IGNORE_ERROR);
}

static int add_actor(struct machine *machine, int actor)
{
    struct pollfd part = {begin(machine, "act", json_pack("{si}", "actor", actor)), POLLIN, 0};

    if (part.fd >= 0)
        TEMP_FAILURE_RETRY(poll(&part, 1, -1));
    return part.fd;
}

static void yield(struct machine *machine, int awaited_actor)
{
    if (awaited_actor)
        run_clock(machine, NEVER, json_pack("{si}", "or_actor", awaited_actor));
    else
        await_turn(machine);
}

static uint64_t draw_number(struct machine *machine)
{
    return random_mix(++lab_of(machine)->page->numbers_drawn);
}

static void close_virtual(struct machine *machine)
{
    struct virtual_lab *lab = lab_of(machine);

    munmap(lab->page, sizeof *lab->page);
    close(lab->page_file);
    names_free(&lab->members);
    buffer_free(&lab->presences);
}

struct machine *virtual_machine(struct lab_folder folder)
{
    static const struct lab_clock clock = {now,         began,       wall_offset, sleep_until,
                                           await_lull,  await_input, draw_number, true,
                                           watch_until, end_wait,    add_actor,   yield};
    static const struct transport transport = {
        .close = close_virtual,
        .finish_listing = list,
        .finish_asking = ask,
        .is_gone = is_gone,
        .pid = pid_of,
        .presence = presence_of,
        .open_stream = open_stream,
        .follow = follow,
        .saved_config = saved_config,
        .read_log = read_log,
        .revision = revision,
        .lock = machine_lock_folder,
        .unlock = machine_unlock_folder,
        .delegate = delegate,
    };
    int file = openat(folder.descriptor, VIRTUAL_FILE, O_RDWR | O_CLOEXEC);
    void *page = file < 0 || !lock_holder(file) ? MAP_FAILED
                                                : mmap(NULL, sizeof(struct virtual_page),
                                                       PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);

    if (page == MAP_FAILED) {
        if (file >= 0)
            close(file);
        return NULL;
    }
    struct virtual_lab *lab = allocate(1, sizeof *lab);
    *lab = (struct virtual_lab){machine_here(&transport, &clock, folder), file, .page = page};
    await_turn(&lab->machine);
    return &lab->machine;
}
