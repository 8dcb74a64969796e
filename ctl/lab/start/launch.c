#include "ctl/lab/start/launch.h"

#include "common/base/file.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/lab/launch.h"
#include "ctl/lab/namespaces/namespaces.h"
#include "ctl/task/interrupt.h"
#include "ctl/task/progress.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

struct launcher {
    const struct lab *lab;
    const node_t *routers; /* NULL: it is the host of a virtual lab, and stays */
    size_t count;
    pid_t pid; /* also the routers' process group, until the gate opens */
    int queue[2];
    int gate[2];
    int complaints[2];
};

char *launch_find_routerd(void)
{
    AUTO_FREE char *self = realpath("/proc/self/exe", NULL);
    AUTO_FREE char *beside =
        self ? text_format("%.*s/routerd", (int)(strrchr(self, '/') - self), self) : NULL;

    return text_copy(beside && access(beside, X_OK) == 0 ? beside : "routerd");
}

static size_t launch_size(const struct launcher *launcher)
{
    return launcher->count == launcher->lab->names.count ? launcher->count : 1;
}

static char **launch_environment(const struct launcher *launcher)
{
    size_t count = 0;

    while (environ[count])
        count++;
    char **environment = allocate(count + 2, sizeof *environment);
    environment[0] = text_format(LAUNCH_VARIABLE "=%zu", launch_size(launcher));
    memcpy(environment + 1, environ, count * sizeof *environ);
    return environment;
}

/* Above the numbers that the child's copies get, so that placing one cannot overwrite another. */
static bool raise_ends(int ends[2])
{
    for (size_t i = 0; i < 2; i++) {
        int low = ends[i];
        ends[i] = fcntl(low, F_DUPFD_CLOEXEC, LAUNCH_FIRST_UNUSED);
        close(low);
    }
    return ends[0] >= 0 && ends[1] >= 0;
}

static bool open_pipe(int ends[2])
{
    return pipe2(ends, O_CLOEXEC) == 0 && raise_ends(ends);
}

static bool open_queue(int ends[2])
{
    return socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) == 0 && raise_ends(ends);
}

static void close_end(int *end)
{
    if (*end >= 0)
        close(*end);
    *end = -1;
}

static const char *name_at(const struct launcher *launcher, size_t index)
{
    return lab_router_name(launcher->lab, launcher->routers[index]);
}

static char *longest_config_path(const struct launcher *launcher)
{
    const char *longest = "";

    for (size_t i = 0; i < launcher->count; i++)
        if (strlen(name_at(launcher, i)) > strlen(longest))
            longest = name_at(launcher, i);
    return router_file_path(&launcher->lab->folder, longest, ".json");
}

static void place_descriptors(posix_spawn_file_actions_t *files, const struct launcher *launcher,
                              const struct launch *launch)
{
    posix_spawn_file_actions_init(files);
    /* A router must not keep open a pipe whose end the user's script waits for. */
    posix_spawn_file_actions_addopen(files, STDIN_FILENO, "/dev/null", O_RDWR, 0);
    posix_spawn_file_actions_adddup2(files, STDIN_FILENO, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(files, launcher->complaints[1], STDERR_FILENO);
    posix_spawn_file_actions_adddup2(files, launcher->gate[0], LAUNCH_GATE);
    posix_spawn_file_actions_adddup2(files, launch->commit[0], LAUNCH_COMMIT);
    posix_spawn_file_actions_adddup2(files, launcher->queue[0], LAUNCH_QUEUE);
    posix_spawn_file_actions_addclosefrom_np(files, LAUNCH_FIRST_UNUSED);
}

static bool start_launcher(struct launcher *launcher, const struct launch *launch,
                           struct error *error)
{
    static char name[] = "routerd";
    AUTO_FREE char *program = launch_find_routerd();
    char *arguments[] = {
        name, text_format("--lab=%s", launcher->lab->name),
        launcher->routers ? longest_config_path(launcher) : text_copy(VIRTUAL_FILE), NULL};
    char **environment = launch_environment(launcher);
    posix_spawn_file_actions_t files;
    posix_spawnattr_t attributes;
    sigset_t none;

    place_descriptors(&files, launcher, launch);
    /* A group of its own keeps the terminal's Ctrl-C away from it. */
    sigemptyset(&none);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);
    int cause = posix_spawnp(&launcher->pid, program, &files, &attributes, arguments, environment);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    close_end(&launcher->queue[0]);
    close_end(&launcher->complaints[1]);
    free(environment[0]);
    free(environment);
    free(arguments[2]);
    free(arguments[1]);
    if (cause == ENOENT)
        return fail(error, "cannot find routerd, beside ctl or on PATH");
    return cause == 0 || fail(error, "cannot start routerd: %s", strerror(cause));
}

