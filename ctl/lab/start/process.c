#include "ctl/lab/start/process.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/lab/holder.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/turn.h"
#include "ctl/lab/namespaces/guests.h"
#include "ctl/lab/namespaces/namespaces.h"
#include "ctl/lab/start/launch.h"

#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { ENDING_AT_ONCE = 16 };
#define EXIT_PATIENCE (10 * SECOND)

static bool delegate(const struct lab *lab, node_t router, const char *operation,
                     struct error *error)
{
    struct machine *machine = lab_machine(lab, router);

    return machine->transport->delegate(
        machine, operation, json_pack("{ss}", "router", lab_router_name(lab, router)), NULL, error);
}

static void note_outcome(void *outcome, const struct answer *answer)
{
    *(enum outcome *)outcome = answer->outcome;
}

bool lab_is_dead(struct lab *lab, node_t router)
{
    enum outcome outcome = ASK_SILENT;

    lab_ask_many(lab, &(struct inquiry){.routers = &router,
                                        .count = 1,
                                        .request = "{\"request\":\"status\"}",
                                        .take = note_outcome,
                                        .context = &outcome});
    return outcome == ASK_DEAD;
}

/* Only a turn on the router's own machine, which another machine's ctl takes for itself. */
static bool act(struct lab *lab, node_t router, const char *operation,
                bool (*here)(struct lab *lab, node_t router, struct error *error),
                struct error *error)
{
    bool is_elsewhere = lab_machine(lab, router) != lab->machines[0];

    bool ok =
        lab_begin_turn_here(lab, error) &&
        (is_elsewhere || (lab_is_local(lab, router) ? here(lab, router, error)
                                                    : delegate(lab, router, operation, error)));
    lab_end_turn(lab);
    return ok && (!is_elsewhere || delegate(lab, router, operation, error));
}

static bool start_here(struct lab *lab, node_t router, struct error *error)
{
    struct launch launch = {{-1, -1}};
    AUTO(config) config = {0};

    if (!lab_is_dead(lab, router))
        return true;
    if (!lab_saved_config(lab, router, &config, error))
        return false;
    if (config.external)
        return fail(error, "%s is external: run your own program at %s", config.name,
                    address_text(&config.listen).text);
    bool ok = launch_begin(&launch, lab, &router, 1, error) || fail_as(error, EXIT_NO_ANSWER);
    launch_end(&launch, ok);
    return ok;
}

/* Signals nothing, so it does no harm if the pid has been reused. */
static bool await_exit(pid_t pid, usec_t patience)
{
    struct process process = process_open(pid);
    bool has_exited = process_await_exit(&process, patience);

    process_close(&process);
    waitpid(pid, NULL, WNOHANG);
    return has_exited;
}

static bool refuse_signal(const struct lab *lab, node_t router, struct error *error)
{
    const char *name = lab_router_name(lab, router);
    pid_t pid = lab_pid(lab, router);

    if (pid == PID_UNSEEN)
        return refuse(error, EXIT_NO_ANSWER,
                      "router %s runs in another PID namespace, where signals from here cannot "
                      "reach it; run ctl there",
                      name);
    return refuse(error, EXIT_NO_ANSWER, "this system lets no signal reach process %d of router %s",
                  (int)pid, name);
}

static bool kill_process(struct lab *lab, node_t router, struct error *error)
{
    pid_t pid = lab_pid(lab, router);

    if (!lab_signal(lab, router, SIGKILL))
        return !lab_pid(lab, router) || refuse_signal(lab, router, error);
    if (pid > 0 && !await_exit(pid, 6 * EXIT_PATIENCE))
        return refuse(error, EXIT_NO_ANSWER, "process %d of router %s does not end", (int)pid,
                      lab_router_name(lab, router));
    return true;
}

static bool kill_here(struct lab *lab, node_t router, struct error *error)
{
    /* A daemon's namespace ends with its router. */
    struct process holder = process_open(
        guest_is_at(lab, router) ? holder_pid(&lab->folder, lab_router_name(lab, router)) : 0);
    bool ok = kill_process(lab, router, error);
    process_await_exit(&holder, ok ? EXIT_PATIENCE : 0);
    process_close(&holder);
    return ok;
}

static bool signal_until(struct lab *lab, node_t router, int signal, enum presence wanted,
                         struct error *error)
{
    usec_t deadline = clock_now() + ASK_PATIENCE;
    enum presence presence;

    guest_signal(lab, router, signal);
    if (!lab_signal(lab, router, signal) && lab_pid(lab, router))
        return refuse_signal(lab, router, error);
    while ((presence = lab_presence(lab, router)) != wanted) {
        if (presence == ROUTER_DEAD || clock_now() > deadline)
            return refuse_absent(lab, router, presence == ROUTER_DEAD ? ASK_DEAD : ASK_SILENT,
                                 error);
        clock_pause(100);
    }
    return true;
}

static bool pause_here(struct lab *lab, node_t router, struct error *error)
{
    return signal_until(lab, router, SIGSTOP, ROUTER_PAUSED, error);
}

static bool resume_here(struct lab *lab, node_t router, struct error *error)
{
    return signal_until(lab, router, SIGCONT, ROUTER_RUNNING, error);
}

bool lab_start_router(struct lab *lab, node_t router, struct error *error)
{
    return act(lab, router, "start", start_here, error);
}

bool lab_kill_router(struct lab *lab, node_t router, struct error *error)
{
    return act(lab, router, "kill", kill_here, error);
}

