/* Asking routers: one line of JSON to a control socket, one line back. */
#pragma once

#include "ctl/lab/model/lab.h"

/* Asks many at a time, and calls `take`, if any, once for each. `routers` may be NULL for all of
 * the lab, and `patience` 0 for ASK_PATIENCE. */
void lab_ask_many(struct lab *lab, const struct inquiry *inquiry);

/* By router: its parsed reply, or NULL for one that is dead or paused. Takes over `request`.
 * Fails if a running router refuses or stays silent. Free them with lab_replies_free. */
bool lab_ask_all(struct lab *lab, json_t *request, json_t ***replies, struct error *error);
/* The same for these. One that is silent for `excuse_after`, unless that is 0, is no failure. */
bool lab_ask_some(struct lab *lab, const node_t *routers, size_t count, usec_t excuse_after,
                  json_t *request, json_t ***replies, struct error *error);
void lab_replies_free(const struct lab *lab, json_t **replies);

/* Asks one, and takes over `request`. `patience` may be 0. `reply` may be NULL. A refusal becomes
 * the exit status that it names. */
bool lab_ask(struct lab *lab, node_t router, json_t *request, usec_t patience, json_t **reply,
             struct error *error);

/* The reply, or NULL if there is none for whatever reason. `router` may be NO_NODE. */
json_t *lab_try_to_ask(struct lab *lab, node_t router, json_t *request);

/* The parsed reply, or NULL if there is none. */
static inline json_t *answer_json(const struct answer *answer)
{
    return answer->outcome == ASK_ANSWERED ? json_loadb(answer->text, answer->length, 0, NULL)
                                           : NULL;
}

/* Fails if there is no answer, or it is a refusal. */
bool answer_check(const struct lab *lab, const struct answer *answer, struct error *error);

/* The failure for a router that has given none. */
bool refuse_absent(const struct lab *lab, node_t router, enum outcome outcome, struct error *error);

/* For an answer that is about a router, or all, and may mislead if one could not take part. The
 * note reads "ROUTER is paused, so CONSEQUENCE". */
void lab_note_if_absent(struct lab *lab, node_t router, const char *consequence);
void lab_note_paused(struct lab *lab, const char *consequence);

/* Sends the request and returns the non-blocking connection, to read a stream from; or -1. */
int lab_connect(const struct lab *lab, node_t router, const char *request);
