/* ctl run: plays a scenario, line by line, until one fails. */
#include "common/base/file.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/picture_options.h"
#include "ctl/cli/print.h"
#include "ctl/experiment/player.h"
#include "ctl/topology/examples.h"
#include "ctl/web/record/recorder.h"

#include <stdio.h>
#include <stdlib.h>

static void say(const char *text, bool is_step)
{
    if (is_step)
        printf("%s> %s%s\n", color(COLOR_BOLD), text, color(COLOR_PLAIN));
    else
        puts(text);
    fflush(stdout);
}

/* All of the command's own options are those of "up". */
static struct words words_for_up(const struct call *call)
{
    struct words words = {0};

    for (size_t i = 0; i < call->option_count; i++) {
        const char *name = call->options[i].name;
        if (strcmp(name, "--lab") == 0 || strcmp(name, "--json") == 0 ||
            strcmp(name, "--record") == 0)
            continue;
        words_add(&words, name);
        if (strcmp(name, "--virtual") != 0)
            words_add(&words, call->options[i].value);
    }
    return words;
}

/* What each ping and flow found, with its line; NULL if there was none. */
static json_t *list_packets(const struct player *player)
{
    json_t *list = NULL;

    for (size_t i = 0; i < player->scenario->count; i++) {
        const struct step *step = &player->scenario->steps[i];
        json_t *result = json_array_get(player->results, i);
        if (!step_sends_packets(step) || !json_is_object(result))
            continue;
        list = list ? list : json_array();
        json_object_set_new(result, "line", json_integer((json_int_t)step->line));
        json_array_append(list, result);
    }
    return list;
}

/* Takes over the packets. */
static bool report_outcome(const struct call *call, const struct player *player, bool passed,
                           json_t *packets)
{
    const struct step *step = &player->scenario->steps[player->failed];
    size_t count = player->scenario->count;

    if (!passed)
        note("%s:%zu: %s: %s", player->file, step->line, step->text, player->error.message);
    if (call->json && passed)
        print_json(
            json_pack("{sbsIsO*}", "passed", true, "steps", (json_int_t)count, "packets", packets));
    else if (call->json)
        print_json(json_pack("{sbsIsssssO*}", "passed", false, "line", (json_int_t)step->line,
                             "step", step->text, "error", player->error.message, "packets",
                             packets));
    else if (passed)
        printf("%spassed%s: %zu step%s\n", color(COLOR_GOOD), color(COLOR_PLAIN), count,
               plural(count));
    json_decref(packets);
    return passed || fail_as(call->error, player->failed_status);
}

static void cue(void *cameraman, const char *text)
{
    cameraman_cue(cameraman, text);
}

/* A run that fails is recorded too, up to its failure. */
static bool play(const struct call *call, struct player *player)
{
    struct cameraman cameraman = {.path = option_text(call, "--record"),
                                  .title = basename(player->file)};
    bool passed = true;

    if (!player_begin(player))
        return fail(call->error, "%s", player->error.message);
    if (cameraman.path && !cameraman_begin(&cameraman, player->lab_name, call->error)) {
        player_end(player);
        return false;
    }
    player->cue = cameraman.path ? cue : NULL;
    player->context = &cameraman;
    for (size_t index = 0; passed && index < player->scenario->count; index++)
        passed = player_step(player, index);
    passed = player_finish(player, passed);
    int recorded = cameraman.path ? cameraman_end(&cameraman) : EXIT_DONE;
    json_t *packets = list_packets(player);
    player_end(player);
    return report_outcome(call, player, passed, packets) &&
           (recorded == EXIT_DONE || fail_as(call->error, recorded));
}

static bool play_in_own_lab(const struct call *call, const char *file,
                            const struct scenario *scenario)
{
    AUTO(words) up_words = words_for_up(call);
    struct own_name own;

    return call_own_lab(call, &own) &&
           play(call, &(struct player){scenario, file, own.name, up_words.list, call->timeout,
                                       .say = call->json ? NULL : say});
}

static bool run_scenario(struct call *call)
{
    AUTO_FREE char *file = example_or_path(call->arguments[0], ".scenario");
    AUTO(scenario) scenario = {.runner = call_runner(call)};
    struct buffer bytes = {0};
    bool valid = option_recording(call, "--record") &&
                 file_read(strcmp(file, "-") == 0 ? "/dev/stdin" : file, SCENARIO_MAX_BYTES, &bytes,
                           call->error) &&
                 scenario_read(bytes.data, bytes.length, file, &scenario, call->error);

    buffer_free(&bytes);
    return valid && play_in_own_lab(call, file, &scenario);
}

static const struct command_option options[] = {
    {"--protocol", "P", "run the scenario under this protocol instead"},
    {"--set", "KEY=VALUE", "add a setting to the scenario's \"up\"; may be repeated"},
    {"--record", "FILE", "also write the run as an .html page that plays it again"},
    VIRTUAL_OPTIONS,
    PROGRAM_OPTIONS,
    {0},
};

const struct command run_commands[] = {
    {.name = "run",
     .usage = "SCENARIO",
     .summary = "play a file of commands and expectations on a lab of its own",
     .details =
         "A scenario begins with \"up FILE\". Each further line is a ctl command, or one of:\n"
         "  COMMAND <<END             reads the lines up to END, as in: up - <<END\n"
         "  COMMAND &                 runs in the background\n"
         "  sleep D\n"
         "  at D LINE                 D after the lab came up\n"
         "  expect route R DEST [cost C] [via HOP...]\n"
         "  expect no route R DEST\n"
         "  expect loss [below|above] P      of the last ping or traffic\n"
         "  expect path R...                 of the last ping\n"
         "  expect exit N COMMAND",
     .example = "ctl run configs/failover.scenario --protocol dv",
     .options = options,
     .run = run_scenario},
    {0},
};
