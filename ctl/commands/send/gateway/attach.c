/* ctl attach, detach and exec. Attaching makes a namespace, and then tells every attached router
 * the addresses of all. */
#include "common/base/clock.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "ctl/cli/print.h"
#include "ctl/commands/send/gateway/gateway.h"
#include "ctl/commands/send/gateway/inventory.h"
#include "ctl/lab/change/change.h"
#include "ctl/lab/model/model.h"
#include "ctl/lab/namespaces/guests.h"
#include "ctl/lab/namespaces/hosts_file.h"
#include "ctl/lab/namespaces/namespaces.h"
#include "ctl/task/interrupt.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

/* As in the shell. */
enum { EXIT_CANNOT_RUN = 126, EXIT_NOT_FOUND = 127 };

struct change {
    const struct call *call;
    struct lab *lab;
    struct inventory inventory;
    json_t *directory;
    int hosts_file;
    node_t *routers; /* as named */
    size_t count;
    node_t *fresh; /* those whose namespaces this call has made */
    size_t fresh_count;
};

static const char *address_of(const struct change *change, node_t router)
{
    return json_text_or(change->inventory.attached, lab_router_name(change->lab, router), NULL);
}

/* Brings the hosts file and every attached router in line with the lab. */
static int announce(struct change *change, json_t *attached)
{
    struct error error;
    int status = EXIT_DONE;

    if (!hosts_file_write(change->hosts_file, change->directory, &error))
        status = bad_input(change->call, &error);
    for (node_t router = 0; status == EXIT_DONE && router < change->lab->names.count; router++)
        if (address_of(change, router))
            status = lab_patch(change->lab, router,
                               json_pack("{s{sO}sO}", "programs", "attached", attached, "directory",
                                         change->directory),
                               change->call->error);
    return status;
}

static int detach_routers(struct change *change, const node_t *routers, size_t count)
{
    json_t *patch = json_object();
    int status = EXIT_DONE;

    for (size_t i = 0; i < count; i++) {
        const char *name = lab_router_name(change->lab, routers[i]);
        int patched =
            programs_patch(change->call, change->lab, routers[i], "attached", json_null());
        status = status == EXIT_DONE ? patched : status;
        json_object_del(change->inventory.attached, name);
        json_object_set_new(patch, name, json_null());
    }
    namespaces_end(change->lab, routers, count);
    if (status == EXIT_DONE)
        status = announce(change, patch);
    json_decref(patch);
    return status;
}

static bool device_is(const json_t *reply, const char *state)
{
    return json_is_true(json_object_get(json_object_get(reply, "device"), state));
}

static int make_namespace(struct change *change, node_t router)
{
    const char *name = lab_router_name(change->lab, router);
    uint32_t ip = mesh_ip_read(json_object_get(change->directory, name));
    struct error error;

    if (!ip)
        return complain(change->call, EXIT_USAGE,
                        "cannot attach %s: its address %s is outside 10.0.0.0/8", name,
                        json_text_or(change->directory, name, ""));
    if (!address_of(change, router) && json_object_size(change->inventory.attached) >= ATTACHED_MAX)
        return complain(change->call, EXIT_USAGE, "at most %d routers can be attached at once",
                        ATTACHED_MAX);
    namespaces_end(change->lab, &router, 1);
    if (!holder_start(&change->lab->folder, name, ip, NULL, &error))
        return complain(change->call, EXIT_USAGE,
                        "cannot attach %s: %s. \"ctl expose\" needs no privilege", name,
                        error.message);
    change->fresh[change->fresh_count++] = router;
    json_object_set_new(change->inventory.attached, name, json_string(mesh_ip_text(ip).text));
    /* It may still hold the device of a holder that was killed. */
    return programs_patch(change->call, change->lab, router, "attached", json_null());
}

/* One whose namespace has lost its holder or its device gets a new one. */
static bool needs_namespace(const struct change *change, node_t router)
{
    const json_t *reply = change->inventory.replies[router];

    return !holder_pid(&change->lab->folder, lab_router_name(change->lab, router)) ||
           !(device_is(reply, "open") || device_is(reply, "pending"));
}

static int await_device(const struct change *change, node_t router)
{
    for (;; clock_pause(MILLISECOND)) {
        json_t *reply;
        int status = programs_ask(change->call, change->lab, router, &reply);
        bool is_open = device_is(reply, "open");
        bool is_pending = device_is(reply, "pending");
        json_decref(reply);
        if (status != EXIT_DONE || is_open)
            return status;
        if (!is_pending)
            return complain(change->call, EXIT_NO_ANSWER,
                            "router %s cannot take its TUN device; its log says why",
                            lab_router_name(change->lab, router));
    }
}

static void print_attached(const struct change *change)
{
    json_t *addresses = json_object();
    json_t *hosts = host_names_of(change->directory);

    for (size_t i = 0; i < change->count; i++) {
        const char *name = lab_router_name(change->lab, change->routers[i]);
        const char *ip = address_of(change, change->routers[i]);
        const char *host = json_text_or(hosts, name, "");
        bool differs = strcmp(host, name) != 0;
        json_object_set_new(addresses, name,
                            json_pack("{ssss*}", "ip", ip, "host_name", differs ? host : NULL));
        if (differs)
            note("the host name of %s is %s", name, host);
        if (!change->call->json)
            printf("%s is attached as %s\n", name, ip);
    }
    if (change->call->json)
        print_json(json_pack("{sO}", "attached", addresses));
    json_decref(addresses);
    json_decref(hosts);
}

