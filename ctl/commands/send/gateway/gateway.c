/* ctl expose, unexpose, attach, detach, exec, programs */
#include "ctl/commands/send/gateway/gateway.h"
#include "ctl/cli/lab_options.h"

static int expose(struct call *call, struct lab *lab)
{
    int status = lab_require_real_clock(lab, "expose", call->error);

    return status == EXIT_DONE ? programs_expose(call, lab) : status;
}

static int attach(struct call *call, struct lab *lab)
{
    int status = lab_require_real_clock(lab, "attach", call->error);

    return status == EXIT_DONE ? programs_attach(call, lab) : status;
}

static int run_expose(struct call *call)
{
    return with_lab(call, expose);
}

static int run_attach(struct call *call)
{
    return with_lab(call, attach);
}

/* Namespaces and configs are there even when every router is dead. */
static int run_unexpose(struct call *call)
{
    return with_lab_even_dead(call, programs_unexpose);
}

static int run_detach(struct call *call)
{
    return with_lab_even_dead(call, programs_detach);
}

static int run_exec(struct call *call)
{
    return with_lab_even_dead(call, programs_exec);
}

static int run_programs(struct call *call)
{
    return with_lab_even_dead(call, programs_list);
}

static const struct command_option expose_options[] = {
    {"--listen", "ADDRESS", "where A listens: a port, or IP:PORT (default: a free local port)"},
    {0},
};

static const struct command_option unexpose_options[] = {
    {"--all", NULL, "everything that is exposed"},
    {0},
};

static const struct command commands[] = {
    {.name = "expose",
     .usage = "A B HOST:PORT",
     .least_arguments = 3,
     .most_arguments = 3,
     .summary = "carry a UDP program's traffic across the mesh",
     .details = "What clients send to the printed address enters at A and leaves at B for\n"
                "HOST:PORT, and replies come back. It needs no root and outlasts a restart.",
     .example = "ctl expose A F 127.0.0.1:5353",
     .options = expose_options,
     .run = run_expose},
    {.name = "unexpose",
     .usage = "[ADDRESS]",
     .most_arguments = 1,
     .summary = "undo expose, by the address or port that it printed",
     .example = "ctl unexpose 127.0.0.1:24817",
     .options = unexpose_options,
     .run = run_unexpose},
    {.name = "attach",
     .usage = "ROUTER...",
     .least_arguments = 1,
     .most_arguments = ANY_NUMBER,
     .summary = "give routers an IP address, each in a network namespace",
     .details =
         "\"ctl exec\" then runs programs there. Without root it uses a user namespace.\n"
         "The namespace lasts until \"ctl detach\" or \"ctl down\", even if the router dies.",
     .example = "ctl attach A F",
     .run = run_attach},
    {.name = "detach",
     .usage = "ROUTER...",
     .least_arguments = 1,
     .most_arguments = ANY_NUMBER,
     .summary = "undo attach, and end the programs in the namespace",
     .example = "ctl detach F",
     .run = run_detach},
    {.name = "exec",
     .usage = "ROUTER [-- COMMAND...]",
     .least_arguments = 1,
     .most_arguments = ANY_NUMBER,
     .summary = "run a program, or a shell, at an attached router or a daemon's",
     .details = "Routers' names work as host names. The exit status is the command's.",
     .example = "ctl exec A -- ping -c 3 F",
     .run = run_exec},
    {.name = "programs",
     .usage = "",
     .summary = "list what is attached and exposed, with its counts",
     .example = "ctl programs",
     .run = run_programs},
    {0},
};

const struct command_family program_family = {"Send packets", commands};
