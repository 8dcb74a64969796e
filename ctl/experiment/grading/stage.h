/* A stage of grading is a scenario whose comments say how to mark it:
 *
 *   # Its title, in the first comment
 *   # weight: 2
 *   # hidden: yes
 *   # hint: the likely cause if a line below fails,
 *   #   which may go on like this
 *   # random: 8 routers, 24 faults      in place of any lines
 */
#pragma once

#include "ctl/experiment/scenario.h"

#define STAGE_SUFFIX ".scenario"

struct hint {
    size_t line;
    struct buffer text;
};

struct stage {
    char *name; /* the file's, without a leading number and the suffix */
    char *title;
    uint64_t weight;
    bool is_hidden;
    bool is_random;
    struct hint *hints;
    size_t hint_count;
    size_t hint_capacity;
    struct scenario scenario;
};

/* Zeroed is empty. */
struct stages {
    struct words paths; /* of their folder and its stages, also those that were not chosen */
    struct stage *list;
    size_t count;
    size_t capacity;
};

struct stage_options {
    struct runner runner;
    const char *folder;    /* NULL: the built-in stages */
    uint64_t seed;         /* of random stages */
    struct words chosen;   /* names; if there are none, all */
    struct words settings; /* KEY=VALUE */
};

/* Free the stages whatever the result. */
bool stages_load(const struct stage_options *options, struct stages *stages, struct error *error);
void stages_free(struct stages *stages);

bool is_stage_file(const char *name);

/* NULL if there is none. */
const char *stage_hint(const struct stage *stage, const struct step *step);

/* random.c: appends the lines of a random network, and of faults that are each checked. */
void write_random_scenario(uint64_t seed, size_t routers, size_t faults, struct buffer *out);
enum { RANDOM_ROUTERS_MAX = 26, RANDOM_FAULTS_MAX = 1000 };
