/* What ctl asks about the data on a router's links. */
#include "routerd/forwarding/link_requests.h"

#include "common/base/memory.h"
#include "routerd/core/request.h"
#include "routerd/forwarding/pacer.h"

/* A socket holds this many small datagrams in the room of a full one. It could be four, but the
 * kernel frees the room of those that were read only in batches. */
enum { SMALL_A_FULL = 3 };

/* Every neighbour's hello may come at the same time. */
static size_t room_for_pings(const struct router *router)
{
    size_t full = router->host.receive_room, hellos = router->config.neighbor_count;

    return full * SMALL_A_FULL > full + hellos ? full * SMALL_A_FULL - hellos : full;
}

static json_t *describe_link(const struct neighbor *neighbor)
{
    const struct link_counts *counts = link_counts(neighbor);
    const struct {
        const char *key;
        uint64_t value;
    } figures[] = {
        {"rate_bps", neighbor->config.quality.rate},
        {"packets_sent", counts->packets_sent},
        {"bytes_sent", counts->bytes_sent},
        {"packets_received", counts->packets_received},
        {"bytes_received", counts->bytes_received},
        {"queued", emulation_queue_length(neighbor)},
        {"queue_delay_us", (uint64_t)emulation_queueing_delay(neighbor)},
        {"waited", counts->waited},
        {"waited_us", counts->waiting_time},
        {"dropped_queue_full", counts->dropped_queue_full},
        {"dropped_loss", counts->dropped_loss},
        {"dropped_socket", emulation_tally(neighbor)->missing_ever},
    };
    json_t *row = json_object();

    for (size_t i = 0; i < COUNT_OF(figures); i++)
        json_object_set_new(row, figures[i].key, json_integer((json_int_t)figures[i].value));
    return row;
}

static void handle_links(void *state, struct request *request)
{
    const struct data_plane *plane = state;
    json_t *reply = json_object();

    NEIGHBOR_FOREACH (neighbor, plane->router)
        if (!neighbor->retired)
            json_object_set_new(reply, neighbor->config.name, describe_link(neighbor));
    request_reply(request, reply);
}

/* The longest that a packet which is sent now can take over the link. */
static usec_t crossing_time(const struct neighbor *neighbor, size_t bytes)
{
    const struct link_quality *quality = &neighbor->config.quality;
    usec_t sending = quality->rate ? (usec_t)time_to_send(bytes, (double)quality->rate) : 0;

    return emulation_queueing_delay(neighbor) + sending + quality->delay + quality->jitter;
}

/* How long this router can keep a packet of "size" bytes from the next. The way back from an
 * external router counts too, since that one cannot be asked. */
static void handle_transit(void *state, struct request *request)
{
    const struct data_plane *plane = state;
    uint64_t size = 0;
    usec_t longest = 0;
    uint64_t least_rate = 0;
    struct error error;

    if (!body_count(request->body, "size", 0, UINT32_MAX, &size, &error)) {
        request_refuse(request, REFUSED_AS_INVALID, "%s", error.message);
        return;
    }
    size = size < PACKET_MAX ? size : PACKET_MAX;
    NEIGHBOR_FOREACH (neighbor, plane->router) {
        if (!neighbor_is_up(neighbor))
            continue;
        usec_t time = crossing_time(neighbor, size) +
                      (neighbor->inbound ? crossing_time(neighbor->inbound, size) : 0);
        longest = time > longest ? time : longest;
        uint64_t rate = neighbor->config.quality.rate;
        least_rate = rate && (!least_rate || rate < least_rate) ? rate : least_rate;
    }
    request_reply(request, json_pack("{sIsIsI}", "longest_us", (json_int_t)longest, "least_rate",
                                     (json_int_t)least_rate, "room",
                                     (json_int_t)room_for_pings(plane->router)));
}

const struct request_handler link_requests[] = {
    {"links", handle_links}, {"transit", handle_transit}, {0}};
