#include "ctl/lab/lab.h"

#include "common/file.h"
#include "common/memory.h"
#include "common/text.h"

#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

static int compare_entries(const void *a, const void *b)
{
    return name_compare(((const struct name_entry *)a)->text, ((const struct name_entry *)b)->text);
}

static bool same_members(const struct names *known, const struct names *listed)
{
    for (node_t node = 0; node < listed->count; node++)
        if (names_find_hash(known, listed->entries[node].hash) == NO_NODE)
            return false;
    return known->count == listed->count;
}

void lab_relist(struct lab *lab)
{
    struct names listed = {0};

    lab_folder_members(&lab->folder, &listed);
    if (!lab->was_paused || !same_members(&lab->names, &listed)) {
        if (listed.count)
            qsort(listed.entries, listed.count, sizeof *listed.entries, compare_entries);
        names_free(&lab->names);
        for (node_t node = 0; node < listed.count; node++)
            names_add(&lab->names, listed.entries[node].text, strlen(listed.entries[node].text));
        free(lab->was_paused);
        lab->was_paused = allocate(listed.count, sizeof *lab->was_paused);
    }
    names_free(&listed);
}

static int not_running(const struct call *call)
{
    return complain(call, EXIT_NO_ANSWER, "no lab \"%s\" is running; \"ctl up FILE\" starts one",
                    call->lab_name);
}

int lab_open_remains(const struct call *call, struct lab *lab)
{
    struct error error;

    *lab = (struct lab){.name = call->lab_name};
    enum folder_result result = lab_folder_open(&lab->folder, lab->name, false, &error);
    if (result != FOLDER_OPEN)
        return result == FOLDER_ABSENT ? not_running(call) : bad_input(call, &error);
    lab_relist(lab);
    if (lab->names.count > 0)
        return EXIT_DONE;
    lab_close(lab);
    return not_running(call);
}

int lab_open(const struct call *call, struct lab *lab)
{
    int status = lab_open_remains(call, lab);

    if (status != EXIT_DONE)
        return status;
    for (node_t router = 0; router < lab->names.count; router++)
        if (lab_pid(lab, router))
            return EXIT_DONE;
    lab_close(lab);
    return not_running(call);
}

void lab_close(struct lab *lab)
{
    lab_folder_close(&lab->folder);
    names_free(&lab->names);
    free(lab->was_paused);
    lab->was_paused = NULL;
}

int with_lab(struct call *call, int (*body)(struct call *call, struct lab *lab))
{
    struct lab lab;
    int status = lab_open(call, &lab);

    if (status != EXIT_DONE)
        return status;
    status = body(call, &lab);
    lab_close(&lab);
    return status;
}

int lab_find(const struct call *call, const struct lab *lab, const char *name, node_t *router)
{
    struct suggestion near = {.typed = name};

    *router = names_find(&lab->names, name);
    if (*router != NO_NODE)
        return EXIT_DONE;
    for (node_t node = 0; node < lab->names.count; node++)
        suggestion_offer(&near, lab_router_name(lab, node));
    return complain(call, EXIT_USAGE, "no router \"%s\" in lab \"%s\"%s", name, lab->name,
                    near.best ? suggestion_phrase(&near) : "; \"ctl status\" lists them");
}

pid_t lab_pid(const struct lab *lab, node_t router)
{
    return router_pid(&lab->folder, lab_router_name(lab, router));
}

static bool is_stopped(pid_t pid)
{
    struct buffer stat = {0};
    struct error ignored;
    char path[32];

    snprintf(path, sizeof path, "/proc/%d/stat", (int)pid);
    /* The state follows the program's name, which is in brackets and may itself hold some. */
    const char *name_end = file_read(path, 4096, &stat, &ignored) ? strrchr(stat.data, ')') : NULL;
    bool stopped = name_end && strncmp(name_end, ") T", 3) == 0;
    buffer_free(&stat);
    return stopped;
}

enum presence lab_presence(struct lab *lab, node_t router)
{
    pid_t pid = lab_pid(lab, router);

    lab->was_paused[router] = pid && is_stopped(pid);
    return !pid ? ROUTER_DEAD : lab->was_paused[router] ? ROUTER_PAUSED : ROUTER_RUNNING;
}

bool lab_signal(const struct lab *lab, node_t router, int signal)
{
    int pidfd = router_pidfd(&lab->folder, lab_router_name(lab, router));

    if (pidfd < 0)
        return false;
    bool sent = syscall(SYS_pidfd_send_signal, pidfd, signal, NULL, 0) == 0;
    close(pidfd);
    return sent;
}

bool lab_saved_config(const struct lab *lab, node_t router, struct config *config,
                      struct error *error)
{
    char *path = router_file_path(&lab->folder, lab_router_name(lab, router), ".json");
    bool loaded = config_load(path, config, error);

    free(path);
    return loaded;
}
