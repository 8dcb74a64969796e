#include "routerd/io/daemon.h"

#include "common/base/clock.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/lab/launch.h"
#include "routerd/io/carrier.h"
#include "routerd/io/control_socket.h"
#include "routerd/io/gateway.h"
#include "routerd/io/guest.h"
#include "routerd/io/impostors.h"
#include "routerd/io/launcher.h"
#include "routerd/io/log_file.h"
#include "routerd/io/membership.h"
#include "routerd/io/program_pipe.h"
#include "routerd/io/reader.h"
#include "routerd/io/udp.h"

#include <errno.h>
#include <malloc.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <sys/timerfd.h>
#include <unistd.h>

enum { EXIT_BAD_INPUT = 2, CLIENTS_MAX = 256, BURST_MESSAGES = 32, OWN_MAPPING_FROM = 16 << 10 };
#define ALARM_SLACK (100 * MILLISECOND)
#define BURST_OVER_AFTER SECOND

/* What wakes the loop, apart from sockets. */
struct loop {
    struct daemon daemon;
    struct event *signals;
    struct event *alarm;
    struct event *commit;
    usec_t alarm_at;

    /* Counts of routing messages: at the latest turn, and when memory was last given back. */
    uint64_t messages;
    uint64_t messages_at_trim;
    usec_t busy_at;
};

static usec_t host_now(void *context)
{
    (void)context;
    return clock_now();
}

static void host_send(void *context, const struct neighbor *to, const void *bytes, size_t length)
{
    udp_send(((struct daemon *)context)->udp, to, bytes, length);
}

static void host_log(void *context, const char *sentence)
{
    log_add(((struct daemon *)context)->log, sentence);
}

struct subprocess_site daemon_site(struct daemon *daemon)
{
    return (struct subprocess_site){daemon->base, host_log, daemon};
}

static void *open_program(void *daemon, struct program *program, const struct config *config,
                          struct error *error)
{
    return program_process_open(daemon_site(daemon), program, config, error);
}

static struct host make_host(struct daemon *daemon, const struct key *key)
{
    static const struct program_pipe process_pipe = {open_program, program_process_write,
                                                     program_process_close};
    struct stat folder = {0};
    usec_t wall = clock_read(CLOCK_REALTIME);

    fstat(daemon->folder.descriptor, &folder);
    return (struct host){.context = daemon,
                         .now = host_now,
                         .send = host_send,
                         .log = host_log,
                         .save = membership_save,
                         .watch_carrier = carrier_watch,
                         .vouch_for = is_no_impostor,
                         .password = daemon->password,
                         .password_of = key->present ? NULL : password_of,
                         .program = &process_pipe,
                         .guest = &guest_protocol,
                         .carrier_domain =
                             random_mix(folder.st_ino ^ folder.st_dev << 32) >> 33 | 1,
                         .first_session = (uint64_t)wall,
                         .read_wall_offset = clock_wall_offset,
                         .receive_room = udp_receive_room(daemon->udp),
                         .sends_batches = udp_sends_batches(daemon->udp),
                         .launch_size = launcher_size(),
                         .launch_rank = launcher_rank(),
                         .give_roster = launcher_give_roster,
                         .key = *key};
}

static bool reload(struct daemon *daemon, struct error *error)
{
    struct config config;

    router_clock(daemon->router);
    bool is_taken = config_load(daemon->config_path, &config, error) &&
                    router_reconfigure(daemon->router, &config, false, error);
    if (is_taken)
        report_notice(daemon->router, "reloaded %s", daemon->config_path);
    else
        report_notice(daemon->router, "keeping the old config: %s", error->message);
    return is_taken;
}

static void on_signal(evutil_socket_t descriptor, short what, void *owner)
{
    struct daemon *daemon = &((struct loop *)owner)->daemon;
    struct signalfd_siginfo signal;

    (void)what;
    while (read(descriptor, &signal, sizeof signal) == sizeof signal) {
        if (signal.ssi_signo == SIGHUP)
            reload(daemon, IGNORE_ERROR);
        else
            daemon->stopping = true;
    }
}

/* Edge-triggered, so the expiry need not be read. The timers run at the end of the turn. */
static void on_alarm(evutil_socket_t descriptor, short what, void *owner)
{
    (void)descriptor, (void)what;
    ((struct loop *)owner)->alarm_at = NEVER;
}

