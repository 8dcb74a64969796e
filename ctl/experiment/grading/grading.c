#include "ctl/experiment/grading/grading.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/lab/folder.h"
#include "ctl/experiment/grading/confinement.h"
#include "ctl/experiment/grading/exam.h"
#include "ctl/lab/start/routing_program.h"
#include "ctl/task/interrupt.h"
#include "ctl/task/progress.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

struct job {
    struct child child;
    struct submission *submission;
    size_t stage;
    char *scratch; /* of a confined program */
};

struct schedule {
    struct grading *grading;
    struct confinement confinement;
    struct job jobs[GRADING_JOBS_MAX];
    size_t running;
    size_t *started; /* by submission: how many of its stages */
    size_t finished;
    bool is_broken;
    struct error error;
};

static json_t *judge(struct schedule *schedule, const struct job *job)
{
    const struct grading *grading = schedule->grading;
    const struct submission *submission = job->submission;
    struct error error;
    json_t *program = !submission->folder || chdir(submission->folder) == 0 ||
                              fail(&error, "%s: %s", submission->folder, strerror(errno))
                          ? routing_program_parse(submission->command, &error)
                          : NULL;

    if (!program)
        return json_pack("{sbsssb}", "passed", false, "reason", error.message, "at_once", true);
    return examine(&grading->stages.list[job->stage],
                   job->scratch ? confinement_wrap(&schedule->confinement, program, job->scratch)
                                : submission->command,
                   grading->kept_folder != NULL);
}

static _Noreturn void work(struct schedule *schedule, const struct job *job)
{
    /* So that the lab is taken down even if ctl is killed. */
    prctl(PR_SET_PDEATHSIG, (unsigned long)SIGTERM);
    /* The verdict says all that matters. */
    dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDERR_FILENO);
    _exit(json_dumpfd(judge(schedule, job), job->child.output, 0) == 0 ? EXIT_DONE
                                                                       : EXIT_NO_ANSWER);
}

static bool start_job(struct schedule *schedule, struct submission *submission, size_t stage)
{
    struct job job = {.submission = submission, .stage = stage};

    if (schedule->grading->is_confined && !(job.scratch = scratch_make(&schedule->error)))
        return false;
    job.child.output = memfd_create("verdict", MFD_CLOEXEC);
    job.child.pid = job.child.output < 0 ? -1 : fork();
    if (job.child.pid == 0)
        work(schedule, &job);
    if (job.child.pid < 0) {
        error_set(&schedule->error, "cannot start a process: %s", strerror(errno));
        scratch_remove(job.scratch);
        return false;
    }
    schedule->jobs[schedule->running++] = job;
    return true;
}

/* The others wait for a submission's first stage, which shows whether it runs at all. */
static bool start_next(struct schedule *schedule)
{
    const struct grading *grading = schedule->grading;

    for (size_t i = 0; i < grading->submission_count; i++) {
        struct submission *submission = &grading->submissions[i];
        size_t stage = schedule->started[i];
        if (stage == grading->stages.count || (stage > 0 && !submission->verdicts[0]) ||
            submission->verdicts[stage])
            continue;
        schedule->started[i]++;
        schedule->is_broken = !start_job(schedule, submission, stage);
        return true;
    }
    return false;
}

/* A program that hangs at its first event would cost the whole time limit in every stage. */
static void skip_the_rest(struct schedule *schedule, struct submission *submission)
{
    const char *reason = schedule->grading->stages.list[0].is_hidden
                             ? "it is hidden"
                             : json_text_or(submission->verdicts[0], "reason", "");

    for (size_t i = 1; i < schedule->grading->stages.count; i++, schedule->finished++)
        submission->verdicts[i] =
            json_pack("{sbso}", "passed", false, "reason",
                      json_sprintf("Not run, since the first stage failed at once: %.*s",
                                   (int)strcspn(reason, "\n"), reason));
}

static void finish_job(struct schedule *schedule, struct job *job)
{
    json_t *verdict;

    child_finish(&job->child, &verdict);
    scratch_remove(job->scratch);
    job->submission->verdicts[job->stage] = verdict;
    if (!json_object_get(verdict, "passed") && !schedule->is_broken) {
        schedule->is_broken = true;
        error_set(&schedule->error, "stage %s could not be played for %s: %s",
                  schedule->grading->stages.list[job->stage].name, job->submission->name,
                  json_text_or(verdict, "error", "its process ended early"));
    }
    if (job->stage == 0 && json_object_get(verdict, "at_once"))
        skip_the_rest(schedule, job->submission);
    schedule->finished++;
    *job = schedule->jobs[--schedule->running];
}

