#include "routerd/io/udp.h"

#include "common/base/clock.h"
#include "common/base/memory.h"

#include <errno.h>
#include <limits.h>
#include <netinet/udp.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    DATAGRAM_MAX = 65536,
    /* What recent kernels take in one buffer, and what every kernel with UDP_SEGMENT does. */
    SEGMENTS_MOST = 128,
    SEGMENTS_SURE = 64,
    /* A whole window, so that it wakes the neighbour once. More would cost every router pages. */
    ROUTING_BYTES_MAX = 38000,
    RUNS_MAX = 16,
    PIECES_MAX = 128,
    /* After this many reads, timers and ctl get their turn. */
    READS_PER_TURN = 64,
    BUFFER_WANTED = 4 << 20,
    /* What the kernel charges for a full routing datagram, with room for acks and hellos. */
    DATAGRAM_CHARGE = 4096,
    BIND_TRIES = 50,
};

/* Datagrams for one neighbour that can leave as one buffer. */
struct run {
    struct address to;
    uint32_t each;
    uint32_t count;
};

/* Part of a run. Runs for different neighbours interleave in the outbox. */
struct piece {
    uint32_t run;
    uint32_t start;
    uint32_t length;
};

union segment_option {
    char bytes[CMSG_SPACE(sizeof(int))];
    size_t alignment;
};

struct udp {
    struct daemon *daemon;
    int socket;
    struct event *readable;
    uint32_t segments_max; /* in a run */
    size_t run_count;
    size_t piece_count;
    size_t outbox_used;
    struct run runs[RUNS_MAX];
    struct piece pieces[PIECES_MAX];
    /* Pages of these that are never touched cost no memory. */
    uint8_t outbox[2 * DATAGRAM_MAX];
    uint8_t inbox[DATAGRAM_MAX];
};

static void describe_run(struct udp *udp, size_t index, struct iovec *vectors,
                         struct msghdr *message, union segment_option *option)
{
    struct run *run = &udp->runs[index];

    *message = (struct msghdr){
        .msg_name = &run->to.any, .msg_namelen = address_size(&run->to), .msg_iov = vectors};
    for (const struct piece *piece = udp->pieces; piece < udp->pieces + udp->piece_count; piece++)
        if (piece->run == index)
            vectors[message->msg_iovlen++] =
                (struct iovec){udp->outbox + piece->start, piece->length};
    if (run->count == 1)
        return;
    uint16_t each = (uint16_t)run->each;
    struct cmsghdr header = {
        .cmsg_len = CMSG_LEN(sizeof each), .cmsg_level = SOL_UDP, .cmsg_type = UDP_SEGMENT};
    *option = (union segment_option){0};
    memcpy(option->bytes, &header, sizeof header);
    memcpy(option->bytes + CMSG_LEN(0), &each, sizeof each);
    message->msg_control = option->bytes;
    message->msg_controllen = CMSG_SPACE(sizeof each);
}

/* The way out refused segmentation: an old kernel, a device without it, or a smaller MTU. */
static void send_one_by_one(struct udp *udp, const struct msghdr *message, const struct run *run)
{
    size_t each = run->each;

    if (run->count > SEGMENTS_SURE)
        udp->segments_max = SEGMENTS_SURE;
    for (size_t i = 0; i < message->msg_iovlen; i++)
        for (size_t at = 0; at < message->msg_iov[i].iov_len; at += each)
            sendto(udp->socket, (const char *)message->msg_iov[i].iov_base + at, each, 0,
                   message->msg_name, message->msg_namelen);
}

void udp_flush(struct udp *udp)
{
    struct mmsghdr messages[RUNS_MAX];
    union segment_option options[RUNS_MAX];
    struct iovec vectors[PIECES_MAX];
    struct iovec *unused = vectors;

    for (size_t i = 0; i < udp->run_count; i++) {
        describe_run(udp, i, unused, &messages[i].msg_hdr, &options[i]);
        unused += messages[i].msg_hdr.msg_iovlen;
    }
    for (size_t next = 0; next < udp->run_count;) {
        int sent = sendmmsg(udp->socket, messages + next, (unsigned)(udp->run_count - next), 0);
        if (sent <= 0 && udp->runs[next].count > 1 && errno != EAGAIN)
            send_one_by_one(udp, &messages[next].msg_hdr, &udp->runs[next]);
        /* A datagram that cannot leave is lost like any other. */
        next += sent > 0 ? (size_t)sent : 1;
    }
    udp->run_count = 0;
    udp->piece_count = 0;
    udp->outbox_used = 0;
}

