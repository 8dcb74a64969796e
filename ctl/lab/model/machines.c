#include "ctl/lab/model/machines.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/network/hosts.h"
#include "ctl/transport/system_lab.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

void machines_add(struct lab *lab, struct machine *machine)
{
    lab->machines = reallocate(lab->machines, lab->machine_count + 1, sizeof *lab->machines);
    lab->machines[lab->machine_count++] = machine;
}

static void add_host(struct lab *lab, const char *name)
{
    for (size_t i = 1; i < lab->machine_count; i++)
        if (strcmp(lab->machines[i]->name, name) == 0)
            return;
    if (!lab->own_host || strcmp(name, lab->own_host) != 0)
        machines_add(lab, remote_machine(name, lab->name));
}

/* The system's folder is not ours to read, so its relay tells us what it lists. */
static json_t *list_of_system_lab(struct lab *lab)
{
    struct machine *system = remote_machine(NULL, lab->name);
    AUTO(names) routers = {0};

    machines_add(lab, system);
    system->transport->finish_listing(system, system->transport->begin_listing(system), &routers);
    return json_incref(remote_fact(system, "list"));
}

static bool add_chosen(struct lab *lab, const char *chosen, struct error *error)
{
    AUTO_FREE char *copy = text_copy(chosen);

    for (char *rest = copy, *name; (name = strsep(&rest, ", "));) {
        if (*name && !host_check(name, error))
            return fail_at(error, "ROUTERD_HOSTS");
        if (*name)
            add_host(lab, name);
    }
    return true;
}

/* Its routers have neither a file of the user's nor flags. */
static bool was_made_by_up(const struct lab *lab)
{
    struct names members = {0};
    struct stat file;

    lab_folder_members(&lab->folder, &members);
    if (members.count == 0)
        return false;
    struct file_name name = router_file_name(names_text(&members, 0), ".json");
    json_auto_t *config = lab_read_file(lab, name.text, NULL);
    names_free(&members);
    return config && !json_object_get(config, "flags") &&
           fstatat(lab->folder.descriptor, name.text, &file, AT_SYMLINK_NOFOLLOW) == 0 &&
           S_ISREG(file.st_mode);
}

bool machines_connect(struct lab *lab, struct error *error)
{
    const char *chosen = getenv("ROUTERD_HOSTS");
    json_auto_t *list = NULL;

    /* With the variable left set, taking down a trial here must not take down the real lab. */
    if (chosen && was_made_by_up(lab))
        return true;
    if (lab->folder.descriptor < 0 && system_lab_exists(lab->name))
        list = list_of_system_lab(lab);
    else if (!lab_read_hosts(lab, &list, error))
        return false;
    const json_t *hosts = json_object_get(list, "hosts");
    if (!hosts_check(list, error))
        return fail_at(error, "lab \"%s\"", lab->name);
    if (hosts)
        lab->own_host = text_copy(json_text_or(list, "host", ""));
    for (size_t i = 0; !chosen && i < json_array_size(hosts); i++)
        add_host(lab, item_text(hosts, i));
    return !chosen || add_chosen(lab, chosen, error);
}

void machines_keep(struct lab *lab, size_t count)
{
    while (lab->machine_count > count) {
        struct machine *machine = lab->machines[--lab->machine_count];
        if (machine->transport->close)
            machine->transport->close(machine);
        free(machine->name);
        free(machine);
    }
    free(lab->machine_of);
    free(lab->own_host);
    lab->machine_of = NULL;
    lab->own_host = NULL;
}

struct names *machines_list(struct lab *lab)
{
    struct names *by_machine = allocate(lab->machine_count, sizeof *by_machine);
    AUTO_FREE int *begun = allocate(lab->machine_count, sizeof *begun);

    for (size_t i = 0; i < lab->machine_count; i++)
        if (lab->machines[i]->transport->begin_listing)
            begun[i] = lab->machines[i]->transport->begin_listing(lab->machines[i]);
    for (size_t i = 0; i < lab->machine_count; i++)
        lab->machines[i]->transport->finish_listing(lab->machines[i], begun[i], &by_machine[i]);
    return by_machine;
}

/* A router that has moved leaves its files behind, so of two places the live one counts. */
static void place(struct lab *lab, struct machine *machine, const char *name)
{
    node_t router = names_find(&lab->names, name);
    struct machine *other = router == NO_NODE ? NULL : lab->machine_of[router];

    if (router == NO_NODE || (other && !machine->transport->pid(machine, name)))
        return;
    if (!other || !other->transport->pid(other, name)) {
        lab->machine_of[router] = machine;
    } else if (!machine->has_failed) {
        machine->has_failed = true;
        error_set(&machine->problem,
                  "router %s runs both on %s and on %s; stop one, or if they are one machine, "
                  "give all its routers the same \"host\"",
                  name, other == lab->machines[0] ? "this machine" : other->name, machine->name);
    }
}

void machines_place(struct lab *lab, struct names *by_machine)
{
    free(lab->machine_of);
    lab->machine_of =
        lab->machine_count > 1 ? allocate(lab->names.count, sizeof *lab->machine_of) : NULL;
    for (size_t i = 0; i < lab->machine_count; i++) {
        for (node_t node = 0; lab->machine_of && node < by_machine[i].count; node++)
            place(lab, lab->machines[i], names_text(&by_machine[i], node));
        names_free(&by_machine[i]);
    }
    free(by_machine);
}

bool machines_check_complete(const struct lab *lab, struct error *error)
{
    for (size_t i = 1; i < lab->machine_count; i++)
        if (lab->machines[i]->transport->is_gone(lab->machines[i]))
            return refuse(error, EXIT_NO_ANSWER,
                          "host %s has no router of lab \"%s\"; start its share, or name the "
                          "other hosts in ROUTERD_HOSTS",
                          lab->machines[i]->name, lab->name);
    return true;
}

bool machines_tear_down(struct lab *lab, size_t *stopped, struct error *error)
{
    bool ok = true;

    /* This machine's come last, since its folder is what lists the hosts for a second try. */
    for (size_t i = lab->machine_count; ok && --i > 0;) {
        json_auto_t *reply = NULL;
        ok = lab->machines[i]->transport->delegate(lab->machines[i], "down", NULL, &reply, error);
        *stopped += (size_t)member_count(reply, "stopped");
    }
    machines_keep(lab, 1);
    return ok;
}
