#include "routerd/io/program_pipe.h"

#include "common/base/memory.h"
#include "common/network/config.h"

#include <errno.h>
#include <sys/wait.h>
#include <unistd.h>

#define BUSY_TICK (100 * MILLISECOND)
#define IDLE_TICK SECOND
enum { PROCESSES_MAX = 64, READ_BYTES = 1 << 16 };

struct program_process {
    struct subprocess subprocess; /* first, since its hooks get that */
    usec_t time_limit;
    size_t megabytes_limit;
    struct program *program;
    struct event *writable;
    struct event *tick;
    bool ticks_busily;
    struct buffer unwritten;

    /* Of the answer that is owed. */
    usec_t charged;
    usec_t cpu_time; /* at the last tick; -1 before the first */
    bool is_probed;  /* its time is up and its input closed, to see if that brings the answer */
};

static void fail_as_silent(const struct program_process *process)
{
    program_fail(
        process->program,
        error_of("did not answer within %s", duration_text(process->time_limit).text).message,
        process->is_probed
            ? "it sleeps, or waits for more input. Every event needs one whole line in "
              "answer, if only {}, and then a flush"
            : "an endless loop");
}

/* The process may be freed by the time this returns. */
static void read_output(evutil_socket_t pipe, short what, void *owner)
{
    struct program_process *process = owner;
    char bytes[READ_BYTES];
    ssize_t length = read(pipe, bytes, sizeof bytes);

    (void)what;
    if (length <= 0) {
        if (length == 0)
            event_del(process->subprocess.output);
    } else if (process->is_probed) {
        program_fail_on_line(process->program, bytes, (size_t)length,
                             "did not flush its answer, which came only when its input was closed",
                             "output to a pipe is buffered. Flush after each line, as with "
                             "print(..., flush=True) or fflush(stdout)");
    } else {
        program_output(process->program, bytes, (size_t)length);
    }
}

/* Only a program's first failure counts, and what it wrote last may be that. */
static void on_end(struct subprocess *subprocess, int status)
{
    const struct program_process was = *(struct program_process *)subprocess;

    read_output(event_get_fd(subprocess->output), EV_READ, subprocess);
    if (was.is_probed)
        fail_as_silent(&was);
    else if (WIFSIGNALED(status))
        program_fail(
            was.program,
            error_of("crashed with signal %d (%s)", WTERMSIG(status), strsignal(WTERMSIG(status)))
                .message,
            NULL);
    else
        program_fail(was.program, error_of("exited with status %d", WEXITSTATUS(status)).message,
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

/* A program that has only forgotten to flush does so when it meets the end of its input. */
static void run_out_of_time(struct program_process *process, bool is_runnable)
{
    if (is_runnable || process->is_probed) {
        fail_as_silent(process);
        return;
    }
    process->is_probed = true;
    process->charged -= 5 * BUSY_TICK;
    event_del(process->writable);
    close(process->subprocess.input);
    process->subprocess.input = -1;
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

    (void)none, (void)how;
    tick_after(process, owes_answer ? BUSY_TICK : IDLE_TICK);
    if (usage.processes > PROCESSES_MAX)
        program_fail(process->program, error_of("started over %d processes", PROCESSES_MAX).message,
                     NULL);
    else if (usage.resident_bytes >> 20 >= megabytes)
        program_fail(process->program, error_of("used over %zu MB of memory", megabytes).message,
                     "a list or a table grows without end");
    else if (owes_answer)
        charge_time(process, &usage);
}

void *program_process_open(struct subprocess_site site, struct program *program,
                           const struct config *config, struct error *error)
{
    struct program_process *process = allocate(1, sizeof *process);

    *process =
        (struct program_process){.subprocess = {site, "program", on_end, .on_output = read_output},
                                 .time_limit = config->settings.program_time,
                                 .megabytes_limit = (size_t)config->settings.program_memory,
                                 .program = program};
    if (!subprocess_start(&process->subprocess, config->routing_program, NULL)) {
        error_set(error, "cannot be started: %s", strerror(errno));
        free(process);
        return NULL;
    }
    process->tick = evtimer_new(site.base, enforce_limits, process);
    process->writable =
        event_new(site.base, process->subprocess.input, EV_WRITE, on_writable, process);
    return process;
}

void program_process_write(void *handle, const char *line, size_t length)
{
    struct program_process *process = handle;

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

void program_process_close(void *handle, struct buffer *last_words)
{
    struct program_process *process = handle;

    event_free(process->tick);
    event_free(process->writable);
    subprocess_stop(&process->subprocess, last_words);
    buffer_free(&process->unwritten);
    free(process);
}
