#include "common/base/memory.h"
#include "routerd/forwarding/seen.h"
#include "routerd/services/traffic/traffic.h"

/* Latencies are counted in buckets that are at most one part in 2^PRECISION wide. */
enum { PRECISION = 7, OCTAVES = 24, BUCKETS = (OCTAVES + 1) << PRECISION };

/* For 16 million packets, more than a path can hold back. Untouched pages cost nothing. */
enum { SEEN_WORDS = 1 << 18 };

/* Arrivals are also counted by slices of time, which double in width whenever they run out. */
enum { SLICES = 256, SLICE_FIRST_SHIFT = 7 };

struct slice {
    uint64_t packets;
    uint64_t bytes;
    uint64_t latency_sum;
    usec_t latency_max;
};

struct sink {
    bool has_one_source;
    usec_t wall_offset;
    uint64_t received;
    uint64_t bytes;
    uint64_t payload_bytes;
    uint64_t reordered; /* came after one that was sent later */
    uint64_t duplicates;
    usec_t first_at;
    usec_t last_at;
    usec_t longest_gap;
    usec_t longest_gap_from; /* after the first arrival */
    int slice_shift;         /* a slice lasts 2 to this power of microseconds */
    struct slice slices[SLICES];
    uint64_t next;
    uint64_t latencies[BUCKETS];
    uint64_t seen[]; /* if it has one source */
};

struct sink *sink_create(const struct router *router, bool has_one_source)
{
    struct sink *sink =
        allocate(1, sizeof *sink + (has_one_source ? SEEN_WORDS * sizeof *sink->seen : 0));

    sink->has_one_source = has_one_source;
    sink->wall_offset = host_wall_offset(&router->host);
    sink->slice_shift = SLICE_FIRST_SHIFT;
    return sink;
}

static size_t bucket_of(usec_t latency)
{
    int shift = 63 - __builtin_clzll((uint64_t)latency | 1 << PRECISION) - PRECISION;

    return shift < OCTAVES ? ((size_t)shift << PRECISION) + (size_t)(latency >> shift)
                           : BUCKETS - 1;
}

static usec_t middle_of(size_t bucket)
{
    size_t shift = bucket >> PRECISION ? (bucket >> PRECISION) - 1 : 0;

    return (usec_t)((bucket - (shift << PRECISION)) << shift) + ((usec_t)1 << shift) / 2;
}

static bool is_new(struct sink *sink, uint64_t number)
{
    bool is_late = number < sink->next;

    if (!seen_add(sink->seen, SEEN_WORDS, &sink->next, number))
        return false;
    sink->reordered += is_late;
    return true;
}

static void slice_add(struct slice *slice, struct slice more)
{
    slice->packets += more.packets;
    slice->bytes += more.bytes;
    slice->latency_sum += more.latency_sum;
    if (more.latency_max > slice->latency_max)
        slice->latency_max = more.latency_max;
}

static struct slice *latest_slice(struct sink *sink)
{
    usec_t span = sink->last_at - sink->first_at;

    for (; span >> sink->slice_shift >= SLICES; sink->slice_shift++) {
        for (size_t i = 1; i < SLICES; i++) {
            slice_add(&sink->slices[i / 2], sink->slices[i]);
            sink->slices[i] = (struct slice){0};
        }
    }
    return &sink->slices[span >> sink->slice_shift];
}

void sink_take(struct sink *sink, const struct router *router, const struct packet *packet)
{
    size_t bytes = (size_t)(packet->payload - packet->bytes) + packet->payload_length;
    usec_t latency = age_of(router->now + sink->wall_offset, packet->payload);

    if (sink->has_one_source && !is_new(sink, get64(packet->payload + AT_NUMBER))) {
        sink->duplicates++;
        return;
    }
    if (!sink->received++) {
        sink->first_at = router->now;
    } else if (router->now - sink->last_at > sink->longest_gap) {
        sink->longest_gap = router->now - sink->last_at;
        sink->longest_gap_from = sink->last_at - sink->first_at;
    }
    sink->last_at = router->now;
    sink->bytes += bytes;
    sink->payload_bytes += packet->payload_length;
    sink->latencies[bucket_of(latency)]++;
    slice_add(latest_slice(sink), (struct slice){1, bytes, (uint64_t)latency, latency});
}

static json_t *describe_slices(const struct sink *sink)
{
    const struct slice *last = &sink->slices[(sink->last_at - sink->first_at) >> sink->slice_shift];
    json_t *slices = json_array();

    for (const struct slice *slice = sink->slices; sink->received && slice <= last; slice++)
        json_array_append_new(
            slices, json_pack("[IIII]", (json_int_t)slice->packets, (json_int_t)slice->bytes,
                              (json_int_t)slice->latency_sum, (json_int_t)slice->latency_max));
    return slices;
}

json_t *sink_describe(const struct sink *sink, bool with_latencies)
{
    json_t *latencies = json_array();

    for (size_t bucket = 0; with_latencies && bucket < BUCKETS; bucket++)
        if (sink->latencies[bucket])
            json_array_append_new(latencies, json_pack("[II]", (json_int_t)middle_of(bucket),
                                                       (json_int_t)sink->latencies[bucket]));
    return json_pack(
        "{sIsIsIsIsIsIsIsIsIsoso*}", "received", (json_int_t)sink->received, "bytes",
        (json_int_t)sink->bytes, "payload_bytes", (json_int_t)sink->payload_bytes, "reordered",
        (json_int_t)sink->reordered, "duplicates", (json_int_t)sink->duplicates, "span_us",
        (json_int_t)(sink->last_at - sink->first_at), "longest_gap_us",
        (json_int_t)sink->longest_gap, "longest_gap_from_us", (json_int_t)sink->longest_gap_from,
        "slice_us", (json_int_t)1 << sink->slice_shift, "latencies_us", latencies, "slices",
        with_latencies && sink->has_one_source ? describe_slices(sink) : NULL);
}
