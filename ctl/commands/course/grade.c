#include "ctl/commands/course/grade.h"

#include "ctl/cli/print.h"
#include "ctl/cli/table.h"
#include "ctl/experiment/grading/marks.h"
#include "ctl/lab/start/routing_program.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>

static void print_json_marks(const struct grading *grading)
{
    json_t *all = json_array();

    for (size_t i = 0; i < grading->submission_count; i++)
        json_array_append_new(all, marks_to_json(grading, &grading->submissions[i]));
    print_json(grading->submission_count == 1 ? json_incref(json_array_get(all, 0))
                                              : json_pack("{sO}", "submissions", all));
    json_decref(all);
}

/* A row a submission. Only CSV has room for a column a stage. */
static void print_side_by_side(const struct call *call, const struct grading *grading)
{
    const struct stages *stages = &grading->stages;
    size_t shown = option_given(call, "--csv") ? stages->count : 0;
    struct table table = table_with("SUBMISSION|SCORE|OF");

    table.columns += shown + 1;
    for (size_t i = 0; i < shown; i++)
        table_cell(&table, "%s", stages->list[i].name);
    table_cell(&table, "FIRST FAILURE");
    for (size_t row = 0; row < grading->submission_count; row++) {
        const struct submission *submission = &grading->submissions[row];
        size_t failed = first_failed_stage(grading, submission);
        table_cell(&table, "%s", submission->name);
        table_cell(&table, "%lld", score_of(grading, submission));
        table_cell(&table, "%lld", score_of(grading, NULL));
        for (size_t i = 0; i < shown; i++)
            table_cell(&table, "%" PRIu64,
                       has_passed(submission->verdicts[i]) ? stages->list[i].weight : 0);
        if (failed == stages->count) {
            table_cell(&table, "%s", "");
            continue;
        }
        const char *reason = json_text_or(submission->verdicts[failed], "reason", "");
        table_cell(&table, "%s: %.*s", stages->list[failed].name, (int)strcspn(reason, "\n"),
                   reason);
    }
    (option_given(call, "--csv") ? table_print_csv : table_print)(table);
}

/* Later failures mostly follow from the first, so only that is told in full. */
static void print_report(const struct grading *grading, const struct submission *submission)
{
    size_t failed = first_failed_stage(grading, submission);
    struct buffer repeat = {0};
    int width = 0;

    for (size_t i = 0; i < grading->stages.count; i++)
        if ((int)strlen(grading->stages.list[i].name) > width)
            width = (int)strlen(grading->stages.list[i].name);
    for (size_t i = 0; i < grading->stages.count; i++) {
        const struct stage *stage = &grading->stages.list[i];
        bool passed = has_passed(submission->verdicts[i]);
        const char *text = passed ? stage->title ? stage->title : ""
                                  : json_text_or(submission->verdicts[i], "reason", "");
        printf("%s%s%s  %-*s  %.*s\n", color(passed ? COLOR_GOOD : COLOR_BAD),
               passed ? "ok    " : "failed", color(COLOR_PLAIN), width, stage->name,
               (int)strcspn(text, "\n"), text);
    }
    if (failed < grading->stages.count) {
        const struct stage *stage = &grading->stages.list[failed];
        add_how_to_repeat(stage, submission->verdicts[failed], submission->command, &repeat);
        printf("\n%sStage %s%s%s%s\n%s\n%s\n", color(COLOR_BOLD), stage->name,
               stage->title ? ": " : "", stage->title ? stage->title : "", color(COLOR_PLAIN),
               json_text_or(submission->verdicts[failed], "reason", ""), buffer_text(&repeat));
    }
    printf("score: %lld of %lld\n", score_of(grading, submission), score_of(grading, NULL));
    buffer_free(&repeat);
}

static void print_marks(const struct call *call, const struct grading *grading)
{
    if (call->json)
        print_json_marks(grading);
    else if (grading->submission_count > 1 || option_given(call, "--csv"))
        print_side_by_side(call, grading);
    else
        print_report(grading, grading->submissions);
}

static bool load_stages(const struct call *call, struct stages *stages)
{
    struct stage_options options = {call_runner(call), option_text(call, "--stages"), 1,
                                    option_texts(call, "--stage"), option_texts(call, "--set")};
    bool valid = option_count(call, "--seed", 0, INT64_MAX, &options.seed) &&
                 stages_load(&options, stages, call->error);

    words_free(&options.chosen);
    words_free(&options.settings);
    return valid;
}

static bool list_submissions(const struct call *call, const struct words *commands,
                             struct grading *grading)
{
    bool has_folders = call->argument_count > 0;

    if (commands->count == 0)
        return fail(call->error,
                    "say what to grade, as in: ctl grade --program \"python3 router.py\"");
    if (has_folders && commands->count > 1)
        return fail(call->error, "with folders, give one --program to run in each");
    for (size_t i = 0; i < (has_folders ? call->argument_count : commands->count); i++)
        if (!grading_add(grading, commands->list[has_folders ? 0 : i],
                         has_folders ? call->arguments[i] : NULL, call->error))
            return false;
    if (option_given(call, "--lab"))
        return fail(call->error, "each stage has a lab of its own; leave --lab out");
    if (grading->submission_count > 1)
        return (!option_given(call, "--gradescope") && !grading->kept_folder) ||
               fail(call->error, "--gradescope and --keep are for one submission at a time");
    if (has_folders || option_given(call, "--gradescope"))
        return true;
    /* One's own command that cannot be run is a slip, not a mark. */
    json_t *program = routing_program_parse(commands->list[0], call->error);
    bool is_runnable = program != NULL;
    json_decref(program);
    return is_runnable;
}

int run_grade(struct call *call)
{
    const char *results = option_text(call, "--gradescope");
    struct words commands = option_texts(call, "--program");
    struct grading grading = {.kept_folder = option_text(call, "--keep"),
                              .is_confined = (call->argument_count || results) &&
                                             !option_given(call, "--unconfined"),
                              .shared = option_texts(call, "--share")};
    struct stat old;
    /* So that there is a file even if ctl is killed. A pipe takes only one. */
    bool is_filed_first = results && (stat(results, &old) != 0 || S_ISREG(old.st_mode));
    bool is_graded = (!is_filed_first || save_for_gradescope(NULL, results, call->error)) &&
                     option_count(call, "--jobs", 1, GRADING_JOBS_MAX, &grading.jobs) &&
                     load_stages(call, &grading.stages) &&
                     list_submissions(call, &commands, &grading) &&
                     grading_run(&grading, call->failure);
    int status = is_graded ? EXIT_DONE : EXIT_USAGE;

    if (is_graded)
        print_marks(call, &grading);
    for (size_t i = 0; is_graded && i < grading.submission_count; i++)
        if (first_failed_stage(&grading, &grading.submissions[i]) < grading.stages.count)
            status = EXIT_REFUSED;
    if ((results && (is_graded || !is_filed_first) &&
         !save_for_gradescope(is_graded ? &grading : NULL, results, call->error)) ||
        (is_graded && grading.kept_folder && !save_failures(&grading, call->error)))
        status = EXIT_USAGE;
    grading_free(&grading);
    words_free(&commands);
    return status;
}