/* True if a byte was written to the pipe, false if it was closed without. */
static bool await_byte(int pipe)
{
    struct pollfd waited = {.fd = pipe, .events = POLLIN};

    while (poll(&waited, 1, -1) < 0 && errno == EINTR)
        continue;
    return waited.revents & POLLIN;
}

static void on_commit(evutil_socket_t pipe, short what, void *owner)
{
    struct daemon *daemon = &((struct loop *)owner)->daemon;

    (void)what;
    if (!await_byte(pipe))
        daemon->stopping = true;
}

static struct event *watch(struct loop *loop, int descriptor, short how, event_callback_fn callback)
{
    if (descriptor < 0)
        return NULL;
    struct event *event =
        event_new(loop->daemon.base, descriptor, (short)(EV_READ | how), callback, loop);
    event_add(event, NULL);
    return event;
}

static bool open_loop(struct loop *loop, struct error *error)
{
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    struct event_config *options = event_config_new();
    /* The alarm is edge-triggered, which only epoll can do, whatever EVENT_NOEPOLL says. */
    event_config_set_flag(options, EVENT_BASE_FLAG_IGNORE_ENV | EVENT_BASE_FLAG_NO_CACHE_TIME);
    loop->daemon.base = event_base_new_with_config(options);
    event_config_free(options);
    if (!loop->daemon.base)
        return fail(error, "cannot start its event loop: %s", strerror(errno));
    loop->signals = watch(loop, process_catch_endings(), EV_PERSIST, on_signal);
    loop->alarm = watch(loop, timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC),
                        EV_PERSIST | EV_ET, on_alarm);
    return (loop->signals && loop->alarm) ||
           fail(error, "cannot start its event loop: %s", strerror(errno));
}

/* An alarm that comes a little early costs less than moving it for every packet. */
static void set_alarm(struct loop *loop)
{
    usec_t next = timers_next(&loop->daemon.router->timers);
    usec_t look = loop->daemon.looked_at + MEMBERSHIP_LOOK_LATEST;

    if (look < next)
        next = look;
    if (next >= loop->alarm_at && next - loop->alarm_at < ALARM_SLACK)
        return;
    struct itimerspec when = {.it_value = timespec_of(next > 0 ? next : 1)};
    timerfd_settime(event_get_fd(loop->alarm), TFD_TIMER_ABSTIME, &when, NULL);
    loop->alarm_at = next;
}

/* A burst of routing leaves pages behind that nothing uses. They go back at the first turn after it
 * is over, since a wake-up for this alone would cost more than the work. */
static void trim_after_burst(struct loop *loop)
{
    const struct router *router = loop->daemon.router;
    uint64_t messages = router->counters.messages_sent + router->counters.messages_received;

    if (messages != loop->messages) {
        loop->messages = messages;
        loop->busy_at = router->now;
    } else if (messages - loop->messages_at_trim >= BURST_MESSAGES &&
               router->now - loop->busy_at >= BURST_OVER_AFTER) {
        loop->messages_at_trim = messages;
        udp_release_memory(loop->daemon.udp);
        malloc_trim(0);
    }
}

static void run_loop(struct loop *loop)
{
    struct daemon *daemon = &loop->daemon;

    while (!daemon->stopping) {
        router_run_timers(daemon->router);
        membership_look(daemon);
        router_settle(daemon->router);
        udp_flush(daemon->udp);
        log_flush(daemon->log);
        trim_after_burst(loop);
        set_alarm(loop);
        if (!daemon->stopping)
            event_base_loop(daemon->base, EVLOOP_ONCE);
    }
    router_say_goodbye(daemon->router);
    udp_flush(daemon->udp);
}

static void dispatch(void *daemon, struct request *request)
{
    struct error error;

    if (strcmp(json_text_or(request->body, "request", ""), "reload") != 0)
        request_dispatch(((struct daemon *)daemon)->router, request);
    else if (reload(daemon, &error))
        request_reply(request, json_object());
    else
        request_refuse(request, REFUSED_AS_INVALID, "%s", error.message);
}

static void read_clock(void *daemon)
{
    router_clock(((struct daemon *)daemon)->router);
}

