#include "common/lab/holder.h"

#include "common/base/file.h"
#include "common/base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

/* The holder's connection to its parent. It writes an error there, or nothing, and shuts it. */
enum { PARENT = 3 };
enum { LOOK_AT_FOLDER_MS = 1000, PATIENCE_MS = 10000 };

struct holder {
    struct lab_folder folder;
    int lock_file;   /* the router's */
    int socket_file; /* its own */
    int listener;
    int signals;
    struct netns netns;
};

bool holder_receive(int connection, struct netns *netns)
{
    char nothing;

    descriptors_receive(connection, &nothing, 1, netns->parts, NAMESPACE_PARTS);
    return netns->parts[0] >= 0;
}

/* The suffix is shorter than the control socket's, so the path fits wherever that one does. */
static struct file_name socket_name(const char *router)
{
    struct file_name name = router_socket_name(router);

    memcpy(strrchr(name.text, '.'), ".net", sizeof ".net");
    return name;
}

int holder_connect(const struct lab_folder *folder, const char *router)
{
    return socket_connect(lab_socket_address(folder, socket_name(router).text));
}

bool holder_borrow(const struct lab_folder *folder, const char *router, struct netns *netns)
{
    struct pollfd waited = {.fd = holder_connect(folder, router), .events = POLLIN};

    if (waited.fd < 0)
        return false;
    bool received =
        TEMP_FAILURE_RETRY(poll(&waited, 1, PATIENCE_MS)) == 1 && holder_receive(waited.fd, netns);
    close(waited.fd);
    return received;
}

pid_t holder_pid(const struct lab_folder *folder, const char *router)
{
    int connection = holder_connect(folder, router);
    struct ucred peer = {0};

    if (connection < 0)
        return 0;
    getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer});
    close(connection);
    return peer.pid ? peer.pid : PID_UNSEEN;
}

struct process holder_ask_to_end(const struct lab_folder *folder, const char *router)
{
    struct process process = process_open(holder_pid(folder, router));

    /* If the socket still names this pid, the pid was not reused in between. */
    if (process.pid && holder_pid(folder, router) == process.pid) {
        process_signal(&process, SIGTERM);
        process_signal(&process, SIGCONT);
    }
    unlinkat(folder->descriptor, socket_name(router).text, 0);
    return process;
}

/* Keeps none of its parent's terminal, pipes or locks, or scripts would wait for it. */
static void leave_parent(int connection)
{
    dup2(connection, PARENT);
    closefrom(PARENT + 1);
    int null = open("/dev/null", O_RDWR);
    for (int standard = 0; standard < PARENT; standard++)
        dup2(null, standard);
    if (null > PARENT)
        close(null);
    setsid();
    prctl(PR_SET_NAME, "routerd-netns");
}

static bool open_holder(struct holder *holder, char *path, const char *router, struct error *error)
{
    holder->signals = process_catch_endings();
    holder->folder = (struct lab_folder){.descriptor = open(path, O_PATH), .path = path};
    holder->lock_file =
        openat(holder->folder.descriptor, router_file_name(router, ".lock").text, O_PATH);
    holder->listener = lab_socket_listen(&holder->folder, socket_name(router).text);
    return (holder->signals >= 0 && holder->lock_file >= 0 && holder->listener >= 0 &&
            (holder->socket_file =
                 openat(holder->folder.descriptor, socket_name(router).text, O_PATH)) >= 0 &&
            chdir("/") == 0) ||
           fail(error, "cannot make a socket in %s: %s", path, strerror(errno));
}

static bool is_linked(int file)
{
    struct stat status;

    return fstat(file, &status) == 0 && status.st_nlink > 0;
}

/* Returns the process that asked it to end, if one did. `lifeline` may be -1. */
static pid_t serve(const struct holder *holder, int lifeline)
{
    struct pollfd waited[] = {{.fd = holder->signals, .events = POLLIN},
                              {.fd = holder->listener, .events = POLLIN},
                              {.fd = lifeline, .events = POLLIN}};
    struct signalfd_siginfo ending;

    for (;;) {
        bool is_findable = is_linked(holder->lock_file) && is_linked(holder->socket_file);
        int ready = poll(waited, COUNT_OF(waited), is_findable ? LOOK_AT_FOLDER_MS : 0);
        if (waited[0].revents && read(holder->signals, &ending, sizeof ending) == sizeof ending)
            return (pid_t)ending.ssi_pid;
        if (waited[2].revents || (ready <= 0 && !is_findable))
            return 0;
        int caller = accept(holder->listener, NULL, NULL);
        if (caller >= 0) {
            descriptors_send(caller, "", holder->netns.parts,
                             NAMESPACE_PARTS - (holder->netns.parts[NAMESPACE_MOUNTS] < 0));
            close(caller);
        }
    }
}

/* A second process waits in the namespace, to empty it should the holder be killed. Its name is
 * such that "pkill -9 routerd" leaves it to do that. */
static bool start_guard(pid_t spared, pid_t *guard, struct error *error)
{
    int ends[2];

    if (pipe(ends) != 0 || (*guard = fork()) < 0)
        return fail(error, "cannot start a process: %s", strerror(errno));
    if (*guard == 0) {
        dup2(ends[0], STDIN_FILENO);
        closefrom(PARENT);
        prctl(PR_SET_NAME, "netns-guard");
        (void)!TEMP_FAILURE_RETRY(read(STDIN_FILENO, &(char){0}, 1));
        namespace_empty(spared);
        _exit(EXIT_SUCCESS);
    }
    close(ends[0]);
    return true;
}

_Noreturn static void become_holder(const struct lab_folder *folder, const char *router,
                                    uint32_t ip, bool is_for_daemon)
{
    /* Who ends it may be inside: a daemon's router, or `ctl down`. */
    pid_t spared = is_for_daemon ? getppid() : 0;
    pid_t guard;
    struct holder holder;
    struct error error;

    if (!namespace_make(ip, is_for_daemon, &holder.netns, &error) ||
        !open_holder(&holder, folder->path, router, &error) ||
        !start_guard(spared, &guard, &error)) {
        write_all(PARENT, error.message, strlen(error.message));
        _exit(EXIT_FAILURE);
    }
    shutdown(PARENT, SHUT_WR);
    pid_t asker = serve(&holder, is_for_daemon ? PARENT : -1);
    kill(guard, SIGKILL);
    waitpid(guard, NULL, 0);
    namespace_empty(asker ? asker : spared);
    if (is_linked(holder.socket_file))
        unlinkat(holder.folder.descriptor, socket_name(router).text, 0);
    _exit(EXIT_SUCCESS);
}

bool holder_start(const struct lab_folder *folder, const char *router, uint32_t ip, int *lifeline,
                  struct error *error)
{
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return fail(error, "cannot make a socket: %s", strerror(errno));
    pid_t child = fork();
    if (child == 0) {
        leave_parent(ends[1]);
        become_holder(folder, router, ip, lifeline);
    }
    if (child < 0)
        error_set(error, "cannot start a process: %s", strerror(errno));
    close(ends[1]);
    ssize_t said = TEMP_FAILURE_RETRY(read(ends[0], error->message, sizeof error->message - 1));
    if (said > 0) {
        error->message[said] = '\0';
        waitpid(child, NULL, 0);
    }
    bool has_started = child > 0 && said <= 0;
    if (has_started && lifeline)
        *lifeline = ends[0];
    else
        close(ends[0]);
    return has_started;
}
