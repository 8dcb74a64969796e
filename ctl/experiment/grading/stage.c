#include "ctl/experiment/grading/stage.h"

#include "common/base/file.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/network/settings.h"
#include "ctl/experiment/grading/pack.h"

#include <errno.h>

/* A tenth of the default: stages are small, and a program that never stops should fail soon. */
#define CHAIN_SETTING "program_chain=1000"

struct loader {
    const struct stage_options *options;
    const char *folder; /* absolute; NULL for the built-in stages */
    struct stages *stages;
};

bool is_stage_file(const char *name)
{
    const char *suffix = strrchr(name, '.');

    return name[0] != '.' && suffix && strcmp(suffix, STAGE_SUFFIX) == 0;
}

const char *stage_hint(const struct stage *stage, const struct step *step)
{
    for (size_t i = stage->hint_count; i-- > 0;)
        if (stage->hints[i].line < step->line)
            return buffer_text(&stage->hints[i].text);
    return NULL;
}

/* What follows the key, or NULL. */
static const char *value_of(const char *comment, const char *key)
{
    const char *value = text_starts_with(comment, key) ? comment + strlen(key) : NULL;

    return value ? value + strspn(value, " \t") : NULL;
}

static bool read_random(const struct loader *loader, const char *value, struct buffer *drawn,
                        struct error *error)
{
    AUTO(words) words = {0};
    uint64_t routers;
    uint64_t faults;
    bool valid = words_split(&words, value, strlen(value), error) &&
                 (words.count == 4 || fail(error, "expected: random: 8 routers, 24 faults")) &&
                 count_parse(words.list[0], 3, RANDOM_ROUTERS_MAX, &routers, error) &&
                 count_parse(words.list[2], 0, RANDOM_FAULTS_MAX, &faults, error);

    if (valid)
        write_random_scenario(loader->options->seed, routers, faults, drawn);
    return valid;
}

static bool read_comment(const struct loader *loader, struct stage *stage, const char *comment,
                         size_t line, struct buffer *drawn, struct error *error)
{
    static const char *const answers[] = {"no", "yes", NULL};
    struct hint *hint = stage->hint_count ? &stage->hints[stage->hint_count - 1] : NULL;
    const char *text = comment + strspn(comment, " \t");
    const char *value;
    int answer;

    if ((value = value_of(text, "weight:")))
        return count_parse(value, 0, 1000000, &stage->weight, error) || fail_at(error, "weight");
    if ((value = value_of(text, "random:")))
        return stage->is_random = read_random(loader, value, drawn, error);
    if ((value = value_of(text, "hidden:"))) {
        if (!choice_parse(value, answers, &answer, error))
            return fail_at(error, "hidden");
        stage->is_hidden = answer;
    } else if ((value = value_of(text, "hint:"))) {
        RESERVE(stage->hints, stage->hint_capacity, stage->hint_count + 1);
        stage->hints[stage->hint_count].line = line;
        buffer_add_text(&stage->hints[stage->hint_count++].text, value);
    } else if (hint && hint->line + 1 == line && text - comment > 1) {
        hint->line = line;
        buffer_printf(&hint->text, " %s", text);
    } else if (!stage->title && *text) {
        stage->title = text_copy(text);
    }
    return true;
}

static bool read_comments(const struct loader *loader, struct stage *stage, const char *file,
                          const char *text, struct buffer *drawn, struct error *error)
{
    for (size_t line = 1; *text; line++) {
        size_t length = strcspn(text, "\n");
        size_t indent = strspn(text, " \t");
        if (text[indent] == '#') {
            AUTO_FREE char *comment = text_copy_part(text + indent + 1, length - indent - 1);
            for (size_t end = strlen(comment); end && strchr(" \t\r", comment[end - 1]);)
                comment[--end] = '\0';
            text_make_printable(comment);
            if (!read_comment(loader, stage, comment, line, drawn, error))
                return fail_at(error, "%s:%zu", file, line);
        }
        text += length + (text[length] == '\n');
    }
    return true;
}

/* With the settings and whole paths in its line, the scenario repeats a failure from anywhere. */
static void spell_out_up(const struct loader *loader, struct step *up)
{
    const struct words *settings = &loader->options->settings;
    struct words words = {0};
    struct buffer text = {0};

    words_add(&words, "up");
    words_add(&words, "--set");
    words_add(&words, CHAIN_SETTING);
    for (size_t i = 1; i < up->words.count; i++)
        words_add_path(&words, loader->folder, up->words.list[i]);
    for (size_t i = 0; i < settings->count; i++) {
        words_add(&words, "--set");
        words_add(&words, settings->list[i]);
    }
    buffer_add_words(&text, &words);
    words_free(&up->words);
    free(up->text);
    up->words = words;
    up->text = text.data;
}

