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
    /* And for a batch that is full, as those of packets from this size on can be. */
    FULL_BATCH_CHARGE = 68 << 10,
    FILLS_BATCH_FROM = 512,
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

/* A part of a batch wakes each router on the way just as a whole one does. */
static void fit_whole_batches(struct flow_path *path, uint64_t batches)
{
    uint64_t each = BATCH_BYTES_MAX / (path->size + path->trailer);

    if (batches < 2)
        return;
    path->window = path->buffered = batches * each;
    path->stride = (batches + 1) / 4 > 1 ? (batches + 1) / 4 * each : each;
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
    path->stride = (path->buffered + 3) / 4;
    if (path->is_batched && !path->is_paced && path->size >= FILLS_BATCH_FROM)
        fit_whole_batches(path, least_of(room, WINDOW_BYTES_MOST) / FULL_BATCH_CHARGE);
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