bool lab_pause_router(struct lab *lab, node_t router, struct error *error)
{
    return act(lab, router, "pause", pause_here, error);
}

bool lab_resume_router(struct lab *lab, node_t router, struct error *error)
{
    return act(lab, router, "resume", resume_here, error);
}

/* `second` may be 0. Returns the router's pid, as lab_pid does. */
static pid_t signal_router(const struct lab *lab, node_t router, int first, int second)
{
    struct process process = router_process(&lab->folder, lab_router_name(lab, router));
    pid_t pid = process.pid ? process.pid : lab_pid(lab, router);

    process_signal(&process, first);
    if (second)
        process_signal(&process, second);
    process_close(&process);
    return pid;
}

/* A router that no signal reaches ends when it wakes and finds its lock file gone. */
static bool evict(struct lab *lab, node_t router, usec_t patience)
{
    struct file_name name = router_file_name(lab_router_name(lab, router), ".lock");
    int folder = lab->folder.descriptor;
    int lock = openat(folder, name.text, O_RDONLY | O_CLOEXEC);
    usec_t deadline = clock_now() + patience;

    unlinkat(folder, name.text, 0);
    /* So that its other files are still found. */
    mknodat(folder, name.text, S_IFREG | 0600, 0);
    while (lock_holder(lock) && clock_now() < deadline) {
        close(lab_connect(lab, router, "{\"request\":\"status\"}"));
        clock_pause(20 * MILLISECOND);
    }
    bool has_ended = !lock_holder(lock);
    close(lock);
    return has_ended;
}

static bool await_end(struct lab *lab, node_t router, pid_t pid, usec_t *patience)
{
    if (pid > 0 && await_exit(pid, *patience))
        return true;
    if (pid > 0)
        *patience = 0;
    return lab_signal(lab, router, SIGKILL) ? await_exit(pid, 6 * EXIT_PATIENCE)
                                            : evict(lab, router, EXIT_PATIENCE);
}

bool lab_end_router(struct lab *lab, node_t router, struct error *error)
{
    const char *name = lab_router_name(lab, router);
    usec_t patience = EXIT_PATIENCE;

    if (!lab_is_local(lab, router))
        return delegate(lab, router, "remove", error);
    pid_t pid = signal_router(lab, router, SIGTERM, SIGCONT);
    if (pid && !await_end(lab, router, pid, &patience))
        return refuse(error, EXIT_NO_ANSWER,
                      "router %s does not end; stop its process by other means", name);
    namespaces_end(lab, &router, 1);
    lab_folder_remove_router(&lab->folder, name);
    return true;
}

struct ending {
    struct lab *lab;
    _Atomic node_t next;
    _Atomic node_t survivor;
    _Atomic size_t stopped;
};

static void *end_some(void *context)
{
    struct ending *ending = context;
    struct lab *lab = ending->lab;
    usec_t patience = EXIT_PATIENCE;

    for (node_t router; (router = ending->next++) < lab->names.count;) {
        pid_t pid = signal_router(lab, router, SIGTERM, SIGCONT);
        if (pid && !await_end(lab, router, pid, &patience)) {
            ending->survivor = router;
            continue;
        }
        ending->stopped += pid != 0;
        /* A namespace that loses its router's files ends all in it, and we may be inside. */
        if (!holder_pid(&lab->folder, lab_router_name(lab, router)))
            lab_folder_remove_router(&lab->folder, lab_router_name(lab, router));
    }
    return NULL;
}

/* All stop before any ends, or the rest would reroute after each death. Threads do the rest, since
 * it is mostly waiting: for a process to end, and for the disk to free its files. */
static size_t end_processes(struct lab *lab)
{
    struct machine *here = lab->machines[0];
    struct ending ending = {.lab = lab, .survivor = NO_NODE};
    pthread_t threads[ENDING_AT_ONCE];
    size_t started = 0;
    sigset_t all, before;

    lab_relist(lab);
    /* Ctrl-C in the middle would leave them stopped. */
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    for (node_t router = 0; router < lab->names.count; router++)
        signal_router(lab, router, SIGSTOP, 0);
    while (started < ENDING_AT_ONCE && started < lab->names.count / 4 &&
           pthread_create(&threads[started], NULL, end_some, &ending) == 0)
        started++;
    end_some(&ending);
    while (started)
        pthread_join(threads[--started], NULL);
    sigprocmask(SIG_SETMASK, &before, NULL);
    here->has_failed = ending.survivor != NO_NODE;
    if (here->has_failed)
        error_set(&here->problem, "router %s does not end; stop its process by other means",
                  lab_router_name(lab, ending.survivor));
    namespaces_end_all(lab);
    return ending.stopped;
}

static size_t end_host(struct machine *host)
{
    json_auto_t *reply = NULL;

    host->transport->delegate(host, "down", NULL, &reply, &host->problem);
    return (size_t)member_count(reply, "stopped");
}

size_t lab_tear_down(struct lab *lab)
{
    /* A folder that cannot be locked is no reason to leave routers running. */
    lab_folder_lock(&lab->folder, IGNORE_ERROR);
    size_t stopped = lab_is_local(lab, NO_NODE) ? end_processes(lab) : end_host(lab->machines[0]);
    lab_folder_clear(&lab->folder);
    rmdir(lab->folder.path);
    lab_folder_unlock(&lab->folder);
    return stopped;
}
