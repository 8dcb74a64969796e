/* Grading: every stage against every submission, each in a lab of its own. */
#pragma once

#include "ctl/experiment/grading/stage.h"

enum { GRADING_JOBS_MAX = 256 };

struct submission {
    const char *name;
    const char *command;
    const char *folder; /* NULL: the current one */
    json_t **verdicts;  /* by stage; see exam.h */
};

/* Zero it, load the stages, add submissions and set the rest. */
struct grading {
    struct stages stages;
    struct submission *submissions;
    size_t submission_count;
    size_t submission_capacity;

    uint64_t jobs;           /* how many stages at once; 0: two a core */
    const char *kept_folder; /* where failures are going to be saved; may be NULL */
    bool is_confined;
    struct words shared; /* what confined programs may read besides */
};

/* The texts must outlast the grading. */
bool grading_add(struct grading *grading, const char *command, const char *folder,
                 struct error *error);

/* Fills in the verdicts. A program that cannot be run is one more that fails. */
bool grading_run(struct grading *grading, struct failure *failure);
void grading_free(struct grading *grading);
