#include "routerd/io/guest_wiring.h"

#include "common/base/file.h"
#include "common/base/memory.h"
#include "common/lab/namespace.h"
#include "common/lab/netlink.h"
#include "routerd/forwarding/data_plane.h"
#include "routerd/io/reader.h"
#include "routerd/link/ip_link.h"
#include "routerd/routing/guest/dialect.h"
#include "routerd/routing/ip_message.h"
#include "routerd/routing/ospf/wire.h"

#include <errno.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <netinet/ip.h>
#include <sys/ioctl.h>

enum {
    IP_PROTOCOL_WRAPPED = 253, /* for experiments (RFC 3692) */
    /* More than one turn of the loop can put into a device. */
    DEVICE_QUEUE = 16384,
    /* A user's own config may leave a link out, so reminders of its address must end. */
    REMINDERS_MAX = 3,
    /* FRR's socket holds about 60 of RIP's messages. */
    RIP_BURST = 16,
    RIP_HELD_MAX = 16 << 20,
};

struct device {
    struct wiring *wiring;
    struct neighbor *neighbor;
    struct event *reader;
    int index;
    uint32_t ip;
    struct device_name name;
    bool is_in_use; /* the daemon has spoken on it */
    struct timer reminder;
    int reminders;
};

/* What precedes the bytes of a message that is held back. */
struct held_message {
    const struct neighbor *from;
    size_t length;
};

struct wiring {
    struct router *router;
    struct event_base *base;
    struct silence *silence;
    struct device **devices; /* by port, or NULL */
    size_t capacity;
    struct config owned; /* the one whose prefixes the kernel has; zeroed at first */
    /* RIP has no flow control, and a large table would lose the same part in every update. */
    struct buffer held;
    size_t held_from;
    unsigned burst; /* messages since the daemon was last seen to have read all */
    struct timer release;
    int own_packets; /* a raw socket, for those that begin at this router */
};

static struct device *device_of(const struct wiring *wiring, const struct neighbor *neighbor)
{
    return neighbor->port < wiring->capacity ? wiring->devices[neighbor->port] : NULL;
}

port_t wiring_port_of(const struct wiring *wiring, int index)
{
    for (size_t port = 0; port < wiring->capacity; port++)
        if (wiring->devices[port] && wiring->devices[port]->index == index)
            return (port_t)port;
    return NO_PORT;
}

static bool write_device(const struct device *device, const uint8_t *bytes, size_t length)
{
    return device && write(event_get_fd(device->reader), bytes, length) == (ssize_t)length;
}

static void hand_over(struct wiring *wiring, const struct neighbor *from, uint8_t *bytes,
                      size_t length)
{
    silence_overhear(wiring->silence, from, HEARD, bytes, length);
    write_device(device_of(wiring, from), bytes, length);
}

/* A row is "N: ADDRESS:PORT ADDRESS:PORT STATE UNSENT:UNREAD ...", in hexadecimal of fixed widths.
 */
static bool has_unread_rip(void)
{
    static const char port[] = ":0208 ", rest[] = ":0208 00000000:0000 07 00000000:";
    struct buffer sockets = {0};
    bool has_unread = false;

    file_read("/proc/self/net/udp", 1 << 24, &sockets, &(struct error){0});
    for (const char *at = buffer_text(&sockets); (at = strstr(at, port)); at++)
        has_unread |= strlen(at) > strlen(rest) && strtoul(at + strlen(rest), NULL, 16) != 0;
    buffer_free(&sockets);
    return has_unread;
}

static void forget_held(struct wiring *wiring)
{
    timer_cancel(&wiring->router->timers, &wiring->release);
    buffer_free(&wiring->held);
    wiring->held_from = 0;
}

static void release_held(void *owner)
{
    struct wiring *wiring = owner;
    struct held_message message;

    for (; wiring->held_from < wiring->held.length;
         wiring->held_from += sizeof message + message.length) {
        uint8_t *next = (uint8_t *)wiring->held.data + wiring->held_from;
        if (wiring->burst == RIP_BURST && has_unread_rip()) {
            timer_set(&wiring->router->timers, &wiring->release, wiring->router->now + MILLISECOND);
            return;
        }
        wiring->burst = wiring->burst % RIP_BURST + 1;
        memcpy(&message, next, sizeof message);
        hand_over(wiring, message.from, next + sizeof message, message.length);
    }
    forget_held(wiring);
}

void wiring_deliver(struct wiring *wiring, const struct neighbor *from, uint8_t *bytes,
                    size_t length)
{
    if (!ip_is_routing(bytes, length) || bytes[IP_AT_PROTOCOL] == IP_PROTOCOL_OSPF) {
        hand_over(wiring, from, bytes, length);
    } else if (wiring->held.length < RIP_HELD_MAX) {
        buffer_add(&wiring->held, &(struct held_message){from, length},
                   sizeof(struct held_message));
        buffer_add(&wiring->held, bytes, length);
        if (!timer_is_set(&wiring->release))
            release_held(wiring);
    }
}

