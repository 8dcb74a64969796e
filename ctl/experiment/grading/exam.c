#include "ctl/experiment/grading/exam.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "ctl/experiment/player.h"
#include "ctl/judge/findings.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/clock.h"
#include "ctl/lab/observe/programs.h"
#include "ctl/lab/observe/wait.h"
#include "ctl/task/interrupt.h"

#include <stdio.h>
#include <unistd.h>

/* How long a program's timers may take to put its tables right, and how many must then leave them
 * so. */
#define VIRTUAL_PATIENCE (600 * SECOND)
#define REAL_PATIENCE (60 * SECOND)
enum { STEADY_ROUNDS = 3, ROUNDS_MAX = 1200 };

struct exam {
    const struct stage *stage;
    struct player player;
    bool is_virtual;
    bool with_transcript;
    bool has_lab;
    usec_t *waited; /* by step: for timers */
    json_t *fault;  /* of the last attempt that failed: {"text", "router"?} */
};

/* Lets time pass for programs that use timers. `ctl wait` does not wait for those, but a program
 * may route by them, or spoil its table when one fires. */
struct vigil {
    struct lab *lab;
    usec_t deadline;
    usec_t due; /* when the last of the programs' next timers is, or 0 */
    unsigned rounds;
    bool has_failed_program;
    json_int_t route_changes;
    bool has_changed_routes; /* in the last round */
};

static void vigil_look(struct vigil *vigil)
{
    json_auto_t *states = lab_program_states(vigil->lab);
    usec_t now = lab_now(vigil->lab), due = 0;
    json_int_t changes = 0;

    MEMBER_FOREACH (states, router, state) {
        usec_t idle = member_count(state, "idle_for_us");

        changes += member_count(state, "route_changes");
        if (idle <= vigil->deadline - now && now + idle > due)
            due = now + idle;
    }
    vigil->has_changed_routes = changes != vigil->route_changes;
    vigil->route_changes = changes;
    vigil->has_failed_program = first_failed_program(states) != NULL;
    vigil->due = vigil->has_failed_program ? 0 : due;
}

static struct vigil vigil_begin(struct lab *lab, usec_t duration)
{
    struct vigil vigil = {.lab = lab, .deadline = lab_now(lab) + duration};

    vigil_look(&vigil);
    return vigil;
}

/* Lets the next timer of every program fire. False if none is due before the end, a program has
 * failed, or there have been so many rounds that its timers must be very short. */
static bool vigil_next_round(struct vigil *vigil)
{
    /* A little longer, for the answers and what they send. */
    if (!vigil->due || ++vigil->rounds > ROUNDS_MAX ||
        !lab_sleep_until(vigil->lab, vigil->due + MILLISECOND))
        return false;
    vigil_look(vigil);
    return true;
}

static json_t *describe_findings(const struct findings *findings)
{
    const struct fault *first = findings_first(findings);
    struct buffer text = {0};

    if (first)
        fault_describe(&findings->snapshot, first, &text);
    else
        findings_sum_up(findings, &text);
    return json_pack("{soss*}", "text", json_of_buffer(&text), "router",
                     first ? snapshot_name(&findings->snapshot, first->router) : NULL);
}

static bool blame(struct exam *exam, json_t *fault)
{
    json_decref(exam->fault);
    exam->fault = fault;
    return false;
}

static bool blame_step(struct exam *exam, const char *problem)
{
    const struct step *step = &exam->player.scenario->steps[exam->player.failed];
    const json_t *result = json_array_get(exam->player.results, exam->player.failed);
    struct error packets;

    if (step->kind == STEP_EXPECT_ROUTE || step->kind == STEP_EXPECT_NO_ROUTE)
        return blame(exam,
                     json_pack("{soss}", "text",
                               json_sprintf("%s is wrong about %s: %s (%s)", step->words.list[0],
                                            step->words.list[1], problem, step->text),
                               "router", step->words.list[0]));
    error_set(&packets, "%lld sent, %lld received", member_count(result, "sent"),
              member_count(result, "received"));
    problem = json_text_or(
        result, "why",
        json_text_or(result, "error", json_object_get(result, "sent") ? packets.message : problem));
    return blame(exam,
                 json_pack("{so}", "text", json_sprintf("\"%s\" failed: %s", step->text, problem)));
}

static bool is_check(const struct step *step)
{
    return step_runs(step, "check") && !step->expected_status && !step->in_background && !step->at;
}

static bool only_looks(const struct step *step)
{
    return is_check(step) || step->kind == STEP_EXPECT_ROUTE || step->kind == STEP_EXPECT_NO_ROUTE;
}

