/* Asking routers: one line of JSON to a control socket, one line back. */
#pragma once

#include "ctl/lab/lab.h"

#define ASK_PATIENCE (30 * SECOND)

/* The routers of a host that has been lost are silent. Relays send these numbers. */
enum outcome { ASK_ANSWERED, ASK_DEAD, ASK_PAUSED, ASK_SILENT };

struct answer {
    node_t router;
    enum outcome outcome;
    const char *text; /* if answered; valid during the callback */
    size_t length;
};

struct inquiry {
    const node_t *routers; /* NULL: all of the lab */
    size_t count;
    const char *request; /* JSON, without the newline */
    usec_t patience;     /* how long nobody at all may answer; 0: ASK_PATIENCE */
    void (*take)(void *context, const struct answer *answer);
    void *context;
};

/* Asks many at a time, and calls `take` once for each, in the order of their answers. */
void lab_ask_many(struct lab *lab, const struct inquiry *inquiry);

/* By router: its parsed reply, or NULL for one that is dead or paused. Takes over `request`.
 * Fails if a running router refuses or stays silent. Free them with lab_replies_free. */
int lab_ask_all(const struct call *call, struct lab *lab, json_t *request, json_t ***replies);
void lab_replies_free(const struct lab *lab, json_t **replies);

/* Asks one, and takes over `request`. `patience` may be 0. `reply` may be NULL. A refusal becomes
 * the exit status that it names. */
int lab_ask(const struct call *call, struct lab *lab, node_t router, json_t *request,
            usec_t patience, json_t **reply);

/* The exit status that an answer amounts to, with a complaint unless it is EXIT_DONE. */
int answer_status(const struct call *call, const struct lab *lab, const struct answer *answer);

/* Writes the request and a newline to a non-blocking socket. */
bool send_request(int socket, const char *request);

/* Sends the request and returns the non-blocking connection, to read a stream from; or -1. */
int lab_connect(const struct lab *lab, node_t router, const char *request);
