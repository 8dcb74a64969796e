/* A router that has a namespace carries IP packets between its TUN device and the mesh.
 * It borrows the device (common/lab/holder.h), so it needs no privilege itself. */
#include "common/base/memory.h"
#include "common/lab/holder.h"
#include "common/network/gateway.h"
#include "routerd/forwarding/packet.h"
#include "routerd/io/gateway.h"
#include "routerd/io/reader.h"
#include "routerd/link/tally.h"
#include "routerd/services/ip/bare_ip.h"
#include "routerd/services/ip/icmp.h"
#include "routerd/services/ip/ip_host.h"
#include "routerd/services/ip/offload.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <sys/ioctl.h>
#include <sys/uio.h>

enum { HOLDER_PATIENCE_SECONDS = 10, STALE_PACKETS_MAX = 10000 };

struct attachment {
    struct router *router;
    uint32_t ip; /* 0: not attached */
    struct event *holder;
    struct event *device;
    struct joiner joiner;
    usec_t asked_at; /* see lateness_of_device */
    usec_t starved;
    usec_t lateness;
    struct device_counts {
        json_int_t sent, received, too_big, unreachable;
    } counts;
};

static bool write_device(const struct attachment *attachment, const struct virtio_net_hdr *work,
                         const uint8_t *bytes, size_t length)
{
    const struct iovec parts[] = {{(void *)work, sizeof *work}, {(void *)bytes, length}};

    return writev(event_get_fd(attachment->device), parts, COUNT_OF(parts)) > 0;
}

static void write_joined(void *owner, const struct virtio_net_hdr *work, const uint8_t *bytes,
                         size_t length, size_t count)
{
    struct attachment *attachment = owner;

    if (write_device(attachment, work, bytes, length))
        attachment->counts.received += (json_int_t)count;
}

static void receive_from_mesh(void *owner, const struct packet *packet)
{
    struct attachment *attachment = owner;

    joiner_add(&attachment->joiner, packet->payload, packet->payload_length);
}

static usec_t time_without_a_core(void)
{
    int file = open("/proc/self/schedstat", O_RDONLY | O_CLOEXEC);
    char text[80] = "";
    const char *waited = read(file, text, sizeof text - 1) > 0 ? strchr(text, ' ') : NULL;

    close(file);
    return waited ? (usec_t)(strtoull(waited, NULL, 10) / 1000) : 0;
}

/* The device does not say when a packet came, but the kernel knows how long we could not run.
 * Asked at the end of each turn too, so that the answer is of the latest wait alone. */
static usec_t lateness_of_device(struct attachment *attachment, usec_t now)
{
    if (now - attachment->asked_at < LATENESS_LEAST)
        return attachment->lateness;
    usec_t starved = time_without_a_core();
    attachment->lateness = starved - attachment->starved;
    attachment->starved = starved;
    attachment->asked_at = now;
    return attachment->lateness;
}

/* Hands the device what has been gathered in this turn of the loop. */
static void flush(void *state)
{
    struct attachment *attachment = state;

    joiner_flush(&attachment->joiner);
    if (attachment->device)
        lateness_of_device(attachment, attachment->router->now);
}

static void answer_with_error(struct attachment *attachment, const struct inner_packet *about,
                              enum icmp_reason reason, struct prefix from, unsigned routers_between)
{
    unsigned ttl = routers_between < ICMP_FIRST_TTL ? ICMP_FIRST_TTL - routers_between : 1;
    uint8_t error[ICMP_ERROR_MAX];
    size_t length = icmp_write_error(about, reason, &from, (uint8_t)ttl, error);

    attachment->counts.unreachable += reason != ICMP_EXPIRED;
    if (length)
        write_device(attachment, &(struct virtio_net_hdr){0}, error, length);
}

static void take_failure(void *owner, const struct failure *failure)
{
    /* What a router without an address writes in its errors (RFC 7600, 4.8): 192.0.0.8. */
    const uint32_t nameless = 0xc0000008;
    struct attachment *attachment = owner;
    struct prefix from =
        addressing_find(&attachment->router->config.addressing, failure->report->source);
    struct inner_packet about;

    if (inner_packet_parse(failure->quote, failure->quote_length, &about))
        answer_with_error(attachment, &about, icmp_reason_for(failure->cause),
                          from.version ? from : ip_from_number(nameless), failure->routers_between);
}

static struct envelope envelope_for(const struct attachment *attachment,
                                    const struct inner_packet *packet)
{
    struct envelope envelope = {
        .kind = KIND_DATAGRAM, .service = SERVICE_IP, .flow = inner_packet_flow(packet)};
    struct prefix to = inner_packet_destination(packet);
    struct prefix routed = ip_untwinned(&to);
    const struct router *router = attachment->router;
    /* Where names are routed, routers' addresses are in no table. */
    const char *name = routed.version == 4 && settings_route_names(&router->config.settings)
                           ? addressing_find_name(&router->config.addressing, ip_number(&routed))
                           : NULL;

    if (name)
        envelope.destination = name_hash(name, strlen(name));
    else
        envelope.to = routed;
    return envelope;
}

static enum drop send_segment(struct router *router, const struct envelope *envelope,
                              struct splitter *splitter)
{
    size_t length = splitter_next_length(splitter);
    uint8_t space[PACKET_MAX];
    struct packet packet;

    if (length > PAYLOAD_MAX) {
        splitter_take(splitter, NULL);
        return packet_send(router, envelope, NULL, length);
    }
    if (bare_ip_carries(router, splitter->packet.version, length)) {
        splitter_take(splitter, space);
        return bare_ip_send(router, space, length);
    }
    packet_compose(router, envelope, length, space, &packet);
    splitter_take(splitter, packet.payload);
    return packet_launch(router, &packet);
}