/* Only the newest run for a neighbour may grow, so that its datagrams stay in order. */
static struct run *run_to_join(struct udp *udp, const struct address *to, size_t length)
{
    for (size_t i = udp->run_count; i-- > 0;) {
        struct run *run = &udp->runs[i];
        if (memcmp(&run->to.v6, &to->v6, sizeof to->v6) != 0)
            continue;
        bool has_room =
            run->count < udp->segments_max && (run->count + 1) * length <= BATCH_BYTES_MAX;
        return run->each == length && has_room ? run : NULL;
    }
    return NULL;
}

void udp_send(struct udp *udp, const struct neighbor *neighbor, const void *bytes, size_t bare)
{
    const struct address *to = &neighbor->config.address;
    size_t length = bare + (neighbor->password ? sizeof neighbor->password : 0);
    bool is_data = *(const char *)bytes != '{';

    if (bare == 0 || length > DATAGRAM_MAX)
        return;
    if (udp->piece_count == PIECES_MAX ||
        udp->outbox_used + length > (is_data ? sizeof udp->outbox : ROUTING_BYTES_MAX))
        udp_flush(udp);
    struct run *run = run_to_join(udp, to, length);
    if (!run) {
        /* A run begins only where it can grow to its full length. */
        if (udp->run_count == RUNS_MAX || udp->outbox_used > BATCH_BYTES_MAX)
            udp_flush(udp);
        run = &udp->runs[udp->run_count++];
        *run = (struct run){.to = *to, .each = (uint32_t)length};
    }
    uint32_t index = (uint32_t)(run - udp->runs);
    if (udp->piece_count == 0 || udp->pieces[udp->piece_count - 1].run != index)
        udp->pieces[udp->piece_count++] = (struct piece){index, (uint32_t)udp->outbox_used, 0};
    udp->pieces[udp->piece_count - 1].length += (uint32_t)length;
    run->count++;
    memcpy(udp->outbox + udp->outbox_used, bytes, bare);
    if (neighbor->password)
        memcpy(udp->outbox + udp->outbox_used + bare, &neighbor->password,
               sizeof neighbor->password);
    udp->outbox_used += length;
}

void udp_note_arrivals(int socket)
{
    setsockopt(socket, SOL_SOCKET, SO_TIMESTAMP, &(int){1}, sizeof(int));
}

static void read_option(const struct cmsghdr *header, struct arrival *arrival)
{
    struct timeval came;
    int each;

    if (header->cmsg_level == SOL_UDP && header->cmsg_type == UDP_GRO) {
        memcpy(&each, CMSG_DATA(header), sizeof each);
        arrival->each = (size_t)each;
    } else if (header->cmsg_level == SOL_SOCKET && header->cmsg_type == SCM_TIMESTAMP) {
        memcpy(&came, CMSG_DATA(header), sizeof came);
        usec_t waited = clock_read(CLOCK_REALTIME) - came.tv_sec * SECOND - came.tv_usec;
        arrival->waited = waited > 0 ? waited : 0;
    }
}

bool udp_read(int socket, void *bytes, size_t room, struct arrival *arrival)
{
    union {
        char bytes[CMSG_SPACE(sizeof(struct timeval)) + CMSG_SPACE(sizeof(int))];
        size_t alignment;
    } options;
    struct iovec vector = {bytes, room};
    struct msghdr message = {.msg_name = &arrival->from.any,
                             .msg_namelen = sizeof arrival->from,
                             .msg_iov = &vector,
                             .msg_iovlen = 1,
                             .msg_control = options.bytes,
                             .msg_controllen = sizeof options.bytes};

    *arrival = (struct arrival){0};
    ssize_t length = recvmsg(socket, &message, MSG_TRUNC);
    if (length < 0)
        return false;
    arrival->from_size = message.msg_namelen;
    arrival->length = arrival->each = (size_t)length;
    for (struct cmsghdr *header = CMSG_FIRSTHDR(&message); header;
         header = CMSG_NXTHDR(&message, header))
        read_option(header, arrival);
    return true;
}