static char *name_of_file(const char *file)
{
    size_t digits = strspn(file, "0123456789");
    const char *start = digits && strchr("-_", file[digits]) ? file + digits + 1 : file;
    char *name = text_copy_part(start, strlen(start) - strlen(STAGE_SUFFIX));

    text_make_printable(name);
    return name;
}

static bool add_stage(const struct loader *loader, const char *file, const char *bytes,
                      size_t length, struct error *error)
{
    struct stages *stages = loader->stages;
    AUTO(buffer) text = {0};
    AUTO(buffer) drawn = {0};

    RESERVE(stages->list, stages->capacity, stages->count + 1);
    struct stage *stage = &stages->list[stages->count++];
    *stage = (struct stage){
        .name = name_of_file(file), .weight = 1, .scenario.runner = loader->options->runner};
    bool valid = scenario_decode(bytes, length, file, &text, error) &&
                 read_comments(loader, stage, file, buffer_text(&text), &drawn, error);
    buffer_printf(&text, "\n%s", buffer_text(&drawn));
    valid = valid && scenario_read(text.data, text.length, file, &stage->scenario, error);
    if (valid)
        spell_out_up(loader, &stage->scenario.steps[0]);
    for (const struct stage *other = stages->list; valid && other < stage; other++)
        if (strcmp(other->name, stage->name) == 0)
            valid = fail(error, "%s: another stage is called \"%s\" too", file, stage->name);
    return valid;
}

static bool load_folder(const struct loader *loader, struct error *error)
{
    AUTO(words) files = {0};
    bool valid = words_add_listing(&files, loader->folder) ||
                 fail(error, "--stages %s: %s", loader->folder, strerror(errno));

    words_add(&loader->stages->paths, loader->folder);
    for (size_t i = 0; valid && i < files.count; i++) {
        if (!is_stage_file(files.list[i]))
            continue;
        AUTO_FREE char *path = text_format("%s/%s", loader->folder, files.list[i]);
        AUTO(buffer) bytes = {0};

        words_add(&loader->stages->paths, path);
        valid = file_read(path, SCENARIO_MAX_BYTES, &bytes, error) &&
                add_stage(loader, files.list[i], buffer_text(&bytes), bytes.length, error);
    }
    return valid && (loader->stages->count ||
                     fail(error, "--stages %s: it has no *" STAGE_SUFFIX " file", loader->folder));
}

static bool load_built_in(const struct loader *loader, struct error *error)
{
    for (struct packed_file file = {0}; pack_next(&file);)
        if (is_stage_file(file.name) &&
            !add_stage(loader, file.name, file.text, strlen(file.text), error))
            return false;
    return true;
}

static void stage_free(struct stage *stage)
{
    for (size_t i = 0; i < stage->hint_count; i++)
        buffer_free(&stage->hints[i].text);
    free(stage->hints);
    free(stage->name);
    free(stage->title);
    scenario_free(&stage->scenario);
}

static bool check_name(const char *name, const struct stages *stages, struct error *error)
{
    struct suggestion near = {.typed = name};

    for (size_t i = 0; i < stages->count; i++) {
        if (strcmp(stages->list[i].name, name) == 0)
            return true;
        suggestion_offer(&near, stages->list[i].name);
    }
    return fail(error, "there is no stage \"%s\"%s", name, suggestion_phrase(&near));
}

static void keep_chosen(const struct words *chosen, struct stages *stages)
{
    size_t kept = 0;

    for (size_t i = 0; i < stages->count; i++) {
        if (!chosen->count ||
            text_is_among(stages->list[i].name, (const char *const *)chosen->list))
            stages->list[kept++] = stages->list[i];
        else
            stage_free(&stages->list[i]);
    }
    stages->count = kept;
}

bool stages_load(const struct stage_options *options, struct stages *stages, struct error *error)
{
    const char *given = options->folder;
    AUTO_FREE char *folder = given ? realpath(given, NULL) : NULL;
    json_auto_t *settings = json_object();
    bool valid =
        (folder || !given || fail(error, "--stages %s: %s", given, strerror(errno))) &&
        (folder ? load_folder : load_built_in)(&(struct loader){options, folder, stages}, error);

    for (size_t i = 0; valid && i < options->settings.count; i++)
        valid = settings_assign(settings, options->settings.list[i], error);
    for (size_t i = 0; valid && i < options->chosen.count; i++)
        valid = check_name(options->chosen.list[i], stages, error);
    keep_chosen(&options->chosen, stages);
    return valid;
}

void stages_free(struct stages *stages)
{
    for (size_t i = 0; i < stages->count; i++)
        stage_free(&stages->list[i]);
    free(stages->list);
    words_free(&stages->paths);
}
