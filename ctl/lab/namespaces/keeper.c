#include "ctl/lab/namespaces/keeper.h"

#include "common/base/file.h"
#include "common/base/memory.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/namespaces/hosts_file.h"
#include "ctl/lab/namespaces/namespace.h"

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

/* The keeper's pipe to ctl: it closes empty if all went well. */
enum { REPORT = 3 };
enum { LOOK_AT_FOLDER_MS = 1000, PATIENCE_MS = ASK_PATIENCE / MILLISECOND };

struct keeper {
    struct lab_folder folder;
    int membership; /* the router's lock file */
    int doorway;    /* the file of its own socket */
    int listener;
    int signals;
    int kept[KEPT_COUNT];
};

/* Keeps none of ctl's terminal, pipes or locks, or scripts would wait for it. */
static void become_daemon(int report)
{
    dup2(report, REPORT);
    closefrom(REPORT + 1);
    int null = open("/dev/null", O_RDWR);
    for (int standard = 0; standard < REPORT; standard++)
        dup2(null, standard);
    if (null > REPORT)
        close(null);
    setsid();
    prctl(PR_SET_NAME, "ctl-keeper");
}

static bool open_keeper(struct keeper *keeper, const struct lab *lab, const char *router,
                        struct error *error)
{
    sigset_t endings;

    sigemptyset(&endings);
    sigaddset(&endings, SIGTERM);
    sigaddset(&endings, SIGINT);
    sigaddset(&endings, SIGHUP);
    sigprocmask(SIG_BLOCK, &endings, NULL);
    keeper->signals = signalfd(-1, &endings, 0);
    keeper->folder = (struct lab_folder){open(lab->folder.path, O_PATH), lab->folder.path};
    keeper->membership =
        openat(keeper->folder.descriptor, router_file_name(router, ".lock").text, O_PATH);
    keeper->listener = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);

    struct sockaddr_un address = keeper_socket_address(&keeper->folder, router);
    unlinkat(keeper->folder.descriptor, keeper_socket_name(router).text, 0);
    return (keeper->signals >= 0 && keeper->membership >= 0 &&
            fchmod(keeper->listener, 0600) == 0 &&
            bind(keeper->listener, (struct sockaddr *)&address, sizeof address) == 0 &&
            listen(keeper->listener, SOMAXCONN) == 0 &&
            (keeper->doorway = open(address.sun_path, O_PATH)) >= 0 && chdir("/") == 0) ||
           fail(error, "cannot make a socket in %s: %s", lab->folder.path, strerror(errno));
}

static bool is_linked(int file)
{
    struct stat status;

    return fstat(file, &status) == 0 && status.st_nlink > 0;
}

/* Returns the process that asked it to end, if one did. */
static pid_t serve(const struct keeper *keeper)
{
    struct pollfd waited[] = {{.fd = keeper->signals, .events = POLLIN},
                              {.fd = keeper->listener, .events = POLLIN}};
    struct signalfd_siginfo ending;

    for (;;) {
        bool is_findable = is_linked(keeper->membership) && is_linked(keeper->doorway);
        if (poll(waited, COUNT_OF(waited), is_findable ? LOOK_AT_FOLDER_MS : 0) <= 0) {
            if (!is_findable)
                return 0;
            continue;
        }
        if (waited[0].revents && read(keeper->signals, &ending, sizeof ending) == sizeof ending)
            return (pid_t)ending.ssi_pid;
        int caller = accept(keeper->listener, NULL, NULL);
        if (caller >= 0) {
            keeper_send(caller, keeper->kept);
            close(caller);
        }
    }
}

_Noreturn static void run_keeper(const struct lab *lab, const char *router, uint32_t ip, int report)
{
    struct keeper keeper;
    struct error error;

    become_daemon(report);
    if (!namespace_make(ip, keeper.kept, &error) || !open_keeper(&keeper, lab, router, &error)) {
        write_all(REPORT, error.message, strlen(error.message));
        _exit(EXIT_FAILURE);
    }
    close(REPORT);
    /* The `ctl down` that ends it may itself be running inside. */
    namespace_empty(serve(&keeper));
    if (is_linked(keeper.doorway))
        unlinkat(keeper.folder.descriptor, keeper_socket_name(router).text, 0);
    _exit(EXIT_SUCCESS);
}

bool keeper_start(const struct lab *lab, const char *router, uint32_t ip, struct error *error)
{
    int report[2];
    ssize_t got;

    if (pipe2(report, O_CLOEXEC) != 0)
        return fail(error, "cannot make a pipe: %s", strerror(errno));
    pid_t child = fork();
    if (child == 0)
        run_keeper(lab, router, ip, report[1]);
    int cause = errno;
    close(report[1]);
    while ((got = read(report[0], error->message, sizeof error->message - 1)) < 0 && errno == EINTR)
        continue;
    close(report[0]);
    if (child < 0)
        return fail(error, "cannot start a process: %s", strerror(cause));
    if (got <= 0)
        return true;
    error->message[got] = '\0';
    waitpid(child, NULL, 0);
    return false;
}

pid_t keeper_pid(const struct lab *lab, const char *router)
{
    int connection = keeper_connect(&lab->folder, router);
    struct ucred peer = {0};

    if (connection < 0)
        return 0;
    getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer});
    close(connection);
    return peer.pid ? peer.pid : PID_UNSEEN;
}

static bool await_readable(int descriptor)
{
    struct pollfd waited = {.fd = descriptor, .events = POLLIN};
    int ready;

    while ((ready = poll(&waited, 1, PATIENCE_MS)) < 0 && errno == EINTR)
        continue;
    return ready == 1;
}

bool keeper_borrow(const struct lab *lab, const char *router, int kept[KEPT_COUNT])
{
    int connection = keeper_connect(&lab->folder, router);

    if (connection < 0)
        return false;
    bool received = await_readable(connection) && keeper_receive(connection, kept);
    close(connection);
    return received;
}

static struct process ask_to_end(const struct lab *lab, const char *router)
{
    struct process process = process_open(keeper_pid(lab, router));

    /* If the socket still names this pid, the pid was not reused in between. */
    if (process.pid && keeper_pid(lab, router) == process.pid) {
        process_signal(&process, SIGTERM);
        process_signal(&process, SIGCONT);
    }
    unlinkat(lab->folder.descriptor, keeper_socket_name(router).text, 0);
    return process;
}

void keepers_stop(const struct lab *lab, const struct names *routers)
{
    size_t count = routers->count;
    struct process *processes = allocate(count, sizeof *processes);

    for (size_t i = 0; i < count; i++)
        processes[i] = ask_to_end(lab, names_text(routers, (node_t)i));
    for (size_t i = 0; i < count; i++) {
        if (!process_await_exit(&processes[i], ASK_PATIENCE))
            note("the programs at %s do not end", names_text(routers, (node_t)i));
        process_close(&processes[i]);
    }
    free(processes);
}

void keepers_tear_down(const struct lab *lab)
{
    struct names members = {0};

    if (faccessat(lab->folder.descriptor, HOSTS_FILE_NAME, F_OK, 0) != 0)
        return;
    lab_folder_members(&lab->folder, &members);
    keepers_stop(lab, &members);
    names_free(&members);
    unlinkat(lab->folder.descriptor, HOSTS_FILE_NAME, 0);
}
