#include "ctl/commands/experiment/player.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "ctl/cli/print.h"
#include "ctl/commands/experiment/expect.h"
#include "ctl/task/interrupt.h"

#include <signal.h>
#include <stdio.h>
#include <unistd.h>

static void pause_until(usec_t time)
{
    for (usec_t now; (now = clock_now()) < time && !interrupted();)
        clock_pause(time - now);
}

static bool opens_circuit(const struct step *step)
{
    return step_runs(step, "vc") && step->words.count > 1 &&
           strcmp(step->words.list[1], "open") == 0;
}

/* A scenario names its topology by the path from its own folder. */
static char *beside_scenario(const struct player *player, const char *word)
{
    const char *slash = strrchr(player->file, '/');
    char *path = slash && word[0] != '/'
                     ? text_format("%.*s/%s", (int)(slash - player->file), player->file, word)
                     : NULL;

    if (path && access(path, F_OK) == 0)
        return path;
    free(path);
    return text_copy(word);
}

static bool is_for_up(const char *option)
{
    static const char *const options[] = {"--protocol", "--set", "--program", "--at", "--no-wait"};

    for (size_t i = 0; i < COUNT_OF(options); i++)
        if (strcmp(option, options[i]) == 0)
            return true;
    return false;
}

static struct words spell_out(const struct player *player, const struct step *step)
{
    const struct call *call = player->call;
    struct words words = {0};
    bool is_up = step_runs(step, "up");

    for (size_t i = 0; i < step->words.count; i++) {
        const char *word = step->words.list[i];
        char *path =
            (is_up || step_runs(step, "apply")) && i > 0 ? beside_scenario(player, word) : NULL;
        words_add(&words, path                                          ? path
                          : player->circuit && strcmp(word, "$vc") == 0 ? player->circuit
                                                                        : word);
        free(path);
    }
    for (size_t i = 0; is_up && i < call->option_count; i++) {
        if (!is_for_up(call->options[i].name))
            continue;
        words_add(&words, call->options[i].name);
        if (strcmp(call->options[i].name, "--no-wait") != 0)
            words_add(&words, call->options[i].value);
    }
    return words;
}

static void take_result(struct player *player, size_t index, json_t *result)
{
    const struct step *step = &player->scenario->steps[index];
    struct buffer said = {0};

    if (step_sends_packets(step) && json_object_get(result, "sent")) {
        buffer_printf(&said, "%s: %.0f sent, %.0f received", step->words.list[0],
                      json_number_value(json_object_get(result, "sent")),
                      json_number_value(json_object_get(result, "received")));
    } else if (opens_circuit(step) && json_object_get(result, "id")) {
        free(player->circuit);
        player->circuit = text_copy(json_text_or(result, "id", ""));
        buffer_printf(&said, "circuit %s", player->circuit);
    }
    if (said.length && json_array_size(json_object_get(result, "path"))) {
        buffer_add_text(&said, ", along ");
        buffer_add_joined(&said, json_object_get(result, "path"), " → ");
    }
    if (said.length && !player->call->json)
        puts(said.data);
    buffer_free(&said);
    if (index == player->last_sender) {
        json_decref(player->packets);
        player->packets = json_incref(result);
    }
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
    json_t *result;

    if (!player->children[index].pid)
        return true;
    int status = child_finish(&player->children[index], &result);
    take_result(player, index, result);
    json_decref(result);
    if (status == expected || (status == EXIT_REFUSED && loss_is_judged(player->scenario, index)))
        return true;
    player->failed = index;
    player->failed_status = status == EXIT_USAGE ? EXIT_USAGE : EXIT_REFUSED;
    return fail(&player->error, "the exit status was %d", status);
}

static bool play_command(struct player *player, size_t index)
{
    const struct step *step = &player->scenario->steps[index];
    struct words words = spell_out(player, step);
    bool capture = player->call->json || step_sends_packets(step) || opens_circuit(step);
    struct child_task task = {.runner = call_runner(player->call),
                              .lab = player->own.call.lab_name,
                              .words = words.list,
                              .capture = capture,
                              .input = step->input};
    bool started = child_start(&player->children[index], &task, &player->error);

    words_free(&words);
    if (step_sends_packets(step))
        player->last_sender = index;
    if (!started || (!step->in_background && !finish_command(player, index)))
        return false;
    if (step_runs(step, "up"))
        player->came_up = clock_now();
    return true;
}

bool player_step(struct player *player, size_t index)
{
    const struct step *step = &player->scenario->steps[index];

    player->failed = index;
    pause_until(player->came_up + step->at);
    if (interrupted())
        return false;
    if (!player->call->json)
        printf("%s> %s%s\n", color(COLOR_BOLD), step->text, color(COLOR_PLAIN));
    fflush(stdout);
    switch (step->kind) {
    case STEP_COMMAND:
        return play_command(player, index);
    case STEP_SLEEP:
        pause_until(clock_now() + step->duration);
        return true;
    case STEP_EXPECT_ROUTE:
    case STEP_EXPECT_NO_ROUTE:
        return expect_route(&player->own.call, step, &player->error);
    case STEP_EXPECT_LOSS:
    case STEP_EXPECT_PATH:
        return finish_command(player, player->last_sender) &&
               (step->kind == STEP_EXPECT_LOSS ? expect_loss : expect_path)(player->packets, step,
                                                                            &player->error);
    }
    return false;
}

bool player_finish(struct player *player, bool passed)
{
    size_t count = player->scenario->count;

    for (size_t index = 0; index < count; index++) {
        const struct step *step = &player->scenario->steps[index];
        if (passed && !step_runs(step, "events") && !step_runs(step, "capture")) {
            passed = finish_command(player, index);
        } else if (player->children[index].pid) {
            kill(player->children[index].pid, SIGTERM);
            child_finish(&player->children[index], NULL);
        }
    }
    return passed && !interrupted();
}

int player_begin(struct player *player, const struct call *call, const char *file,
                 const struct scenario *scenario)
{
    *player = (struct player){
        .call = call, .file = file, .scenario = scenario, .failed_status = EXIT_REFUSED};
    int status = own_lab_begin(call, &player->own);

    if (status != EXIT_DONE)
        return status;
    player->children = allocate(scenario->count, sizeof *player->children);
    interrupt_catch();
    return EXIT_DONE;
}

void player_end(struct player *player)
{
    own_lab_clear(&player->own);
    interrupt_pass_on();
    free(player->children);
    free(player->circuit);
    json_decref(player->packets);
}
