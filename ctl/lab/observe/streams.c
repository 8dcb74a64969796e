#include "ctl/lab/observe/streams.h"

#include "common/base/clock.h"
#include "common/base/json.h"
#include "common/base/text.h"
#include "ctl/lab/model/ask.h"
#include "ctl/task/interrupt.h"

#include <errno.h>
#include <sys/epoll.h>
#include <sys/inotify.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    /* For lab_ask_many, the standard streams and a few browsers. */
    SPARE_DESCRIPTORS = 100,
    READY_AT_ONCE = 256,
};
#define FOLDER_CHANGED UINT32_MAX
#define MERGED (UINT32_MAX - 1)
#define LOOK_INTERVAL (500 * MILLISECOND)

static bool wants_kind(const struct feed *feed, enum event_class kind)
{
    return feed->options.kinds == 0 || feed->options.kinds >> kind & 1;
}

static bool wants_router(const struct feed *feed, const char *name)
{
    return !feed->options.routers || text_is_among(name, feed->options.routers);
}

static json_t *make_request(const struct feed *feed)
{
    json_t *kinds = json_array();

    for (int kind = 0; kind_words[kind]; kind++)
        if (wants_kind(feed, (enum event_class)kind))
            json_array_append_new(kinds, json_string(kind_words[kind]));
    return json_pack("{ss sI so ss* sb sb}", "request", "events", "id", feed->id, "kinds", kinds,
                     "destination", feed->options.destination, "messages",
                     feed->options.with_messages, "catch_up", feed->has_begun);
}

static void look_by(struct feed *feed, usec_t time)
{
    feed->look_at = time < feed->look_at ? time : feed->look_at;
}

/* A death has no time of its own. The best guess is when a neighbour noticed, else when we did. */
void streams_tell_stopped(struct feed *feed, node_t node)
{
    struct stream *stream = &feed->streams[node];
    usec_t time = stream->closed_at;

    if (!stream->closed_at)
        return;
    if (stream->missed_at > stream->heard_at && stream->missed_at <= time &&
        stream->missed_at > timeline_next(&feed->timeline) - SECOND)
        time = stream->missed_at - 1;
    /* The routers of a host that we cannot reach may well be running. */
    if (wants_kind(feed, KIND_ROUTER) && !(stream->is_far && lab_has_lost_a_host(&feed->lab)))
        timeline_add(&feed->timeline, time, node,
                     "{\"event\":\"router_stopped\",\"text\":\"is no longer running\"}");
    stream->closed_at = 0;
    feed->closed_count--;
}

static void subscribe(struct feed *feed, node_t member, const char *request)
{
    const char *name = lab_router_name(&feed->lab, member);
    node_t node = names_add_text(&feed->names, name);

    RESERVE(feed->streams, feed->stream_capacity, feed->names.count);
    if (node == NO_NODE || feed->streams[node].is_open || !wants_router(feed, name))
        return;
    int socket = lab_connect(&feed->lab, member, request);
    if (socket < 0) {
        /* One that holds its lock and takes no connection is about to listen, or to die. */
        if (errno != EMFILE && lab_pid(&feed->lab, member))
            look_by(feed, clock_now() + 2 * MILLISECOND);
        return;
    }
    streams_tell_stopped(feed, node);
    feed->streams[node] = (struct stream){.is_open = true,
                                          .is_newcomer = feed->has_begun,
                                          .is_far = !lab_is_local(&feed->lab, member),
                                          .socket = socket};
    epoll_ctl(feed->poller, EPOLL_CTL_ADD, socket,
              &(struct epoll_event){.events = EPOLLIN, .data.u32 = node});
}

static void look_for_routers(struct feed *feed)
{
    AUTO(buffer) request = {0};

    feed->look_at = clock_now() + LOOK_INTERVAL;
    if (feed_is_merged(feed))
        return;
    lab_relist(&feed->lab);
    feed->lab_is_gone = (feed->lab.names.count == 0 && !lab_is_empty(&feed->lab)) ||
                        lab_has_lost_a_host(&feed->lab);
    if (feed->lab_is_gone)
        return;
    json_auto_t *events = make_request(feed);
    buffer_add_json(&request, events);
    for (node_t member = 0; member < feed->lab.names.count; member++)
        subscribe(feed, member, request.data);
}

static void hang_up(struct feed *feed, struct stream *stream)
{
    /* A child that is being spawned may share the socket, and then closing is not enough. */
    epoll_ctl(feed->poller, EPOLL_CTL_DEL, stream->socket, NULL);
    close(stream->socket);
    buffer_free(&stream->input);
    if (stream->is_subscribed) {
        stream->closed_at = clock_now();
        feed->closed_count++;
    }
    stream->is_open = stream->is_subscribed = false;
    stream->marks_due = 0;
    feed->lab_is_gone |= stream == &feed->merged;
    look_by(feed, stream->is_far ? 0 : clock_now() + 20 * MILLISECOND);
}

