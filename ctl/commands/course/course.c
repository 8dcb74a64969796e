/* ctl starter, stages, transcript, grade */
#include "common/base/file.h"
#include "common/base/memory.h"
#include "ctl/cli/print.h"
#include "ctl/commands/course/grade.h"
#include "ctl/experiment/grading/pack.h"
#include "ctl/experiment/grading/stage.h"
#include "ctl/lab/model/ask.h"

#include <stdio.h>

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
    struct buffer file = {0};
    struct buffer command = {0};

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
    buffer_free(&file);
    buffer_free(&command);
}

static int run_starter(struct call *call)
{
    struct packed_file file = {0};
    int language;

    if (!choice_parse(call->arguments[0], language_words, &language, call->error))
        return complain_at(call, "the language");
    while (pack_next(&file) && strcmp(file.name, starter_files[language]) != 0)
        continue;
    const char *path = call->arguments[1] ? call->arguments[1] : file.name;
    if (strcmp(path, "-") == 0) {
        fputs(file.text, stdout);
        return EXIT_DONE;
    }
    struct file_set files = {0};
    add_new_file(&files, path, file.text);
    if (!files_deliver(&files, call->error))
        return EXIT_USAGE;
    if (call->json)
        print_json(json_pack("{so?}", "file", json_string(path)));
    else
        print_next_step(language_words[language], path);
    return EXIT_DONE;
}

static int run_stages(struct call *call)
{
    const char *folder = call->arguments[0];
    struct file_set files = {0};

    if (!folder_make(folder, 0777, call->error))
        return EXIT_USAGE;
    for (struct packed_file file = {0}; pack_next(&file);) {
        char *path = text_format("%s/%s", folder, file.name);
        if (is_stage_file(file.name))
            add_new_file(&files, path, file.text);
        free(path);
    }
    size_t count = files.count;
    return print_sentence(call, files_deliver(&files, call->error) ? EXIT_DONE : EXIT_USAGE,
                          json_pack("{sI}", "stages", (json_int_t)count),
                          "wrote %zu stages; \"ctl grade --stages %s\" uses them", count, folder);
}

static void print_lines(const json_t *reply)
{
    fputs(json_text_or(reply, "lines", ""), stdout);
}

static int print_transcript(struct call *call, struct lab *lab)
{
    struct config config = {0};
    json_t *reply = NULL;
    node_t router;
    int status = lab_find(lab, call->arguments[0], &router, call->error);

    if (status == EXIT_DONE && lab_saved_config(lab, router, &config, IGNORE_ERROR) &&
        !config.routing_program)
        status = complain(call, EXIT_USAGE, "%s runs no program; \"ctl up --program\" starts one",
                          config.name);
    config_free(&config);
    if (status == EXIT_DONE)
        status = lab_ask(lab, router, json_pack("{ss}", "request", "transcript"), 0, &reply,
                         call->error);
    if (status == EXIT_DONE && !member_is_true(reply, "complete"))
        note("the transcript is full, so the later events are missing");
    return print_result(call, status, reply, print_lines);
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
