#include "ctl/commands/course/examine.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "ctl/cli/print.h"
#include "ctl/commands/experiment/experiments.h"
#include "ctl/experiment/player.h"
#include "ctl/judge/check.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/clock.h"
#include "ctl/lab/observe/wait.h"
#include "ctl/lab/start/routing_program.h"
#include "ctl/task/interrupt.h"

#include <unistd.h>

/* `ctl wait` does not wait for timers, but a program may route by them. Wrong tables are final
 * only when none has changed for QUIET_TIME and QUIET_TIMERS timers of each router. */
#define QUIET_TIME (3 * SECOND)
#define LONGEST_TIMER (10 * SECOND)
#define TIMER_PATIENCE (60 * SECOND)
enum { QUIET_TIMERS = 3 };

struct exam {
    const struct stage *stage;
    struct own_lab own;
    struct player player;
    struct lab lab;
    bool lab_is_open;
    json_t *fault; /* of the last attempt: {"text", "router"?} */
};

static json_int_t number_of(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

static const json_t *cheapest_of(const json_t *rows)
{
    const json_t *cheapest = json_array_get(rows, 0);

    for (size_t i = 1; i < json_array_size(rows); i++)
        if (json_number_value(json_object_get(json_array_get(rows, i), "least_cost")) <
            json_number_value(json_object_get(cheapest, "least_cost")))
            cheapest = json_array_get(rows, i);
    return cheapest;
}

static void describe_dead_end(const json_t *row, struct buffer *out)
{
    const char *reason = json_text_or(row, "reason", "");
    const char *destination = json_text_or(row, "destination", "");
    const char *via = json_text_or(row, "via", "");

    if (strcmp(reason, "no route") == 0)
        buffer_printf(out, " has no route to %s, although there is a path", destination);
    else if (strcmp(reason, "unreachable") == 0)
        buffer_printf(out, " still has a route to %s via %s, although there is no path",
                      destination, via);
    else
        buffer_printf(out, " sends packets for %s to %s, to which it has no working link",
                      destination, via);
}

static void describe_suboptimal(const json_t *row, struct buffer *out)
{
    const json_t *believed = json_object_get(row, "cost");
    const json_t *least = json_object_get(row, "least_cost");

    buffer_printf(out, " has a route to %s via ", json_text_or(row, "destination", ""));
    buffer_add_joined(out, json_object_get(row, "via"), " or ");
    buffer_printf(out, " at cost %s, but ", json_scalar_text(believed).text);
    if (json_equal(believed, least))
        buffer_add_text(out, "not every way through there is that cheap");
    else
        buffer_printf(out, "the best path costs %s", json_scalar_text(least).text);
}

/* A loop always holds a route of one of the other kinds. Of wrong costs, the one nearest to its
 * destination is the likeliest to be the source of the rest. */
static json_t *describe_findings(const struct findings *findings)
{
    const json_t *dead_end = json_array_get(findings->dead_ends.list, 0);
    const json_t *row = dead_end ? dead_end : cheapest_of(findings->suboptimal.list);
    const char *router = json_text_or(row, "router", "");
    struct buffer text = {0};

    buffer_add_text(&text, router);
    (dead_end ? describe_dead_end : describe_suboptimal)(row, &text);
    json_t *fault = json_pack("{ssss}", "text", text.data, "router", router);
    buffer_free(&text);
    return fault;
}

/* What the commands have said on standard error since the last call, in one line. */
static json_t *take_notes(void)
{
    char bytes[600] = "";
    ssize_t length = pread(STDERR_FILENO, bytes, sizeof bytes - 1, 0);
    struct buffer notes = {0};

    if (length > 0 && ftruncate(STDERR_FILENO, 0) == 0)
        lseek(STDERR_FILENO, 0, SEEK_SET);
    for (char *rest = bytes, *line; (line = strsep(&rest, "\n")) && *line;) {
        line += strncmp(line, "ctl:", 4) == 0 ? 4 : 0;
        text_make_printable(line);
        buffer_printf(&notes, "%s%s", notes.length ? " " : "", line + strspn(line, " "));
    }
    json_t *text = json_string(buffer_text(&notes));
    buffer_free(&notes);
    return text;
}

static json_t *describe_step(const struct step *step, const char *problem)
{
    json_t *notes = take_notes();
    const char *said = json_string_length(notes) ? json_string_value(notes) : problem;
    json_t *fault;

    if (step->kind == STEP_EXPECT_ROUTE || step->kind == STEP_EXPECT_NO_ROUTE)
        fault = json_pack("{soss}", "text",
                          json_sprintf("%s is wrong about %s: %s (%s)", step->words.list[0],
                                       step->words.list[1], said, step->text),
                          "router", step->words.list[0]);
    else
        fault = json_pack("{so}", "text", json_sprintf("\"%s\" failed: %s", step->text, said));
    json_decref(notes);
    return fault;
}

static json_t *describe_failure(const struct step *step, struct failure *failure,
                                const char *problem)
{
    failure_tell(failure);
    failure_clear(failure);
    return describe_step(step, problem);
}

static bool is_check(const struct step *step)
{
    return step_runs(step, "check") && !step->expected_status && !step->in_background && !step->at;
}

static bool check_tables(struct exam *exam, const struct step *step)
{
    const struct call *call = &exam->own.call;
    struct findings findings = {0};

    if (lab_wait(&exam->lab, call->timeout, call->failure) != EXIT_DONE ||
        lab_check(&exam->lab, &findings, call->error) != EXIT_DONE)
        exam->fault = describe_failure(step, call->failure, "the tables cannot be read");
    else if (!findings_optimal(&findings))
        exam->fault = describe_findings(&findings);
    findings_free(&findings);
    return !exam->fault;
}

static bool attempt(struct exam *exam, size_t index)
{
    struct player *player = &exam->player;
    const struct step *steps = player->scenario->steps;

    json_decref(take_notes());
    json_decref(exam->fault);
    exam->fault = NULL;
    player->failed = index;
    if (is_check(&steps[index]) && exam->lab_is_open)
        return check_tables(exam, &steps[index]);
    if (!player_step(player, index))
        exam->fault = describe_step(&steps[player->failed], player->error.message);
    return !exam->fault;
}

struct activity {
    bool has_changed_routes;
    bool uses_timers;
    bool awaits_timers;
};

static struct activity activity_since(const json_t *before, json_t *states)
{
    struct activity activity = {0};
    const char *router;
    json_t *state;

    json_object_foreach (states, router, state) {
        const json_t *earlier = json_object_get(before, router);
        json_int_t timers = number_of(state, "timers_answered");
        bool is_due = number_of(state, "idle_for_us") <= LONGEST_TIMER;
        activity.has_changed_routes |=
            number_of(state, "route_changes") != number_of(earlier, "route_changes");
        activity.uses_timers |= is_due || timers > 0;
        activity.awaits_timers |=
            is_due && timers < number_of(earlier, "timers_answered") + QUIET_TIMERS;
    }
    return activity;
}

/* False once it is clear that no table is going to differ from how it was `before`. */
static bool await_change(struct exam *exam, const json_t *before, usec_t deadline)
{
    for (usec_t quiet_at = lab_now(&exam->player.lab) + QUIET_TIME;
         lab_now(&exam->player.lab) < deadline && !interrupted();) {
        json_t *states = lab_program_states(&exam->lab);
        struct activity activity = activity_since(before, states);
        bool has_failed = first_failed_program(states) != NULL;
        json_decref(states);
        if (has_failed || activity.has_changed_routes)
            return !has_failed;
        if (!activity.uses_timers ||
            (!activity.awaits_timers && lab_now(&exam->player.lab) > quiet_at))
            return false;
        lab_sleep(&exam->player.lab, 50 * MILLISECOND);
    }
    return false;
}

static bool only_looks(const struct step *step)
{
    return is_check(step) || step->kind == STEP_EXPECT_ROUTE || step->kind == STEP_EXPECT_NO_ROUTE;
}

static bool play_patiently(struct exam *exam, size_t index)
{
    const struct step *step = &exam->player.scenario->steps[index];
    usec_t deadline = lab_now(&exam->player.lab) + TIMER_PATIENCE;
    bool passed = false;

    if (!exam->lab_is_open || !(only_looks(step) || step_runs(step, "ping")))
        return attempt(exam, index);
    for (bool again = true; again;) {
        json_t *before = lab_program_states(&exam->lab);
        passed = attempt(exam, index);
        again = !passed && await_change(exam, before, deadline);
        json_decref(before);
    }
    return passed;
}

/* The player starts the lab without waiting, since `up` would take a failed lab down unseen. */
static bool open_and_settle(struct exam *exam, const struct step *up)
{
    const struct call *call = &exam->own.call;

    if (exam->lab_is_open)
        lab_close(&exam->lab);
    exam->lab_is_open = lab_open(call->lab_name, &exam->lab, call->error) == EXIT_DONE;
    if (!exam->lab_is_open || lab_wait(&exam->lab, call->timeout, call->failure) != EXIT_DONE)
        exam->fault = describe_failure(up, call->failure, "routing does not settle");
    exam->player.came_up = lab_now(&exam->player.lab);
    return !exam->fault;
}

static bool play_steps(struct exam *exam)
{
    struct player *player = &exam->player;
    const struct step *steps = player->scenario->steps;
    bool passed = true;

    for (size_t index = 0; passed && index < player->scenario->count; index++)
        passed = play_patiently(exam, index) &&
                 (!step_runs(&steps[index], "up") || open_and_settle(exam, &steps[index]));
    if (!player_finish(player, passed) && passed)
        exam->fault = describe_step(&steps[player->failed], player->error.message);
    return !exam->fault;
}

static bool waits(const struct step *step)
{
    for (size_t i = 0; step->kind == STEP_COMMAND && i < step->words.count; i++)
        if (strcmp(step->words.list[i], "--wait") == 0)
            return true;
    return step_runs(step, "up") || step_runs(step, "wait");
}

/* The lines up to the one that failed, without the looks that found nothing wrong. */
static json_t *write_scenario(const struct player *player)
{
    const struct step *steps = player->scenario->steps;
    struct buffer text = {0};
    bool is_settled = false;

    for (const struct step *step = steps; step <= &steps[player->failed]; step++) {
        if (only_looks(step) && !is_settled)
            buffer_add_text(&text, "wait\n");
        is_settled = waits(step) || only_looks(step);
        if (only_looks(step) && step < &steps[player->failed])
            continue;
        buffer_add_text(&text, step->text);
        if (step->input && !strstr(step->text, "<<"))
            buffer_printf(&text, " <<%s", step->input_end);
        if (step->input)
            buffer_printf(&text, "\n%s%s", step->input, step->input_end);
        buffer_add_char(&text, '\n');
    }
    json_t *scenario = json_string(buffer_text(&text));
    buffer_free(&text);
    return scenario;
}

/* Names the last change, up to the step at `index`. */
static void describe_moment(const struct scenario *scenario, size_t index, struct buffer *out)
{
    const struct step *step = &scenario->steps[index];

    while (step > scenario->steps && (step->kind != STEP_COMMAND || is_check(step) ||
                                      step_sends_packets(step) || step_runs(step, "wait")))
        step--;
    if (step_runs(step, "up")) {
        buffer_add_text(out, "After the start, ");
        return;
    }
    buffer_add_text(out, "After \"");
    for (size_t i = 0; i < step->words.count; i++)
        if (strcmp(step->words.list[i], "--wait") != 0)
            buffer_printf(out, "%s%s", i ? " " : "", step->words.list[i]);
    buffer_add_text(out, "\", ");
}

static json_t *fetch_transcript(struct exam *exam, const char *name)
{
    node_t router = name ? names_find(&exam->lab.names, name) : NO_NODE;
    json_t *reply = NULL;

    if (router != NO_NODE)
        lab_ask(&exam->lab, router, json_pack("{ss}", "request", "transcript"), 0, &reply,
                exam->own.call.error);
    json_t *lines = json_incref(json_object_get(reply, "lines"));
    json_decref(reply);
    return lines;
}

/* A program that has failed explains whatever else went wrong, and fails a stage by itself. */
static json_t *explain(struct exam *exam, json_t *states, bool with_transcript)
{
    const struct player *player = &exam->player;
    const char *router = first_failed_program(states);
    const json_t *state = router ? json_object_get(states, router) : NULL;
    const char *hint = stage_hint(exam->stage, &player->scenario->steps[player->failed]);
    struct buffer reason = {0};

    describe_moment(player->scenario, player->failed, &reason);
    if (state) {
        buffer_add_text(&reason, json_text_or(state, "failure", ""));
    } else {
        router = json_text_or(exam->fault, "router", NULL);
        buffer_add_text(&reason, json_text_or(exam->fault, "text", ""));
        if (hint && router)
            buffer_printf(&reason, "\n  likely cause: %s", hint);
    }
    json_t *verdict = json_pack("{sbssss*soso*}", "passed", false, "reason", reason.data, "router",
                                router, "scenario", write_scenario(player), "transcript",
                                with_transcript ? fetch_transcript(exam, router) : NULL);
    if (state && number_of(state, "answers") <= 1)
        json_object_set_new(verdict, "at_once", json_true());
    buffer_free(&reason);
    return verdict;
}

static json_t *conclude(struct exam *exam, bool passed, bool with_transcript)
{
    json_t *states = exam->lab_is_open ? lab_program_states(&exam->lab) : NULL;
    json_t *verdict;

    if (passed && !first_failed_program(states))
        verdict = json_pack("{sb}", "passed", true);
    else if (!passed && (!exam->lab_is_open || exam->player.failed_status == EXIT_USAGE))
        verdict = json_pack("{ss}", "error", json_text_or(exam->fault, "text", ""));
    else
        verdict = explain(exam, states, with_transcript);
    json_decref(states);
    return verdict;
}

static json_t *play(const struct call *call, const struct stage *stage,
                    const struct scenario *scenario, const char *command)
{
    const char *const up_words[] = {"--program", command, "--no-wait", NULL};
    struct call quiet = *call;
    struct exam exam = {.stage = stage};

    quiet.option_count = 0;
    if (own_lab_begin(&quiet, &exam.own) != EXIT_DONE)
        return json_pack("{ss}", "error", call->error->message);
    exam.player = (struct player){scenario, stage->name, exam.own.call.lab_name,
                                  (char *const *)up_words, .timeout = call->timeout};
    if (player_begin(&exam.player) != EXIT_DONE)
        return json_pack("{ss}", "error", exam.player.error.message);
    json_t *verdict = conclude(&exam, play_steps(&exam), option_given(call, "--keep"));
    if (exam.lab_is_open)
        lab_close(&exam.lab);
    player_end(&exam.player);
    json_decref(exam.fault);
    return verdict;
}

static size_t count_changes(const json_t *verdict)
{
    size_t count = 0;

    for (const char *at = json_text_or(verdict, "scenario", ""); (at = strstr(at, "--wait")); at++)
        count++;
    return count;
}

/* Most failures need only the last few of the faults before them. A random stage is `up` and a
 * check, and then pairs of a fault and a check. */
static json_t *shorten(const struct call *call, const struct stage *stage, const char *command,
                       json_t *verdict)
{
    const struct step *steps = stage->scenario.steps;
    size_t faults = count_changes(verdict);
    struct scenario brief = {.runner = stage->scenario.runner,
                             .steps = allocate(stage->scenario.count, sizeof *steps)};

    for (size_t kept = 1; kept < faults && !interrupted(); kept *= 2) {
        brief.count = 1 + 2 * kept;
        brief.steps[0] = steps[0];
        memcpy(brief.steps + 1, steps + 2 + 2 * (faults - kept), 2 * kept * sizeof *steps);
        json_t *shorter = play(call, stage, &brief, command);
        if (json_object_get(shorter, "router")) {
            json_decref(verdict);
            verdict = shorter;
            break;
        }
        json_decref(shorter);
    }
    free(brief.steps);
    return verdict;
}

json_t *examine(const struct call *call, const struct stage *stage, const char *command)
{
    struct error error;
    json_t *program = routing_program_parse(command, &error);

    if (!program)
        return json_pack("{sbsssb}", "passed", false, "reason", error.message, "at_once", true);
    json_decref(program);
    json_t *verdict = play(call, stage, &stage->scenario, command);
    return stage->is_random ? shorten(call, stage, command, verdict) : verdict;
}
