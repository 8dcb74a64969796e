/* The random choices of an impaired link: which packets it loses, and how long each takes. */
#pragma once

#include "common/base/random.h"
#include "common/network/link.h"

/* Two streams, so that the fate of the nth data packet depends on the seed alone. */
struct draws {
    uint64_t seed;
    struct random data;
    struct random routing;
    bool is_losing; /* in a burst of loss */
};

/* Starts both streams over, unless this is their seed already. */
void draws_seed(struct draws *draws, uint64_t seed);

bool draw_loss(const struct link_quality *quality, struct random *random);
bool draw_burst_loss(const struct link_quality *quality, struct draws *draws);
usec_t draw_delay(const struct link_quality *quality, struct random *random);
