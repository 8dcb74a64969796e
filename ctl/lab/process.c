#include "ctl/lab/process.h"

#include "common/clock.h"
#include "common/file.h"
#include "common/launch.h"
#include "common/memory.h"
#include "ctl/interrupt.h"
#include "ctl/lab/ask.h"
#include "ctl/output/progress.h"
#include "ctl/programs/programs.h"
#include "ctl/remote/span.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { EXIT_PATIENCE_MS = 10000 };

struct spawner {
    char *program;
    char **environment;
    posix_spawn_file_actions_t files;
    posix_spawnattr_t attributes;
    int gate[2];
    int complaints[2];
};

/* Beside ctl, else on PATH. */
static char *find_routerd(void)
{
    char *self = realpath("/proc/self/exe", NULL);
    char *beside =
        self ? text_format("%.*s/routerd", (int)(strrchr(self, '/') - self), self) : NULL;

    free(self);
    if (beside && access(beside, X_OK) == 0)
        return beside;
    free(beside);
    return text_copy("routerd");
}

static char **launch_environment(void)
{
    static char marker[] = LAUNCH_VARIABLE "=1";
    size_t count = 0;

    while (environ[count])
        count++;
    char **environment = allocate(count + 2, sizeof *environment);
    environment[0] = marker;
    memcpy(environment + 1, environ, count * sizeof *environ);
    return environment;
}

/* Above the numbers that the child's copies get, so that placing one cannot overwrite another. */
static bool open_pipe(int ends[2])
{
    int low[2];

    if (pipe2(low, O_CLOEXEC) != 0)
        return false;
    for (size_t i = 0; i < 2; i++) {
        ends[i] = fcntl(low[i], F_DUPFD_CLOEXEC, LAUNCH_COMMIT + 1);
        close(low[i]);
    }
    return ends[0] >= 0 && ends[1] >= 0;
}

static void close_end(int *end)
{
    if (*end >= 0)
        close(*end);
    *end = -1;
}

static bool spawner_open(struct spawner *spawner, struct launch *launch)
{
    sigset_t none;

    *spawner = (struct spawner){.program = find_routerd(),
                                .environment = launch_environment(),
                                .gate = {-1, -1},
                                .complaints = {-1, -1}};
    posix_spawn_file_actions_init(&spawner->files);
    posix_spawnattr_init(&spawner->attributes);
    if (!open_pipe(spawner->gate) || !open_pipe(spawner->complaints) || !open_pipe(launch->commit))
        return false;
    /* A router must not keep open a pipe whose end the user's script waits for. */
    posix_spawn_file_actions_addopen(&spawner->files, STDIN_FILENO, "/dev/null", O_RDWR, 0);
    posix_spawn_file_actions_adddup2(&spawner->files, STDIN_FILENO, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&spawner->files, spawner->complaints[1], STDERR_FILENO);
    posix_spawn_file_actions_adddup2(&spawner->files, spawner->gate[0], LAUNCH_GATE);
    posix_spawn_file_actions_adddup2(&spawner->files, launch->commit[0], LAUNCH_COMMIT);
    posix_spawn_file_actions_addclosefrom_np(&spawner->files, LAUNCH_COMMIT + 1);
    /* A group of its own keeps the terminal's Ctrl-C away from it. */
    sigemptyset(&none);
    posix_spawnattr_setsigmask(&spawner->attributes, &none);
    posix_spawnattr_setflags(&spawner->attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);
    return true;
}

static void spawner_close(struct spawner *spawner)
{
    for (size_t i = 0; i < 2; i++) {
        close_end(&spawner->gate[i]);
        close_end(&spawner->complaints[i]);
    }
    posix_spawn_file_actions_destroy(&spawner->files);
    posix_spawnattr_destroy(&spawner->attributes);
    free(spawner->environment);
    free(spawner->program);
}

static bool spawn(const struct spawner *spawner, const struct lab *lab, node_t router, pid_t *pid,
                  struct error *error)
{
    static char program[] = "routerd";
    char *lab_option = text_format("--lab=%s", lab->name);
    char *config = router_file_path(&lab->folder, lab_router_name(lab, router), ".json");
    char *arguments[] = {program, lab_option, config, NULL};
    int cause = posix_spawnp(pid, spawner->program, &spawner->files, &spawner->attributes,
                             arguments, spawner->environment);

