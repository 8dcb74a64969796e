#include "routerd/link/draws.h"

void draws_seed(struct draws *draws, uint64_t seed)
{
    if (seed == draws->seed)
        return;
    draws->seed = seed;
    draws->data.state = seed;
    draws->routing.state = random_mix(seed);
}

bool draw_loss(const struct link_quality *quality, struct random *random)
{
    return quality->loss && random_below(random, LOSS_ALL) < quality->loss;
}

/* Gilbert's model: the link turns bad and good again at random, and while bad loses every packet.
 * Bursts cannot be so short that there would be more of them than packets to part them. */
bool draw_burst_loss(const struct link_quality *quality, struct draws *draws)
{
    if (!quality->loss_burst || !quality->loss || quality->loss == LOSS_ALL)
        return draw_loss(quality, &draws->data);
    double odds = (double)quality->loss / (LOSS_ALL - quality->loss);
    double burst = quality->loss_burst / 1000.0 > odds ? quality->loss_burst / 1000.0 : odds;
    if (random_fraction(&draws->data) < (draws->is_losing ? 1 : odds) / burst)
        draws->is_losing = !draws->is_losing;
    return draws->is_losing;
}

usec_t draw_delay(const struct link_quality *quality, struct random *random)
{
    usec_t delay = quality->delay;

    if (quality->jitter)
        delay += (usec_t)random_below(random, 2 * (uint64_t)quality->jitter + 1) - quality->jitter;
    return delay > 0 ? delay : 0;
}
