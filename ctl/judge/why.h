/* Why a router's packets take the path that they do, or why they do not arrive. */
#pragma once

#include "ctl/judge/cause.h"

/* Fills `answer` with the JSON of `ctl why`, unless it fails. Its "text" is a list of sentences.
 * It succeeds whether packets arrive or not. */
bool lab_why(struct lab *lab, const char *source, const char *destination, json_t **answer,
             struct error *error);

/* For a packet that got no answer: the sentences of why it, or else its reply, does not arrive, and
 * the command to try. NULL if the tables and links show no reason. */
json_t *lab_why_no_reply(struct lab *lab, const char *source, const char *destination);

/* What the two halves of an answer share. */
struct question {
    struct lab *lab;
    struct snapshot snapshot;
    struct walk walk;
    node_t source;
    node_t *path;
    size_t length;
    json_t *answer;
};

/* Adds a sentence to the answer. */
void question_say(struct question *question, const char *format, ...) PRINTF_LIKE(2);

/* Adds one that has a cause at the end, after `opening`. */
void question_cite(struct question *question, const char *opening, const struct cause *cause);

/* "A → B → C"; the caller frees it. */
char *question_path(const struct question *question);

static inline const char *question_name(const struct question *question, node_t node)
{
    return snapshot_name(&question->snapshot, node);
}

/* Each completes the answer: why_route.c for packets that arrive, and why_lost.c for others. */
void explain_route(struct question *question);
void explain_loss(struct question *question);
