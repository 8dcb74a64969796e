#include "routerd/io/subprocess.h"

#include "common/base/file.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/process.h"
#include "common/base/text.h"
#include "common/lab/launch.h"
#include "routerd/io/reader.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LIFELINE = 3, CHANNELS, FAMILY_MAX = 1024, EXIT_CANNOT_RUN = 127 };

/* A flood of errors gets so many lines of each read into the log. */
enum { LOGGED_LINES_MAX = 2000, LOG_LINE_MAX = 1000 };

/* Fields of /proc/PID/stat, counted from the state. */
enum { STAT_USER_TIME = 11, STAT_CHILDREN_SYSTEM_TIME = 14, STAT_RESIDENT_PAGES = 21 };

/* A process and its descendants, parents first. */
struct family {
    pid_t pids[FAMILY_MAX];
    size_t count;
    bool is_runnable;
};

static void add_children(struct family *family, pid_t parent, struct buffer *text)
{
    AUTO_FREE char *path = text_format("/proc/%d/task", (int)parent);
    DIR *threads = opendir(path);

    for (const struct dirent *entry; threads && (entry = readdir(threads));) {
        long thread = strtol(entry->d_name, NULL, 10);
        if (thread == 0)
            continue;
        char state = process_state((pid_t)thread);
        family->is_runnable |= state == 'R' || state == 'D';
        const char *at = process_read(parent, error_of("task/%ld/children", thread).message, text);
        char *rest;
        for (long child; family->count < FAMILY_MAX && (child = strtol(at, &rest, 10)) > 0;
             at = rest)
            family->pids[family->count++] = (pid_t)child;
    }
    if (threads)
        closedir(threads);
}

static struct family find_family(pid_t root)
{
    struct family family = {.pids = {root}, .count = 1};
    AUTO(buffer) text = {0};

    for (size_t i = 0; i < family.count; i++)
        add_children(&family, family.pids[i], &text);
    return family;
}

struct usage subprocess_measure(const struct subprocess *subprocess)
{
    struct family family = find_family(subprocess->pid);
    struct usage usage = {.processes = family.count - 1, .is_runnable = family.is_runnable};
    AUTO(buffer) text = {0};

    for (size_t i = 0; i < family.count; i++) {
        const char *at = process_stat(family.pids[i], &text);
        for (int field = 1; field <= STAT_RESIDENT_PAGES && (at = strchr(at, ' ')); field++) {
            long long value = strtoll(++at, NULL, 10);
            if (field >= STAT_USER_TIME && field <= STAT_CHILDREN_SYSTEM_TIME)
                usage.cpu_time += value * SECOND / sysconf(_SC_CLK_TCK);
            if (field == STAT_RESIDENT_PAGES && i > 0)
                usage.resident_bytes += (uint64_t)(value * sysconf(_SC_PAGESIZE));
        }
    }
    return usage;
}

static _Noreturn void become_program(const json_t *program)
{
    const json_t *command = json_object_get(program, "command");
    const char *folder = json_text_or(program, "folder", ".");
    char **words = allocate(json_array_size(command) + 1, sizeof *words);
    int score = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);
    sigset_t none;

    for (size_t i = 0; i < json_array_size(command); i++)
        words[i] = text_copy(item_text(command, i));
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, (unsigned long)SIGKILL);
    /* If memory runs out between two measurements, the kernel should take this process first. */
    write_all(score, "1000", 4);
    close(LIFELINE);
    unsetenv(LAUNCH_VARIABLE);
    signal(SIGPIPE, SIG_DFL);
    signal(SIGXFSZ, SIG_DFL);
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    bool entered = chdir(folder) == 0;
    if (entered && words[0])
        execvp(words[0], words);
    dprintf(STDERR_FILENO, "cannot %s %s: %s\n", entered ? "run" : "enter",
            entered && words[0] ? words[0] : folder, strerror(errno));
    _exit(EXIT_CANNOT_RUN);
}

/* Returns when the program has ended or the router has hung up. The program is left a zombie, so
 * that the number of its group stays its own. */
static void await_end(pid_t program, const sigset_t *blocked)
{
    struct pollfd waited[] = {{.fd = LIFELINE, .events = POLLIN},
                              {.fd = signalfd(-1, blocked, 0), .events = POLLIN}};
    struct signalfd_siginfo signal;

    while (!waited[0].revents) {
        siginfo_t ended = {0};
        waitid(P_ALL, 0, &ended, WEXITED | WNOHANG | WNOWAIT);
        if (ended.si_pid == program)
            return;
        if (ended.si_pid)
            waitpid(ended.si_pid, NULL, 0);
        else if (poll(waited, COUNT_OF(waited), -1) > 0 && waited[1].revents &&
                 read(waited[1].fd, &signal, sizeof signal) < 0)
            return;
    }
}

/* It kills only its own children, whose numbers cannot be reused meanwhile. It adopts the children
 * of each that dies, and kills those in the next round. */
static void kill_orphans(void)
{
    AUTO(buffer) text = {0};

    for (bool found = true; found;) {
        struct family children = {0};
        add_children(&children, getpid(), &text);
        found = false;
        for (size_t i = 0; i < children.count; i++)
            if (kill(children.pids[i], SIGKILL) != 0)
                children.pids[i] = 0;
        for (size_t i = 0; i < children.count; i++)
            found |= children.pids[i] && waitpid(children.pids[i], NULL, 0) > 0;
    }
}

