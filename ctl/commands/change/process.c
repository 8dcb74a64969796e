/* ctl kill, start, pause, resume */
#include "ctl/lab/start/process.h"

#include "common/base/memory.h"
#include "ctl/cli/lab_options.h"
#include "ctl/lab/model/ask.h"

static const struct action {
    const char *command;
    bool (*apply)(struct lab *lab, node_t router, struct error *error);
    const char *done;
    enum presence result;
} actions[] = {{"kill", lab_kill_router, "killed", ROUTER_DEAD},
               {"start", lab_start_router, "started", ROUTER_RUNNING},
               {"pause", lab_pause_router, "paused", ROUTER_PAUSED},
               {"resume", lab_resume_router, "resumed", ROUTER_RUNNING}};

static enum presence presence_before(struct lab *lab, node_t router, const struct action *action)
{
    return action->apply == lab_start_router && lab_is_dead(lab, router)
               ? ROUTER_DEAD
               : lab_presence(lab, router);
}

static bool find_subject(const struct call *call, struct lab *lab, const char *name,
                         const struct action *action, node_t *router)
{
    if (!lab_find(lab, name, router, call->error))
        return false;
    return action->apply == lab_start_router || !lab_is_external(lab, *router) ||
           refuse_absent(lab, *router, ASK_DEAD, call->error);
}

/* Adds the router's name to `changed` or, with a note, to `unchanged`. */
static bool act_on(const struct call *call, struct lab *lab, node_t router,
                   const struct action *action, json_t *changed, json_t *unchanged)
{
    static const char *const words[] = {"was not running", "is paused already",
                                        "is running already"};
    const char *name = lab_router_name(lab, router);
    enum presence before = presence_before(lab, router, action);
    bool is_needless =
        action->apply == lab_start_router ? before != ROUTER_DEAD : before == action->result;
    /* Even then: a router may have changed since, or be one that we cannot see paused. */
    if (!action->apply(lab, router, call->error))
        return false;
    json_array_append_new(is_needless ? unchanged : changed, json_string(name));
    if (is_needless)
        note("%s %s", name, words[before]);
    return true;
}

static bool act_on_each(struct call *call, struct lab *lab)
{
    const struct action *action = actions;
    AUTO_FREE node_t *routers = allocate(call->argument_count, sizeof *routers);
    json_t *changed = json_array();
    json_t *unchanged = json_array();
    AUTO(buffer) listed = {0};
    bool ok = true;

    while (strcmp(action->command, call->command->name) != 0)
        action++;
    for (size_t i = 0; ok && i < call->argument_count; i++)
        ok = find_subject(call, lab, call->arguments[i], action, &routers[i]);
    for (size_t i = 0; ok && i < call->argument_count; i++)
        ok = act_on(call, lab, routers[i], action, changed, unchanged);
    buffer_add_joined(&listed, changed, ", ");
    if (!ok && listed.length)
        note("%s %s before that", action->done, listed.data);
    return conclude_change(
        call, lab, ok, json_pack("{soso}", action->done, changed, "unchanged", unchanged), "%s %s",
        listed.length ? action->done : "changed", listed.length ? listed.data : "nothing");
}

static const struct command_option options[] = {WAIT_OPTIONS, {0}};

const struct command process_commands[] = {
    {.name = "kill",
     .usage = "ROUTER...",
     .summary = "end a router's process without warning (SIGKILL)",
     .example = "ctl kill D --wait",
     .options = options,
     .on_lab = act_on_each},
    /* The last router to die can be started again too. */
    {.name = "start",
     .usage = "ROUTER...",
     .summary = "start a dead router again, with its saved config",
     .example = "ctl start D",
     .options = options,
     .on_lab_even_dead = act_on_each},
    {.name = "pause",
     .usage = "ROUTER...",
     .summary = "freeze a router (SIGSTOP), which only timers notice",
     .example = "ctl pause D --wait",
     .options = options,
     .on_lab = act_on_each},
    {.name = "resume",
     .usage = "ROUTER...",
     .summary = "let a paused router continue (SIGCONT)",
     .example = "ctl resume D",
     .options = options,
     .on_lab = act_on_each},
    {0},
};
