#include "ctl/task/workers.h"

#include "common/base/memory.h"
#include "common/base/process.h"
#include "ctl/task/interrupt.h"
#include "ctl/task/progress.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* In memory that the workers share. */
struct tally {
    _Atomic size_t taken;
    _Atomic size_t done;
    _Atomic bool is_over;
    int reports; /* a file, to which each job appends an object */
};

static void do_jobs(const struct work *work, struct tally *tally, struct progress *progress)
{
    for (size_t job; !tally->is_over && !interrupted() && (job = tally->taken++) < work->jobs;) {
        AUTO(failure) failure = {0};
        json_t *result = NULL;

        if (progress)
            progress_show(progress, work->what, (double)job / (double)work->jobs);
        bool ok = work->run(work->context, job, &result, &failure);
        tally->is_over |= !ok;
        tally->done++;
        write_json(tally->reports, json_pack("{sI si so? ss? ss? sO*}", "job", (json_int_t)job,
                                             "status", exit_status(ok, &failure.error), "result",
                                             result, "error", failure.error.message, "lines",
                                             failure.lines.data, "facts", failure.facts));
    }
    if (work->finish)
        work->finish(work->context);
}

static void do_jobs_in_forks(const struct work *work, size_t count, struct tally *tally,
                             struct progress *progress)
{
    AUTO_FREE pid_t *workers = allocate(count, sizeof *workers);

    fflush(NULL);
    signal(SIGCHLD, SIG_DFL);
    for (size_t i = 0; i < count; i++) {
        if ((workers[i] = fork()) != 0)
            continue;
        prctl(PR_SET_PDEATHSIG, SIGTERM);
        do_jobs(work, tally, NULL);
        _exit(EXIT_SUCCESS);
    }
    for (size_t i = 0; i < count; i++) {
        struct process worker = process_open(workers[i]);

        while (worker.pid && waitpid(worker.pid, NULL, WNOHANG) == 0) {
            if (interrupted())
                process_signal(&worker, SIGTERM);
            progress_show(progress, work->what, (double)tally->done / (double)work->jobs);
            process_await_exit(&worker, 50 * MILLISECOND);
        }
        process_close(&worker);
    }
}

static bool gather(const struct work *work, FILE *reports, json_t *results, struct failure *failure)
{
    json_auto_t *failed = NULL; /* the first job that did */
    size_t gathered = 0;

    rewind(reports);
    for (json_t *report; (report = json_loadf(reports, JSON_DISABLE_EOF_CHECK, NULL));
         json_decref(report)) {
        if (member_count(report, "status") == EXIT_DONE) {
            gathered += !json_array_set(results, (size_t)member_count(report, "job"),
                                        json_object_get(report, "result"));
        } else if (!failed || member_count(report, "job") < member_count(failed, "job")) {
            json_decref(failed);
            failed = json_incref(report);
        }
    }
    if (interrupted())
        return refuse(&failure->error, EXIT_REFUSED, "interrupted");
    if (!failed)
        return gathered == work->jobs ||
               refuse(&failure->error, EXIT_NO_ANSWER,
                      "a worker's process could not be started, or was killed");
    buffer_add_text(&failure->lines, json_text_or(failed, "lines", ""));
    failure->facts = json_incref(json_object_get(failed, "facts"));
    return refuse(&failure->error, (int)member_count(failed, "status"), "%s",
                  json_text_or(failed, "error", ""));
}

bool work_run(const struct work *work, json_t **results, struct failure *failure)
{
    struct tally *tally =
        mmap(NULL, sizeof *tally, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    FILE *reports = fdopen(memfd_create("reports", MFD_CLOEXEC), "a+");
    struct progress progress = {0};
    cpu_set_t cores;

    *results = json_array();
    if (tally == MAP_FAILED || !reports)
        return refuse(&failure->error, EXIT_NO_ANSWER, "cannot share memory: %s", strerror(errno));
    tally->reports = fileno(reports);
    size_t count = work->is_serial || sched_getaffinity(0, sizeof cores, &cores) != 0
                       ? 1
                       : (size_t)CPU_COUNT(&cores);
    count = work->workers ? work->workers : count;
    count = count < work->jobs ? count : work->jobs;
    interrupt_catch();
    if (count > 1 || work->workers)
        do_jobs_in_forks(work, count, tally, &progress);
    else
        do_jobs(work, tally, &progress);
    progress_clear(&progress);
    for (size_t job = 0; job < work->jobs; job++)
        json_array_append_new(*results, json_null());
    bool ok = gather(work, reports, *results, failure);
    fclose(reports);
    munmap(tally, sizeof *tally);
    return ok;
}
