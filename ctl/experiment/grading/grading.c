#include "ctl/experiment/grading/grading.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/lab/folder.h"
#include "ctl/experiment/grading/confinement.h"
#include "ctl/experiment/grading/exam.h"
#include "ctl/lab/start/routing_program.h"
#include "ctl/task/interrupt.h"
#include "ctl/task/workers.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

struct job {
    struct submission *submission;
    size_t stage;
};

struct schedule {
    struct grading *grading;
    struct confinement confinement;
    char *scratch; /* of all confined programs, or NULL */
    int folder;    /* where ctl was called */
    struct job *jobs;
};

static json_t *examine_confined(struct schedule *schedule, const struct stage *stage,
                                const json_t *program)
{
    struct error error;
    char *scratch = scratch_make(schedule->scratch, &error);

    if (!scratch)
        return json_pack("{ss}", "error", error.message);
    AUTO_FREE char *command = confinement_wrap(&schedule->confinement, program, scratch);
    json_t *verdict = examine(stage, command, schedule->grading->kept_folder != NULL);
    scratch_remove(scratch);
    return verdict;
}

static bool do_job(void *context, size_t job, json_t **verdict, struct failure *failure)
{
    struct schedule *schedule = context;
    const struct submission *submission = schedule->jobs[job].submission;
    const struct stage *stage = &schedule->grading->stages.list[schedule->jobs[job].stage];
    int null = open("/dev/null", O_WRONLY | O_CLOEXEC);
    struct error why;
    bool has_entered = !submission->folder ||
                       (fchdir(schedule->folder) == 0 && chdir(submission->folder) == 0) ||
                       fail(&why, "%s: %s", submission->folder, strerror(errno));
    json_auto_t *program = has_entered ? routing_program_parse(submission->command, &why) : NULL;

    /* The verdict says all that matters. */
    dup2(null, STDERR_FILENO);
    close(null);
    if (!program)
        *verdict = json_pack("{sbsssb}", "passed", false, "reason", why.message, "at_once", true);
    else if (schedule->scratch)
        *verdict = examine_confined(schedule, stage, program);
    else
        *verdict = examine(stage, submission->command, schedule->grading->kept_folder != NULL);
    return json_object_get(*verdict, "passed") ||
           fail(&failure->error, "stage %s could not be played for %s: %s", stage->name,
                submission->name, json_text_or(*verdict, "error", ""));
}

/* A program that hangs at its first event would cost the whole time limit in every stage. */
static json_t *verdict_without_playing(const struct grading *grading, const json_t *first)
{
    const char *reason =
        grading->stages.list[0].is_hidden ? "it is hidden" : json_text_or(first, "reason", "");

    if (!json_object_get(first, "at_once"))
        return NULL;
    return json_pack("{sbso}", "passed", false, "reason",
                     json_sprintf("Not run, since the first stage failed at once: %.*s",
                                  (int)strcspn(reason, "\n"), reason));
}

/* The last come first, since they tend to be the longest. */
static bool play_stages(struct schedule *schedule, size_t from, size_t to, struct failure *failure)
{
    const struct grading *grading = schedule->grading;
    struct work work = {.workers = grading->jobs ? grading->jobs
                                                 : 2 * (size_t)sysconf(_SC_NPROCESSORS_ONLN),
                        .what = "grading",
                        .run = do_job,
                        .context = schedule};
    json_auto_t *verdicts = NULL;

    for (size_t stage = to; stage-- > from;) {
        for (size_t i = 0; i < grading->submission_count; i++) {
            struct submission *submission = &grading->submissions[i];
            submission->verdicts[stage] = verdict_without_playing(grading, submission->verdicts[0]);
            if (!submission->verdicts[stage])
                schedule->jobs[work.jobs++] = (struct job){submission, stage};
        }
    }
    bool played = work_run(&work, &verdicts, failure) || fail_as(&failure->error, EXIT_USAGE);
    for (size_t i = 0; i < work.jobs; i++)
        schedule->jobs[i].submission->verdicts[schedule->jobs[i].stage] =
            json_incref(json_array_get(verdicts, i));
    return played;
}

/* The stages run in the submissions' folders, and must still mean the same folder of labs. */
static void pin_labs_root(void)
{
    const char *root = getenv("ROUTERD_DIR");
    AUTO_FREE char *folder = root && *root && *root != '/' ? getcwd(NULL, 0) : NULL;
    AUTO_FREE char *path = folder ? text_format("%s/%s", folder, root) : NULL;

    if (path)
        setenv("ROUTERD_DIR", path, 1);
}

static bool plan_confinement(const struct grading *grading, struct confinement *confinement,
                             struct error *error)
{
    AUTO_FREE char *labs = labs_root();

    folder_make(labs, 0700, IGNORE_ERROR);
    confinement_hide(confinement, labs);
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

bool grading_run(struct grading *grading, struct failure *failure)
{
    const char *temporary = getenv("TMPDIR");
    size_t stages = grading->stages.count;
    struct schedule schedule = {
        .grading = grading,
        .folder = open(".", O_PATH | O_CLOEXEC),
        .jobs = allocate(grading->submission_count * stages, sizeof(struct job))};

    pin_labs_root();
    signal(SIGCHLD, SIG_DFL);
    bool is_ready = !grading->is_confined ||
                    (plan_confinement(grading, &schedule.confinement, &failure->error) &&
                     (schedule.scratch = scratch_make(
                          temporary && *temporary == '/' ? temporary : "/tmp", &failure->error)));
    bool is_graded = is_ready && play_stages(&schedule, 0, 1, failure) &&
                     play_stages(&schedule, 1, stages, failure);
    scratch_remove(schedule.scratch);
    confinement_free(&schedule.confinement);
    close(schedule.folder);
    free(schedule.jobs);
    interrupt_pass_on();
    return is_graded;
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