static void send_into_mesh(struct attachment *attachment, struct splitter *splitter)
{
    struct envelope envelope = envelope_for(attachment, &splitter->packet);
    struct prefix to = envelope.to;

    while (splitter_next_length(splitter)) {
        enum drop cause = send_segment(attachment->router, &envelope, splitter);
        if (cause == DROP_NO_ROUTE || cause == DROP_LINK_DOWN) {
            bool is_next_door = to.version == 4 &&
                                (ip_number(&to) & MESH_NETMASK) == (attachment->ip & MESH_NETMASK);
            answer_with_error(attachment, &splitter->packet,
                              is_next_door ? ICMP_NO_HOST : icmp_reason_for(cause),
                              ip_from_number(attachment->ip), 0);
            return;
        }
        ++*(cause == DROP_TOO_BIG ? &attachment->counts.too_big : &attachment->counts.sent);
    }
}

static void let_go(void *state)
{
    struct attachment *attachment = state;

    flush(attachment);
    ip_host_serve(attachment->router);
    reader_close(&attachment->holder);
    reader_close(&attachment->device);
}

static void on_device_readable(evutil_socket_t device, short what, void *owner)
{
    struct attachment *attachment = owner;
    struct router *router = attachment->router;
    uint8_t bytes[IPV6_HEADER + OFFLOAD_MAX];
    struct virtio_net_hdr work = {0};
    const struct iovec parts[] = {{&work, sizeof work}, {bytes, sizeof bytes}};
    struct splitter splitter;
    ssize_t length = 0;

    (void)what;
    router->lateness = lateness_of_device(attachment, router_clock(router));
    for (int reads = 0; reads < GATEWAY_READS_PER_TURN; reads++) {
        if ((length = readv(device, parts, COUNT_OF(parts))) <= 0)
            break;
        size_t size = (size_t)length - sizeof work;
        if (size <= sizeof bytes && splitter_begin(&splitter, &work, bytes, size))
            send_into_mesh(attachment, &splitter);
        else
            attachment->counts.unreachable++;
    }
    router->lateness = 0;
    if (length < 0 && errno != EAGAIN) {
        report_notice(router, "lost its TUN device: %s", strerror(errno));
        let_go(attachment);
    }
}

/* What programs sent while the router was dead is lost, as it would be on a wire. */
static void discard_stale_packets(int device)
{
    struct virtio_net_hdr work;

    for (int i = 0; i < STALE_PACKETS_MAX && read(device, &work, sizeof work) > 0; i++)
        continue;
}

static void on_holder_answer(evutil_socket_t connection, short what, void *owner)
{
    struct attachment *attachment = owner;
    struct router *router = attachment->router;
    struct netns netns;
    bool received = holder_receive(connection, &netns);

    (void)what;
    reader_close(&attachment->holder);
    router_clock(router);
    if (!received) {
        report_notice(router, "cannot get its TUN device: its namespace does not answer");
        return;
    }
    attachment->joiner.write = write_joined;
    attachment->joiner.owner = attachment;
    int device = netns.parts[NAMESPACE_DEVICE];
    netns.parts[NAMESPACE_DEVICE] = -1;
    namespace_close(&netns);
    ioctl(device, TUNSETOFFLOAD,
          getenv("ROUTERD_NO_OFFLOAD") ? 0ul : TUN_F_CSUM | TUN_F_TSO4 | TUN_F_TSO6);
    discard_stale_packets(device);
    attachment->device =
        reader_open(daemon_of(router)->base, device, on_device_readable, attachment);
    packet_serve(router, SERVICE_IP,
                 (struct service_hooks){
                     .owner = attachment, .receive = receive_from_mesh, .failed = take_failure});
    if (!router->config.daemon)
        report_notice(router, "attached as %s", ip_number_text(attachment->ip).text);
}

static void call_holder(struct attachment *attachment)
{
    struct daemon *daemon = daemon_of(attachment->router);
    int connection = holder_connect(&daemon->folder, daemon->router->config.name);

    if (connection < 0) {
        report_complaint(daemon->router, "its namespace is gone; \"ctl attach\" makes a new one");
        return;
    }
    attachment->holder = reader_open(daemon->base, connection, on_holder_answer, attachment);
    event_add(attachment->holder, &(struct timeval){.tv_sec = HOLDER_PATIENCE_SECONDS});
}

static void follow_config(void *state)
{
    struct attachment *attachment = state;
    const struct config *config = &attachment->router->config;
    uint32_t ip =
        config->daemon ? ip_number(&config->addressing.ip) : config->addressing.attached_as;

    if (ip != attachment->ip) {
        let_go(attachment);
        attachment->ip = ip;
        attachment->counts = (struct device_counts){0};
    }
    if (ip && !attachment->device && !attachment->holder)
        call_holder(attachment);
}

void attachment_reopen(struct attachment *attachment)
{
    let_go(attachment);
    follow_config(attachment);
}

void attachment_describe(const struct attachment *attachment, json_t *reply)
{
    const struct device_counts *counts = &attachment->counts;

    if (attachment->ip)
        json_object_set_new(reply, "device",
                            json_pack("{sbsbs{sIsIsIsI}}", "open", attachment->device != NULL,
                                      "pending", attachment->holder != NULL, "counts", "sent",
                                      counts->sent, "received", counts->received, "too_big",
                                      counts->too_big, "unreachable", counts->unreachable));
}

static const char *busy(void *state)
{
    return ((struct attachment *)state)->holder ? "taking over its TUN device" : NULL;
}

const struct feature attachment_feature = {.size = sizeof(struct attachment),
                                           .stop = let_go,
                                           .reconfigured = follow_config,
                                           .settle = flush,
                                           .busy = busy};