static bool enqueue(const struct launcher *launcher, const char *text)
{
    return TEMP_FAILURE_RETRY(send(launcher->queue[1], text, strlen(text), MSG_NOSIGNAL)) > 0;
}

/* Stops early if interrupted, or if the launcher has ended; the caller finds out which. */
static void queue_routers(struct launcher *launcher, struct progress *progress)
{
    bool sent = true;

    for (size_t i = 0; launch_size(launcher) >= LAUNCH_RANKED_FROM && i < launcher->count; i++)
        sent = sent && enqueue(launcher, name_at(launcher, i));
    for (size_t i = 0; sent && i < launcher->count && !interrupted(); i++) {
        AUTO_FREE char *path =
            router_file_path(&launcher->lab->folder, name_at(launcher, i), ".json");
        sent = enqueue(launcher, path);
        progress_show(progress, "routers start", (double)i / (double)launcher->count);
    }
    close_end(&launcher->queue[1]);
}

/* Each router holds the pipe until it is ready or has failed, so its end is the end of the wait. */
static bool await_ready(const struct launcher *launcher, struct error *error)
{
    AUTO(buffer) said = {0};
    char bytes[512];
    ssize_t got;

    while ((got = read(launcher->complaints[0], bytes, sizeof bytes)) != 0)
        if (got > 0)
            buffer_add(&said, bytes, (size_t)got);
        else if (errno != EINTR)
            break;
    const char *text = buffer_text(&said);
    if (text_starts_with(text, "routerd: "))
        text += strlen("routerd: ");
    return said.length == 0 || fail(error, "%s%.*s", launcher->routers ? "router " : "",
                                    (int)strcspn(text, "\n"), text);
}

static bool all_alive(const struct launcher *launcher, struct error *error)
{
    for (size_t i = 0; i < launcher->count; i++)
        if (lab_pid(launcher->lab, launcher->routers[i]) == 0)
            return fail(error, "router %s ended as it started", name_at(launcher, i));
    return true;
}

static bool start_routers(struct launcher *launcher, const struct launch *launch,
                          struct error *error)
{
    struct progress progress = {0};

    if (!start_launcher(launcher, launch, error))
        return false;
    queue_routers(launcher, &progress);
    bool ready = await_ready(launcher, error);
    progress_clear(&progress);
    if (!launcher->routers)
        return ready;
    TEMP_FAILURE_RETRY(waitpid(launcher->pid, NULL, 0));
    if (interrupted())
        return fail(error, "interrupted");
    return ready && all_alive(launcher, error) &&
           (write_all(launcher->gate[1], "", 1) || fail(error, "cannot write to a pipe"));
}

bool launch_begin(struct launch *launch, const struct lab *lab, const node_t *routers, size_t count,
                  struct error *error)
{
    struct launcher launcher = {.lab = lab,
                                .routers = routers,
                                .count = count,
                                .queue = {-1, -1},
                                .gate = {-1, -1},
                                .complaints = {-1, -1}};

    *launch = (struct launch){{-1, -1}};
    if (namespace_is_visited(lab))
        return fail(error, "a router that is started inside \"ctl exec\" could not reach the "
                           "others; run this outside");
    signal(SIGCHLD, SIG_DFL);
    /* When the launcher ends its routers become our children, so that we can wait for them. */
    prctl(PR_SET_CHILD_SUBREAPER, 1UL);
    bool started = open_queue(launcher.queue) && open_pipe(launcher.gate) &&
                           open_pipe(launcher.complaints) && open_pipe(launch->commit)
                       ? start_routers(&launcher, launch, error)
                       : fail(error, "cannot make pipes: %s", strerror(errno));
    prctl(PR_SET_CHILD_SUBREAPER, 0UL);
    for (size_t i = 0; i < 2; i++) {
        close_end(&launcher.queue[i]);
        close_end(&launcher.gate[i]);
        close_end(&launcher.complaints[i]);
    }
    while (!started && launcher.pid && TEMP_FAILURE_RETRY(waitpid(-launcher.pid, NULL, 0)) > 0)
        continue;
    return started;
}

bool launch_virtual_host(struct launch *launch, struct lab *lab, struct error *error)
{
    if (!launch_begin(launch, lab, NULL, 0, error))
        return false;
    lab_reach_folder(lab);
    return !lab_is_local(lab, NO_NODE) || fail(error, "routerd ended as it started");
}

void launch_end(struct launch *launch, bool commit)
{
    if (commit && launch->commit[1] >= 0)
        write_all(launch->commit[1], "", 1);
    close_end(&launch->commit[0]);
    close_end(&launch->commit[1]);
}
