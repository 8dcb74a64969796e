/* A lab as ctl finds it: the routers of one folder, and which of them run.
 *
 * Functions here and in this folder that take a `call` explain their own failures and return an
 * exit status. */
#pragma once

#include "common/config.h"
#include "common/lab_folder.h"
#include "ctl/command.h"

enum presence { ROUTER_DEAD, ROUTER_PAUSED, ROUTER_RUNNING };

struct lab {
    const char *name;
    struct lab_folder folder;
    struct names names; /* in the order in which people list them */
    bool *was_paused;   /* when last looked at */
};

/* EXIT_NO_ANSWER unless some router lives. A failure leaves nothing to close. */
int lab_open(const struct call *call, struct lab *lab);

/* Also opens a lab whose routers are all dead. */
int lab_open_remains(const struct call *call, struct lab *lab);
void lab_close(struct lab *lab);

/* Runs `body` on the open lab. */
int with_lab(struct call *call, int (*body)(struct call *call, struct lab *lab));

/* Lists the folder again. If routers have come or gone, the numbers of all may change. */
void lab_relist(struct lab *lab);

int lab_find(const struct call *call, const struct lab *lab, const char *name, node_t *router);

/* 0 for a dead router. */
pid_t lab_pid(const struct lab *lab, node_t router);
enum presence lab_presence(struct lab *lab, node_t router);

/* False if it is not running. Can never reach a process that is not this router. */
bool lab_signal(const struct lab *lab, node_t router, int signal);

/* The config that the router has saved. */
bool lab_saved_config(const struct lab *lab, node_t router, struct config *config,
                      struct error *error);

static inline const char *lab_router_name(const struct lab *lab, node_t router)
{
    return names_text(&lab->names, router);
}
