#include "routerd/link/emulation.h"

#include "common/base/memory.h"
#include "routerd/link/draws.h"
#include "routerd/link/ip_link.h"
#include "routerd/link/queue.h"

enum {
    QUEUE_DEFAULT = 100,
    /* What one link may hold, queued and in flight. Data never takes the room of routing. */
    DATA_BYTES_MAX = 64 << 20,
    ALL_BYTES_MAX = 72 << 20,
};

/* A busy link wakes the router at most this often, and then sends all that is due. */
#define WAKE_SPACING ((usec_t)100)
#define LOAD_PERIOD (100 * MILLISECOND)
#define SPARES_KEPT_FOR (5 * SECOND)

/* What only an impaired link needs. */
struct shaper {
    struct packet_pool pool;
    struct packet_queue reserved;
    struct packet_queue common;
    size_t buffered; /* of those in `common` */
    struct delay_line in_flight;
    uint64_t rate;
    struct packet_copy *sending; /* on the transmitter, or NULL */
    double busy_since;           /* with fractions of a microsecond */
    double busy_until;
    double last_arrival;    /* of the packets that it has sent */
    usec_t last_ip_routing; /* when the latest packet of OSPF or RIP arrives */
    usec_t woken_at;
    usec_t last_data_at;
    struct timer timer;

    struct draws draws;

    /* Since the transmitter was last idle */
    usec_t lateness; /* the greatest among the packets that came */
    bool has_overflowed;
};

struct emulation {
    struct link_counts counts;
    struct tally tally;
    bool is_impaired;
    struct shaper *shaper; /* made at the first impairment */

    uint64_t load;
    uint64_t load_bytes;
    usec_t load_since;
};

/* Pings wait for their replies, and so make no burst however late they are. */
static bool is_ping(const uint8_t *bytes)
{
    return !is_bare_ip(bytes) && (bytes[AT_SERVICE] & SERVICE_MASK) <= SERVICE_ERROR;
}

static void emit_data(struct neighbor *neighbor, const void *bytes, size_t length)
{
    if (neighbor->router->lateness >= LATENESS_LEAST && !is_ping(bytes))
        tally_tell_lateness(neighbor, &neighbor->emulation->tally);
    tally_count_departure(neighbor, &neighbor->emulation->tally);
    interface_send(neighbor, bytes, length);
}

/* The end of a copy: it leaves for the neighbour, or is dropped for the given cause. */
static void release(struct neighbor *neighbor, struct packet_copy *copy, enum drop cause)
{
    struct emulation *emulation = neighbor->emulation;
    struct packet packet;

    if (!cause && neighbor->config.status != LINK_UP)
        cause = neighbor->config.status == LINK_CUT ? DROP_LINK_CUT : DROP_LINK_DOWN;
    if (!copy->is_data) {
        /* A late hello must not bring up a link that now loses everything. */
        if (!cause && neighbor->config.quality.loss < LOSS_ALL)
            interface_send(neighbor, copy->bytes, copy->length);
    } else if (!cause) {
        emit_data(neighbor, copy->bytes, copy->length);
    } else if (packet_parse(copy->bytes, copy->length, &packet)) {
        neighbor->router->packets->drop(neighbor->router, &packet, cause);
    }
    pool_return(&emulation->shaper->pool, copy);
}

static double transmission_time(const struct shaper *shaper, size_t bytes)
{
    return shaper->rate ? 8.0 * (double)SECOND * (double)bytes / (double)shaper->rate : 0;
}

/* False if it was lost, and is gone. */
static bool depart(struct neighbor *neighbor, struct packet_copy *copy, bool is_lost)
{
    struct link_counts *counts = &neighbor->emulation->counts;

    if (copy->is_data) {
        counts->packets_sent++;
        counts->bytes_sent += copy->length;
        counts->dropped_loss += is_lost;
    }
    if (is_lost)
        release(neighbor, copy, DROP_LOSS);
    return !is_lost;
}

/* Past the queue and the transmitter. OSPF and RIP keep their order: they take a hello or a
 * description that was overtaken for a restart, and an update for the latest. */
static void send_express(struct neighbor *neighbor, struct packet_copy *copy)
{
    const struct link_quality *quality = &neighbor->config.quality;
    struct shaper *shaper = neighbor->emulation->shaper;

    if (!depart(neighbor, copy, draw_loss(quality, &shaper->draws.routing)))
        return;
    copy->time = neighbor->router->now + draw_delay(quality, &shaper->draws.routing);
    if (ip_is_routing(copy->bytes, copy->length)) {
        if (copy->time < shaper->last_ip_routing)
            copy->time = shaper->last_ip_routing;
        shaper->last_ip_routing = copy->time;
    }
    delay_line_add(&shaper->in_flight, copy);
}

