/* Reaching the routers of one machine: through the lab's folder and their sockets (local.c),
 * through a `ctl relay` at the far end of an ssh connection (remote.c), or through the one process
 * of a virtual lab (virtual.c).
 *
 * A machine that fails keeps its `problem`, and its routers keep their last known state: they are
 * silent, never dead. */
#pragma once

#include "common/base/buffer.h"
#include "common/lab/folder.h"
#include "common/lab/virtual.h"
#include "common/network/config.h"
#include "ctl/task/report.h"

#define ASK_PATIENCE (30 * SECOND)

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

/* A transport may keep more behind it, in the same block. */
struct machine {
    const struct transport *transport;
    const struct lab_clock *clock; /* NULL on another machine */
    struct lab_folder folder;      /* unless it has a relay. The lab keeps it open */
    char *name;                    /* as the user knows it */
    bool is_here;                  /* ctl runs on it */
    bool has_failed;
    struct error problem;
};

struct transport {
    void (*close)(struct machine *machine); /* optional */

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
    /* Sends the request, and returns the non-blocking connection to read a stream from, or -1. */
    int (*open_stream)(struct machine *machine, const char *router, const char *request);
    /* Optional: one stream for all routers, or for those in a list that ends with NULL, in the
     * order of time. It is as common/lab/virtual.h says, and "mark" goes through `delegate`. */
    int (*follow)(struct machine *machine, json_t *request, const char *const *routers);
    bool (*saved_config)(struct machine *machine, const char *router, struct config *config,
                         struct error *error);
    /* Appends the log, the older part first. */
    bool (*read_log)(struct machine *machine, const char *router, struct buffer *text,
                     struct error *error);

    /* Changes when a config does. NULL on another machine. */
    uint64_t (*revision)(struct machine *machine);

    /* Takes turns with others who change the lab there. The machine fails if it cannot. */
    void (*lock)(struct machine *machine);
    void (*unlock)(struct machine *machine);

    /* Starting processes and writing files is work for the machine's own ctl. This has it run one
     * of the operations that relay.h lists, and takes over `arguments`; they and `reply` may be
     * NULL. The hook itself is NULL where we are that ctl. */
    bool (*delegate)(struct machine *machine, const char *operation, json_t *arguments,
                     json_t **reply, struct error *error);
};

/* A time at which routing is likely to be quiet, and worth asking about. */
struct lull {
    usec_t pause;     /* for a host that has to guess: so long, */
    usec_t busy_most; /* and up to this much longer while no core is free */
    usec_t deadline;  /* for one that can tell */
};

/* See ctl/lab/model/clock.h. */
struct lab_clock {
    usec_t (*now)(struct machine *machine);
    usec_t (*began)(struct machine *machine);
    usec_t (*wall_offset)(void);
    bool (*sleep_until)(struct machine *machine, usec_t time);
    void (*await_lull)(struct machine *machine, const struct lull *lull);
    bool (*await_input)(struct machine *machine, int stream, usec_t until);
    uint64_t (*draw_number)(struct machine *machine);
    bool stands;

    /* These are NULL where time passes by itself. */
    void (*watch_until)(struct machine *machine, usec_t time);
    void (*end_wait)(struct machine *machine); /* routing has settled */
    int (*add_actor)(struct machine *machine, int actor);
    void (*yield)(struct machine *machine, int awaited_actor);
};

struct machine *local_machine(struct lab_folder folder);
/* NULL unless a virtual lab runs there. */
struct machine *virtual_machine(struct lab_folder folder);

/* The actor that this process speaks for from now on, or 0; see ctl/lab/model/clock.h. */
void virtual_act_as(int actor);

/* Starts connecting. `name` NULL: the system's lab on this machine (system_lab.h). */
struct machine *remote_machine(const char *name, const char *lab);
/* What its relay said under this key when it last listed its routers, or NULL. */
json_t *remote_fact(const struct machine *machine, const char *key);

/* Fails with the machine's problem, if it has one. */
static inline bool machine_check(const struct machine *machine, struct error *error)
{
    return !machine->has_failed || refuse(error, EXIT_NO_ANSWER, "%s", machine->problem.message);
}

/* A machine on which ctl runs. */
struct machine machine_here(const struct transport *transport, const struct lab_clock *clock,
                            struct lab_folder folder);
/* Its `lock` and `unlock`. */
void machine_lock_folder(struct machine *machine);
void machine_unlock_folder(struct machine *machine);

/* Writes the request and a newline to a non-blocking connection, and returns that. If it cannot,
 * it closes it and returns -1. Takes -1. */
int send_request(int connection, const char *request);
/* The same, and it takes over the request. */
int send_json(int connection, json_t *request);
/* Appends what a connection holds. False at its end. */
bool read_more(int connection, struct buffer *text);

/* Hands the lines "INDEX OUTCOME TEXT" of a stream to the inquiry, and closes it. If it ends early
 * or is silent for `patience`, `lose` is called, and the other routers are silent if that marks
 * the machine as failed, and else dead. It gives way when `interrupted` is no longer
 * `was_interrupted`. */
void take_answers(struct machine *machine, int stream, const struct inquiry *inquiry,
                  usec_t patience, bool was_interrupted, void (*lose)(struct machine *machine));
