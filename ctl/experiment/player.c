#include "ctl/experiment/player.h"

#include "common/base/memory.h"
#include "ctl/experiment/expect.h"
#include "ctl/lab/model/clock.h"
#include "ctl/lab/start/process.h"
#include "ctl/task/interrupt.h"

#include <limits.h>
#include <signal.h>
#include <unistd.h>

/* Those in the background are numbered by their steps, from 1, and so come first. */
enum { PLAYER_ACTOR = INT_MAX };

static bool opens_circuit(const struct step *step)
{
    return step_runs(step, "vc") && step->words.count > 1 &&
           strcmp(step->words.list[1], "open") == 0;
}

/* A scenario names its topology by the path from its own folder. */
static struct words spell_out(const struct player *player, const struct step *step)
{
    const char *slash = strrchr(player->file, '/');
    bool is_up = step_runs(step, "up"), has_file = is_up || step_runs(step, "apply");
    AUTO_FREE char *folder =
        slash && has_file ? text_copy_part(player->file, (size_t)(slash - player->file)) : NULL;
    struct words words = {0};

    for (char **word = step->words.list; *word; word++)
        if (player->circuit && !has_file && strcmp(*word, "$vc") == 0)
            words_add(&words, player->circuit);
        else
            words_add_path(&words, words.count ? folder : NULL, *word);
    for (char *const *word = player->up_words; is_up && word && *word; word++)
        words_add(&words, *word);
    return words;
}

static void take_result(struct player *player, size_t index, json_t *result)
{
    const struct step *step = &player->scenario->steps[index];
    AUTO(buffer) said = {0};

    if (step_sends_packets(step) && json_object_get(result, "sent")) {
        buffer_printf(&said, "%s: %.0f sent, %.0f received", step->words.list[0],
                      member_number(result, "sent"), member_number(result, "received"));
    } else if (opens_circuit(step) && json_object_get(result, "id")) {
        free(player->circuit);
        player->circuit = text_copy(json_text_or(result, "id", ""));
        buffer_printf(&said, "circuit %s", player->circuit);
    }
    if (said.length && json_array_size(json_object_get(result, "path"))) {
        buffer_add_text(&said, ", along ");
        buffer_add_joined(&said, json_object_get(result, "path"), " → ");
    }
    if (said.length && player->say)
        player->say(said.data, false);
    json_array_set(player->results, index, result);
}

/* Lost packets are for the `expect loss` that follows to judge, if one does. */
static bool loss_is_judged(const struct scenario *scenario, size_t index)
{
    if (!step_sends_packets(&scenario->steps[index]))
        return false;
    while (++index < scenario->count && !step_sends_packets(&scenario->steps[index]))
        if (scenario->steps[index].kind == STEP_EXPECT_LOSS)
            return true;
    return false;
}

static bool finish_command(struct player *player, size_t index)
{
    int expected = player->scenario->steps[index].expected_status;
    json_auto_t *result = NULL;

    if (!player->children[index].pid)
        return true;
    if (player->scenario->steps[index].in_background)
        lab_yield(&player->lab, (int)index + 1);
    int status = child_finish(&player->children[index], &result);
    take_result(player, index, result);
    if (status == expected || (status == EXIT_REFUSED && loss_is_judged(player->scenario, index)))
        return true;
    player->failed = index;
    player->failed_status = status == EXIT_USAGE ? EXIT_USAGE : EXIT_REFUSED;
    return fail(&player->error, "the exit status was %d", status);
}

static void leave_cast(struct player *player)
{
    if (player->own_part > 0)
        close(player->own_part);
    player->own_part = 0;
    virtual_act_as(0);
}

/* The command has gone as far as it can without time passing when this returns. */
static bool start_in_background(struct player *player, size_t index, struct child_task *task)
{
    if (!player->own_part)
        player->own_part = lab_add_actor(&player->lab, PLAYER_ACTOR);
    task->kept = lab_add_actor(&player->lab, (int)index + 1);
    virtual_act_as((int)index + 1);
    bool started = child_start(&player->children[index], task, &player->error);
    virtual_act_as(PLAYER_ACTOR);
    if (task->kept > 0)
        close(task->kept);
    lab_yield(&player->lab, 0);
    return started;
}

