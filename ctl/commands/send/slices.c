/* What arrived of a flow, slice by slice of time. */
#include "ctl/commands/send/flows.h"

#include <math.h>

/* With fewer packets in a slice, its rate would jump by whole packets. */
enum { PACKETS_A_SLICE = 40, SLICES_LEAST = 10, SLICES_MAX = 256 };

/* Of the sink's slices, `count` from `first` on as one. */
static json_t *join_slices(const json_t *slices, size_t first, size_t count, usec_t from, usec_t to)
{
    json_int_t packets = 0, bytes = 0, latency = 0, longest = 0;

    for (size_t i = first; i < first + count && i < json_array_size(slices); i++) {
        json_int_t each[4] = {0};
        json_unpack(json_array_get(slices, i), "[IIII]", &each[0], &each[1], &each[2], &each[3]);
        packets += each[0];
        bytes += each[1];
        latency += each[2];
        longest = each[3] > longest ? each[3] : longest;
    }
    return json_pack("{so so sI sf so? so?}", "from_ms", json_milliseconds(from), "to_ms",
                     json_milliseconds(to), "received", packets, "mbit",
                     round(8e6 * (double)bytes / (double)(to - from)) / 1e6, "latency_ms",
                     packets ? json_milliseconds(latency / packets) : NULL, "max_latency_ms",
                     packets ? json_milliseconds(longest) : NULL);
}

/* It goes on for as long as the source sent, even if nothing arrived any more. A last slice that
 * is cut short joins the one before. */
void slices_add_timeline(json_t *result, const struct flow_totals *totals)
{
    const json_t *slices = json_object_get(totals->sink, "slices");
    usec_t width = member_count(totals->sink, "slice_us");
    usec_t sending = member_count(totals->source, "span_us");
    usec_t arriving = member_count(totals->sink, "span_us") + 1;
    usec_t span = sending > arriving ? sending : arriving;

    if (!json_array_size(slices) || width <= 0 || totals->sinks != 1 || totals->sources != 1)
        return;
    double wanted = fmin(
        SLICES_MAX, fmax(SLICES_LEAST, member_number(totals->source, "sent") / PACKETS_A_SLICE));
    size_t joined = (size_t)ceil((double)span / (double)width / wanted);
    usec_t step = (usec_t)joined * width;
    json_t *timeline = json_array();
    for (usec_t from = 0, to; from < span; from = to) {
        to = from + 2 * step > span ? span : from + step;
        json_array_append_new(timeline, join_slices(slices, (size_t)(from / width),
                                                    to == span ? 2 * joined : joined, from, to));
    }
    json_object_set_new(result, "timeline", timeline);
    json_object_set_new(result, "longest_gap_from_ms",
                        json_milliseconds(member_count(totals->sink, "longest_gap_from_us")));
}