static bool receive_one(struct udp *udp)
{
    struct router *router = udp->daemon->router;
    struct arrival arrival;

    if (!udp_read(udp->socket, udp->inbox, sizeof udp->inbox, &arrival))
        return false;
    router->lateness = arrival.waited;
    if (arrival.length <= sizeof udp->inbox)
        router_receive(router, &arrival.from, udp->inbox, arrival.length, arrival.each);
    return true;
}

static void on_readable(evutil_socket_t socket, short what, void *owner)
{
    struct udp *udp = owner;

    (void)socket, (void)what;
    for (int reads = 0; reads < READS_PER_TURN && receive_one(udp); reads++)
        /* A lone packet should not wait even for the read that finds the socket empty. */
        if (reads == 0 && udp->inbox[0] != '{' && udp->run_count == 1 && udp->runs[0].count == 1)
            udp_flush(udp);
}

/* A process that was killed a moment ago may hold the address a moment longer. */
static bool bind_patiently(int socket, const struct address *address)
{
    for (int tries = 1; bind(socket, &address->any, address_size(address)) != 0; tries++) {
        if (errno != EADDRINUSE || tries == BIND_TRIES)
            return false;
        clock_pause(5 * MILLISECOND);
    }
    return true;
}

/* The kernel gives no more than net.core.rmem_max. The variable shows what a lower limit does. */
static int buffer_wanted(void)
{
    const char *text = getenv("ROUTERD_SOCKET_BUFFER");
    uint64_t bytes;

    return text && count_parse(text, 1, INT_MAX, &bytes, IGNORE_ERROR) ? (int)bytes : BUFFER_WANTED;
}

struct udp *udp_open(struct daemon *daemon, const struct address *address, struct error *error)
{
    int descriptor = socket(address->any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    const int wanted = buffer_wanted();
    const int on = 1;
    const int off = 0;

    if (descriptor < 0 || !bind_patiently(descriptor, address)) {
        error_set(error, "cannot listen on %s: %s", address_text(address).text, strerror(errno));
        if (descriptor >= 0)
            close(descriptor);
        return NULL;
    }
    setsockopt(descriptor, SOL_SOCKET, SO_RCVBUF, &wanted, sizeof wanted);
    setsockopt(descriptor, SOL_SOCKET, SO_SNDBUF, &wanted, sizeof wanted);
    udp_note_arrivals(descriptor);
    bool offload = !getenv("ROUTERD_NO_OFFLOAD");
    if (offload)
        setsockopt(descriptor, SOL_UDP, UDP_GRO, &on, sizeof on);

    struct udp *udp = allocate(1, sizeof *udp);
    udp->daemon = daemon;
    udp->socket = descriptor;
    bool can_segment =
        offload && setsockopt(descriptor, SOL_UDP, UDP_SEGMENT, &off, sizeof off) == 0;
    udp->segments_max = can_segment ? SEGMENTS_MOST : 1;
    udp->readable = event_new(daemon->base, descriptor, EV_READ | EV_PERSIST, on_readable, udp);
    event_add(udp->readable, NULL);
    return udp;
}

void udp_close(struct udp *udp)
{
    if (!udp)
        return;
    event_free(udp->readable);
    close(udp->socket);
    free(udp);
}

size_t udp_receive_room(const struct udp *udp)
{
    int bytes = 0;
    socklen_t size = sizeof bytes;

    getsockopt(udp->socket, SOL_SOCKET, SO_RCVBUF, &bytes, &size);
    return (size_t)bytes / DATAGRAM_CHARGE;
}

bool udp_sends_batches(const struct udp *udp)
{
    return udp->segments_max > 1;
}

/* All but the page where the buffer begins, which single datagrams need. */
static void release_pages(uint8_t *bytes, size_t length)
{
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    size_t skipped = page - (uintptr_t)bytes % page;

    if (length > skipped)
        madvise(bytes + skipped, (length - skipped) / page * page, MADV_DONTNEED);
}

void udp_release_memory(struct udp *udp)
{
    udp_flush(udp);
    release_pages(udp->outbox, sizeof udp->outbox);
    release_pages(udp->inbox, sizeof udp->inbox);
}
