/* Reaching the routers of one machine: through the lab's folder and their sockets (local.c), or
 * through a `ctl relay` at the far end of an ssh connection (remote.c).
 *
 * A machine that fails keeps its `problem`, and its routers keep their last known state: they are
 * silent, never dead. */
#pragma once

#include "common/base/buffer.h"
#include "common/lab/folder.h"
#include "common/network/config.h"
#include "ctl/task/report.h"

#define ASK_PATIENCE (30 * SECOND)

enum presence { ROUTER_DEAD, ROUTER_PAUSED, ROUTER_RUNNING };

/* Relays send these numbers. */
enum outcome { ASK_ANSWERED, ASK_DEAD, ASK_PAUSED, ASK_SILENT };

struct answer {
    node_t router;
    enum outcome outcome;
    const char *text; /* if answered; valid during the callback */
    size_t length;
};

/* One line of JSON to each router's control socket, and one line back. */
struct inquiry {
    const node_t *routers;
    size_t count;
    const char *request; /* JSON, without the newline */
    usec_t patience;     /* how long nobody at all may answer */
    void (*take)(void *context, const struct answer *answer);
    void *context;
};

struct machine {
    const struct transport *transport;
    char *name;   /* as the user knows it */
    bool is_here; /* ctl runs on it */
    bool has_failed;
    struct error problem;
};

struct transport {
    void (*free)(struct machine *machine);

    /* Asking and listing come in two halves, so that all machines can work at once. The first may
     * be NULL; it returns what the second needs. `take` is called once for each router. */
    int (*begin_listing)(struct machine *machine);
    void (*finish_listing)(struct machine *machine, int begun, struct names *routers);
    int (*begin_asking)(struct machine *machine, const struct names *names,
                        const struct inquiry *inquiry);
    void (*finish_asking)(struct machine *machine, int begun, const struct names *names,
                          const struct inquiry *inquiry);

    /* Whether the machine's part of the lab has been removed. */
    bool (*is_gone)(struct machine *machine);
    /* 0 for a dead router; may be PID_UNSEEN. */
    pid_t (*pid)(struct machine *machine, const char *router);
    enum presence (*presence)(struct machine *machine, const char *router);
    /* False if it is not running. Can never reach a process that is not this router. */
    bool (*signal)(struct machine *machine, const char *router, int signal);
    /* A non-blocking connection to its control socket, or -1. */
    int (*connect)(struct machine *machine, const char *router);
    bool (*saved_config)(struct machine *machine, const char *router, struct config *config,
                         struct error *error);
    /* Appends the log, the older part first. Returns an exit status. */
    int (*read_log)(struct machine *machine, const char *router, struct buffer *text,
                    struct error *error);

    /* Takes turns with others who change the lab there. The machine fails if it cannot. */
    void (*lock)(struct machine *machine);
    void (*unlock)(struct machine *machine);

    /* Starting processes and writing files is work for the machine's own ctl. This has it run one
     * of the operations that relay.h lists, and takes over `arguments`; they and `reply` may be
     * NULL. The hook itself is NULL where we are that ctl. */
    int (*delegate)(struct machine *machine, const char *operation, json_t *arguments,
                    json_t **reply, struct error *error);
};

/* The folder stays the caller's, who keeps it open. */
struct machine *local_machine(struct lab_folder folder);

/* Starts connecting. `name` NULL: the system's lab on this machine (system_lab.h). */
struct machine *remote_machine(const char *name, const char *lab);
/* What its relay said under this key when it last listed its routers, or NULL. */
json_t *remote_fact(const struct machine *machine, const char *key);

/* EXIT_DONE, or a complaint of the machine's problem. */
static inline int machine_status(const struct machine *machine, struct error *error)
{
    return machine->has_failed ? refuse(error, EXIT_NO_ANSWER, "%s", machine->problem.message)
                               : EXIT_DONE;
}

/* Writes the request and a newline to a non-blocking connection, and returns that. If it cannot,
 * it closes it and returns -1. Takes -1. */
int send_request(int connection, const char *request);
/* Appends what a connection holds. False at its end. */
bool read_more(int connection, struct buffer *text);
