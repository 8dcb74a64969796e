#include "routerd/io/program_pipe.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/network/config.h"
#include "routerd/io/subprocess.h"

#include <errno.h>
#include <sys/wait.h>
#include <unistd.h>

#define BUSY_TICK (100 * MILLISECOND)
#define IDLE_TICK SECOND
enum {
    PROCESSES_MAX = 64,
    LOG_LINE_MAX = 1000,
    LAST_LINES = 8,
    READ_BYTES = 1 << 16,
    /* A flood of standard error gets this many lines of each read into the log. */
    LOGGED_LINES_MAX = 2000,
};

struct program_process {
    struct program_site site;
    usec_t time_limit;
    size_t megabytes_limit;
    struct program *program;
    struct subprocess subprocess;
    struct event *writable;
    struct event *output;
    struct event *errors;
    struct event *ended;
    struct event *tick;
    bool ticks_busily;

    struct buffer unwritten;
    struct buffer error_line;
    struct buffer last_lines[LAST_LINES];
    size_t error_lines;

    /* Of the answer that is owed. */
    usec_t charged;
    usec_t cpu_time; /* at the last tick; -1 before the first */
    bool is_probed;  /* its time is up and its input closed, to see if that brings the answer */
};

static void end_error_line(struct program_process *process, bool logged)
{
    struct buffer *kept = &process->last_lines[process->error_lines++ % LAST_LINES];

    buffer_truncate(kept, 0);
    buffer_printf(kept, "program: %s", buffer_text(&process->error_line));
    text_make_printable(kept->data);
    if (logged)
        process->site.log(process->site.context, kept->data);
    buffer_truncate(&process->error_line, 0);
}

static void read_errors(struct program_process *process)
{
    char bytes[READ_BYTES];
    ssize_t length = read(process->subprocess.errors, bytes, sizeof bytes);
    size_t first = process->error_lines;

    for (ssize_t i = 0; i < length; i++) {
        if (bytes[i] == '\n')
            end_error_line(process, process->error_lines - first < LOGGED_LINES_MAX);
        else if (process->error_line.length < LOG_LINE_MAX && bytes[i] != '\r')
            buffer_add_char(&process->error_line,
                            (char)(bytes[i] && bytes[i] != '\t' ? bytes[i] : ' '));
    }
    if (length == 0)
        event_del(process->errors);
}

static void on_errors(evutil_socket_t pipe, short what, void *owner)
{
    (void)pipe, (void)what;
    read_errors(owner);
}

static void fail_as_silent(struct program_process *process)
{
    struct error what;

    error_set(&what, "did not answer within %s", duration_text(process->time_limit).text);
    program_fail(process->program, what.message,
                 process->is_probed
                     ? "it sleeps, or waits for more input. Every event needs one whole line in "
                       "answer, if only {}, and then a flush"
                     : "an endless loop");
}

/* The process may be freed by the time this returns. */
static void read_output(struct program_process *process)
{
    char bytes[READ_BYTES];
    ssize_t length = read(process->subprocess.output, bytes, sizeof bytes);

    if (length <= 0) {
        if (length == 0)
            event_del(process->output);
    } else if (process->is_probed) {
        program_fail_on_line(process->program, bytes, (size_t)length,
                             "did not flush its answer, which came only when its input was closed",
                             "output to a pipe is buffered. Flush after each line, as with "
                             "print(..., flush=True) or fflush(stdout)");
    } else {
        program_output(process->program, bytes, (size_t)length);
    }
}

static void on_output(evutil_socket_t pipe, short what, void *owner)
{
    (void)pipe, (void)what;
    read_output(owner);
}

static void on_end(evutil_socket_t lifeline, short what, void *owner)
{
    struct program_process *process = owner;
    struct program_process *const *is_open = process->site.process;
    int status = SIGKILL; /* a program dies with its reaper */
    struct error end;

    (void)what;
    if (read(lifeline, &status, sizeof status) < 0 && errno == EAGAIN)
        return;
    read_output(process);
    if (!*is_open)
        return;
    if (process->is_probed) {
        fail_as_silent(process);
        return;
    }
    if (WIFSIGNALED(status))
        error_set(&end, "crashed with signal %d (%s)", WTERMSIG(status),
                  strsignal(WTERMSIG(status)));
    else
        error_set(&end, "exited with status %d", WEXITSTATUS(status));
    program_fail(process->program, end.message,
                 status == 0 ? "it must go on reading events until its input ends" : NULL);
}

static void on_writable(evutil_socket_t pipe, short what, void *owner)
{
    struct program_process *process = owner;
    struct buffer *unwritten = &process->unwritten;
    ssize_t written = write(pipe, unwritten->data, unwritten->length);

    (void)what;
    if (written > 0) {
        memmove(unwritten->data, unwritten->data + written, unwritten->length - (size_t)written);
        buffer_truncate(unwritten, unwritten->length - (size_t)written);
    }
    if (unwritten->length && (written > 0 || errno == EAGAIN))
        event_add(process->writable, NULL);
}