/* Only jitter may reorder. Otherwise a packet arrives no sooner than the rate allows after the one
 * before it, also when the delay has just been lowered. */
static void finish_sending(struct neighbor *neighbor)
{
    const struct link_quality *quality = &neighbor->config.quality;
    struct shaper *shaper = neighbor->emulation->shaper;
    struct packet_copy *copy = shaper->sending;

    shaper->sending = NULL;
    if (!depart(neighbor, copy, draw_burst_loss(quality, &shaper->draws)))
        return;
    double arrival = shaper->busy_until + (double)draw_delay(quality, &shaper->draws.data);
    double in_turn = shaper->last_arrival + shaper->busy_until - shaper->busy_since;
    if (arrival < in_turn && (!quality->jitter || quality->in_order))
        arrival = in_turn;
    if (arrival > shaper->last_arrival)
        shaper->last_arrival = arrival;
    copy->time = (usec_t)arrival;
    delay_line_add(&shaper->in_flight, copy);
}

static void start_sending(struct emulation *emulation)
{
    struct shaper *shaper = emulation->shaper;
    struct packet_copy *copy =
        queue_take(shaper->reserved.first ? &shaper->reserved : &shaper->common);

    shaper->buffered -= copy->is_buffered;
    if (shaper->busy_until > (double)copy->time) {
        emulation->counts.waited++;
        emulation->counts.waiting_time += (uint64_t)((usec_t)shaper->busy_until - copy->time);
    } else {
        shaper->busy_until = (double)copy->time;
    }
    shaper->sending = copy;
    shaper->busy_since = shaper->busy_until;
    shaper->busy_until += transmission_time(shaper, copy->length);
}

/* The transmitter keeps its own time, so a router that wakes late loses none of the rate. */
static void run_transmitter(struct neighbor *neighbor)
{
    struct shaper *shaper = neighbor->emulation->shaper;

    while (shaper->sending ? shaper->busy_until <= (double)neighbor->router->now
                           : emulation_queue_length(neighbor) > 0) {
        if (shaper->sending)
            finish_sending(neighbor);
        else
            start_sending(neighbor->emulation);
    }
}

/* Does all that is due, and sets the timer for the rest. */
static void advance(struct neighbor *neighbor)
{
    struct shaper *shaper = neighbor->emulation->shaper;
    struct router *router = neighbor->router;
    usec_t lateness = router->lateness;

    run_transmitter(neighbor);
    while (delay_line_next(&shaper->in_flight) <= router->now) {
        struct packet_copy *copy = delay_line_take(&shaper->in_flight);
        router->lateness = copy->lateness + router->now - copy->time;
        release(neighbor, copy, DROP_NONE);
    }
    router->lateness = lateness;
    usec_t next = delay_line_next(&shaper->in_flight);
    if (shaper->sending && shaper->busy_until < (double)next)
        next = (usec_t)shaper->busy_until + 1;
    if (next < shaper->woken_at + WAKE_SPACING)
        next = shaper->woken_at + WAKE_SPACING;
    if (next != NEVER)
        timer_set_by(&router->timers, &shaper->timer, next);
    /* Hellos bring an idle link here. */
    if (router->now - shaper->last_data_at > SPARES_KEPT_FOR)
        pool_free_spares(&shaper->pool);
}

static void wake(void *owner)
{
    struct neighbor *neighbor = owner;

    neighbor->emulation->shaper->woken_at = neighbor->router->now;
    advance(neighbor);
}

/* Late packets come in a burst that a real network would not have made. So the queue grows by what
 * the link could have sent meanwhile, until the link falls idle or overflows all the same. */
static void allow_for_lateness(struct shaper *shaper, usec_t lateness)
{
    if (!shaper->sending) {
        shaper->lateness = 0;
        shaper->has_overflowed = false;
    }
    if (shaper->has_overflowed)
        shaper->lateness = 0;
    else if (lateness >= LATENESS_LEAST && lateness > shaper->lateness)
        shaper->lateness = lateness;
}

static bool has_room(const struct neighbor *neighbor, size_t length, enum lane lane)
{
    const struct shaper *shaper = neighbor->emulation->shaper;
    size_t waiting = shaper->common.count - shaper->buffered;
    size_t limit = emulation_queue_limit(neighbor);

    if (shaper->pool.bytes_in_use > DATA_BYTES_MAX)
        return false;
    /* Reservations fit the link, unless its rate was lowered afterwards. */
    if (lane == LANE_RESERVED)
        return shaper->reserved.count < limit ||
               transmission_time(shaper, shaper->reserved.bytes) < (double)SECOND;
    return lane != LANE_COMMON || waiting < limit ||
           transmission_time(shaper, (waiting + 1 - limit) * length) < (double)shaper->lateness;
}

