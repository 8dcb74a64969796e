#include "ctl/commands/course/grade.h"

#include "common/base/file.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "ctl/commands/course/examine.h"
#include "ctl/lab/start/routing_program.h"
#include "ctl/task/interrupt.h"
#include "ctl/task/progress.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { JOBS_MAX = 256 };

struct job {
    struct child child;
    struct submission *submission;
    size_t stage;
};

struct schedule {
    struct grading *grading;
    struct job jobs[JOBS_MAX];
    size_t running;
    size_t *started; /* by submission: how many of its stages */
    size_t finished;
    bool is_broken;
    struct error error;
};

static _Noreturn void work(const struct grading *grading, const struct job *job)
{
    const struct submission *submission = job->submission;
    json_t *verdict;

    /* So that the lab is taken down even if ctl is killed. */
    prctl(PR_SET_PDEATHSIG, (unsigned long)SIGTERM);
    dup2(memfd_create("notes", MFD_CLOEXEC), STDERR_FILENO);
    if (submission->folder && chdir(submission->folder) != 0)
        verdict = json_pack("{ss}", "error", strerror(errno));
    else
        verdict = examine(grading->call, &grading->stages.list[job->stage], submission->command);
    _exit(json_dumpfd(verdict, job->child.output, 0) == 0 ? EXIT_DONE : EXIT_NO_ANSWER);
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
        struct job job = {{.output = memfd_create("verdict", MFD_CLOEXEC)}, submission, stage};
        job.child.pid = job.child.output < 0 ? -1 : fork();
        if (job.child.pid == 0)
            work(grading, &job);
        if (job.child.pid < 0) {
            schedule->is_broken = true;
            return fail(&schedule->error, "cannot start a process: %s", strerror(errno));
        }
        schedule->started[i]++;
        schedule->jobs[schedule->running++] = job;
        return true;
    }
    return false;
}

/* A program that hangs at its first event would cost the whole time limit in every stage. */
static void skip_the_rest(struct schedule *schedule, struct submission *submission)
{
    const char *reason = json_text_or(submission->verdicts[0], "reason", "");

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

static bool play_all(struct grading *grading, size_t jobs, struct error *error)
{
    struct schedule schedule = {.grading = grading,
                                .started = allocate(grading->submission_count, sizeof(size_t))};
    size_t total = grading->submission_count * grading->stages.count;
    struct progress progress = {0};

    signal(SIGCHLD, SIG_DFL);
    interrupt_catch();
    do {
        while (schedule.running < jobs && !schedule.is_broken && !interrupted() &&
               start_next(&schedule))
            continue;
        progress_show(&progress, "grading", (double)schedule.finished / (double)total);
        if (schedule.running)
            finish_some_job(&schedule);
    } while (schedule.running ||
             (schedule.finished < total && !schedule.is_broken && !interrupted()));
    progress_clear(&progress);
    free(schedule.started);
    interrupt_pass_on();
    *error = schedule.error;
    return !schedule.is_broken;
}

static void add_submission(struct grading *grading, const char *command, const char *folder)
{
    grading->submissions[grading->submission_count++] =
        (struct submission){.name = folder ? folder : command,
                            .command = command,
                            .folder = folder,
                            .verdicts = allocate(grading->stages.count, sizeof(json_t *))};
}

static bool check_text(const char *text, struct error *error)
{
    json_t *string = json_string(text);
    bool valid = string != NULL;

    json_decref(string);
    return valid || fail(error, "\"%s\" is not valid UTF-8", text);
}

static bool list_folders(struct grading *grading, struct error *error)
{
    const struct call *call = grading->call;
    struct stat folder;

    for (size_t i = 0; i < call->argument_count; i++) {
        if (stat(call->arguments[i], &folder) != 0 || !S_ISDIR(folder.st_mode))
            return fail(error,
                        "%s is not a folder; a command with arguments needs quotes, as in "
                        "--program \"python3 router.py\"",
                        call->arguments[i]);
        if (!check_text(call->arguments[i], error))
            return false;
        add_submission(grading, option_text(call, "--program"), call->arguments[i]);
    }
    return true;
}

/* Among several, a program that cannot be run is one more submission that fails. */
static bool list_submissions(struct grading *grading, struct error *error)
{
    const struct call *call = grading->call;
    size_t commands = 0;

    grading->submissions =
        allocate(call->argument_count + call->option_count, sizeof *grading->submissions);
    for (size_t i = 0; i < call->option_count; i++) {
        if (strcmp(call->options[i].name, "--program") != 0)
            continue;
        if (!check_text(call->options[i].value, error))
            return false;
        commands++;
        if (call->argument_count == 0)
            add_submission(grading, call->options[i].value, NULL);
    }
    if (commands == 0)
        return fail(error, "say what to grade, as in: ctl grade --program \"python3 router.py\"");
    if (call->argument_count)
        return commands == 1 ? list_folders(grading, error)
                             : fail(error, "with folders, give one --program to run in each");
    json_t *program =
        commands == 1 ? routing_program_parse(grading->submissions->command, error) : json_null();
    bool is_runnable = program != NULL;
    json_decref(program);
    return is_runnable;
}

static bool check_outputs(const struct grading *grading, struct error *error)
{
    const struct call *call = grading->call;

    if (option_given(call, "--lab"))
        return fail(error, "each stage has a lab of its own; leave --lab out");
    return grading->submission_count == 1 ||
           (!option_given(call, "--gradescope") && !option_given(call, "--keep")) ||
           fail(error, "--gradescope and --keep are for one submission at a time");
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

static void grading_free(struct grading *grading)
{
    for (size_t i = 0; i < grading->submission_count; i++) {
        for (size_t stage = 0; stage < grading->stages.count; stage++)
            json_decref(grading->submissions[i].verdicts[stage]);
        free(grading->submissions[i].verdicts);
    }
    free(grading->submissions);
    stages_free(&grading->stages);
}

int run_grade(struct call *call)
{
    struct grading grading = {.call = call};
    long cores = sysconf(_SC_NPROCESSORS_ONLN);
    uint64_t jobs = cores < 1 ? 2 : cores > JOBS_MAX / 2 ? JOBS_MAX : 2 * (uint64_t)cores;
    struct error error;
    int status = EXIT_DONE;

    pin_labs_root();
    if (!option_count(call, "--jobs", 1, JOBS_MAX, &jobs, &error) ||
        !stages_load(call, &grading.stages, &error) || !list_submissions(&grading, &error) ||
        !check_outputs(&grading, &error) || !play_all(&grading, jobs, &error)) {
        status = bad_input(call, &error);
    } else {
        print_marks(&grading);
        for (size_t i = 0; i < grading.submission_count; i++)
            if (!has_full_marks(&grading, &grading.submissions[i]))
                status = EXIT_REFUSED;
        if (!save_marks(&grading, &error))
            status = bad_input(call, &error);
    }
    grading_free(&grading);
    return status;
}