static void unwatch(struct event **event)
{
    if (!*event)
        return;
    int descriptor = event_get_fd(*event);
    event_free(*event);
    close(descriptor);
    *event = NULL;
}

/* A program that has only forgotten to flush does so when it meets the end of its input. */
static void run_out_of_time(struct program_process *process, bool is_runnable)
{
    if (is_runnable || process->is_probed) {
        fail_as_silent(process);
        return;
    }
    process->is_probed = true;
    process->charged -= 5 * BUSY_TICK;
    unwatch(&process->writable);
}

static void charge_time(struct program_process *process, const struct usage *usage)
{
    if (process->cpu_time >= 0 && usage->cpu_time > process->cpu_time)
        process->charged += usage->cpu_time - process->cpu_time;
    else if (process->cpu_time >= 0 && !usage->is_runnable)
        process->charged += BUSY_TICK;
    process->cpu_time = usage->cpu_time;
    if (process->charged >= process->time_limit)
        run_out_of_time(process, usage->is_runnable);
}

static void tick_after(struct program_process *process, usec_t pause)
{
    process->ticks_busily = pause == BUSY_TICK;
    event_add(process->tick, &(struct timeval){pause / SECOND, pause % SECOND});
}

static void enforce_limits(evutil_socket_t none, short how, void *owner)
{
    struct program_process *process = owner;
    size_t megabytes = process->megabytes_limit;
    bool owes_answer = program_owes_answer(process->program);
    struct usage usage = subprocess_measure(&process->subprocess);
    struct error what;

    (void)none, (void)how;
    tick_after(process, owes_answer ? BUSY_TICK : IDLE_TICK);
    if (usage.processes > PROCESSES_MAX) {
        error_set(&what, "started over %d processes", PROCESSES_MAX);
        program_fail(process->program, what.message, NULL);
    } else if (usage.resident_bytes >> 20 >= megabytes) {
        error_set(&what, "used over %zu MB of memory", megabytes);
        program_fail(process->program, what.message, "a list or a table grows without end");
    } else if (owes_answer) {
        charge_time(process, &usage);
    }
}

static struct event *watch(struct program_process *process, int descriptor,
                           event_callback_fn callback)
{
    struct event *event =
        event_new(process->site.base, descriptor, EV_READ | EV_PERSIST, callback, process);

    event_add(event, NULL);
    return event;
}

bool program_process_open(const struct program_site *site, struct program *program,
                          const struct config *config, struct error *error)
{
    struct subprocess subprocess;

    if (!subprocess_start(&subprocess, config->routing_program, NULL))
        return fail(error, "cannot be started: %s", strerror(errno));
    struct program_process *process = *site->process = allocate(1, sizeof *process);
    *process = (struct program_process){.site = *site,
                                        .time_limit = config->settings.program_time,
                                        .megabytes_limit = (size_t)config->settings.program_memory,
                                        .program = program,
                                        .subprocess = subprocess,
                                        .tick = evtimer_new(site->base, enforce_limits, process)};
    process->writable = event_new(site->base, subprocess.input, EV_WRITE, on_writable, process);
    process->output = watch(process, subprocess.output, on_output);
    process->errors = watch(process, subprocess.errors, on_errors);
    process->ended = watch(process, subprocess.lifeline, on_end);
    return true;
}

void program_process_write(struct program_process *process, const char *line, size_t length)
{
    process->charged = 0;
    process->cpu_time = -1;
    if (!process->ticks_busily)
        tick_after(process, BUSY_TICK);
    /* One that answers without reading would make it grow for ever. */
    if (process->unwritten.length)
        return;
    buffer_add(&process->unwritten, line, length);
    on_writable(process->subprocess.input, EV_WRITE, process);
}

static void add_last_words(struct program_process *process, struct buffer *out)
{
    read_errors(process);
    if (process->error_line.length)
        end_error_line(process, true);
    for (size_t i = 0; i < LAST_LINES; i++) {
        struct buffer *line = &process->last_lines[(process->error_lines + i) % LAST_LINES];
        if (line->length)
            buffer_printf(out, "%s\n", line->data + strlen("program: "));
        buffer_free(line);
    }
}

void program_process_close(struct program_process *process, struct buffer *last_words)
{
    subprocess_stop(&process->subprocess);
    add_last_words(process, last_words);
    event_free(process->tick);
    unwatch(&process->writable);
    unwatch(&process->output);
    unwatch(&process->errors);
    unwatch(&process->ended);
    buffer_free(&process->unwritten);
    buffer_free(&process->error_line);
    *process->site.process = NULL;
    free(process);
}

bool program_process_owes_answer(const struct program_process *process)
{
    return program_owes_answer(process->program);
}
