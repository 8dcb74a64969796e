#include "ctl/task/workers.h"

#include "common/base/memory.h"
#include "ctl/task/interrupt.h"
#include "ctl/task/progress.h"

#include <errno.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/* In memory that the workers share. */
struct tally {
    _Atomic size_t taken;
    _Atomic size_t done;
    _Atomic bool is_over;
};

struct worker {
    pid_t pid;
    int output; /* a file for its report */
};

/* Returns {"results": [[JOB, RESULT]...], "failed": [JOB, STATUS, MESSAGE, LINES, FACTS]?}. */
static json_t *do_jobs(const struct work *work, struct tally *tally, struct progress *progress)
{
    json_t *report = json_pack("{s[]}", "results");

    for (size_t job; !tally->is_over && !interrupted() && (job = tally->taken++) < work->jobs;) {
        struct failure failure = {0};
        json_t *result = NULL;
        if (progress)
            progress_show(progress, work->what, (double)job / (double)work->jobs);
        int status = work->run(work->context, job, &result, &failure);
        if (status == EXIT_DONE) {
            json_array_append_new(json_object_get(report, "results"),
                                  json_pack("[Io]", (json_int_t)job, result));
            tally->done++;
        } else {
            json_object_set_new(report, "failed",
                                json_pack("[IissO?]", (json_int_t)job, status,
                                          failure.error.message, buffer_text(&failure.lines),
                                          failure.facts));
            tally->is_over = true;
            json_decref(result);
        }
        failure_clear(&failure);
    }
    if (work->finish)
        work->finish(work->context);
    return report;
}

static struct worker start_worker(const struct work *work, struct tally *tally)
{
    struct worker worker = {.output = memfd_create("report", MFD_CLOEXEC)};

    worker.pid = worker.output < 0 ? -1 : fork();
    if (worker.pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGTERM);
        FILE *output = fdopen(worker.output, "w");
        json_dumpf(do_jobs(work, tally, NULL), output, JSON_STYLE);
        _exit(fclose(output) != 0);
    }
    return worker;
}

/* Its report, or NULL. */
static json_t *await_worker(const struct work *work, struct worker worker, struct tally *tally,
                            struct progress *progress)
{
    /* Without a pidfd, the poll is only a pause. */
    struct pollfd end = {.fd = (int)syscall(SYS_pidfd_open, worker.pid, 0), .events = POLLIN};

    while (worker.pid > 0 && waitpid(worker.pid, NULL, WNOHANG) == 0) {
        if (interrupted())
            kill(worker.pid, SIGTERM);
        progress_show(progress, work->what, (double)tally->done / (double)work->jobs);
        poll(&end, 1, 50);
    }
    close(end.fd);
    FILE *output = fdopen(worker.output, "r");
    json_t *report = output && fseek(output, 0, SEEK_SET) == 0 ? json_loadf(output, 0, NULL) : NULL;
    if (output)
        fclose(output);
    return report;
}

static json_t *do_jobs_on_all_cores(const struct work *work, size_t count, struct tally *tally,
                                    struct progress *progress)
{
    struct worker *workers = allocate(count, sizeof *workers);
    json_t *reports = json_array();

    fflush(NULL);
    signal(SIGCHLD, SIG_DFL);
    for (size_t i = 0; i < count; i++)
        workers[i] = start_worker(work, tally);
    for (size_t i = 0; i < count; i++)
        json_array_append_new(reports, await_worker(work, workers[i], tally, progress));
    free(workers);
    return reports;
}

static int gather(const struct work *work, const json_t *reports, json_t *results,
                  struct failure *failure)
{
    size_t gathered = 0, index, at;
    const json_t *first_failed = NULL;
    json_t *report, *pair;

    json_array_foreach (reports, index, report) {
        const json_t *failed = json_object_get(report, "failed");
        if (failed && (!first_failed || json_integer_value(json_array_get(failed, 0)) <
                                            json_integer_value(json_array_get(first_failed, 0))))
            first_failed = failed;
        json_array_foreach (json_object_get(report, "results"), at, pair)
            gathered +=
                !json_array_set(results, (size_t)json_integer_value(json_array_get(pair, 0)),
                                json_array_get(pair, 1));
    }
    if (interrupted())
        return refuse(&failure->error, EXIT_REFUSED, "interrupted");
    if (!first_failed)
        return gathered == work->jobs
                   ? EXIT_DONE
                   : refuse(&failure->error, EXIT_NO_ANSWER,
                            "a worker's process could not be started, or was killed");
    buffer_add_text(&failure->lines, item_text(first_failed, 3));
    failure->facts = json_incref(json_array_get(first_failed, 4));
    return refuse(&failure->error, (int)json_integer_value(json_array_get(first_failed, 1)), "%s",
                  item_text(first_failed, 2));
}

int work_run(const struct work *work, json_t **results, struct failure *failure)
{
    struct tally *tally =
        mmap(NULL, sizeof *tally, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    struct progress progress = {0};
    cpu_set_t cores;

    *results = json_array();
    if (tally == MAP_FAILED)
        return refuse(&failure->error, EXIT_NO_ANSWER, "cannot share memory: %s", strerror(errno));
    size_t count = work->is_serial || sched_getaffinity(0, sizeof cores, &cores) != 0
                       ? 1
                       : (size_t)CPU_COUNT(&cores);
    count = work->workers ? work->workers : count;
    count = count < work->jobs ? count : work->jobs;
    interrupt_catch();
    json_t *reports = count > 1 || work->workers
                          ? do_jobs_on_all_cores(work, count, tally, &progress)
                          : json_pack("[o]", do_jobs(work, tally, &progress));
    progress_clear(&progress);
    for (size_t job = 0; job < work->jobs; job++)
        json_array_append_new(*results, json_null());
    int status = gather(work, reports, *results, failure);
    json_decref(reports);
    munmap(tally, sizeof *tally);
    return status;
}