static _Noreturn void become_reaper(int ends[CHANNELS], const json_t *program,
                                    void (*prepare)(void))
{
    int status = W_EXITCODE(EXIT_CANNOT_RUN, 0);
    sigset_t all;

    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, NULL);
    signal(SIGCHLD, SIG_DFL);
    setpgid(0, 0);
    prctl(PR_SET_NAME, "routerd-reaper");
    prctl(PR_SET_CHILD_SUBREAPER, 1UL);
    for (int i = 0; i < CHANNELS; i++)
        ends[i] = fcntl(ends[i], F_DUPFD, CHANNELS);
    for (int i = 0; i < CHANNELS; i++)
        dup2(ends[i], i);
    closefrom(CHANNELS);
    if (prepare)
        prepare();
    pid_t pid = fork();
    if (pid == 0)
        become_program(program);
    if (pid < 0) {
        dprintf(STDERR_FILENO, "cannot start a process: %s\n", strerror(errno));
    } else {
        await_end(pid, &all);
        kill(-pid, SIGKILL);
        kill(pid, SIGKILL);
        waitpid(pid, &status, 0);
        kill_orphans();
    }
    write_all(LIFELINE, (const char *)&status, sizeof status);
    _exit(EXIT_SUCCESS);
}

static bool open_channel(int number, int *near, int *far)
{
    int ends[2];

    if (number == LIFELINE ? socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0
                           : pipe2(ends, O_CLOEXEC) != 0)
        return false;
    *near = ends[number == STDIN_FILENO];
    *far = ends[number != STDIN_FILENO];
    return fcntl(*near, F_SETFL, O_NONBLOCK) == 0;
}

static void end_line(struct subprocess *subprocess, bool is_logged)
{
    const char *line = buffer_text(&subprocess->line);

    if (!subprocess->is_noise || !subprocess->is_noise(line)) {
        struct buffer *kept = &subprocess->last_lines[subprocess->line_count++ % LAST_LINES];
        buffer_truncate(kept, 0);
        buffer_printf(kept, "%s: %s", subprocess->name, line);
        text_make_printable(kept->data);
        if (is_logged)
            subprocess->site.log(subprocess->site.context, kept->data);
    }
    buffer_truncate(&subprocess->line, 0);
}

/* One read takes all that a pipe holds. */
static void read_errors(evutil_socket_t pipe, short what, void *owner)
{
    struct subprocess *subprocess = owner;
    char bytes[1 << 16];
    ssize_t length = read(pipe, bytes, sizeof bytes);
    size_t first = subprocess->line_count;

    (void)what;
    for (ssize_t i = 0; i < length; i++) {
        if (bytes[i] == '\n')
            end_line(subprocess, subprocess->line_count - first < LOGGED_LINES_MAX);
        else if (subprocess->line.length < LOG_LINE_MAX && bytes[i] != '\r')
            buffer_add_char(&subprocess->line,
                            (char)(bytes[i] && bytes[i] != '\t' ? bytes[i] : ' '));
    }
    if (length == 0)
        event_del(subprocess->errors);
}

static void on_end(evutil_socket_t lifeline, short what, void *owner)
{
    struct subprocess *subprocess = owner;
    int status = SIGKILL; /* a program dies with its reaper */

    (void)what;
    if (read(lifeline, &status, sizeof status) >= 0 || errno != EAGAIN)
        subprocess->ended(subprocess, status);
}

bool subprocess_start(struct subprocess *subprocess, const json_t *program, void (*prepare)(void))
{
    int near[CHANNELS];
    int far[CHANNELS];
    int opened = 0;

    while (opened < CHANNELS && open_channel(opened, &near[opened], &far[opened]))
        opened++;
    pid_t pid = opened == CHANNELS ? fork() : -1;
    if (pid == 0) {
        far[STDOUT_FILENO] = far[subprocess->on_output ? STDOUT_FILENO : STDERR_FILENO];
        become_reaper(far, program, prepare);
    }
    int cause = errno;
    for (int i = 0; i < opened; i++) {
        close(far[i]);
        if (pid < 0)
            close(near[i]);
    }
    errno = cause;
    if (pid < 0)
        return false;
    struct event_base *base = subprocess->site.base;
    subprocess->pid = pid;
    subprocess->input = near[STDIN_FILENO];
    if (subprocess->on_output)
        subprocess->output =
            reader_open(base, near[STDOUT_FILENO], subprocess->on_output, subprocess);
    else
        close(near[STDOUT_FILENO]);
    subprocess->errors = reader_open(base, near[STDERR_FILENO], read_errors, subprocess);
    subprocess->lifeline = reader_open(base, near[LIFELINE], on_end, subprocess);
    return true;
}

void subprocess_stop(struct subprocess *subprocess, struct buffer *last_words)
{
    if (!subprocess->pid)
        return;
    shutdown(event_get_fd(subprocess->lifeline), SHUT_WR);
    kill(subprocess->pid, SIGCONT);
    TEMP_FAILURE_RETRY(waitpid(subprocess->pid, NULL, 0));
    subprocess->pid = 0;
    read_errors(event_get_fd(subprocess->errors), EV_READ, subprocess);
    if (subprocess->line.length)
        end_line(subprocess, true);
    for (size_t i = 0; i < LAST_LINES; i++) {
        struct buffer *line = &subprocess->last_lines[(subprocess->line_count + i) % LAST_LINES];
        if (last_words && line->length)
            buffer_printf(last_words, "%s\n", line->data + strlen(subprocess->name) + strlen(": "));
        buffer_free(line);
    }
    close(subprocess->input);
    reader_close(&subprocess->output);
    reader_close(&subprocess->errors);
    reader_close(&subprocess->lifeline);
    buffer_free(&subprocess->line);
}
