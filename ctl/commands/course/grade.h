/* ctl grade: every stage against every submission, each in a process and a lab of its own. */
#pragma once

#include "ctl/cli/command.h"
#include "ctl/commands/course/stage.h"

struct submission {
    const char *name;
    const char *command;
    const char *folder; /* NULL: the current one */
    json_t **verdicts;  /* by stage; see examine.h */
};

struct grading {
    const struct call *call;
    struct stages stages;
    struct submission *submissions;
    size_t submission_count;
};

int run_grade(struct call *call);

/* marks.c */
bool has_full_marks(const struct grading *grading, const struct submission *submission);
void print_marks(const struct grading *grading);

/* The files of --gradescope and --keep. */
bool save_marks(const struct grading *grading, struct error *error);
