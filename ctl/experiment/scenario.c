#include "ctl/experiment/scenario.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "ctl/topology/decode.h"

static bool is(const char *word, const char *wanted)
{
    return word && strcmp(word, wanted) == 0;
}

bool step_runs(const struct step *step, const char *command)
{
    return step->kind == STEP_COMMAND && is(step->words.list[0], command);
}

bool step_sends_packets(const struct step *step)
{
    return step_runs(step, "ping") || step_runs(step, "traffic");
}

static bool check_command(const struct scenario *scenario, const struct step *step,
                          struct error *error)
{
    static const char *const unfit[] = {"run", "compare", "grade", "watch", "web", "record", NULL};

    if (text_is_among(step->words.list[0], unfit))
        return fail(error, "\"%s\" cannot be part of a scenario", step->words.list[0]);
    return scenario->runner.check(&scenario->runner, step->words.list, error);
}

static bool read_command(char **words, struct step *step, struct error *error)
{
    step->kind = STEP_COMMAND;
    for (words += is(words[0], "ctl"); *words; words++) {
        step->in_background = is(words[0], "&") && !words[1];
        if (strncmp(*words, "<<", 2) == 0 && !step->input_end)
            step->input_end = text_copy((*words)[2] || !words[1] ? *words + 2 : *++words);
        else if (!step->in_background)
            words_add(&step->words, *words);
    }
    if (step->words.count == 0)
        return fail(error, "a command is missing");
    return !step->in_background || !step_runs(step, "up") ||
           fail(error, "\"up\" cannot run in the background; it has --no-wait");
}

static bool read_route(char **words, struct step *step, struct error *error)
{
    if (!words[0] || !words[1])
        return fail(error, "a route is named by its router and its destination");
    words_add(&step->words, words[0]);
    words_add(&step->words, words[1]);
    words += 2;
    if (step->kind == STEP_EXPECT_NO_ROUTE)
        return !*words || fail(error, "expected: expect no route ROUTER DESTINATION");
    while (is(words[0], "cost") || is(words[0], "via")) {
        if (!words[1])
            return fail(error, "\"%s\" needs a value", words[0]);
        if (is(*words++, "via")) {
            do
                words_add(&step->words, *words++);
            while (*words && !is(*words, "cost"));
            continue;
        }
        /* A path may cost more than any one link. */
        double number;
        const char *rest = decimal_parse(*words, &number);
        if (!rest || *rest || number < 0.001 || number > 1e15)
            return fail(error, "cost \"%s\" is not a number from 0.001 up", *words);
        step->cost = (cost_t)(number * 2 * COST_UNIT + 1) / 2;
        words++;
    }
    return !*words ||
           fail(error, "expected: expect route ROUTER DESTINATION [cost COST] [via HOP...]");
}

static bool read_loss(char **words, struct step *step, struct error *error)
{
    step->loss_order = is(*words, "above") - is(*words, "below");
    words += step->loss_order != 0;
    if (!words[0] || words[1])
        return fail(error, "expected: expect loss [below|above] PERCENT");
    return loss_parse(*words, &step->loss, error);
}

static bool read_expectation(char **words, struct step *step, struct error *error)
{
    uint64_t status;

    if (is(words[0], "route") || (is(words[0], "no") && is(words[1], "route"))) {
        step->kind = is(words[0], "no") ? STEP_EXPECT_NO_ROUTE : STEP_EXPECT_ROUTE;
        return read_route(words + 1 + is(words[0], "no"), step, error);
    }
    if (is(words[0], "loss")) {
        step->kind = STEP_EXPECT_LOSS;
        return read_loss(words + 1, step, error);
    }
    if (is(words[0], "path") && words[1]) {
        step->kind = STEP_EXPECT_PATH;
        while (*++words)
            words_add(&step->words, *words);
        return true;
    }
    if (!is(words[0], "exit") || !words[1])
        return fail(
            error, "\"expect\" goes on with route, no route, loss, path or exit, and their values");
    if (!count_parse(words[1], 0, EXIT_NO_ANSWER, &status, error))
        return false;
    step->expected_status = (int)status;
    return read_command(words + 2, step, error);
}

