#include "ctl/commands/watch/capture/taps.h"

#include "common/base/clock.h"
#include "common/base/heap.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/process.h"
#include "common/lab/capture.h"
#include "ctl/commands/watch/capture/coverage.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/clock.h"
#include "ctl/task/interrupt.h"

#include <endian.h>
#include <errno.h>
#include <poll.h>
#include <unistd.h>

/* How long a frame waits for earlier ones of other routers. */
#define HOLD_TIME (200 * MILLISECOND)
#define ROUND (20 * MILLISECOND)
#define RECONNECT_INTERVAL (100 * MILLISECOND)

enum { READ_BYTES = 256 << 10, HELD_BYTES_MAX = 64 << 20 };

struct tap {
    node_t router;
    struct buffer request;
    struct buffer input;
    struct address address;
    bool is_live; /* its first line has come */
    usec_t skew;  /* turns its times into those of the capture */
    struct coverage coverage;
};

struct held {
    struct frame frame;
    uint64_t arrival;
    usec_t due; /* when it has waited long enough, even if another machine's clock is ahead */
    uint64_t lost;
    struct tap *sender; /* NULL if it has none */
    bool is_senders_report;
    uint8_t bytes[];
};

struct taps {
    const struct call *call;
    struct lab *lab;
    json_int_t id;
    usec_t wall_offset; /* as it was at the start */
    size_t count;
    struct tap *taps;
    struct pollfd *sockets; /* by tap; -1 while its router is dead */
    struct tap **by_router;
    usec_t reconnect_at;
    enum { OPENING, LISTENING, FINISHING } phase;
    bool has_failed; /* of the first refusal */

    struct heap held; /* of pointers */
    size_t held_bytes;
    struct held *handed_out;
    uint64_t arrivals;
    usec_t listened_until;
    uint64_t lost;
};

static bool is_earlier(const void *left, const void *right)
{
    const struct held *a = *(struct held *const *)left;
    const struct held *b = *(struct held *const *)right;

    if (a->frame.time != b->frame.time)
        return a->frame.time < b->frame.time;
    return a->is_senders_report != b->is_senders_report ? a->is_senders_report
                                                        : a->arrival < b->arrival;
}

static const struct heap_kind earliest_first = {sizeof(struct held *), is_earlier, NULL};

/* It never jumps, so frames stay in order when the machine sleeps or its clock is set. */
static usec_t capture_time(const struct taps *taps)
{
    return lab_now(taps->lab) + taps->wall_offset;
}

/* Routers on this machine share our steady clock exactly. Others share only the time of day. */
static usec_t find_skew(const struct taps *taps, const struct tap *tap, const json_t *line)
{
    const json_t *steady = json_object_get(line, "time_us");

    if (!steady || !lab_is_local(taps->lab, tap->router))
        return taps->wall_offset - lab_wall_offset(taps->lab);
    return json_integer_value(steady) + taps->wall_offset - member_count(line, "since_us");
}

static void hold(struct taps *taps, struct tap *tap, const struct capture_record *record,
                 const char *bytes)
{
    size_t length = ntohs(record->length);
    struct held *held = allocate(1, sizeof *held + length);
    node_t neighbor = names_find_hash(&taps->lab->names, be64toh(record->neighbor));
    struct address far = tap->address;

    if (far.any.sa_family == AF_INET6) {
        memcpy(&far.v6.sin6_addr, record->ip, sizeof far.v6.sin6_addr);
        far.v6.sin6_port = record->port;
    } else {
        memcpy(&far.v4.sin_addr, record->ip, sizeof far.v4.sin_addr);
        far.v4.sin_port = record->port;
    }
    memcpy(held->bytes, bytes, length);
    held->frame = (struct frame){.time = (usec_t)be64toh(record->time) + tap->skew,
                                 .from = record->outgoing ? tap->address : far,
                                 .to = record->outgoing ? far : tap->address,
                                 .length = length,
                                 .bytes = held->bytes};
    held->arrival = taps->arrivals++;
    usec_t now = capture_time(taps);
    held->due = HOLD_TIME + (held->frame.time < now ? held->frame.time : now);
    held->lost = be64toh(record->lost);
    held->is_senders_report = record->outgoing;
    held->sender = record->outgoing ? tap : neighbor == NO_NODE ? NULL : taps->by_router[neighbor];
    heap_add(&taps->held, &earliest_first, &held);
    taps->held_bytes += sizeof *held + length;
}

