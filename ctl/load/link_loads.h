/* Where the demands go under a lab's tables, split evenly among next hops. Loads are what is
 * offered to a link: one that overflows takes nothing off those behind it. */
#pragma once

#include "ctl/judge/walk.h"
#include "ctl/load/demands.h"

/* One direction of a link: twice its index, plus 1 from target to source. */
static inline size_t lane_of(const struct topology *topology, size_t link, node_t from)
{
    return 2 * link + (topology->links[link].source != from);
}

static inline node_t lane_end(const struct topology *topology, size_t lane, bool far)
{
    const struct topology_link *link = &topology->links[lane / 2];

    return (lane % 2 != 0) != far ? link->target : link->source;
}

static inline const char *lane_name(const struct topology *topology, size_t lane, bool far)
{
    return topology_name(topology, lane_end(topology, lane, far));
}

/* 0 if it has no limit. */
static inline uint64_t lane_rate(const struct topology *topology, size_t lane)
{
    return lane % 2 ? topology->links[lane / 2].reverse.rate
                    : topology->links[lane / 2].forward.rate;
}

struct lost_demand {
    const struct demand *demand;
    double mbit;
    enum fate fate;
};

/* Figures are in Mbit/s. The topology and the demands must outlast it. */
struct link_loads {
    const struct topology *topology;
    const struct demands *demands;
    size_t lane_count;
    double *mbit, *capacity; /* by lane */

    double peak;     /* the highest utilisation */
    size_t fullest;  /* the lane that has it */
    size_t overfull; /* lanes above their capacity */
    double overload; /* what those are above it, together */

    double lost;   /* for want of a way */
    double unseen; /* given to routers whose tables cannot be read */
    struct lost_demand *losses;
    size_t loss_count, loss_capacity;
};

bool demands_check_capacities(const struct demands *demands, const struct topology *topology,
                              struct error *error);

/* Fails if a link has no capacity. Free the loads whatever the result. */
bool spread_demands(const struct snapshot *snapshot, const struct demands *demands,
                    struct link_loads *loads, struct error *error);

/* Reads the lab for it. Free both whatever the result. */
bool lab_spread_demands(struct lab *lab, const struct demands *demands, struct snapshot *snapshot,
                        struct link_loads *loads, struct error *error);

/* For whoever has put other loads into `mbit`. */
void link_loads_sum_up(struct link_loads *loads);
void link_loads_free(struct link_loads *loads);

static inline double lane_utilization(const struct link_loads *loads, size_t lane)
{
    return loads->mbit[lane] > 0 ? loads->mbit[lane] / loads->capacity[lane] : 0;
}

/* Without the noise in the last digits of a sum. */
json_t *load_figure(double figure);

/* {"max_utilization", "fullest": [FROM, TO] or null, "overload_mbit", "lost_mbit"} */
json_t *link_loads_summary(const struct link_loads *loads);

/* That, with "demand_mbit" and the lists "lost" and "links", the fullest and the greatest first.
 * `measured` is by lane, or NULL. */
json_t *link_loads_to_json(const struct link_loads *loads, const double *measured);

/* By the demands' numbers of routers: the topology's, or NO_NODE. The caller frees them. */
node_t *demand_nodes(const struct demands *demands, const struct topology *topology);