static enum drop send_impaired(struct neighbor *neighbor, const struct packet *packet,
                               enum lane lane)
{
    struct emulation *emulation = neighbor->emulation;
    struct shaper *shaper = emulation->shaper;

    run_transmitter(neighbor);
    allow_for_lateness(shaper, neighbor->router->lateness);
    if (!has_room(neighbor, packet->length, lane)) {
        shaper->has_overflowed = true;
        emulation->counts.dropped_queue_full++;
        return neighbor->router->packets->drop(neighbor->router, packet, DROP_QUEUE_FULL);
    }
    struct packet_copy *copy = pool_copy(&shaper->pool, packet->bytes, packet->length);
    copy->is_data = true;
    copy->time = neighbor->router->now;
    copy->lateness = neighbor->router->lateness;
    shaper->last_data_at = copy->time;
    copy->is_buffered = lane == LANE_BUFFERED;
    shaper->buffered += copy->is_buffered;
    if (lane == LANE_EXPRESS)
        send_express(neighbor, copy);
    else
        queue_add(lane == LANE_RESERVED ? &shaper->reserved : &shaper->common, copy);
    advance(neighbor);
    return DROP_NONE;
}

enum drop emulation_send_data(struct neighbor *neighbor, const struct packet *packet,
                              enum lane lane)
{
    struct emulation *emulation = neighbor->emulation;

    if (neighbor->config.status != LINK_UP) {
        bool is_cut = neighbor->config.status == LINK_CUT;
        neighbor->router->packets->drop(neighbor->router, packet,
                                        is_cut ? DROP_LINK_CUT : DROP_LINK_DOWN);
        return is_cut ? DROP_NONE : DROP_LINK_DOWN;
    }
    /* When the last impairment goes, new packets must not overtake those that it still holds. */
    if (emulation->is_impaired || (emulation->shaper && emulation->shaper->pool.bytes_in_use))
        return send_impaired(neighbor, packet, lane);
    emulation->counts.packets_sent++;
    emulation->counts.bytes_sent += packet->length;
    emit_data(neighbor, packet->bytes, packet->length);
    return DROP_NONE;
}

void emulation_send_routing(struct neighbor *neighbor, const void *bytes, size_t length)
{
    struct shaper *shaper = neighbor->emulation->shaper;

    if (neighbor->config.status != LINK_UP)
        return;
    bool could_overtake = shaper && shaper->last_ip_routing && shaper->in_flight.copies.count &&
                          ip_is_routing(bytes, length);
    if (!shaper || (!neighbor->emulation->is_impaired && !could_overtake)) {
        interface_send(neighbor, bytes, length);
    } else if (shaper->pool.bytes_in_use < ALL_BYTES_MAX && length <= UINT16_MAX) {
        send_express(neighbor, pool_copy(&shaper->pool, bytes, length));
        advance(neighbor);
    }
}

void emulation_send_at_once(struct neighbor *neighbor, const void *bytes, size_t length)
{
    if (neighbor->config.status == LINK_UP && neighbor->config.quality.loss < LOSS_ALL)
        interface_send(neighbor, bytes, length);
}

void emulation_count_arrival(struct neighbor *neighbor, size_t length)
{
    struct emulation *emulation = neighbor->emulation;

    emulation->counts.packets_received++;
    emulation->counts.bytes_received += length;
    tally_follow_session(neighbor, &emulation->tally);
    emulation->tally.received++;
}

void emulation_discard_data(struct neighbor *neighbor)
{
    struct shaper *shaper = neighbor->emulation->shaper;
    struct packet_queue routing = {0};

    if (neighbor->inbound)
        emulation_discard_data(neighbor->inbound);
    tally_reset(neighbor, &neighbor->emulation->tally);
    if (!shaper)
        return;
    if (shaper->sending)
        release(neighbor, shaper->sending, DROP_LINK_DOWN);
    while (shaper->reserved.first)
        release(neighbor, queue_take(&shaper->reserved), DROP_LINK_DOWN);
    while (shaper->common.first)
        release(neighbor, queue_take(&shaper->common), DROP_LINK_DOWN);
    shaper->buffered = 0;
    shaper->sending = NULL;
    shaper->busy_until = shaper->last_arrival = 0;
    while (shaper->in_flight.copies.count) {
        struct packet_copy *copy = delay_line_take(&shaper->in_flight);
        if (copy->is_data || is_bare_ip(copy->bytes))
            release(neighbor, copy, DROP_LINK_DOWN);
        else
            queue_add(&routing, copy);
    }
    while (routing.first)
        delay_line_add(&shaper->in_flight, queue_take(&routing));
}