static bool send_own(const struct wiring *wiring, const struct ip_packet *packet)
{
    struct sockaddr_in to = {.sin_family = AF_INET, .sin_addr = {htonl(packet->destination)}};

    return sendto(wiring->own_packets, packet->payload - IP_HEADER,
                  IP_HEADER + packet->payload_length, 0, (struct sockaddr *)&to, sizeof to) > 0;
}

/* The data plane's `detour`. What the kernel could not take whole goes by our copy of its table.
 * The source is this router, so that the kernel's complaints go no further. */
static bool cross_kernel(void *owner, const struct neighbor *from, const struct packet *packet)
{
    const struct wiring *wiring = owner;
    const struct addressing *addressing = &wiring->router->config.addressing;
    struct prefix given = packet->ip_version ? packet_to_ip(packet)
                                             : addressing_find(addressing, packet->destination);
    struct prefix to = ip_untwinned(&given);
    uint8_t space[IP_LINK_MTU];
    struct ip_packet wrapped = {.source = ip_number(&addressing->ip),
                                .destination = ip_number(&to),
                                .protocol = IP_PROTOCOL_WRAPPED,
                                .goes_far = true,
                                .payload = space + IP_HEADER,
                                .payload_length = packet->length};

    if (to.version != 4 || IP_HEADER + packet->length > sizeof space)
        return false;
    memcpy(wrapped.payload, packet->bytes, packet->length);
    ip_packet_write_header(&wrapped);
    if (!(from ? write_device(device_of(wiring, from), space, IP_HEADER + packet->length)
               : send_own(wiring, &wrapped)))
        packet_drop(wiring->router, packet, DROP_NO_ROUTE);
    return true;
}

/* What is counted and reported, as under our own protocols. */
static bool is_message(const uint8_t *bytes, size_t length, const struct ip_packet *packet)
{
    bool is_hello = packet->protocol == IP_PROTOCOL_OSPF && packet->payload_length > OSPF_AT_TYPE &&
                    packet->payload[OSPF_AT_TYPE] == OSPF_HELLO;

    return ip_is_routing(bytes, length) && !packet->is_fragment && !is_hello;
}

static void send_on(struct device *device, uint8_t *bytes, size_t length)
{
    struct neighbor *to = device->neighbor;
    struct ip_packet ip;
    struct packet packet;

    if (!ip_packet_parse(bytes, length, &ip) || !neighbor_is_up(to))
        return;
    if (ip.protocol == IP_PROTOCOL_WRAPPED && ip.payload_length &&
        packet_parse(ip.payload, ip.payload_length, &packet) && packet.kind == KIND_DATAGRAM) {
        packet_transmit(to, &packet, LANE_COMMON);
        return;
    }
    device->is_in_use |= ip_is_routing(bytes, length);
    silence_overhear(device->wiring->silence, to, SAID, bytes, length);
    if (is_message(bytes, length, &ip))
        ip_message_send(to, bytes, length);
    else
        ip_link_send(to, bytes, length);
}

static void on_readable(evutil_socket_t descriptor, short what, void *owner)
{
    struct device *device = owner;
    uint8_t bytes[PACKET_MAX];
    ssize_t length = 0;

    (void)what;
    router_clock(device->wiring->router);
    for (int reads = 0; reads < DEVICE_QUEUE; reads++) {
        if ((length = read(descriptor, bytes, sizeof bytes)) <= 0)
            break;
        send_on(device, bytes, (size_t)length);
    }
    if (length < 0 && errno != EAGAIN) {
        report_notice(device->wiring->router, "lost its device to %s: %s",
                      device->neighbor->config.name, strerror(errno));
        event_del(device->reader);
    }
}

/* The kernel takes its time over each device that it removes, and no longer over all those of a
 * namespace that has ended. So devices outlast their descriptors, unless they are removed here. */
static void set_lasting(const struct device *device, bool lasts)
{
    ioctl(event_get_fd(device->reader), TUNSETPERSIST, (unsigned long)lasts);
}

static void close_device(struct wiring *wiring, size_t port, bool lasts)
{
    if (!wiring->devices[port])
        return;
    timer_cancel(&wiring->router->timers, &wiring->devices[port]->reminder);
    set_lasting(wiring->devices[port], lasts);
    reader_close(&wiring->devices[port]->reader);
    free(wiring->devices[port]);
    wiring->devices[port] = NULL;
}

/* Links are not routed, so packets that go further must come from the router's address. */
static bool give_address(const struct device *device)
{
    return kernel_set_address(true, device->index, ip_from_number(device->ip), LINK_LENGTH,
                              USED_ON_ITS_LINK);
}