static int attach(struct change *change)
{
    int status = EXIT_DONE;

    for (size_t i = 0; status == EXIT_DONE && i < change->count; i++)
        status = programs_ask(change->call, change->lab, change->routers[i], NULL);
    for (size_t i = 0; status == EXIT_DONE && i < change->count; i++)
        if (needs_namespace(change, change->routers[i]))
            status = make_namespace(change, change->routers[i]);
    if (status == EXIT_DONE)
        status = announce(change, change->inventory.attached);
    for (size_t i = 0; status == EXIT_DONE && i < change->count; i++)
        status = await_device(change, change->routers[i]);
    if (status == EXIT_DONE)
        print_attached(change);
    else if (change->fresh_count > 0)
        detach_routers(change, change->fresh, change->fresh_count);
    return status;
}

static int detach(struct change *change)
{
    struct buffer listed = {0};
    json_t *names = json_array();

    for (size_t i = 0; i < change->count; i++) {
        const char *name = lab_router_name(change->lab, change->routers[i]);
        if (address_of(change, change->routers[i]))
            json_array_append_new(names, json_string(name));
        else
            note("%s was not attached", name);
    }
    int status = detach_routers(change, change->routers, change->count);
    buffer_add_joined(&listed, names, ", ");
    if (status == EXIT_DONE && change->call->json)
        print_json(json_pack("{sO}", "detached", names));
    else if (status == EXIT_DONE && listed.length)
        printf("detached %s\n", listed.data);
    buffer_free(&listed);
    json_decref(names);
    return status;
}

/* A namespace can only be made and entered beside its router. */
static int find_here(const struct call *call, const struct lab *lab, const char *name,
                     node_t *router)
{
    int status = lab_find(lab, name, router, call->error);

    if (status == EXIT_DONE && !lab_is_local(lab, *router))
        return complain(call, EXIT_USAGE,
                        "router %s is on another machine, or run by systemd; run this there, as "
                        "the router's user",
                        name);
    return status;
}

static int find_routers(struct change *change)
{
    for (const char **name = change->call->arguments; *name; name++) {
        int status = find_here(change->call, change->lab, *name, &change->routers[change->count]);
        if (status != EXIT_DONE)
            return status;
        if (guest_is_at(change->lab, change->routers[change->count]))
            return complain(change->call, EXIT_USAGE,
                            "%s has a daemon, whose namespace comes and goes with it; \"ctl exec\" "
                            "runs a program there",
                            *name);
        size_t first = 0;
        while (change->routers[first] != change->routers[change->count])
            first++;
        change->count += first == change->count;
    }
    return EXIT_DONE;
}

static int change_attachments(const struct call *call, struct lab *lab,
                              int (*action)(struct change *change))
{
    struct change change = {.call = call,
                            .lab = lab,
                            .hosts_file = -1,
                            .routers = allocate(call->argument_count, sizeof(node_t)),
                            .fresh = allocate(call->argument_count, sizeof(node_t))};
    struct error error;
    int status = find_routers(&change);

    if (status == EXIT_DONE && (change.hosts_file = hosts_file_claim(lab, &error)) < 0)
        status = bad_input(call, &error);
    if (status == EXIT_DONE)
        status = inventory_take(call, lab, &change.inventory);
    if (status == EXIT_DONE) {
        interrupt_catch();
        status = lab_directory(lab, &change.directory, call->error);
        if (status == EXIT_DONE)
            status = action(&change);
        json_decref(change.directory);
        inventory_free(&change.inventory);
    }
    if (change.hosts_file >= 0)
        close(change.hosts_file);
    free(change.routers);
    free(change.fresh);
    interrupt_pass_on();
    return status;
}

int programs_attach(struct call *call, struct lab *lab)
{
    return change_attachments(call, lab, attach);
}

int programs_detach(struct call *call, struct lab *lab)
{
    return change_attachments(call, lab, detach);
}

/* Becomes the command, so that its pid, signals and exit status are those the shell expects. */
int programs_exec(struct call *call, struct lab *lab)
{
    const char *name = call->arguments[0];
    const char *preferred = getenv("SHELL");
    const char *shell[] = {preferred && *preferred ? preferred : "/bin/sh", NULL};
    const char **command = call->argument_count > 1 ? call->arguments + 1 : shell;
    node_t router;
    int status = find_here(call, lab, name, &router);

    if (status == EXIT_DONE && guest_is_at(lab, router))
        status = guest_prepare_visit(lab, router, command[0], call->error);
    if (status == EXIT_DONE)
        status = namespace_visit(lab, router, call->error);
    if (status != EXIT_DONE)
        return status;
    execvp(command[0], (char *const *)command);
    status = errno == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
    return complain(call, status, "cannot run %s: %s", command[0], strerror(errno));
}
