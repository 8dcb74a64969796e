#include "routerd/services/traffic/path.h"

#include "routerd/forwarding/pacer.h"

enum {
    WINDOW_MOST = 8192,
    WINDOW_BYTES_MOST = 2 << 20,
    /* Where packets do not follow one another, a reply says little of the others. */
    WINDOW_SCATTERED = 16,
    /* What the kernel may charge a socket for a packet, beyond twice its length. */
    SOCKET_OVERHEAD = 768,
    /* And beyond its length, for one of a batch. */
    BATCHED_OVERHEAD = 16,
};

static uint64_t least_of(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

/* How many of the flow's packets a socket buffer of this size is sure to hold. */
static uint64_t packets_fitting(const struct flow_path *path, uint64_t room)
{
    /* A paced flow's batches are short. */
    uint64_t overhead = path->is_paced ? SOCKET_OVERHEAD / 4 : BATCHED_OVERHEAD;

    return path->is_batched ? room / 8 * 7 / (path->size + path->size / 16 + overhead)
                            : room / 2 / (2 * path->size + SOCKET_OVERHEAD);
}

void path_fit_window(struct flow_path *path, const uint8_t *gauge)
{
    bool keeps_one_path =
        path->kind == KIND_DATAGRAM || path->kind == KIND_SOURCE || path->kind == KIND_CIRCUIT;
    uint64_t room = (uint64_t)get16(gauge + GAUGE_ROOM) * GAUGE_ROOM_UNIT;
    uint32_t kilobits = get32(gauge + GAUGE_RATE);

    path->is_batched =
        keeps_one_path && kilobits == UINT32_MAX && get16(gauge + GAUGE_QUEUE) == GAUGE_BATCHED;
    uint64_t buffered = least_of(least_of(WINDOW_MOST, WINDOW_BYTES_MOST / path->size),
                                 packets_fitting(path, room));
    buffered = least_of(buffered, get16(gauge + GAUGE_QUEUE) / 2);
    if (!keeps_one_path)
        buffered = least_of(buffered, WINDOW_SCATTERED);
    path->window = path->buffered = buffered ? buffered : 1;
    path->rate = kilobits == UINT32_MAX ? 0 : 1000.0 * kilobits;
    if (path->rate > 0)
        path->window +=
            (uint64_t)((double)path->base_round_trip / time_to_send(path->size, path->rate));
}

void path_measure_round_trip(struct flow_path *path, usec_t sample, const uint8_t *gauge)
{
    usec_t queued = get32(gauge + GAUGE_WAIT);
    usec_t base = sample > queued ? sample - queued : 0;

    if (!path->round_trip || base < path->base_round_trip)
        path->base_round_trip = base;
    else
        path->base_round_trip += (base - path->base_round_trip) / 64;
    path->round_trip += (sample - path->round_trip) / (path->round_trip ? 4 : 1);
}
