#include "ctl/lab/model/lab.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/network/hosts.h"
#include "ctl/lab/model/clock.h"
#include "ctl/lab/model/machines.h"
#include "ctl/lab/model/turn.h"

#include <unistd.h>

static bool same_members(const struct names *known, const struct names *listed)
{
    for (node_t node = 0; node < listed->count; node++)
        if (names_find_hash(known, names_hash(listed, node)) == NO_NODE)
            return false;
    return known->count == listed->count;
}

void lab_relist(struct lab *lab)
{
    struct names *by_machine = machines_list(lab);
    AUTO(names) all = {0};

    for (size_t i = 0; i < lab->machine_count; i++)
        names_add_all(&all, &by_machine[i]);
    if (!lab->was_paused || !same_members(&lab->names, &all)) {
        names_free(&lab->names);
        names_add_all(&lab->names, &all);
        names_sort(&lab->names);
        free(lab->was_paused);
        lab->was_paused = allocate(all.count, sizeof *lab->was_paused);
    }
    machines_place(lab, by_machine);
}

void lab_reach_folder(struct lab *lab)
{
    struct machine *virtual = virtual_machine(lab->folder);

    machines_keep(lab, 0);
    machines_add(lab, virtual ? virtual : local_machine(lab->folder));
}

bool lab_claim(struct lab *lab, const char *name, struct error *error)
{
    *lab = (struct lab){.name = name};
    bool claimed = lab_folder_claim(&lab->folder, name, error);
    lab_reach_folder(lab);
    return claimed;
}

bool lab_not_running(const struct lab *lab, struct error *error)
{
    return refuse(error, EXIT_NO_ANSWER, "no lab \"%s\" is running; \"ctl up FILE\" starts one",
                  lab->name);
}

static bool is_live(const struct lab *lab)
{
    for (node_t router = 0; router < lab->names.count; router++)
        if (lab_pid(lab, router))
            return true;
    return false;
}

static bool check_members(struct lab *lab, bool must_live, struct error *error)
{
    lab_begin_reading(lab);
    bool ok = lab_check_hosts(lab, error) &&
              ((must_live ? is_live(lab) : lab->names.count > 0) || lab_is_empty(lab) ||
               lab_not_running(lab, error)) &&
              (!must_live || machines_check_complete(lab, error));
    lab_end_turn(lab);
    return ok;
}

bool lab_open(const char *name, enum lab_need need, struct lab *lab, struct error *error)
{
    *lab = (struct lab){.name = name, .is_one_machines_share = need == LAB_HERE};
    enum folder_result result = lab_folder_open(&lab->folder, lab->name, false, error);
    bool ok = true;

    if (result == FOLDER_ABSENT)
        lab->folder.path = text_copy("");
    lab_reach_folder(lab);
    if (result == FOLDER_REFUSED ||
        !(need == LAB_HERE || lab_clock_stands(lab) || machines_connect(lab, error)))
        ok = false;
    else if (need == LAB_RUNNING || need == LAB_EVEN_DEAD)
        ok = check_members(lab, need == LAB_RUNNING, error);
    else
        lab_relist(lab);
    lab->opened_at = lab_now(lab);
    if (!ok)
        lab_close(lab);
    return ok;
}

void lab_close(struct lab *lab)
{
    machines_keep(lab, 0);
    free(lab->machines);
    lab_folder_close(&lab->folder);
    names_free(&lab->names);
    free(lab->was_paused);
    *lab = (struct lab){.name = lab->name, .folder = lab->folder};
}

json_t *lab_read_file(const struct lab *lab, const char *file, json_error_t *syntax)
{
    AUTO_FREE char *path = text_format("%s/%s", lab->folder.path, file);

    return lab->folder.descriptor >= 0 ? json_load_file(path, 0, syntax) : NULL;
}

json_t *record_read(const struct lab *lab)
{
    json_t *record = lab_read_file(lab, RECORD_FILE, NULL);

    return record ? record : json_object();
}

bool record_write(const struct lab *lab, const json_t *record, struct error *error)
{
    AUTO_FREE char *path = text_format("%s/" RECORD_FILE, lab->folder.path);

    return lab->folder.descriptor < 0 || config_save(path, record, false, error);
}

bool lab_is_empty(const struct lab *lab)
{
    json_auto_t *record = lab->names.count == 0 ? record_read(lab) : NULL;

    return json_object_get(record, "template");
}

bool lab_is_gone(const struct lab *lab)
{
    for (size_t i = 0; i < lab->machine_count; i++)
        if (!lab->machines[i]->transport->is_gone(lab->machines[i]))
            return false;
    return true;
}

bool lab_check_hosts(const struct lab *lab, struct error *error)
{
    for (size_t i = 0; i < lab->machine_count; i++)
        if (lab->machines[i]->has_failed)
            return machine_check(lab->machines[i], error);
    return true;
}

bool lab_has_lost_a_host(const struct lab *lab)
{
    return !lab_check_hosts(lab, IGNORE_ERROR);
}

bool lab_spans_machines(const struct lab *lab)
{
    return lab->own_host || !lab->machines[lab->machine_count - 1]->is_here;
}

bool lab_read_hosts(const struct lab *lab, json_t **list, struct error *error)
{
    json_error_t syntax;

    *list = lab_read_file(lab, HOSTS_FILE, &syntax);
    return *list || faccessat(lab->folder.descriptor, HOSTS_FILE, F_OK, 0) != 0 ||
           fail(error, "%s/" HOSTS_FILE ": %s", lab->folder.path, syntax.text);
}

const char *lab_host_name(const struct lab *lab, node_t router)
{
    const struct machine *host = lab_machine(lab, router);

    return !host->is_here ? host->name : lab->own_host;
}

bool lab_find(const struct lab *lab, const char *name, node_t *router, struct error *error)
{
    *router = names_find(&lab->names, name);
    if (*router != NO_NODE)
        return true;
    struct suggestion near = names_suggest(&lab->names, name);
    return fail(error, "no router \"%s\" in lab \"%s\"%s", name, lab->name,
                near.best ? near.phrase : "; \"ctl status\" lists them");
}

bool lab_is_external(const struct lab *lab, node_t router)
{
    AUTO(config) config = {0};

    return !lab_pid(lab, router) && lab_saved_config(lab, router, &config, IGNORE_ERROR) &&
           config.external;
}

pid_t lab_pid(const struct lab *lab, node_t router)
{
    struct machine *machine = lab_machine(lab, router);

    return machine->transport->pid(machine, lab_router_name(lab, router));
}

enum presence lab_presence(struct lab *lab, node_t router)
{
    struct machine *machine = lab_machine(lab, router);
    enum presence presence = machine->transport->presence(machine, lab_router_name(lab, router));

    lab->was_paused[router] = presence == ROUTER_PAUSED;
    return presence;
}

bool lab_signal(const struct lab *lab, node_t router, int signal)
{
    struct process process = router_process(&lab->folder, lab_router_name(lab, router));
    bool sent = process_signal(&process, signal);

    process_close(&process);
    return sent;
}

bool lab_saved_config(const struct lab *lab, node_t router, struct config *config,
                      struct error *error)
{
    *config = (struct config){0};
    if (router >= lab->names.count)
        return fail(error, "lab \"%s\" has no routers", lab->name);
    struct machine *machine = lab_machine(lab, router);
    return machine->transport->saved_config(machine, lab_router_name(lab, router), config, error);
}

bool lab_read_log(const struct lab *lab, node_t router, struct buffer *text, struct error *error)
{
    struct machine *machine = lab_machine(lab, router);

    return machine->transport->read_log(machine, lab_router_name(lab, router), text, error);
}
