/* One network and its events under several protocols. Every run has a lab to itself, so that it can
 * be played again alone. */
#pragma once

#include "ctl/lab/start/up.h"
#include "ctl/task/runner.h"

enum each { EACH_NONE, EACH_LINK, EACH_ROUTER };

enum { RUNS_MAX = 1000000 };

struct comparison {
    const struct topology *topology;
    struct words protocols; /* PROTOCOL, then any of :KEY=VALUE and :DAEMON */
    struct words event;     /* a command; with neither it nor `each`, the start is measured */
    int each;               /* enum each */
    uint64_t repeat;        /* with the seeds from the topology's on */
    const char *lab;        /* a name that no running lab has */
    struct up_options up;
    struct runner runner;
};

/* Gives a list with a row for each protocol: "protocol", "variant", the median of each of a trial's
 * figures, and "runs", each a trial's row with "protocol", "seed" and perhaps "failed". */
bool compare_protocols(const struct comparison *comparison, json_t **rows, struct failure *failure);

/* Of the numbers under a key of some rows. */
struct spread {
    size_t count;
    double least, median, most;
};

struct spread spread_of(const json_t *rows, const char *key);
