/* What a flow's source has learnt of its path from the gauges in replies, and how much it may
 * therefore keep under way: no more than the links and the smallest queue and socket buffer hold.
 */
#pragma once

#include "routerd/forwarding/data_plane.h"

struct flow_path {
    /* Of the flow; set these first. */
    enum packet_kind kind;
    uint64_t size;
    uint64_t trailer; /* what the links append to each packet */
    bool is_paced;    /* it has a rate of its own */

    usec_t round_trip;      /* 0 before the first reply */
    usec_t base_round_trip; /* without the time in queues */
    uint64_t buffered;      /* packets that can wait anywhere on the way without a loss */
    uint64_t window;        /* those, and the packets that the links hold */
    uint64_t stride;        /* the packets between two that ask for a reply */
    double rate;            /* 0: no link has one */
    bool is_batched;        /* see GAUGE_BATCHED */
};

void path_measure_round_trip(struct flow_path *path, usec_t sample, const uint8_t *gauge);
void path_fit_window(struct flow_path *path, const uint8_t *gauge);