static void finish_some_job(struct schedule *schedule)
{
    siginfo_t ended = {0};

    if (!interrupted())
        waitid(P_ALL, 0, &ended, WEXITED | WNOWAIT);
    for (size_t i = 0; i < schedule->running; i++) {
        if (interrupted() || schedule->jobs[i].child.pid == ended.si_pid) {
            finish_job(schedule, &schedule->jobs[i]);
            return;
        }
    }
    /* A child of whoever ran ctl by exec. */
    if (ended.si_pid)
        waitpid(ended.si_pid, NULL, 0);
}

static void play_all(struct schedule *schedule)
{
    const struct grading *grading = schedule->grading;
    long cores = sysconf(_SC_NPROCESSORS_ONLN);
    size_t jobs = grading->jobs ? grading->jobs : cores < 1 ? 2 : 2 * (size_t)cores;
    size_t total = grading->submission_count * grading->stages.count;
    struct progress progress = {0};

    do {
        while (schedule->running < jobs && schedule->running < GRADING_JOBS_MAX &&
               !schedule->is_broken && !interrupted() && start_next(schedule))
            continue;
        progress_show(&progress, "grading", (double)schedule->finished / (double)total);
        if (schedule->running)
            finish_some_job(schedule);
    } while (schedule->running ||
             (schedule->finished < total && !schedule->is_broken && !interrupted()));
    progress_clear(&progress);
}

/* The stages run in the submissions' folders, and must still mean the same folder of labs. */
static void pin_labs_root(void)
{
    const char *root = getenv("ROUTERD_DIR");
    char *folder = root && *root && *root != '/' ? getcwd(NULL, 0) : NULL;
    char *path = folder ? text_format("%s/%s", folder, root) : NULL;

    if (path)
        setenv("ROUTERD_DIR", path, 1);
    free(path);
    free(folder);
}

static bool plan_confinement(const struct grading *grading, struct confinement *confinement,
                             struct error *error)
{
    char *labs = labs_root();

    confinement_hide(confinement, labs);
    free(labs);
    if (grading->kept_folder)
        confinement_hide(confinement, grading->kept_folder);
    for (size_t i = 0; i < grading->stages.paths.count; i++)
        confinement_hide(confinement, grading->stages.paths.list[i]);
    for (size_t i = 0; i < grading->submission_count; i++)
        if (grading->submissions[i].folder)
            confinement_hide(confinement, grading->submissions[i].folder);
    confinement_share_programs(confinement);
    for (size_t i = 0; i < grading->shared.count; i++) {
        if (access(grading->shared.list[i], R_OK) != 0)
            return fail(error, "--share %s: %s", grading->shared.list[i], strerror(errno));
        confinement_share(confinement, grading->shared.list[i]);
    }
    return confinement_check(error);
}

bool grading_run(struct grading *grading, struct error *error)
{
    struct schedule schedule = {.grading = grading,
                                .started = allocate(grading->submission_count, sizeof(size_t))};

    pin_labs_root();
    signal(SIGCHLD, SIG_DFL);
    schedule.is_broken =
        grading->is_confined && !plan_confinement(grading, &schedule.confinement, &schedule.error);
    interrupt_catch();
    play_all(&schedule);
    confinement_free(&schedule.confinement);
    free(schedule.started);
    interrupt_pass_on();
    return !schedule.is_broken || fail(error, "%s", schedule.error.message);
}

bool grading_add(struct grading *grading, const char *command, const char *folder,
                 struct error *error)
{
    const char *name = folder ? folder : command;
    struct stat status;

    if (folder && (stat(folder, &status) != 0 || !S_ISDIR(status.st_mode)))
        return fail(error,
                    "%s is not a folder; a command with arguments needs quotes, as in "
                    "--program \"python3 router.py\"",
                    folder);
    if (!text_is_utf8(name) || !text_is_utf8(command))
        return fail(error, "\"%s\" is not valid UTF-8", text_is_utf8(name) ? command : name);
    RESERVE(grading->submissions, grading->submission_capacity, grading->submission_count + 1);
    grading->submissions[grading->submission_count++] = (struct submission){
        name, command, folder, allocate(grading->stages.count, sizeof(json_t *))};
    return true;
}

void grading_free(struct grading *grading)
{
    for (size_t i = 0; i < grading->submission_count; i++) {
        for (size_t stage = 0; stage < grading->stages.count; stage++)
            json_decref(grading->submissions[i].verdicts[stage]);
        free(grading->submissions[i].verdicts);
    }
    free(grading->submissions);
    words_free(&grading->shared);
    stages_free(&grading->stages);
}