    free(lab_option);
    free(config);
    if (cause == ENOENT)
        return fail(error, "cannot find routerd, beside ctl or on PATH");
    return cause == 0 ||
           fail(error, "cannot start router %s: %s", lab_router_name(lab, router), strerror(cause));
}

/* Each router holds the pipe until it is ready or has failed, so its end is the end of the wait. */
static bool await_ready(struct spawner *spawner, struct error *error)
{
    struct buffer said = {0};
    char bytes[512];
    ssize_t got;

    close_end(&spawner->complaints[1]);
    while ((got = read(spawner->complaints[0], bytes, sizeof bytes)) != 0)
        if (got > 0)
            buffer_add(&said, bytes, (size_t)got);
        else if (errno != EINTR)
            break;
    const char *text = buffer_text(&said);
    if (strncmp(text, "routerd: ", strlen("routerd: ")) == 0)
        text += strlen("routerd: ");
    bool ready = said.length == 0 || fail(error, "router %.*s", (int)strcspn(text, "\n"), text);
    buffer_free(&said);
    return ready;
}

static bool all_alive(const struct lab *lab, const node_t *routers, const pid_t *pids, size_t count,
                      struct error *error)
{
    for (size_t i = 0; i < count; i++)
        if (lab_pid(lab, routers[i]) == 0 || waitpid(pids[i], NULL, WNOHANG) != 0)
            return fail(error, "router %s ended as it started", lab_router_name(lab, routers[i]));
    return true;
}

bool launch_begin(struct launch *launch, const struct lab *lab, const node_t *routers, size_t count,
                  struct error *error)
{
    struct spawner spawner;
    struct progress progress = {0};
    struct error later;
    pid_t *pids = allocate(count, sizeof *pids);
    size_t spawned = 0;

    *launch = (struct launch){{-1, -1}};
    signal(SIGCHLD, SIG_DFL);
    bool going =
        spawner_open(&spawner, launch) || fail(error, "cannot make pipes: %s", strerror(errno));
    while (going && spawned < count) {
        going = interrupted() ? fail(error, "interrupted")
                              : spawn(&spawner, lab, routers[spawned], &pids[spawned], error);
        spawned += going;
        progress_show(&progress, "routers start", (double)spawned / (double)count);
    }
    going = await_ready(&spawner, going ? error : &later) && going &&
            all_alive(lab, routers, pids, count, error) &&
            (write_all(spawner.gate[1], "", 1) || fail(error, "cannot write to a pipe"));
    progress_clear(&progress);
    spawner_close(&spawner);
    for (size_t i = 0; !going && i < spawned; i++)
        while (waitpid(pids[i], NULL, 0) < 0 && errno == EINTR)
            continue;
    free(pids);
    return going;
}

void launch_end(struct launch *launch, bool commit)
{
    if (commit)
        write_all(launch->commit[1], "", 1);
    close_end(&launch->commit[0]);
    close_end(&launch->commit[1]);
}

static void note_outcome(void *outcome, const struct answer *answer)
{
    *(enum outcome *)outcome = answer->outcome;
}

/* By asking, since one that `kill -9` has just hit still holds its lock. */
static bool is_dead(struct lab *lab, node_t router)
{
    enum outcome outcome = ASK_SILENT;

    lab_ask_many(lab, &(struct inquiry){.routers = &router,
                                        .count = 1,
                                        .request = "{\"request\":\"status\"}",
                                        .take = note_outcome,
                                        .context = &outcome});
    return outcome == ASK_DEAD;
}

int lab_start_router(const struct call *call, struct lab *lab, node_t router)
{
    const char *name = lab_router_name(lab, router);
    struct launch launch = {{-1, -1}};
    struct config config = {0};
    struct error error;
    int status = EXIT_DONE;

    if (lab_host_of(lab, router))
        return span_act(call, lab, router, "start");
    lab_folder_lock(&lab->folder);
    if (!is_dead(lab, router))
        note("%s is running already", name);
    else if (!lab_saved_config(lab, router, &config, &error))
        status = bad_input(call, &error);
    else if (config.external)
        status = complain(call, EXIT_USAGE, "%s is external: run your own program at %s", name,
                          address_text(&config.listen).text);
    else if (!launch_begin(&launch, lab, &router, 1, &error))
        status = complain(call, EXIT_NO_ANSWER, "%s", error.message);
    launch_end(&launch, status == EXIT_DONE && config.json);
    lab_folder_unlock(&lab->folder);
    config_free(&config);
    return status;
}