static bool settle(struct exam *exam)
{
    AUTO(failure) failure = {0};

    return lab_wait(&exam->player.lab, USUAL_TIMEOUT, &failure) ||
           blame_step(exam, failure.error.message);
}

static bool check_tables(struct exam *exam)
{
    AUTO(findings) findings = {0};
    struct error error;

    return lab_check(&exam->player.lab, &findings, &error)
               ? findings_optimal(&findings) || blame(exam, describe_findings(&findings))
               : blame_step(exam, error.message);
}

static bool attempt(struct exam *exam, size_t index)
{
    struct player *player = &exam->player;

    player->failed = index;
    if (is_check(&player->scenario->steps[index]))
        return settle(exam) && check_tables(exam);
    return player_step(player, index) || blame_step(exam, player->error.message);
}

/* Passes once the step has passed, and its tables have stayed right while timers fired. */
static bool attempt_steadily(struct exam *exam, size_t index, unsigned needed)
{
    struct lab *lab = &exam->player.lab;
    bool passes = attempt(exam, index);
    bool has_relapsed = false;
    struct vigil vigil = vigil_begin(lab, exam->is_virtual ? VIRTUAL_PATIENCE : REAL_PATIENCE);
    usec_t began = lab_now(lab);
    unsigned steady = 0;

    while (!(passes && steady >= needed) && vigil_next_round(&vigil)) {
        bool passed = passes;
        passes = vigil.has_changed_routes ? attempt(exam, index) : passes;
        has_relapsed |= passed && !passes;
        steady = passed && passes ? steady + 1 : 0;
        if (!passes || !has_relapsed)
            exam->waited[index] = lab_now(lab) - began;
    }
    return passes && !vigil.has_failed_program && (steady >= needed || !has_relapsed);
}

/* Short timers would make a long sleep dear, so it ends when many have fired. */
static bool sleep_briefly(struct exam *exam, size_t index)
{
    struct lab *lab = &exam->player.lab;
    usec_t began = lab_now(lab);
    struct vigil vigil = vigil_begin(lab, exam->player.scenario->steps[index].duration);

    exam->player.failed = index;
    while (vigil_next_round(&vigil))
        continue;
    if (!vigil.due)
        lab_sleep_until(lab, vigil.deadline);
    exam->waited[index] = lab_now(lab) - began;
    return !interrupted() && !vigil.has_failed_program;
}

static bool play_step(struct exam *exam, size_t index)
{
    const struct step *step = &exam->player.scenario->steps[index];

    if (only_looks(step) || step_runs(step, "ping"))
        return attempt_steadily(exam, index, only_looks(step) ? STEADY_ROUNDS : 0);
    if (step->kind == STEP_SLEEP && !step->at)
        return sleep_briefly(exam, index);
    if (!step_runs(step, "up"))
        return attempt(exam, index);
    /* It is started without waiting, since `up` would take a failed lab down unseen. */
    exam->has_lab = attempt(exam, index);
    bool has_settled = exam->has_lab && settle(exam);
    exam->player.came_up = lab_now(&exam->player.lab);
    return has_settled;
}

static bool play_steps(struct exam *exam)
{
    struct player *player = &exam->player;
    bool passed = true;

    for (size_t index = 0; passed && index < player->scenario->count; index++)
        passed = play_step(exam, index);
    return player_finish(player, passed) || (passed && blame_step(exam, player->error.message));
}

static bool waits(const struct step *step)
{
    return step_runs(step, "up") || step_runs(step, "wait") ||
           (step->kind == STEP_COMMAND &&
            text_is_among("--wait", (const char *const *)step->words.list));
}

