#include "ctl/transport/tunnel.h"

#include "common/base/memory.h"
#include "common/base/process.h"
#include "common/network/names.h"

#include <arpa/inet.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    HEADER_BYTES = 9,
    DATA_MAX = 64 << 10,
    WINDOW = 1 << 20,
    STREAMS_MAX = 4 * ROUTERS_MAX,
    BANNER_MAX = 64 << 10,
};

enum frame_kind { FRAME_OPEN = 'O', FRAME_DATA = 'D', FRAME_CREDIT = 'C', FRAME_END = 'E' };

struct stream {
    struct tunnel *tunnel;
    uint32_t number;
    struct bufferevent *socket; /* NULL once we have sent the end */
    bool peer_has_ended;
    size_t in_flight; /* sent, and not yet credited to us */
    size_t owed;      /* received, and not yet credited to the peer */
};

struct tunnel {
    struct event_base *base;
    struct bufferevent *in;
    struct bufferevent *out;
    bool is_greeted;
    int (*connect_to)(void *context, const char *target); /* NULL at the near end */
    void *context;
    struct stream **streams; /* by number */
    size_t capacity;
};

static void send_header(const struct stream *stream, enum frame_kind kind, size_t count)
{
    uint32_t fields[] = {htonl(stream->number), htonl((uint32_t)count)};
    char header[HEADER_BYTES] = {(char)kind};

    memcpy(header + 1, fields, sizeof fields);
    bufferevent_write(stream->tunnel->out, header, sizeof header);
}

static void end_stream(struct stream *stream)
{
    if (stream->socket)
        bufferevent_free(stream->socket);
    stream->socket = NULL;
    send_header(stream, FRAME_END, 0);
}

static void forget_if_over(struct stream *stream)
{
    if (stream->socket || !stream->peer_has_ended)
        return;
    stream->tunnel->streams[stream->number] = NULL;
    free(stream);
}

static void on_socket_readable(struct bufferevent *socket, void *owner)
{
    struct stream *stream = owner;
    struct evbuffer *input = bufferevent_get_input(socket);

    for (size_t length; (length = evbuffer_get_length(input)) > 0;) {
        size_t count = length < DATA_MAX ? length : DATA_MAX;
        send_header(stream, FRAME_DATA, count);
        evbuffer_remove_buffer(input, bufferevent_get_output(stream->tunnel->out), count);
        stream->in_flight += count;
    }
    if (stream->in_flight >= WINDOW)
        bufferevent_disable(socket, EV_READ);
}

static void on_socket_drained(struct bufferevent *socket, void *owner)
{
    struct stream *stream = owner;

    (void)socket;
    if (stream->peer_has_ended) {
        end_stream(stream);
        forget_if_over(stream);
    } else if (stream->owed >= WINDOW / 4) {
        send_header(stream, FRAME_CREDIT, stream->owed);
        stream->owed = 0;
    }
}

static void on_socket_closed(struct bufferevent *socket, short what, void *stream)
{
    (void)socket, (void)what;
    end_stream(stream);
    forget_if_over(stream);
}

static struct stream *add_stream(struct tunnel *tunnel, uint32_t number, int socket)
{
    struct stream *stream = allocate(1, sizeof *stream);

    RESERVE(tunnel->streams, tunnel->capacity, (size_t)number + 1);
    *stream = (struct stream){.tunnel = tunnel, .number = number};
    tunnel->streams[number] = stream;
    if (socket < 0)
        return stream;
    evutil_make_socket_nonblocking(socket);
    stream->socket = bufferevent_socket_new(tunnel->base, socket, BEV_OPT_CLOSE_ON_FREE);
    bufferevent_setcb(stream->socket, on_socket_readable, on_socket_drained, on_socket_closed,
                      stream);
    bufferevent_enable(stream->socket, EV_READ);
    return stream;
}

static bool take_open(struct tunnel *tunnel, uint32_t number, size_t length)
{
    char target[NAME_MAX_BYTES + 1] = "";

    if (!tunnel->connect_to || number >= STREAMS_MAX || length > NAME_MAX_BYTES)
        return false;
    bufferevent_read(tunnel->in, target, length);
    struct stream *stream = add_stream(tunnel, number, tunnel->connect_to(tunnel->context, target));
    if (!stream->socket)
        end_stream(stream);
    return true;
}

static bool take_data(struct stream *stream, size_t length)
{
    struct evbuffer *input = bufferevent_get_input(stream->tunnel->in);

    if (!stream->socket)
        return evbuffer_drain(input, length) == 0;
    evbuffer_remove_buffer(input, bufferevent_get_output(stream->socket), length);
    stream->owed += length;
    return stream->owed <= 2 * WINDOW;
}

static bool take_credit(struct stream *stream, size_t count)
{
    if (count > stream->in_flight)
        return false;
    stream->in_flight -= count;
    if (stream->socket && stream->in_flight < WINDOW)
        bufferevent_enable(stream->socket, EV_READ);
    return true;
}

/* What the peer sent before its end is still delivered. */
static bool take_end(struct stream *stream)
{
    stream->peer_has_ended = true;
    if (stream->socket && evbuffer_get_length(bufferevent_get_output(stream->socket)) == 0)
        end_stream(stream);
    forget_if_over(stream);
    return true;
}

