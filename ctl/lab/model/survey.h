/* The network as it now stands, pieced together from every router's config. */
#pragma once

#include "ctl/lab/model/lab.h"
#include "ctl/topology/topology.h"

/* The lab's routers keep their numbers; neighbours outside the lab follow, marked external. */
struct survey {
    struct topology topology;
    struct config *configs; /* by router of the lab */
    bool *running;          /* by node: neither dead nor paused nor external */
    size_t member_count;
};

/* A link that only one end has is down, as is one that either end has down. Addresses are those
 * in use. A failure leaves nothing to free. */
int lab_survey(struct lab *lab, struct survey *survey, struct error *error);
void survey_free(struct survey *survey);
