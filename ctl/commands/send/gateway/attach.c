/* ctl attach, detach and exec */
#include "ctl/lab/programs/attach.h"
#include "ctl/cli/print.h"
#include "ctl/lab/model/clock.h"
#include "ctl/lab/namespaces/guests.h"
#include "ctl/lab/namespaces/namespaces.h"
#include "ctl/task/interrupt.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

/* As in the shell. */
enum { EXIT_CANNOT_RUN = 126, EXIT_NOT_FOUND = 127 };

static bool programs_attach(struct call *call, struct lab *lab)
{
    json_auto_t *attached = json_object();
    bool ok = lab_require_real_clock(lab, "attach", call->error);

    interrupt_catch();
    ok = ok && lab_attach(lab, call->arguments, call->argument_count, attached, call->error);
    MEMBER_FOREACH (ok ? attached : NULL, name, row) {
        if (json_object_get(row, "host_name"))
            note("the host name of %s is %s", name, json_text_or(row, "host_name", ""));
        if (!call->json)
            printf("%s is attached as %s\n", name, json_text_or(row, "ip", ""));
    }
    if (ok && call->json)
        print_json(json_pack("{sO}", "attached", attached));
    interrupt_pass_on();
    return ok;
}

static bool programs_detach(struct call *call, struct lab *lab)
{
    json_auto_t *detached = json_array();
    AUTO(buffer) listed = {0};

    interrupt_catch();
    bool ok = lab_detach(lab, call->arguments, call->argument_count, detached, call->error);
    buffer_add_joined(&listed, detached, ", ");
    if (ok && call->json)
        print_json(json_pack("{sO}", "detached", detached));
    else if (ok && listed.length)
        printf("detached %s\n", listed.data);
    interrupt_pass_on();
    return ok;
}

/* Becomes the command, so that its pid, signals and exit status are those the shell expects. */
static bool programs_exec(struct call *call, struct lab *lab)
{
    const char *name = call->arguments[0];
    const char *preferred = getenv("SHELL");
    const char *shell[] = {preferred && *preferred ? preferred : "/bin/sh", NULL};
    const char **command = call->argument_count > 1 ? call->arguments + 1 : shell;
    node_t router;

    if (!lab_find_here(lab, name, &router, call->error) ||
        (guest_is_at(lab, router) && !guest_prepare_visit(lab, router, command[0], call->error)) ||
        !namespace_visit(lab, router, call->error))
        return false;
    execvp(command[0], (char *const *)command);
    int status = errno == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
    return refuse(call->error, status, "cannot run %s: %s", command[0], strerror(errno));
}

const struct command attach_commands[] = {
    {.name = "attach",
     .usage = "ROUTER...",
     .summary = "give routers an IP address, each in a network namespace",
     .details =
         "\"ctl exec\" then runs programs there. Without root it uses a user namespace.\n"
         "The namespace lasts until \"ctl detach\" or \"ctl down\", even if the router dies.",
     .example = "ctl attach A F",
     .on_lab = programs_attach},
    {.name = "detach",
     .usage = "ROUTER...",
     .summary = "undo attach, and end the programs in the namespace",
     .example = "ctl detach F",
     .on_lab_even_dead = programs_detach},
    {.name = "exec",
     .usage = "ROUTER [-- COMMAND...]",
     .summary = "run a program, or a shell, at an attached router or a daemon's",
     .details = "Routers' names work as host names. The exit status is the command's.",
     .example = "ctl exec A -- ping -c 3 F",
     .on_lab_even_dead = programs_exec},
    {0},
};
