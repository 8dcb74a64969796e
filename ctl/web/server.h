/* The HTTP server behind `ctl web`.
 *
 * Everything is under /TOKEN/, so the page's own relative addresses carry the token. One thread
 * serves the page's files (assets.h), answers its questions about the lab (queries.h) and runs its
 * commands as children (actions.h). */
#pragma once

#include "ctl/lab/observe/monitor.h"
#include "ctl/load/demands.h"
#include "ctl/task/runner.h"

#include <event2/http.h>

enum { TOKEN_BYTES = 16 };

struct server {
    struct monitor monitor;
    struct runner runner;
    const struct demands *demands;
    struct event_base *base;
    struct evhttp *http;
    struct event *news;
    struct action *actions; /* a slot for each that may run at once */
    json_t *outcomes;       /* a list by job, with null for those that are long over */
    json_t *inverses;       /* likewise, for every edit: the patch that takes it back */
    char token[2 * TOKEN_BYTES + 1];
};

struct server_options {
    uint64_t port; /* 0: any that is free */
    struct runner runner;
    const struct demands *demands; /* may be empty */
    void (*on_ready)(const void *context, const char *url);
    const void *context;
};

/* Serves until interrupted or until the lab is taken down. */
bool server_run(struct lab *lab, struct server_options options, struct error *error);
