/* Following a flow that routers are sending, and putting its result together. */
#pragma once

#include "ctl/cli/command.h"

/* A flow, and the routers to ask about it. */
struct flow_ends {
    json_int_t id;
    node_t routers[2];
    size_t count; /* 0: all of the lab */
};

/* What the routers have counted, added up. */
struct flow_totals {
    size_t sources;
    size_t busy_sources;
    size_t sinks;
    size_t paused; /* routers that could not be asked for now */
    node_t first_paused;
    node_t first_source;
    json_t *source;    /* the sources' counts, and the words of one of them */
    json_t *sink;      /* the sinks' counts */
    json_t *dropped;   /* by cause */
    json_t *latencies; /* [MICROSECONDS, PACKETS], in no order */
};

/* To "stop", or to "collect" and so forget it. */
void flow_tell(struct lab *lab, const struct flow_ends *ends, const char *action);

/* Returns when the flow has ended and its last packets are in; if `is_patient`, also those that
 * slow links keep after the source has given up. An interrupt stops the sending early. */
void flow_await(struct lab *lab, const struct flow_ends *ends, bool is_patient);

/* Makes the routers forget the flow, and gives the command's JSON. While an end may be paused it
 * fails, and they keep it. */
bool flow_collect(const struct call *call, struct lab *lab, json_int_t id, json_t **result);

/* Adds "timeline" and "longest_gap_from_ms" to the result of a flow between two routers. */
void slices_add_timeline(json_t *result, const struct flow_totals *totals);

void flow_print(const json_t *result);
bool flows_list(struct call *call, struct lab *lab);