void emulation_visit(const struct neighbor *neighbor, void (*visit)(uint8_t *packet, void *context),
                     void *context)
{
    const struct shaper *shaper = neighbor->emulation->shaper;

    if (!shaper)
        return;
    if (shaper->sending)
        visit(shaper->sending->bytes, context);
    for (struct packet_copy *copy = shaper->reserved.first; copy; copy = copy->next)
        visit(copy->bytes, context);
    for (struct packet_copy *copy = shaper->common.first; copy; copy = copy->next)
        visit(copy->bytes, context);
    for (size_t i = 0; i < shaper->in_flight.copies.count; i++)
        visit(((struct packet_copy **)shaper->in_flight.copies.items)[i]->bytes, context);
}

static void configure_shaper(struct neighbor *neighbor, struct shaper *shaper)
{
    const struct router *router = neighbor->router;
    uint64_t seed = random_mix(random_mix(router->config.settings.seed) ^ router->address) ^
                    names_hash(&router->names, neighbor->node);

    draws_seed(&shaper->draws, seed);
    /* What is left of the packet on the transmitter goes at the new rate. */
    run_transmitter(neighbor);
    double bytes_left =
        (shaper->busy_until - (double)router->now) * (double)shaper->rate / (8.0 * SECOND);
    shaper->rate = neighbor->config.quality.rate;
    if (shaper->sending)
        shaper->busy_until = (double)router->now + bytes_left * transmission_time(shaper, 1);
    advance(neighbor);
}

void emulation_configure(struct neighbor *neighbor)
{
    const struct link_quality *quality = &neighbor->config.quality;

    if (!neighbor->emulation) {
        neighbor->emulation = allocate(1, sizeof *neighbor->emulation);
        neighbor->emulation->load_since = neighbor->router->now;
    }
    struct emulation *emulation = neighbor->emulation;
    emulation->is_impaired = quality->delay || quality->jitter || quality->loss || quality->rate;
    if (emulation->is_impaired && !emulation->shaper) {
        emulation->shaper = allocate(1, sizeof *emulation->shaper);
        emulation->shaper->timer = (struct timer){.fire = wake, .owner = neighbor};
    }
    if (emulation->shaper)
        configure_shaper(neighbor, emulation->shaper);
}

/* The adjacency has ended by now, so only routing messages can be left. */
void emulation_free(struct neighbor *neighbor)
{
    struct shaper *shaper = neighbor->emulation->shaper;

    tally_reset(neighbor, &neighbor->emulation->tally);
    if (shaper) {
        timer_cancel(&neighbor->router->timers, &shaper->timer);
        while (shaper->in_flight.copies.count)
            pool_return(&shaper->pool, delay_line_take(&shaper->in_flight));
        pool_free_spares(&shaper->pool);
        heap_free(&shaper->in_flight.copies);
        free(shaper);
    }
    free(neighbor->emulation);
    neighbor->emulation = NULL;
}

const struct link_counts *link_counts(const struct neighbor *neighbor)
{
    return &neighbor->emulation->counts;
}

struct tally *emulation_tally(const struct neighbor *neighbor)
{
    return &neighbor->emulation->tally;
}

size_t emulation_queue_length(const struct neighbor *neighbor)
{
    const struct shaper *shaper = neighbor->emulation->shaper;

    return shaper ? shaper->reserved.count + shaper->common.count : 0;
}

size_t emulation_queue_limit(const struct neighbor *neighbor)
{
    return neighbor->config.quality.queue ? neighbor->config.quality.queue : QUEUE_DEFAULT;
}

usec_t emulation_queueing_delay(const struct neighbor *neighbor)
{
    const struct shaper *shaper = neighbor->emulation->shaper;

    if (!shaper)
        return 0;
    double wait = shaper->busy_until - (double)neighbor->router->now +
                  transmission_time(shaper, shaper->reserved.bytes + shaper->common.bytes);
    return wait > 0 ? (usec_t)wait : 0;
}

uint64_t emulation_load(struct neighbor *neighbor)
{
    struct emulation *emulation = neighbor->emulation;
    usec_t period = neighbor->router->now - emulation->load_since;

    if (period >= LOAD_PERIOD) {
        double bits = 8 * (double)(emulation->counts.bytes_sent - emulation->load_bytes);
        emulation->load = (uint64_t)(bits * (double)SECOND / (double)period);
        emulation->load_bytes = emulation->counts.bytes_sent;
        emulation->load_since = neighbor->router->now;
    }
    return emulation->load;
}