static usec_t read_time(const struct token *line, const char *key)
{
    return (usec_t)token_count_or(line, key, 0);
}

static void take_greeting(struct feed *feed, node_t node, const struct token *line)
{
    struct stream *stream = &feed->streams[node];
    usec_t skew = read_time(line, "wall_us") - clock_wall_offset() - read_time(line, "time_us");

    stream->is_subscribed = token_equals(token_member(line, "event"), "subscribed");
    if (!stream->is_subscribed)
        return;
    /* Routers on this machine share our clock exactly. Others share only the time of day. */
    stream->skew = stream->is_far ? skew : 0;
    if (stream->is_newcomer && wants_kind(feed, KIND_ROUTER))
        timeline_add(&feed->timeline, read_time(line, "started_us") + stream->skew, node,
                     "{\"event\":\"router_started\",\"text\":\"is running\"}");
}

static void note_loss(struct feed *feed, const struct token *line, usec_t time)
{
    node_t node = token_node(token_member(line, "neighbor"), &feed->names);

    if (node >= feed->stream_capacity)
        return;
    struct stream *lost = &feed->streams[node];
    if (time > lost->heard_at && (lost->missed_at <= lost->heard_at || time < lost->missed_at ||
                                  time > lost->missed_at + SECOND))
        lost->missed_at = time;
}

static void take_line(struct feed *feed, node_t node, const char *text)
{
    struct stream *stream = &feed->streams[node];
    const struct token *line = scan(&feed->scanner, text, strlen(text));
    const struct token *name = token_member(line, "event");

    if (!stream->is_subscribed) {
        take_greeting(feed, node, line);
    } else if (token_equals(name, "mark")) {
        stream->marks_due--;
    } else if (token_equals(name, "closed")) {
        *stream = (struct stream){.closed_at = read_time(line, "time_us")};
        feed->closed_count++;
        streams_tell_stopped(feed, node);
    } else {
        stream->heard_at = read_time(line, "time_us") + stream->skew;
        timeline_add(&feed->timeline, stream->heard_at, node, text);
        if (token_equals(name, "neighbor_down"))
            note_loss(feed, line, stream->heard_at);
    }
}

/* "ROUTER\tLINE", or nothing for a mark. */
static void take_merged_line(struct feed *feed, const char *text)
{
    const char *line = strchr(text, '\t');
    node_t node = line ? names_add(&feed->names, text, (size_t)(line++ - text)) : NO_NODE;

    if (node == NO_NODE) {
        feed->merged.marks_due--;
        return;
    }
    RESERVE(feed->streams, feed->stream_capacity, feed->names.count);
    feed->streams[node].is_newcomer = feed->has_begun;
    take_line(feed, node, line);
}

static void read_stream(struct feed *feed, node_t node)
{
    struct stream *stream = node == MERGED ? &feed->merged : &feed->streams[node];
    struct buffer *input = &stream->input;
    char bytes[64 << 10];
    ssize_t got = recv(stream->socket, bytes, sizeof bytes, 0);

    if (got <= 0) {
        if (got == 0 || errno != EAGAIN)
            hang_up(feed, stream);
        return;
    }
    char *at = bytes;
    for (char *end; (end = memchr(at, '\n', (size_t)(bytes + got - at))); at = end + 1) {
        *end = '\0';
        if (input->length)
            buffer_add_text(input, at);
        if (node == MERGED)
            take_merged_line(feed, input->length ? input->data : at);
        else
            take_line(feed, node, input->length ? input->data : at);
        buffer_free(input);
    }
    if (at < bytes + got)
        buffer_add(input, at, (size_t)(bytes + got - at));
}

int streams_read(struct feed *feed, usec_t patience)
{
    struct epoll_event ready[READY_AT_ONCE];
    int milliseconds = patience > 0 ? (int)((patience + MILLISECOND - 1) / MILLISECOND) : 0;
    int count = epoll_wait(feed->poller, ready, READY_AT_ONCE, milliseconds);
    char ignored[4096];

    for (int i = 0; i < count; i++) {
        if (ready[i].data.u32 != FOLDER_CHANGED) {
            read_stream(feed, ready[i].data.u32);
            continue;
        }
        while (read(feed->notifier, ignored, sizeof ignored) > 0)
            feed->look_at = 0;
    }
    if (clock_now() >= feed->look_at)
        look_for_routers(feed);
    return count;
}

