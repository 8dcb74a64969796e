#include "ctl/transport/ssh.h"

#include "common/base/memory.h"
#include "common/base/process.h"
#include "common/base/text.h"
#include "ctl/task/report.h"
#include "ctl/transport/tunnel.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

/* The shell splits the user's two variables as it would for git or rsync. The host is only ever an
 * argument. Nobody could answer prompts from several hosts at once, hence BatchMode. The
 * rest turns off what a user's config may hold for logins, as scp does. */
static const char ssh_script[] =
    "eval \"exec ${ROUTERD_SSH:-ssh}\" '-T -o BatchMode=yes -o ConnectTimeout=10"
    " -o ServerAliveInterval=5 -o ServerAliveCountMax=3"
    " -a -x -o ClearAllForwardings=yes -o RemoteCommand=none -o PermitLocalCommand=no"
    " -o Tunnel=no -o GSSAPIDelegateCredentials=no"
    " -- \"$1\" \"${ROUTERD_REMOTE_CTL:-ctl} relay\"'";

struct connection {
    struct connection *next;
    char *key;
    pid_t tunnel; /* the process that runs our end of it */
    int orders;
    int complaints; /* a file in memory: the standard error of ssh */
    int cause;      /* the errno, if it could not even be started */
};

static struct connection *connections;

/* Not by close_range, which needs Linux 5.9. */
void close_others(int kept)
{
    for (int descriptor = STDERR_FILENO + 1; descriptor < kept; descriptor++)
        close(descriptor);
    closefrom(kept > STDERR_FILENO ? kept + 1 : STDERR_FILENO + 1);
}

static void become_ssh(const char *host, int socket)
{
    dup2(socket, STDIN_FILENO);
    dup2(socket, STDOUT_FILENO);
    if (host)
        execl("/bin/sh", "sh", "-c", ssh_script, "sh", host, (char *)NULL);
    else
        execl("/proc/self/exe", "ctl", "relay", (char *)NULL);
    perror("cannot run it");
    _exit(EXIT_FAILURE);
}

/* The tunnel must outlive a Ctrl-C, after which a command may still put things back, and must not
 * hold a lock or a pipe that somebody waits for. */
static void detach(int orders, int complaints)
{
    sigset_t none;

    setsid();
    for (int number = 1; number < NSIG; number++)
        signal(number, number == SIGPIPE ? SIG_IGN : SIG_DFL);
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    dup2(complaints, STDERR_FILENO);
    dup2(open("/dev/null", O_RDWR), STDIN_FILENO);
    dup2(STDIN_FILENO, STDOUT_FILENO);
    close_others(orders);
    process_allow_all_files();
}

static void run_tunnel(const char *host, const char *lab, int orders)
{
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return;
    write_json(ends[0], json_pack("{siss}", "relay", 1, "lab", lab));
    pid_t ssh = fork();
    if (ssh == 0)
        become_ssh(host, ends[1]);
    close(ends[1]);
    if (ssh < 0)
        return;
    tunnel_run(ends[0], ends[0], orders, NULL, NULL);
    close(ends[0]);
    /* One that is connected leaves by itself, in good order; one that still dials would linger. */
    struct process process = process_open(ssh);
    if (!process_await_exit(&process, SECOND / 2))
        kill(ssh, SIGTERM);
    waitpid(ssh, NULL, 0);
}

static void dial(struct connection *connection, const char *host, const char *lab)
{
    int ends[2] = {-1, -1};

    connection->tunnel = -1;
    connection->complaints = memfd_create("ssh", MFD_CLOEXEC);
    if (connection->complaints >= 0 &&
        socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) == 0)
        connection->tunnel = fork();
    connection->cause = connection->tunnel < 0 ? errno : 0;
    if (connection->tunnel == 0) {
        detach(ends[1], connection->complaints);
        run_tunnel(host, lab, ends[1]);
        _exit(EXIT_SUCCESS);
    }
    if (ends[1] >= 0)
        close(ends[1]);
    connection->orders = ends[0];
}

static bool has_ended(const struct connection *connection)
{
    struct pollfd orders = {.fd = connection->orders};

    return connection->cause || poll(&orders, 1, 0) == 1;
}

static void hang_up(const struct connection *connection)
{
    if (connection->orders >= 0)
        close(connection->orders);
    if (connection->complaints >= 0)
        close(connection->complaints);
    if (connection->tunnel > 0)
        waitpid(connection->tunnel, NULL, 0);
}

struct connection *connection_to(const char *host, const char *lab)
{
    AUTO_FREE char *key = text_format("%s/%s", host ? host : "", lab);
    struct connection *connection = connections;

    while (connection && strcmp(connection->key, key) != 0)
        connection = connection->next;
    if (!connection) {
        connection = allocate(1, sizeof *connection);
        *connection = (struct connection){.next = connections, .key = text_copy(key)};
        connections = connection;
        dial(connection, host, lab);
    } else if (has_ended(connection)) {
        hang_up(connection);
        dial(connection, host, lab);
    }
    return connection;
}

int connection_open_stream(const struct connection *connection, const char *target)
{
    return tunnel_open_stream(connection->orders, target);
}

/* Of what ssh said, the end tells most: warnings and banners come first. */
static void quote_last_line(int file, struct error *why)
{
    char tail[400];
    struct stat status = {0};

    fstat(file, &status);
    off_t from = status.st_size >= (off_t)sizeof tail ? status.st_size - (off_t)sizeof tail + 1 : 0;
    ssize_t length = pread(file, tail, sizeof tail - 1, from);
    while (length > 0 && strchr("\r\n.", tail[length - 1]))
        length--;
    tail[length > 0 ? length : 0] = '\0';
    const char *line = strrchr(tail, '\n') ? strrchr(tail, '\n') + 1 : tail;
    if (text_starts_with(line, "ctl: "))
        line += strlen("ctl: ");
    error_set(why, "%s", *line ? line : "the connection was closed");
}

bool connection_is_broken(const struct connection *connection, struct error *why)
{
    if (!has_ended(connection))
        return false;
    if (connection->cause)
        error_set(why, "cannot start ssh: %s", strerror(connection->cause));
    else
        quote_last_line(connection->complaints, why);
    return true;
}
