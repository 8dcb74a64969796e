/* The results of grading: for a student, as a table for a teacher, as JSON, and for Gradescope. */
#include "common/base/file.h"
#include "common/base/memory.h"
#include "ctl/cli/print.h"
#include "ctl/commands/course/grade.h"
#include "ctl/commands/experiment/experiments.h"

#include <inttypes.h>
#include <stdio.h>

static bool has_passed(const json_t *verdict)
{
    return json_is_true(json_object_get(verdict, "passed"));
}

/* Of all stages if `submission` is NULL. */
static json_int_t score_of(const struct grading *grading, const struct submission *submission)
{
    uint64_t score = 0;

    for (size_t i = 0; i < grading->stages.count; i++)
        if (!submission || has_passed(submission->verdicts[i]))
            score += grading->stages.list[i].weight;
    return (json_int_t)score;
}

/* The number of stages if none failed. */
static size_t first_failed(const struct grading *grading, const struct submission *submission)
{
    size_t stage = 0;

    while (stage < grading->stages.count && has_passed(submission->verdicts[stage]))
        stage++;
    return stage;
}

bool has_full_marks(const struct grading *grading, const struct submission *submission)
{
    return first_failed(grading, submission) == grading->stages.count;
}

static json_t *marks_to_json(const struct grading *grading, const struct submission *submission)
{
    json_t *stages = json_array();

    for (size_t i = 0; i < grading->stages.count; i++) {
        const struct stage *stage = &grading->stages.list[i];
        const json_t *verdict = submission->verdicts[i];
        json_array_append_new(
            stages, json_pack("{sssbssss?sIsbsO*sO*}", "name", stage->name, "passed",
                              has_passed(verdict), "reason", json_text_or(verdict, "reason", ""),
                              "title", stage->title, "weight", (json_int_t)stage->weight, "hidden",
                              stage->is_hidden, "router", json_object_get(verdict, "router"),
                              "scenario", json_object_get(verdict, "scenario")));
    }
    return json_pack("{sIsIssso}", "score", score_of(grading, submission), "of",
                     score_of(grading, NULL), "submission", submission->name, "stages", stages);
}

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
static void print_side_by_side(const struct grading *grading)
{
    const struct stages *stages = &grading->stages;
    size_t shown = option_given(grading->call, "--csv") ? stages->count : 0;
    struct table table = table_with("SUBMISSION|SCORE|OF");

    table.columns += shown + 1;
    for (size_t i = 0; i < shown; i++)
        table_cell(&table, "%s", stages->list[i].name);
    table_cell(&table, "FIRST FAILURE");
    for (size_t row = 0; row < grading->submission_count; row++) {
        const struct submission *submission = &grading->submissions[row];
        size_t failed = first_failed(grading, submission);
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
    print_results(grading->call, &table);
}

static void add_how_to_repeat(const struct stage *stage, const json_t *verdict, const char *command,
                              struct buffer *out)
{
    const char *scenario = json_text_or(verdict, "scenario", NULL);

    if (!scenario)
        return;
    buffer_printf(out, "\nTo repeat it, save these lines as %s" STAGE_SUFFIX ":\n\n%s\n",
                  stage->name, scenario);
    buffer_printf(out, "and run: ctl run %s" STAGE_SUFFIX " --program ", stage->name);
    buffer_add_word(out, command);
    buffer_add_char(out, '\n');
}

/* Later failures mostly follow from the first, so only that is told in full. */
static void print_report(const struct grading *grading, const struct submission *submission)
{
    size_t failed = first_failed(grading, submission);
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

void print_marks(const struct grading *grading)
{
    if (grading->call->json)
        print_json_marks(grading);
    else if (grading->submission_count > 1 || option_given(grading->call, "--csv"))
        print_side_by_side(grading);
    else
        print_report(grading, grading->submissions);
}

static bool save_for_gradescope(const struct grading *grading, const char *path,
                                struct error *error)
{
    const struct submission *submission = grading->submissions;
    json_t *tests = json_array();
    struct buffer text = {0};

    for (size_t i = 0; i < grading->stages.count; i++) {
        const struct stage *stage = &grading->stages.list[i];
        const json_t *verdict = submission->verdicts[i];
        bool passed = has_passed(verdict);
        buffer_truncate(&text, 0);
        buffer_printf(&text, "%s\n",
                      json_text_or(verdict, "reason", stage->title ? stage->title : ""));
        add_how_to_repeat(stage, verdict, submission->command, &text);
        json_array_append_new(tests, json_pack("{sssIsIssssss}", "name", stage->name, "score",
                                               (json_int_t)(passed ? stage->weight : 0),
                                               "max_score", (json_int_t)stage->weight, "status",
                                               passed ? "passed" : "failed", "output", text.data,
                                               "visibility",
                                               stage->is_hidden ? "after_published" : "visible"));
    }
    json_t *results = json_pack("{sIso}", "score", score_of(grading, submission), "tests", tests);
    buffer_truncate(&text, 0);
    buffer_add_pretty_json(&text, results);
    bool saved = file_replace(path, &text, false, error);
    json_decref(results);
    buffer_free(&text);
    return saved;
}

static void add_part(struct file_set *files, const char *folder, const struct stage *stage,
                     const char *suffix, const char *part)
{
    char *path = text_format("%s/%s%s", folder, stage->name, suffix);
    struct buffer text = {.data = (char *)part, .length = part ? strlen(part) : 0};

    if (part)
        files_add(files, &(struct file_change){path, FILE_RENEW, .text = &text});
    free(path);
}

static bool save_failures(const struct grading *grading, const char *folder, struct error *error)
{
    struct file_set files = {0};

    if (!folder_make(folder, 0777, error))
        return false;
    for (size_t i = 0; i < grading->stages.count; i++) {
        const struct stage *stage = &grading->stages.list[i];
        const json_t *verdict = grading->submissions->verdicts[i];
        add_part(&files, folder, stage, STAGE_SUFFIX, json_text_or(verdict, "scenario", NULL));
        add_part(&files, folder, stage, ".jsonl", json_text_or(verdict, "transcript", NULL));
    }
    return files_deliver(&files, error);
}

bool save_marks(const struct grading *grading, struct error *error)
{
    const char *results = option_text(grading->call, "--gradescope");
    const char *folder = option_text(grading->call, "--keep");

    return (!results || save_for_gradescope(grading, results, error)) &&
           (!folder || save_failures(grading, folder, error));
}