static bool awaits_somebody(struct feed *feed)
{
    if (feed_is_merged(feed))
        return feed->merged.marks_due > 0;
    for (node_t member = 0; member < feed->lab.names.count; member++) {
        node_t node = names_find(&feed->names, lab_router_name(&feed->lab, member));
        const struct stream *stream = node == NO_NODE ? NULL : &feed->streams[node];
        if (stream && stream->is_open && (!stream->is_subscribed || stream->marks_due > 0) &&
            lab_presence(&feed->lab, member) != ROUTER_PAUSED)
            return true;
    }
    return false;
}

static void await_routers(struct feed *feed)
{
    usec_t deadline = clock_now() + ASK_PATIENCE;

    while (awaits_somebody(feed) && clock_now() < deadline && !interrupted())
        streams_read(feed, 10 * MILLISECOND);
}

static void expect_mark(void *context, const struct answer *answer)
{
    struct feed *feed = context;
    node_t node = names_find(&feed->names, lab_router_name(&feed->lab, answer->router));
    const struct token *reply = scan(&feed->scanner, answer->text, answer->length);

    if (node != NO_NODE && feed->streams[node].is_open && read_time(reply, "marked") > 0)
        feed->streams[node].marks_due++;
}

static void mark_merged_stream(struct feed *feed)
{
    struct machine *host = feed->lab.machines[0];

    feed->merged.marks_due += host->transport->delegate(
        host, "mark", json_pack("{sI}", "id", feed->id), NULL, IGNORE_ERROR);
}

static void mark_streams(struct feed *feed)
{
    AUTO_FREE char *request =
        text_format("{\"request\":\"events_mark\",\"id\":%" JSON_INTEGER_FORMAT "}", feed->id);

    /* A router that has restarted is found only once its old stream has been read to the end. */
    for (usec_t limit = clock_now() + SECOND; streams_read(feed, 0) > 0 && clock_now() < limit;)
        continue;
    look_for_routers(feed);
    await_routers(feed);
    lab_ask_many(&feed->lab,
                 &(struct inquiry){.request = request, .take = expect_mark, .context = feed});
}

void streams_sync(struct feed *feed)
{
    if (feed_is_merged(feed))
        mark_merged_stream(feed);
    else
        mark_streams(feed);
    await_routers(feed);
}

bool streams_make_room(size_t routers, struct error *error)
{
    size_t needed = routers + SPARE_DESCRIPTORS, allowed = process_allow_all_files();

    return needed <= allowed ||
           fail(error,
                "following %zu router%s takes %zu open files, but ulimit -n allows %zu; raise "
                "it, or name fewer routers to \"ctl events\"",
                routers, routers == 1 ? "" : "s", needed, allowed);
}

/* Without inotify, of which a user has few, newcomers are found by the regular look. */
static void watch_folder(struct feed *feed)
{
    feed->notifier = feed->lab.folder.descriptor < 0 ? -1 : inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    if (feed->notifier < 0)
        return;
    inotify_add_watch(feed->notifier, feed->lab.folder.path, IN_CREATE | IN_DELETE_SELF);
    epoll_ctl(feed->poller, EPOLL_CTL_ADD, feed->notifier,
              &(struct epoll_event){.events = EPOLLIN, .data.u32 = FOLDER_CHANGED});
}

/* It begins with a mark, once all that run have subscribed. */
static void open_merged_stream(struct feed *feed)
{
    struct machine *host = feed->lab.machines[0];
    json_auto_t *request = make_request(feed);
    int socket = host->transport->follow(host, request, feed->options.routers);

    feed->notifier = -1;
    feed->merged =
        (struct stream){.is_open = socket >= 0, .socket = socket, .marks_due = socket >= 0};
    feed->lab_is_gone = socket < 0;
    epoll_ctl(feed->poller, EPOLL_CTL_ADD, socket,
              &(struct epoll_event){.events = EPOLLIN, .data.u32 = MERGED});
}

void streams_open(struct feed *feed)
{
    if (feed_is_merged(feed))
        open_merged_stream(feed);
    else
        watch_folder(feed);
    look_for_routers(feed);
    feed->has_begun = !feed_is_merged(feed);
    await_routers(feed);
    feed->has_begun = true;
}

void streams_close(struct feed *feed)
{
    for (size_t node = 0; node < feed->stream_capacity; node++)
        if (feed->streams[node].is_open)
            hang_up(feed, &feed->streams[node]);
    if (feed->merged.is_open)
        hang_up(feed, &feed->merged);
    if (feed->notifier >= 0)
        close(feed->notifier);
    close(feed->poller);
}