static bool open_lab(struct player *player)
{
    leave_cast(player);
    lab_close(&player->lab);
    if (!lab_open(player->lab_name, LAB_HERE, &player->lab, &player->error))
        return false;
    player->came_up = lab_now(&player->lab);
    return true;
}

static bool play_command(struct player *player, size_t index)
{
    const struct step *step = &player->scenario->steps[index];
    AUTO(words) words = spell_out(player, step);
    struct child_task task = {.runner = player->scenario->runner,
                              .lab = player->lab_name,
                              .words = words.list,
                              .capture =
                                  !player->say || step_sends_packets(step) || opens_circuit(step),
                              .input = step->input};
    bool passed = step->in_background
                      ? start_in_background(player, index, &task)
                      : child_start(&player->children[index], &task, &player->error) &&
                            finish_command(player, index);

    if (step_sends_packets(step))
        player->last_sender = index;
    return passed && (!step_runs(step, "up") || open_lab(player));
}

static bool play(struct player *player, size_t index)
{
    const struct step *step = &player->scenario->steps[index];

    switch (step->kind) {
    case STEP_COMMAND:
        return play_command(player, index);
    case STEP_SLEEP:
        lab_sleep(&player->lab, step->duration);
        return true;
    case STEP_EXPECT_ROUTE:
    case STEP_EXPECT_NO_ROUTE:
        return expect_route(player->lab_name, player->timeout, step, &player->error);
    case STEP_EXPECT_LOSS:
    case STEP_EXPECT_PATH:
        return finish_command(player, player->last_sender) &&
               (step->kind == STEP_EXPECT_LOSS ? expect_loss : expect_path)(
                   json_array_get(player->results, player->last_sender), step, &player->error);
    }
    return false;
}

bool player_step(struct player *player, size_t index)
{
    const struct step *step = &player->scenario->steps[index];

    player->failed = index;
    if (step->at && !interrupted())
        lab_sleep_until(&player->lab, player->came_up + step->at);
    if (interrupted())
        return false;
    if (player->say)
        player->say(step->text, true);
    if (player->cue)
        player->cue(player->context, step->text);
    bool passed = play(player, index);
    if (player->cue)
        player->cue(player->context, NULL);
    return passed;
}

bool player_finish(struct player *player, bool passed)
{
    const struct step *steps = player->scenario->steps;
    size_t count = player->scenario->count;

    for (size_t index = 0; passed && index < count; index++)
        if (!step_runs(&steps[index], "events") && !step_runs(&steps[index], "capture"))
            passed = finish_command(player, index);
    for (size_t index = 0; index < count; index++)
        if (player->children[index].pid)
            kill(player->children[index].pid, SIGTERM);
    /* What they do to put things back may take time. */
    leave_cast(player);
    for (size_t index = 0; index < count; index++)
        if (player->children[index].pid)
            child_finish(&player->children[index], NULL);
    return passed && !interrupted();
}

bool player_begin(struct player *player)
{
    if (!lab_open(player->lab_name, LAB_HERE, &player->lab, &player->error))
        return false;
    player->came_up = lab_now(&player->lab);
    player->failed_status = EXIT_REFUSED;
    player->children = allocate(player->scenario->count, sizeof *player->children);
    player->results = json_array();
    for (size_t index = 0; index < player->scenario->count; index++)
        json_array_append_new(player->results, json_null());
    interrupt_catch();
    return true;
}

void player_end(struct player *player)
{
    lab_close(&player->lab);
    /* An `up` that was interrupted may have left more than the lab as we knew it. */
    if (lab_open(player->lab_name, LAB_HERE, &player->lab, IGNORE_ERROR)) {
        if (player->lab.folder.descriptor >= 0)
            lab_tear_down(&player->lab);
        lab_close(&player->lab);
    }
    interrupt_pass_on();
    free(player->children);
    free(player->circuit);
    json_decref(player->results);
}