static bool read_step(char **words, struct step *step, struct error *error)
{
    if (is(words[0], "at")) {
        if (!words[1] || !words[2])
            return fail(error, "expected: at TIME COMMAND, as in: at 500ms kill D");
        if (!duration_parse(words[1], &step->at, error))
            return false;
        words += 2;
    }
    if (is(words[0], "expect"))
        return read_expectation(words + 1, step, error);
    if (!is(words[0], "sleep"))
        return read_command(words, step, error);
    step->kind = STEP_SLEEP;
    return words[1] && !words[2] ? duration_parse(words[1], &step->duration, error)
                                 : fail(error, "expected: sleep DURATION, as in: sleep 500ms");
}

static bool check_order(const struct scenario *scenario, const struct step *step,
                        struct error *error)
{
    if (step == scenario->steps && !step_runs(step, "up"))
        return fail(error, "a scenario begins with \"up FILE\"");
    if (step->kind != STEP_EXPECT_LOSS && step->kind != STEP_EXPECT_PATH)
        return true;
    while (step > scenario->steps)
        if (step_sends_packets(--step))
            return true;
    return fail(error, "no ping or traffic comes before this expectation");
}

static bool read_line(const char *text, size_t length, size_t line, struct scenario *scenario,
                      struct error *error)
{
    AUTO(words) words = {0};
    bool valid = words_split(&words, text, length, error);

    if (valid && words.count > 0) {
        size_t indent = strspn(text, " \t");
        RESERVE(scenario->steps, scenario->capacity, scenario->count + 1);
        struct step *step = &scenario->steps[scenario->count++];
        step->line = line;
        step->text = text_copy_part(text + indent, length - indent);
        valid = read_step(words.list, step, error) &&
                (step->kind != STEP_COMMAND || check_command(scenario, step, error)) &&
                check_order(scenario, step, error);
    }
    return valid;
}

/* `end` is at the end of the step's line, and moves to the end of the line with its last word. */
static bool read_input(struct step *step, const char **end, size_t *line, struct error *error)
{
    const char *first = *end + (**end == '\n');
    size_t lines = 1;

    for (const char *at = first; *at && *step->input_end; at += *at == '\n', lines++) {
        const char *word = at + strspn(at, " \t");
        size_t length = strlen(step->input_end);
        const char *rest = strncmp(word, step->input_end, length) == 0 ? word + length : "more";
        rest += strspn(rest, " \t");
        if (*rest == '\n' || !*rest) {
            step->input = text_copy_part(first, (size_t)(at - first));
            *end = rest;
            *line += lines;
            return true;
        }
        at += strcspn(at, "\n");
    }
    return fail(error, "no line \"%s\" ends the text that << begins", step->input_end);
}

bool scenario_decode(const char *bytes, size_t length, const char *file, struct buffer *text,
                     struct error *error)
{
    AUTO(buffer) raw = {0};
    size_t line;

    buffer_add(&raw, bytes, length);
    return decode_text(&raw, NULL, text, &line, error) || fail_at(error, "%s:%zu", file, line);
}

static bool read_lines(const char *text, const char *file, struct scenario *scenario,
                       struct error *error)
{
    for (size_t line = 1; *text; text += *text == '\n', line++) {
        const char *start = text;
        text += strcspn(text, "\n");
        bool valid = read_line(start, (size_t)(text - start), line, scenario, error);
        struct step *last = scenario->count ? &scenario->steps[scenario->count - 1] : NULL;

        if (!valid ||
            (last && last->input_end && !last->input && !read_input(last, &text, &line, error)))
            return fail_at(error, "%s:%zu", file, line);
    }
    return scenario->count ||
           fail(error, "%s: it is empty; a scenario begins with \"up FILE\"", file);
}

bool scenario_read(const char *bytes, size_t length, const char *file, struct scenario *scenario,
                   struct error *error)
{
    AUTO(buffer) text = {0};

    return scenario_decode(bytes, length, file, &text, error) &&
           read_lines(buffer_text(&text), file, scenario, error);
}

void scenario_free(struct scenario *scenario)
{
    for (size_t i = 0; i < scenario->count; i++) {
        free(scenario->steps[i].text);
        free(scenario->steps[i].input);
        free(scenario->steps[i].input_end);
        words_free(&scenario->steps[i].words);
    }
    free(scenario->steps);
    *scenario = (struct scenario){0};
}
