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

#include "ctl/cli/command.h"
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
    struct stage *list;
    size_t count;
    size_t capacity;
};

/* Those of the call's --stages, or the built-in ones, as its --stage, --seed and --set say. Free
 * them whatever the result. */
bool stages_load(const struct call *call, struct stages *stages, struct error *error);
void stages_free(struct stages *stages);

bool is_stage_file(const char *name);

/* NULL if there is none. */
const char *stage_hint(const struct stage *stage, const struct step *step);

/* Appends the word so that a shell or a scenario reads it back as one. */
void buffer_add_word(struct buffer *out, const char *word);

/* random.c: appends the lines of a random network, and of faults that are each checked. */
void write_random_scenario(uint64_t seed, size_t routers, size_t faults, struct buffer *out);
enum { RANDOM_ROUTERS_MAX = 26, RANDOM_FAULTS_MAX = 1000 };
