#include "ctl/experiment/grading/marks.h"

#include "common/base/memory.h"
#include "common/network/config.h"

bool has_passed(const json_t *verdict)
{
    return member_is_true(verdict, "passed");
}

json_int_t score_of(const struct grading *grading, const struct submission *submission)
{
    uint64_t score = 0;

    for (size_t i = 0; i < grading->stages.count; i++)
        if (!submission || has_passed(submission->verdicts[i]))
            score += grading->stages.list[i].weight;
    return (json_int_t)score;
}

size_t first_failed_stage(const struct grading *grading, const struct submission *submission)
{
    size_t stage = 0;

    while (stage < grading->stages.count && has_passed(submission->verdicts[stage]))
        stage++;
    return stage;
}

json_t *marks_to_json(const struct grading *grading, const struct submission *submission)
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

void add_how_to_repeat(const struct stage *stage, const json_t *verdict, const char *command,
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

static json_t *gradescope_results(const struct grading *grading)
{
    const struct submission *submission = grading->submissions;
    json_t *tests = json_array();

    for (size_t i = 0; i < grading->stages.count; i++) {
        const struct stage *stage = &grading->stages.list[i];
        const json_t *verdict = submission->verdicts[i];
        bool passed = has_passed(verdict);
        struct buffer text = {0};

        buffer_printf(&text, "%s\n",
                      json_text_or(verdict, "reason", stage->title ? stage->title : ""));
        add_how_to_repeat(stage, verdict, submission->command, &text);
        json_array_append_new(tests, json_pack("{sssIsIsssoss}", "name", stage->name, "score",
                                               (json_int_t)(passed ? stage->weight : 0),
                                               "max_score", (json_int_t)stage->weight, "status",
                                               passed ? "passed" : "failed", "output",
                                               json_of_buffer(&text), "visibility",
                                               stage->is_hidden ? "after_published" : "visible"));
    }
    return json_pack("{sIso}", "score", score_of(grading, submission), "tests", tests);
}

bool save_for_gradescope(const struct grading *grading, const char *path, struct error *error)
{
    /* Not why, since that may quote a hidden stage. */
    json_auto_t *results = grading
                               ? gradescope_results(grading)
                               : json_pack("{siss}", "score", 0, "output",
                                           "The grading did not finish, so this is no mark. Please "
                                           "tell the course staff.");

    return config_save(path, results, false, error);
}

static void add_part(struct file_set *files, const char *folder, const struct stage *stage,
                     const char *suffix, const char *part)
{
    AUTO_FREE char *path = text_format("%s/%s%s", folder, stage->name, suffix);
    struct buffer text = {.data = (char *)part, .length = part ? strlen(part) : 0};

    if (part)
        files_add(files, &(struct file_change){path, FILE_RENEW, .text = &text});
}

bool save_failures(const struct grading *grading, struct error *error)
{
    const char *folder = grading->kept_folder;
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