/* Returns the bytes used: 0 if the line is not whole yet. */
static size_t take_first_line(struct taps *taps, struct tap *tap)
{
    char *end = memchr(tap->input.data, '\n', tap->input.length);
    struct error error;

    if (!end)
        return 0;
    *end = '\0';
    size_t length = (size_t)(end - tap->input.data);
    json_auto_t *line = json_loadb(tap->input.data, length, 0, NULL);
    tap->is_live = address_parse(json_text_or(line, "address", ""), &tap->address, &error);
    tap->skew = find_skew(taps, tap, line);
    if (tap->is_live)
        coverage_begin(&tap->coverage, member_count(line, "since_us") + tap->skew,
                       taps->phase != OPENING);
    else if (!taps->has_failed)
        taps->has_failed = !answer_check(
            taps->lab, &(struct answer){tap->router, ASK_ANSWERED, tap->input.data, length},
            taps->call->error);
    return length + 1;
}

static void take_input(struct taps *taps, struct tap *tap)
{
    struct buffer *input = &tap->input;
    size_t used = tap->is_live ? 0 : take_first_line(taps, tap);
    struct capture_record record;

    while (tap->is_live && input->length - used >= sizeof record) {
        memcpy(&record, input->data + used, sizeof record);
        if (input->length - used < sizeof record + ntohs(record.length))
            break;
        hold(taps, tap, &record, input->data + used + sizeof record);
        used += sizeof record + ntohs(record.length);
    }
    memmove(input->data, input->data + used, input->length - used);
    buffer_truncate(input, input->length - used);
}

static void read_tap(struct taps *taps, size_t index)
{
    static char bytes[READ_BYTES];
    struct tap *tap = &taps->taps[index];
    ssize_t got = read(taps->sockets[index].fd, bytes, sizeof bytes);

    if (got > 0) {
        buffer_add(&tap->input, bytes, (size_t)got);
        take_input(taps, tap);
    } else if (got == 0 || errno != EAGAIN) {
        close(taps->sockets[index].fd);
        taps->sockets[index].fd = -1;
        buffer_free(&tap->input);
        if (tap->is_live && taps->phase != FINISHING)
            coverage_end(&tap->coverage, capture_time(taps));
        tap->is_live = false;
    }
}

/* Reads for one round, or less if that would take too much memory. Returns whether any came. */
static bool read_taps(struct taps *taps)
{
    usec_t end = clock_now() + ROUND;
    bool heard = false;

    while (poll(taps->sockets, taps->count, ROUND / MILLISECOND) > 0) {
        heard = true;
        for (size_t i = 0; i < taps->count; i++)
            if (taps->sockets[i].revents)
                read_tap(taps, i);
        if (clock_now() > end || taps->held_bytes > HELD_BYTES_MAX)
            break;
    }
    return heard;
}

static void connect_taps(struct taps *taps)
{
    for (size_t i = 0; i < taps->count; i++)
        if (taps->sockets[i].fd < 0)
            taps->sockets[i].fd =
                lab_connect(taps->lab, taps->taps[i].router, taps->taps[i].request.data);
    taps->reconnect_at = clock_now() + RECONNECT_INTERVAL;
}

/* A running router whose stream has yet to begin, or to end; NO_NODE if there is none. */
static node_t find_awaited(struct taps *taps, bool to_end)
{
    for (size_t i = 0; i < taps->count; i++)
        if ((to_end ? taps->sockets[i].fd >= 0 : !taps->taps[i].is_live) &&
            lab_presence(taps->lab, taps->taps[i].router) == ROUTER_RUNNING)
            return taps->taps[i].router;
    return NO_NODE;
}

static bool await_first_lines(struct taps *taps)
{
    usec_t deadline = clock_now() + ASK_PATIENCE;
    node_t silent;

    while (!taps->has_failed && !interrupted() && (silent = find_awaited(taps, false)) != NO_NODE) {
        if (clock_now() > deadline)
            return refuse_absent(taps->lab, silent, ASK_SILENT, taps->call->error);
        connect_taps(taps);
        read_taps(taps);
    }
    return !taps->has_failed;
}