/* Signals nothing, so it does no harm if the pid has been reused. */
static bool await_exit(pid_t pid, int patience_ms)
{
    struct pollfd process = {.fd = (int)syscall(SYS_pidfd_open, pid, 0), .events = POLLIN};
    int ready = 1;

    if (process.fd < 0)
        return true;
    while ((ready = poll(&process, 1, patience_ms)) < 0 && errno == EINTR)
        continue;
    close(process.fd);
    waitpid(pid, NULL, WNOHANG);
    return ready == 1;
}

int lab_kill_router(const struct call *call, struct lab *lab, node_t router)
{
    if (lab_host_of(lab, router))
        return span_act(call, lab, router, "kill");
    pid_t pid = lab_pid(lab, router);
    if (!lab_signal(lab, router, SIGKILL))
        note("%s was not running", lab_router_name(lab, router));
    else if (!await_exit(pid, 6 * EXIT_PATIENCE_MS))
        return complain(call, EXIT_NO_ANSWER, "process %d of router %s does not end", (int)pid,
                        lab_router_name(lab, router));
    return EXIT_DONE;
}

static int signal_until(const struct call *call, struct lab *lab, node_t router, int signal,
                        enum presence wanted)
{
    usec_t deadline = clock_now() + ASK_PATIENCE;
    enum presence presence;

    lab_signal(lab, router, signal);
    while ((presence = lab_presence(lab, router)) != wanted) {
        if (presence == ROUTER_DEAD || clock_now() > deadline)
            return answer_status(
                call, lab,
                &(struct answer){.router = router,
                                 .outcome = presence == ROUTER_DEAD ? ASK_DEAD : ASK_SILENT});
        clock_pause(100);
    }
    return EXIT_DONE;
}

int lab_pause_router(const struct call *call, struct lab *lab, node_t router)
{
    if (lab_host_of(lab, router))
        return span_act(call, lab, router, "pause");
    return signal_until(call, lab, router, SIGSTOP, ROUTER_PAUSED);
}

int lab_resume_router(const struct call *call, struct lab *lab, node_t router)
{
    if (lab_host_of(lab, router))
        return span_act(call, lab, router, "resume");
    return signal_until(call, lab, router, SIGCONT, ROUTER_RUNNING);
}

size_t lab_tear_down(struct lab *lab)
{
    /* All learn of their end before any ends, or the rest would reroute after each death. */
    static const int signals[] = {SIGSTOP, SIGTERM, SIGCONT};
    int patience_ms = EXIT_PATIENCE_MS;
    size_t running = 0;
    sigset_t all;
    sigset_t before;

    lab_folder_lock(&lab->folder);
    lab_relist(lab);
    pid_t *pids = allocate(lab->names.count, sizeof *pids);
    for (node_t router = 0; router < lab->names.count; router++)
        running += (pids[router] = lab_pid(lab, router)) != 0;
    /* Ctrl-C in the middle would leave them stopped. */
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    for (size_t i = 0; i < COUNT_OF(signals); i++)
        for (node_t router = 0; router < lab->names.count; router++)
            lab_signal(lab, router, signals[i]);
    sigprocmask(SIG_SETMASK, &before, NULL);
    for (node_t router = 0; router < lab->names.count; router++) {
        if (!pids[router] || await_exit(pids[router], patience_ms))
            continue;
        patience_ms = 0;
        if (lab_signal(lab, router, SIGKILL))
            await_exit(pids[router], EXIT_PATIENCE_MS);
    }
    free(pids);
    programs_tear_down(lab);
    lab_folder_clear(&lab->folder);
    rmdir(lab->folder.path);
    lab_folder_unlock(&lab->folder);
    return running;
}