/* False if the peer has broken the protocol. */
static bool take_frame(struct tunnel *tunnel, char kind, uint32_t number, size_t count)
{
    struct stream *stream = number < tunnel->capacity ? tunnel->streams[number] : NULL;

    if (!stream)
        return kind == FRAME_OPEN && take_open(tunnel, number, count);
    if (stream->peer_has_ended)
        return false;
    return kind == FRAME_DATA     ? take_data(stream, count)
           : kind == FRAME_CREDIT ? take_credit(stream, count)
                                  : kind == FRAME_END && take_end(stream);
}

static bool skip_to_greeting(struct tunnel *tunnel, struct evbuffer *input)
{
    ev_ssize_t at = evbuffer_search(input, TUNNEL_GREETING, strlen(TUNNEL_GREETING), NULL).pos;

    if (at >= 0)
        evbuffer_drain(input, (size_t)at + strlen(TUNNEL_GREETING));
    else if (evbuffer_get_length(input) > BANNER_MAX)
        event_base_loopbreak(tunnel->base);
    tunnel->is_greeted = at >= 0;
    return tunnel->is_greeted;
}

static void on_frames(struct bufferevent *in, void *owner)
{
    struct tunnel *tunnel = owner;
    struct evbuffer *input = bufferevent_get_input(in);
    char header[HEADER_BYTES];
    uint32_t fields[2];

    if (!tunnel->is_greeted && !skip_to_greeting(tunnel, input))
        return;
    while (evbuffer_copyout(input, header, sizeof header) == sizeof header) {
        memcpy(fields, header + 1, sizeof fields);
        size_t count = ntohl(fields[1]);
        size_t payload = header[0] == FRAME_OPEN || header[0] == FRAME_DATA ? count : 0;
        if (payload <= DATA_MAX && evbuffer_get_length(input) < sizeof header + payload)
            return;
        evbuffer_drain(input, sizeof header);
        if (payload > DATA_MAX || !take_frame(tunnel, header[0], ntohl(fields[0]), count)) {
            event_base_loopbreak(tunnel->base);
            return;
        }
    }
}

static void on_peer_gone(struct bufferevent *side, short what, void *tunnel)
{
    (void)side, (void)what;
    event_base_loopbreak(((struct tunnel *)tunnel)->base);
}

/* An order is a target's name with its NUL, and the socket to join to it. */
static void on_order(evutil_socket_t orders, short what, void *owner)
{
    struct tunnel *tunnel = owner;
    char target[NAME_MAX_BYTES + 1];
    int socket;
    ssize_t length = descriptors_receive(orders, target, sizeof target, &socket, 1);
    uint32_t number = 0;

    (void)what;
    if (length <= 0)
        event_base_loopbreak(tunnel->base);
    if (socket < 0)
        return;
    while (number < tunnel->capacity && tunnel->streams[number])
        number++;
    send_header(add_stream(tunnel, number, socket), FRAME_OPEN, (size_t)length - 1);
    bufferevent_write(tunnel->out, target, (size_t)length - 1);
}

static struct bufferevent *open_side(struct tunnel *tunnel, int descriptor)
{
    struct bufferevent *side = bufferevent_socket_new(tunnel->base, descriptor, 0);

    evutil_make_socket_nonblocking(descriptor);
    bufferevent_setcb(side, on_frames, NULL, on_peer_gone, tunnel);
    return side;
}

void tunnel_run(int in, int out, int orders, int (*connect_to)(void *, const char *target),
                void *context)
{
    struct tunnel *tunnel =
        &(struct tunnel){event_base_new(), .is_greeted = orders < 0, connect_to, context};
    if (!tunnel->base)
        return;
    struct event *order = event_new(tunnel->base, orders, EV_READ | EV_PERSIST, on_order, tunnel);
    tunnel->in = open_side(tunnel, in);
    tunnel->out = open_side(tunnel, out);
    bufferevent_enable(tunnel->in, EV_READ);
    if (orders >= 0)
        event_add(order, NULL);
    else
        bufferevent_write(tunnel->out, TUNNEL_GREETING, strlen(TUNNEL_GREETING));
    event_base_dispatch(tunnel->base);
    /* Before the streams, so that whoever sees one end can tell that the tunnel is why. */
    event_free(order);
    if (orders >= 0)
        close(orders);
    for (size_t number = 0; number < tunnel->capacity; number++) {
        if (tunnel->streams[number] && tunnel->streams[number]->socket)
            bufferevent_free(tunnel->streams[number]->socket);
        free(tunnel->streams[number]);
    }
    free(tunnel->streams);
    bufferevent_free(tunnel->in);
    bufferevent_free(tunnel->out);
    event_base_free(tunnel->base);
}

int tunnel_open_stream(int orders, const char *target)
{
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends) != 0)
        return -1;
    bool is_sent = descriptors_send(orders, target, &ends[1], 1);
    close(ends[1]);
    if (is_sent)
        return ends[0];
    close(ends[0]);
    return -1;
}
