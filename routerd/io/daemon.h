/* The daemon: a router's host on libevent. Each turn of the loop handles whatever is ready, lets
 * the router settle, and only then sends, logs and sets the timer, each with one system call. */
#pragma once

#include "common/lab/folder.h"
#include "routerd/control/router.h"
#include "routerd/io/guest_home.h"
#include "routerd/io/subprocess.h"

#include <event2/event.h>

struct daemon {
    struct event_base *base;
    struct router *router;
    struct lab_folder folder;
    char *config_path; /* absolute */
    bool config_is_users;
    bool launched; /* by ctl: see common/lab/launch.h */
    bool stopping;

    int lock;         /* the file that makes it a member */
    usec_t looked_at; /* whether that is still there */
    bool is_evicted;
    uint64_t password; /* see impostors.h */
    usec_t suspicious_until;

    struct udp *udp;
    struct control_socket *control;
    struct log_file *log;
    struct home home;
};

static inline struct daemon *daemon_of(const struct router *router)
{
    return router->host.context;
}

struct subprocess_site daemon_site(struct daemon *daemon);

/* Runs the router until it is told to stop, and returns the exit status. Takes over the config.
 * `path` is its file, or NULL if it came from flags. */
int daemon_run(const char *lab, struct config *config, const char *path);