/* The lines up to the one that failed, without the looks that found nothing wrong. */
static json_t *write_scenario(const struct exam *exam)
{
    const struct player *player = &exam->player;
    const struct step *steps = player->scenario->steps;
    struct buffer text = {0};
    bool is_settled = false;

    for (const struct step *step = steps; step <= &steps[player->failed]; step++) {
        if (only_looks(step) && !is_settled)
            buffer_add_text(&text, "wait\n");
        is_settled = waits(step) || only_looks(step);
        if (exam->waited[step - steps])
            buffer_printf(&text, "sleep %s\n", duration_text(exam->waited[step - steps]).text);
        if ((only_looks(step) && step < &steps[player->failed]) ||
            (step->kind == STEP_SLEEP && !step->at))
            continue;
        buffer_add_text(&text, step->text);
        if (step == steps && exam->is_virtual)
            buffer_add_text(&text, " --virtual");
        if (step->input && !strstr(step->text, "<<"))
            buffer_printf(&text, " <<%s", step->input_end);
        if (step->input)
            buffer_printf(&text, "\n%s%s", step->input, step->input_end);
        buffer_add_char(&text, '\n');
    }
    return json_of_buffer(&text);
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

static json_t *fetch_transcript(struct lab *lab, const char *name)
{
    json_auto_t *reply = lab_try_to_ask(lab, name ? names_find(&lab->names, name) : NO_NODE,
                                        json_pack("{ss}", "request", "transcript"));

    return json_incref(json_object_get(reply, "lines"));
}

/* A program that has failed explains whatever else went wrong, and fails a stage by itself. */
static json_t *explain(struct exam *exam, json_t *states)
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
    return json_pack("{sbsoss*soso*sIso*}", "passed", false, "reason", json_of_buffer(&reason),
                     "router", router, "scenario", write_scenario(exam), "transcript",
                     exam->with_transcript ? fetch_transcript(&exam->player.lab, router) : NULL,
                     "step", (json_int_t)player->failed, "at_once",
                     state && member_count(state, "answers") <= 1 ? json_true() : NULL);
}

static json_t *conclude(struct exam *exam, bool passed)
{
    json_auto_t *states = exam->has_lab ? lab_program_states(&exam->player.lab) : NULL;

    if (passed && !first_failed_program(states))
        return json_pack("{sb}", "passed", true);
    if (!passed && (!exam->has_lab || exam->player.failed_status == EXIT_USAGE))
        return json_pack("{ss}", "error", json_text_or(exam->fault, "text", ""));
    return explain(exam, states);
}

static json_t *play_on(bool is_virtual, const struct stage *stage, const struct scenario *scenario,
                       const char *command, bool with_transcript)
{
    const char *up_words[] = {"--program", command, "--no-wait", is_virtual ? "--virtual" : NULL,
                              NULL};
    char lab_name[32];
    struct exam exam = {.stage = stage,
                        .player = {scenario, stage->name, lab_name, (char *const *)up_words,
                                   .timeout = USUAL_TIMEOUT},
                        .is_virtual = is_virtual,
                        .with_transcript = with_transcript};

    snprintf(lab_name, sizeof lab_name, "grade-%d", (int)getpid());
    if (!player_begin(&exam.player))
        return json_pack("{ss}", "error", exam.player.error.message);
    exam.waited = allocate(scenario->count, sizeof *exam.waited);
    bool passed = play_steps(&exam);
    json_t *verdict = interrupted() ? NULL : conclude(&exam, passed);
    player_end(&exam.player);
    json_decref(exam.fault);
    free(exam.waited);
    return verdict;
}

/* A stage with daemons or real programs cannot be played in virtual time. */
static json_t *play(const struct stage *stage, const struct scenario *scenario, const char *command,
                    bool with_transcript)
{
    json_auto_t *verdict = play_on(true, stage, scenario, command, with_transcript);

    return json_object_get(verdict, "error")
               ? play_on(false, stage, scenario, command, with_transcript)
               : json_incref(verdict);
}

/* Most failures need only the last few of the faults before them. A random stage has a check after
 * each fault or burst of faults. */
static json_t *shorten(const struct stage *stage, const char *command, bool with_transcript,
                       json_t *verdict)
{
    const struct step *steps = stage->scenario.steps;
    size_t failed = (size_t)member_count(verdict, "step");
    struct scenario brief = {.runner = stage->scenario.runner,
                             .steps = allocate(stage->scenario.count, sizeof *steps)};
    size_t checks = 0;

    brief.steps[0] = steps[0];
    for (size_t from = failed, wanted = 1; from > 2 && !interrupted(); from--) {
        if (!is_check(&steps[from - 1]) || ++checks < wanted)
            continue;
        wanted *= 2;
        brief.count = failed - from + 2;
        memcpy(brief.steps + 1, steps + from, (brief.count - 1) * sizeof *steps);
        json_t *shorter = play(stage, &brief, command, with_transcript);
        bool fails_too = json_object_get(shorter, "router") != NULL;
        json_decref(fails_too ? verdict : shorter);
        if (fails_too) {
            verdict = shorter;
            break;
        }
    }
    free(brief.steps);
    return verdict;
}

json_t *examine(const struct stage *stage, const char *command, bool with_transcript)
{
    json_t *verdict = play(stage, &stage->scenario, command, with_transcript);
    /* Each replay of a storm of messages would be as dear as the first. */
    bool is_storm = strstr(json_text_or(verdict, "reason", ""), "sends without end") != NULL;

    return stage->is_random && !is_storm ? shorten(stage, command, with_transcript, verdict)
                                         : verdict;
}
