/* ctl starter, stages, transcript, grade */
#include "common/base/file.h"
#include "common/base/memory.h"
#include "ctl/cli/print.h"
#include "ctl/cli/table.h"
#include "ctl/experiment/grading/marks.h"
#include "ctl/experiment/grading/pack.h"
#include "ctl/experiment/grading/stage.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/start/routing_program.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>

static void print_json_marks(const struct grading *grading)
{
    json_auto_t *all = json_array();

    for (size_t i = 0; i < grading->submission_count; i++)
        json_array_append_new(all, marks_to_json(grading, &grading->submissions[i]));
    print_json(grading->submission_count == 1 ? json_incref(json_array_get(all, 0))
                                              : json_pack("{sO}", "submissions", all));
}

/* A row a submission. Only CSV has room for a column a stage. */
static void print_side_by_side(const struct call *call, const struct grading *grading)
{
    const struct stages *stages = &grading->stages;
    size_t shown = option_given(call, "--csv") ? stages->count : 0;
    struct table table = table_with("SUBMISSION|SCORE|OF");

    for (size_t i = 0; i < shown; i++)
        table_heading(&table, stages->list[i].name);
    table_heading(&table, "FIRST FAILURE");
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
    AUTO(buffer) repeat = {0};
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
    json_auto_t *program = routing_program_parse(commands->list[0], call->error);
    return program != NULL;
}

static bool run_grade(struct call *call)
{
    const char *results = option_text(call, "--gradescope");
    AUTO(words) commands = option_texts(call, "--program");
    AUTO(grading)
    grading = {.kept_folder = option_text(call, "--keep"),
               .is_confined =
                   (call->argument_count || results) && !option_given(call, "--unconfined"),
               .shared = option_texts(call, "--share")};
    struct stat old;
    /* So that there is a file even if ctl is killed. A pipe takes only one. */
    bool is_filed_first = results && (stat(results, &old) != 0 || S_ISREG(old.st_mode));
    bool is_graded = (!is_filed_first || save_for_gradescope(NULL, results, call->error)) &&
                     option_count(call, "--jobs", 1, GRADING_JOBS_MAX, &grading.jobs) &&
                     load_stages(call, &grading.stages) &&
                     list_submissions(call, &commands, &grading) &&
                     grading_run(&grading, call->failure);
    bool ok = is_graded;

    if (is_graded)
        print_marks(call, &grading);
    for (size_t i = 0; is_graded && i < grading.submission_count; i++)
        if (first_failed_stage(&grading, &grading.submissions[i]) < grading.stages.count)
            ok = call_verdict(call, false);
    if ((results && (is_graded || !is_filed_first) &&
         !save_for_gradescope(is_graded ? &grading : NULL, results, call->error)) ||
        (is_graded && grading.kept_folder && !save_failures(&grading, call->error)))
        ok = false;
    return ok;
}

static const char *const language_words[] = {"python", "c", "javascript", NULL};
static const char *const starter_files[] = {"router.py", "router.c", "router.js"};

/* Never over a file that is there: it may hold a week's work. */
static void add_new_file(struct file_set *files, const char *path, const char *text)
{
    struct buffer bytes = {.data = (char *)text, .length = strlen(text)};

    files_add(files, &(struct file_change){path, FILE_CREATE, &bytes,
                                           .mode = text[1] == '!' ? 0777 : 0666});
}

static void print_next_step(const char *language, const char *path)
{
    AUTO(buffer) file = {0};
    AUTO(buffer) command = {0};

    buffer_add_word(&file, path);
    printf("wrote %s; fill in its handlers, then:\n  ", path);
    if (strcmp(language, "c") == 0) {
        printf("cc -g -o router %s -ljansson && ctl grade --program ./router\n", file.data);
    } else {
        buffer_printf(&command, "%s %s", strcmp(language, "python") ? "node" : "python3",
                      file.data);
        buffer_truncate(&file, 0);
        buffer_add_word(&file, command.data);
        printf("ctl grade --program %s\n", file.data);
    }
}

