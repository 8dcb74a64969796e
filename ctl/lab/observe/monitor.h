/* What `ctl watch` and `ctl web` both know of a lab: its events, who runs, and whether routing has
 * settled. It only looks, and so never hurries a router as `ctl wait` does. */
#pragma once

#include "ctl/lab/observe/feed.h"
#include "ctl/lab/observe/history.h"

struct monitor {
    struct lab *lab; /* listed again at each look, so its numbers may change */
    struct feed *feed;
    struct history history;

    /* As of the latest look. */
    enum presence *presence; /* by router of the lab */
    size_t running;
    bool is_settled;
    bool awaits_round;    /* it is quiet only until the next round */
    struct buffer reason; /* why not; may be empty */

    uint64_t revision; /* grows when routers, links or their states may have changed */
    uint64_t fingerprint;
    usec_t seen_until; /* the lab's time at the latest look; the others are real */
    usec_t looked_at;
    usec_t look_took;
    usec_t news_at;
};

/* The monitor must stay where it is until it is closed. */
bool monitor_open(struct lab *lab, struct monitor *monitor, struct error *error);
void monitor_close(struct monitor *monitor);

/* What happens from now on belongs to another change, even if routing has not settled. */
void monitor_end_change(struct monitor *monitor);

/* Call it when the feed's descriptor is readable, and at the time that it returns. */
usec_t monitor_update(struct monitor *monitor);
