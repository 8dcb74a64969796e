/* The process of a virtual lab: a world (routerd/virtual/world.h) behind one control socket.
 * common/lab/virtual.h lists the requests. */
#pragma once

#include "routerd/io/control_socket.h"
#include "routerd/virtual/rest.h"

#include <sys/queue.h>

/* What the host keeps of a node. */
struct member {
    bool is_enrolled;
    bool awaits_launch;
    struct random random;
    struct buffer logs[2]; /* the older part first */
    LIST_HEAD(, part) parts;

    struct event_base *program_base; /* its own, so that it is heard only when it is its turn */
    struct program_process *program;
    usec_t answer_time;
    struct timer answer_due;
};

enum errand_kind {
    ERRAND_SLEEP,
    ERRAND_ASK,
    ERRAND_STREAM,
    ERRAND_FOLLOW,
    ERRAND_ACT,
    ERRAND_TURN
};

/* A request of ctl's that outlasts its handler. */
struct errand {
    struct virtual_host *host;
    struct request *request;
    TAILQ_ENTRY(errand) others;
    LIST_HEAD(, part) parts; /* the requests to routers that it is made of */
    json_int_t actor;        /* see cast.c; 0: none */
    json_int_t awaited_actor;
    json_int_t stream; /* ctl's number for it, or for the one whose output ends this sleep */
    usec_t until;
    usec_t patience;

    enum errand_kind kind;
    bool moves_clock;
    bool ends_at_rest;
    bool has_news; /* output that no sleep has told of */
    bool is_handing_out;
};

struct virtual_host {
    struct world world;
    struct member *members; /* by a node's index */
    struct names names;
    struct node **by_name; /* NULL for a name that has been removed */
    size_t by_name_capacity;

    struct lab_folder folder;
    int page_file;
    struct virtual_page *page;
    struct event_base *base;
    struct control_socket *control;
    bool is_stopping;
    bool is_trimmed;

    TAILQ_HEAD(, errand) errands;
    bool has_ended_errand;
    bool has_failed_program; /* since the clock last stood */
    struct witness witness;
    json_int_t on_stage;
};

static inline struct virtual_host *host_of(const struct node *node)
{
    return CONTAINER_OF(node->world, struct virtual_host, world);
}

static inline struct member *member_of(const struct node *node)
{
    return &host_of(node)->members[node->index];
}

static inline enum presence presence_of(const struct node *node)
{
    return !node || !node->router        ? ROUTER_DEAD
           : node->frozen_until == NEVER ? ROUTER_PAUSED
                                         : ROUTER_RUNNING;
}

/* host.c. Runs as common/lab/launch.h says of a router, and does not return. */
void virtual_host_run(const char *lab);

/* members.c */
extern const struct medium lab_medium;
extern const struct request_handler member_requests[];
struct node *host_find(const struct virtual_host *host, const char *name);

/* errands.c */
extern const struct request_handler errand_requests[];
void errands_follow(struct node *started);
void errands_hang_up(struct node *crashing);
struct errand *errand_begin(struct virtual_host *host, struct request *request, struct errand kind);
void errand_end(struct errand *errand);

/* Without a word to their clients. */
void errands_abandon(struct virtual_host *host);

/* cast.c. Hands the stage on, and says whether somebody has it. */
bool cast_holds_clock(struct virtual_host *host);
extern const struct request_handler cast_requests[];

/* clock.c. Lets some time pass if an errand waits for that. False if none does. */
bool host_run_clock(struct virtual_host *host);

/* programs.c */
extern const struct program_pipe lab_program_pipe;