static bool run_starter(struct call *call)
{
    struct packed_file file = {0};
    int language;

    if (!choice_parse(call->arguments[0], language_words, &language, call->error))
        return fail_at(call->error, "the language");
    while (pack_next(&file) && strcmp(file.name, starter_files[language]) != 0)
        continue;
    const char *path = call->arguments[1] ? call->arguments[1] : file.name;
    if (strcmp(path, "-") == 0) {
        fputs(file.text, stdout);
        return true;
    }
    struct file_set files = {0};
    add_new_file(&files, path, file.text);
    if (!files_deliver(&files, call->error))
        return false;
    if (call->json)
        print_json(json_pack("{so?}", "file", json_string(path)));
    else
        print_next_step(language_words[language], path);
    return true;
}

static bool run_stages(struct call *call)
{
    const char *folder = call->arguments[0];
    struct file_set files = {0};

    if (!folder_make(folder, 0777, call->error))
        return false;
    for (struct packed_file file = {0}; pack_next(&file);) {
        AUTO_FREE char *path = text_format("%s/%s", folder, file.name);
        if (is_stage_file(file.name))
            add_new_file(&files, path, file.text);
    }
    size_t count = files.count;
    return print_sentence(call, files_deliver(&files, call->error) ? true : false,
                          json_pack("{sI}", "stages", (json_int_t)count),
                          "wrote %zu stages; \"ctl grade --stages %s\" uses them", count, folder);
}

static void print_lines(const json_t *reply)
{
    fputs(json_text_or(reply, "lines", ""), stdout);
}

static bool print_transcript(struct call *call, struct lab *lab)
{
    AUTO(config) config = {0};
    json_t *reply = NULL;
    node_t router;

    if (!lab_find(lab, call->arguments[0], &router, call->error))
        return false;
    if (lab_saved_config(lab, router, &config, IGNORE_ERROR) && !config.routing_program)
        return fail(call->error, "%s runs no program; \"ctl up --program\" starts one",
                    config.name);
    if (!lab_ask(lab, router, json_pack("{ss}", "request", "transcript"), 0, &reply, call->error))
        return false;
    if (!member_is_true(reply, "complete"))
        note("the transcript is full, so the later events are missing");
    return print_result(call, true, reply, print_lines);
}

static const struct command_option grade_options[] = {
    {"--program", "COMMAND", "the routing program; repeat it to grade several"},
    {"--stage", "NAME", "run only this stage; may be repeated"},
    {"--keep", "DIR", "write each failure's scenario, and the transcript of the router at fault"},
    {"--stages", "DIR", "take the stages from this folder's *.scenario files"},
    {"--seed", "N", "another seed gives the random stage another network (default 1)"},
    {"--set", "KEY=VALUE", "a setting for every stage, such as program_time=10s; may be repeated"},
    {"--jobs", "N", "how many stages run at once (default: two a core)"},
    {"--csv", NULL, "print a row for each submission, with a column for each stage"},
    {"--gradescope", "FILE", "also write the result as Gradescope's results.json"},
    {"--share", "PATH", "let confined submissions read this too; may be repeated"},
    {"--unconfined", NULL, "run submissions with all your rights"},
    {0},
};

const struct command course_commands[] = {
    {.name = "starter",
     .usage = "python|c|javascript [FILE]",
     .summary = "write a routing program whose handlers are empty",
     .details = "FILE is router.py, router.c or router.js unless given; - is standard output.\n"
                "A file that exists is left alone.",
     .example = "ctl starter python",
     .run = run_starter},
    {.name = "grade",
     .usage = "[FOLDER...]",
     .summary = "put a routing program through stages, and say what it gets wrong",
     .details = "Only tables and packets are judged, so any algorithm can pass. With folders, the\n"
                "command is graded once in each. Then, and with --gradescope, it is confined: it\n"
                "can read only its own folder and the system's programs, and has no network.",
     .example = "ctl grade --program \"python3 router.py\"",
     .options = grade_options,
     .run = run_grade},
    {.name = "transcript",
     .usage = "ROUTER",
     .summary = "print the events that a router's program got, with its answers",
     .details = "The output can be given to the program as its standard input, in a debugger.",
     .example = "ctl transcript A > events.jsonl",
     .on_lab = print_transcript},
    {.name = "stages",
     .usage = "DIR",
     .summary = "write the stages of grade into a folder, to weigh, add or hide some",
     .example = "ctl stages my-stages",
     .run = run_stages},
    {0},
};