/* What ctl has been told, the log must already show. */
static void flush_log(void *daemon)
{
    log_flush(((struct daemon *)daemon)->log);
}

static struct control_socket *open_control(struct daemon *daemon, const char *router,
                                           struct error *error)
{
    struct control_owner owner = {
        daemon,   daemon->base, &daemon->folder, CLIENTS_MAX,
        dispatch, read_clock,   flush_log,       .trims_after_bulk = true};

    return control_open(&owner, router_socket_name(router).text, error);
}

static bool open_daemon(struct daemon *daemon, struct config *config, struct error *error)
{
    struct key key;

    if (key_of_config(config, daemon->config_path, &key, error))
        daemon->udp = udp_open(daemon, &config->listen, error);
    if (daemon->udp && !key.present)
        daemon->password = password_publish(daemon);
    if (daemon->udp)
        daemon->log = log_open(&daemon->folder, config->name, error);
    if (daemon->log)
        daemon->control = open_control(daemon, config->name, error);
    if (!daemon->control ||
        (config->daemon && !home_enter(&daemon->folder, config, &daemon->home, error)) ||
        !membership_publish(daemon, config, error))
        return false;
    if (daemon->launched) {
        log_capture_stderr(daemon->log);
        daemon->stopping = !await_byte(LAUNCH_GATE);
        close(LAUNCH_GATE);
        if (!daemon->stopping)
            setpgid(0, 0);
    }
    struct host host = make_host(daemon, &key);
    daemon->router = router_create(&host, config, error);
    if (daemon->router)
        gateway_start(daemon->router);
    return daemon->router != NULL;
}

/* Tells a service manager that the router listens and ctl can find it; see sd_notify(3). */
static void notify_ready(void)
{
    static const char message[] = "READY=1\n";
    const char *path = getenv("NOTIFY_SOCKET");
    struct sockaddr_un address = {.sun_family = AF_UNIX};

    if (!path || (path[0] != '/' && path[0] != '@') || strlen(path) >= sizeof address.sun_path)
        return;
    size_t length = strlen(path);
    memcpy(address.sun_path, path, length + 1);
    if (path[0] == '@')
        address.sun_path[0] = '\0'; /* an abstract name */
    int manager = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (manager < 0)
        return;
    sendto(manager, message, strlen(message), MSG_NOSIGNAL, (struct sockaddr *)&address,
           (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length));
    close(manager);
}

static void close_all(struct loop *loop)
{
    struct daemon *daemon = &loop->daemon;

    control_close(daemon->control);
    if (daemon->router)
        router_destroy(daemon->router);
    home_leave(&daemon->home);
    udp_close(daemon->udp);
    log_close(daemon->log);
    reader_close(&loop->signals);
    reader_close(&loop->alarm);
    reader_close(&loop->commit);
    if (daemon->base)
        event_base_free(daemon->base);
    lab_folder_close(&daemon->folder);
    free(daemon->config_path);
}

int daemon_run(const char *lab, struct config *config, const char *path)
{
    struct loop loop = {
        .daemon = {.folder.descriptor = -1, .launched = getenv(LAUNCH_VARIABLE) != NULL},
        .alarm_at = NEVER};
    struct daemon *daemon = &loop.daemon;
    AUTO_FREE char *name = text_copy(config->name);
    struct error error;

    /* So that a large array goes back to the system when it is freed, and grows without a copy. */
    mallopt(M_MMAP_THRESHOLD, OWN_MAPPING_FROM);
    bool joined = open_loop(&loop, &error) && membership_join(daemon, lab, config, path, &error);
    bool started = joined && open_daemon(daemon, config, &error);
    if (started) {
        lab_folder_unlock(&daemon->folder);
        if (daemon->launched)
            loop.commit = watch(&loop, LAUNCH_COMMIT, 0, on_commit);
        else
            notify_ready();
        run_loop(&loop);
    } else {
        fprintf(stderr, "routerd: %s: %s\n", name, error.message);
        if (joined)
            membership_withdraw(daemon, name);
    }
    close_all(&loop);
    config_free(config);
    return !started ? EXIT_BAD_INPUT : daemon->is_evicted ? EXIT_FAILURE : EXIT_SUCCESS;
}
