/* ctl up, down, wait */
#include "common/base/clock.h"
#include "common/base/json.h"
#include "common/network/traits.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/print.h"
#include "ctl/cli/topology_options.h"
#include "ctl/lab/model/machines.h"
#include "ctl/lab/observe/wait.h"
#include "ctl/lab/start/process.h"
#include "ctl/lab/start/up.h"
#include "ctl/task/interrupt.h"

#include <stdio.h>

static void print_lab_is_up(const struct call *call, const struct lab *lab,
                            const struct topology *topology, bool waited, usec_t took)
{
    size_t routers = topology->names.count;
    size_t links = topology->link_count;
    const char *protocol = protocol_words[protocol_given(topology->settings)];
    json_t *result =
        json_pack("{sIsIsnssss}", "routers", (json_int_t)routers, "links", (json_int_t)links,
                  "converged_ms", "protocol", protocol, "lab", call->lab_name);
    AUTO(buffer) sentence = {0};
    size_t external = 0;

    for (node_t node = 0; node < routers; node++)
        external += topology->nodes[node].external;
    buffer_printf(&sentence, "%zu router%s and %zu link%s are up, running %s", routers - external,
                  plural(routers - external), links, plural(links), protocol);
    if (option_given(call, "--at"))
        buffer_printf(&sentence, ", and the program at %s", option_text(call, "--at"));
    if (external)
        buffer_printf(&sentence, "; %zu more %s external, and yours to start", external,
                      external == 1 ? "is" : "are");
    size_t facts = sentence.length;
    if (waited) {
        buffer_add_text(&sentence, "; ");
        wait_describe(lab, took, result, &sentence);
    }
    if (routers == 0) {
        buffer_truncate(&sentence, 0);
        buffer_printf(&sentence,
                      "an empty lab is up, running %s; \"ctl add router A\" builds on it",
                      protocol);
    } else if (option_given(call, "--stepped")) {
        buffer_truncate(&sentence, facts);
        buffer_add_text(&sentence, "; \"ctl step\" runs a round");
    }
    print_sentence(call, true, result, "%s", sentence.data);
}

static bool run_up(struct call *call)
{
    bool wait = !option_given(call, "--no-wait");
    AUTO(topology) topology = {0};
    struct lab lab;

    if (!call_topology_of_arguments(call, &topology))
        return false;
    if (option_given(call, "--stepped"))
        json_object_set_new(topology.settings, "stepped", json_string("on"));
    if (option_given(call, "--program") && !option_given(call, "--at"))
        protocol_leave_to_programs(topology.settings);
    bool ok = call_lab_up(call, call->lab_name, &topology, wait, &lab);
    if (ok) {
        print_lab_is_up(call, &lab, &topology, wait, lab_now(&lab) - lab.launched_at);
        lab_close(&lab);
    }
    if (!ok)
        interrupt_pass_on();
    return ok;
}

static bool take_down(struct call *call, struct lab *lab)
{
    size_t stopped = 0;

    if (!machines_tear_down(lab, &stopped, call->error))
        return false;
    stopped += lab_tear_down(lab);
    return print_sentence(call, machine_check(lab->machines[0], call->error),
                          json_pack("{sI}", "stopped", (json_int_t)stopped), "stopped %zu router%s",
                          stopped, plural(stopped));
}

static bool count_live_routers(const struct call *call, size_t *count)
{
    struct lab lab;

    if (!lab_open(call->lab_name, LAB_UNCHECKED, &lab, call->error))
        return false;
    *count = 0;
    for (node_t router = 0; router < lab.names.count; router++)
        *count += lab_pid(&lab, router) != 0;
    bool ok = lab_check_hosts(&lab, call->error);
    lab_close(&lab);
    return ok;
}

/* Routers that a script has only just put in the background are not in the lab yet. */
static bool await_routers(const struct call *call, usec_t started)
{
    usec_t timeout = call->timeout == USUAL_TIMEOUT ? 60 * SECOND : call->timeout;
    uint64_t wanted = 0;

    if (!option_count(call, "--routers", 1, ROUTERS_MAX, &wanted))
        return false;
    for (size_t live = 0; wanted;) {
        bool ok = count_live_routers(call, &live);
        if (!ok || live >= wanted)
            return ok;
        if (clock_now() > started + timeout)
            return refuse(call->error, EXIT_REFUSED, "only %zu of %zu routers run after %s", live,
                          (size_t)wanted, duration_text(timeout).text);
        clock_pause(2 * MILLISECOND + (usec_t)live * 20);
    }
    return true;
}

static bool await_rest(struct call *call, struct lab *lab)
{
    usec_t started = lab_now(lab);
    bool ok = lab_wait(lab, call->timeout, call->failure);
    json_t *result = json_object();
    AUTO(buffer) sentence = {0};

    wait_describe(lab, lab_now(lab) - started, result, &sentence);
    return print_sentence(call, ok, result, "%s", sentence.data);
}

static bool run_wait(struct call *call)
{
    return await_routers(call, clock_now()) && with_lab(call, await_rest);
}

static bool sleep_in(struct call *call, struct lab *lab)
{
    usec_t duration;

    if (!duration_parse(call->arguments[0], &duration, call->error))
        return false;
    if (!lab_sleep(lab, duration))
        return interrupted() ? refuse(call->error, EXIT_REFUSED, "interrupted")
                             : lab_not_running(lab, call->error);
    usec_t age = lab_now(lab) - lab_began(lab);
    return print_sentence(call, true, json_pack("{so}", "time_ms", json_milliseconds(age)),
                          "the lab has run for %.3f s", (double)age / SECOND);
}

static const struct command_option up_options[] = {
    TOPOLOGY_OPTIONS,
    VIRTUAL_OPTIONS,
    PROGRAM_OPTIONS,
    DAEMON_CONFIG_OPTION,
    {"--stepped", NULL, "send routing messages only when \"ctl step\" says so"},
    {"--key-file", "FILE", "seal all packets with the key in FILE, which is made if absent"},
    {"--no-wait", NULL, "return as soon as the routers listen"},
    TIMEOUT_OPTION,
    {0},
};

static const struct command_option wait_options[] = {
    TIMEOUT_OPTION,
    {"--routers", "N", "first wait until this many routers have started"},
    {0},
};

const struct command lab_commands[] = {
    {.name = "up",
     .usage = "[FILE...]",
     .summary = "start one routerd for each node of a topology",
     .details =
         "FILE is any that convert reads, or - for standard input. If starting fails or is\n"
         "interrupted, nothing is left running. Without FILE the lab is empty, for \"ctl add\".",
     .example = "ctl up configs/six-routers.json --protocol dv",
     .options = up_options,
     .run = run_up},
    {.name = "down",
     .usage = "",
     .summary = "stop every router and remove the lab",
     .example = "ctl down --lab backbone",
     .on_lab_even_dead = take_down},
    {.name = "wait",
     .usage = "",
     .summary = "return when routing has settled",
     .details =
         "That is when every failure has been noticed, no news is in flight and no table will\n"
         "change. On a timeout it says who is still busy.",
     .example = "ctl kill D && ctl wait --timeout 5s",
     .options = wait_options,
     .run = run_wait},
    {.name = "sleep",
     .usage = "DURATION",
     .summary = "let time pass, by the lab's clock",
     .details = "In a virtual lab that takes only as long as the routers have work to do.",
     .example = "ctl sleep 30s",
     .on_lab_even_dead = sleep_in},
    {0},
};