/* FRR learns of devices and of addresses in two threads, and drops an address that comes first. */
static void remind_of_address(void *owner)
{
    struct device *device = owner;
    struct router *router = device->wiring->router;

    if (device->is_in_use || !neighbor_is_up(device->neighbor) ||
        (router->config.daemon_config && device->reminders++ >= REMINDERS_MAX))
        return;
    give_address(device);
    timer_set(&router->timers, &device->reminder, router->now + SECOND);
}

static bool add_device(struct wiring *wiring, struct neighbor *neighbor, struct error *error)
{
    struct device_name name = device_name(neighbor->config.name);
    int descriptor;

    if (!neighbor->config.ip)
        return fail(error, "it has no \"ip\"");
    if (!namespace_open_tun(name.text, 0, &descriptor, error)) {
        close(descriptor);
        return false;
    }
    struct device *device = wiring->devices[neighbor->port] = allocate(1, sizeof *device);
    *device = (struct device){.wiring = wiring,
                              .neighbor = neighbor,
                              .reader = reader_open(wiring->base, descriptor, on_readable, device),
                              .index = (int)if_nametoindex(name.text),
                              .ip = neighbor->config.ip,
                              .name = name,
                              .reminder = {.fire = remind_of_address, .owner = device}};
    set_lasting(device, true);
    /* Only the machine's root may be allowed a long queue. */
    kernel_set_queue(device->index, DEVICE_QUEUE);
    if (!give_address(device))
        return fail(error, "cannot give %s its address: %s", name.text, strerror(errno));
    wiring_follow_neighbor(wiring, neighbor);
    return true;
}

/* Programs here answer at all addresses that the router announces. This makes the kernel own or
 * disown those that `config` announces and `other` does not. */
static void own_prefixes(bool owns, const struct config *config, const struct config *other)
{
    struct prefix *prefixes = prefixes_only_in(config, other);

    for (const struct prefix *prefix = prefixes; prefix->version; prefix++) {
        if (prefix_equals(prefix, &config->addressing.ip))
            continue;
        if (is_host_route(prefix))
            kernel_set_address(owns, LOOPBACK_INDEX, *prefix, prefix->length, USED_ALWAYS);
        else
            kernel_set_route(owns, *prefix, LOOPBACK_INDEX);
    }
    free(prefixes);
}

bool wiring_follow_config(struct wiring *wiring, struct error *error)
{
    RESERVE(wiring->devices, wiring->capacity, wiring->router->neighbor_count);
    NEIGHBOR_FOREACH (neighbor, wiring->router) {
        const struct device *device = device_of(wiring, neighbor);
        /* One change may give a port, and even its address, to another neighbour. */
        if (device && (neighbor->retired || device->ip != neighbor->config.ip ||
                       strcmp(device->name.text, device_name(neighbor->config.name).text) != 0))
            close_device(wiring, neighbor->port, false);
    }
    NEIGHBOR_FOREACH (neighbor, wiring->router)
        if (!neighbor->retired && !device_of(wiring, neighbor) &&
            !add_device(wiring, neighbor, error))
            return fail_at(error, "link to %s", neighbor->config.name);
    own_prefixes(false, &wiring->owned, &wiring->router->config);
    own_prefixes(true, &wiring->router->config, &wiring->owned);
    config_free(&wiring->owned);
    return config_from_json(wiring->router->config.json, &wiring->owned, error);
}

/* Not by carrier, which the kernel may take a second to pass on. */
void wiring_follow_neighbor(struct wiring *wiring, const struct neighbor *neighbor)
{
    struct device *device = device_of(wiring, neighbor);

    if (device)
        kernel_switch_device(device->index, neighbor_is_up(neighbor));
    if (device && wiring->router->config.daemon == DAEMON_FRR)
        timer_set(&wiring->router->timers, &device->reminder, wiring->router->now + SECOND);
    if (!neighbor_is_up(neighbor))
        forget_held(wiring);
    silence_forget_link(wiring->silence, neighbor);
}

struct wiring *wiring_open(struct event_base *base, struct silence *silence)
{
    struct wiring *wiring = allocate(1, sizeof *wiring);

    *wiring = (struct wiring){
        .router = silence->router,
        .base = base,
        .silence = silence,
        .release = {.fire = release_held, .owner = wiring},
        .own_packets = socket(AF_INET, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, IPPROTO_RAW)};
    wiring->router->detour = (struct detour){cross_kernel, wiring};
    return wiring;
}

void wiring_close(struct wiring *wiring, bool is_final)
{
    wiring->router->detour = (struct detour){0};
    for (size_t port = 0; port < wiring->capacity; port++)
        close_device(wiring, port, is_final);
    forget_held(wiring);
    close(wiring->own_packets);
    config_free(&wiring->owned);
    free(wiring->devices);
    free(wiring);
}