bool taps_open(const struct call *call, struct lab *lab, const struct tap_choice *choices,
               size_t count, const char *only, struct taps **opened)
{
    struct taps *taps = *opened = allocate(1, sizeof *taps);

    *taps = (struct taps){.call = call,
                          .lab = lab,
                          .id = clock_read(CLOCK_REALTIME) ^ (json_int_t)getpid() << 28,
                          .wall_offset = lab_wall_offset(lab),
                          .count = count,
                          .taps = allocate(count, sizeof *taps->taps),
                          .sockets = allocate(count, sizeof *taps->sockets),
                          .by_router = allocate(lab->names.count, sizeof *taps->by_router)};
    for (size_t i = 0; i < count; i++) {
        json_auto_t *request = json_pack("{sssIss*ss*}", "request", "capture", "id", taps->id,
                                         "neighbor", choices[i].neighbor, "only", only);
        taps->taps[i] = (struct tap){.router = choices[i].router};
        taps->sockets[i] = (struct pollfd){.fd = -1, .events = POLLIN};
        taps->by_router[choices[i].router] = &taps->taps[i];
        buffer_add_json(&taps->taps[i].request, request);
    }
    if (count > 2 && count + 100 > process_allow_all_files())
        return fail(call->error,
                    "\"ulimit -n\" is too low to listen to %zu routers; raise it, or capture "
                    "one router or link",
                    count);
    return await_first_lines(taps);
}

void taps_close(struct taps *taps)
{
    for (size_t i = 0; i < taps->count; i++) {
        if (taps->sockets[i].fd >= 0)
            close(taps->sockets[i].fd);
        buffer_free(&taps->taps[i].request);
        buffer_free(&taps->taps[i].input);
        coverage_free(&taps->taps[i].coverage);
    }
    for (struct held *held; heap_take(&taps->held, &earliest_first, &held);)
        free(held);
    heap_free(&taps->held);
    free(taps->handed_out);
    free(taps->by_router);
    free(taps->sockets);
    free(taps->taps);
    free(taps);
}

bool taps_listen(struct taps *taps)
{
    taps->phase = LISTENING;
    if (clock_now() >= taps->reconnect_at)
        connect_taps(taps);
    taps->listened_until = capture_time(taps);
    /* While the clock stands, nothing is on its way that could come before what is held. */
    if (!read_taps(taps) && taps->listened_until == capture_time(taps))
        taps->listened_until = NEVER;
    return !lab_is_gone(taps->lab);
}

void taps_finish(struct taps *taps)
{
    AUTO_FREE node_t *routers = allocate(taps->count, sizeof *routers);
    AUTO_FREE char *request =
        text_format("{\"request\":\"capture_end\",\"id\":%" JSON_INTEGER_FORMAT "}", taps->id);
    struct inquiry inquiry = {.routers = routers, .request = request};
    usec_t deadline = clock_now() + ASK_PATIENCE;

    for (size_t i = 0; i < taps->count; i++)
        if (taps->sockets[i].fd >= 0)
            routers[inquiry.count++] = taps->taps[i].router;
    lab_ask_many(taps->lab, &inquiry);
    taps->phase = FINISHING;
    while ((read_taps(taps) || find_awaited(taps, true) != NO_NODE) && clock_now() < deadline)
        continue;
    taps->listened_until = NEVER;
}

bool taps_next(struct taps *taps, struct frame *frame)
{
    while (taps->held.count) {
        struct held *held = *(struct held **)taps->held.items;
        if (held->due > taps->listened_until && taps->held_bytes < HELD_BYTES_MAX / 2)
            break;
        heap_remove(&taps->held, &earliest_first, 0);
        free(taps->handed_out);
        taps->handed_out = held;
        taps->held_bytes -= sizeof *held + held->frame.length;
        if (held->is_senders_report)
            coverage_add(&held->sender->coverage, &held->frame);
        else if (held->sender && coverage_has(&held->sender->coverage, &held->frame))
            continue;
        taps->lost += held->lost;
        *frame = held->frame;
        if (frame->length > 0)
            return true;
    }
    return false;
}

uint64_t taps_lost(const struct taps *taps)
{
    return taps->lost;
}
