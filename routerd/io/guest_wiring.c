/* A guest's devices: one for each link, and up while the neighbour is.
 *
 * Bare IP packets pass between link and device as they are. A datagram of our own format crosses
 * the kernel inside an IP packet, and leaves by whichever device the kernel chooses. */
#include "common/base/file.h"
#include "common/base/memory.h"
#include "common/lab/namespace.h"
#include "common/lab/netlink.h"
#include "routerd/forwarding/data_plane.h"
#include "routerd/io/guest.h"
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
    struct guest *guest;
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

static struct device *device_of(const struct guest *guest, const struct neighbor *neighbor)
{
    return neighbor->port < guest->capacity ? guest->devices[neighbor->port] : NULL;
}

port_t wiring_port_of(const struct guest *guest, int index)
{
    for (size_t port = 0; port < guest->capacity; port++)
        if (guest->devices[port] && guest->devices[port]->index == index)
            return (port_t)port;
    return NO_PORT;
}

static bool write_device(const struct device *device, const uint8_t *bytes, size_t length)
{
    return device && write(event_get_fd(device->reader), bytes, length) == (ssize_t)length;
}

static void hand_over(struct guest *guest, const struct neighbor *from, uint8_t *bytes,
                      size_t length)
{
    silence_overhear(&guest->silence, from, HEARD, bytes, length);
    write_device(device_of(guest, from), bytes, length);
}

/* A row is "N: ADDRESS:PORT ADDRESS:PORT STATE UNSENT:UNREAD ...", in hexadecimal of fixed widths.
 */
static bool has_unread_rip(void)
{
    static const char port[] = ":0208 ", rest[] = ":0208 00000000:0000 07 00000000:";
    AUTO(buffer) sockets = {0};

    file_read("/proc/self/net/udp", 1 << 24, &sockets, IGNORE_ERROR);
    for (const char *at = buffer_text(&sockets); (at = strstr(at, port)); at++)
        if (strlen(at) > strlen(rest) && strtoul(at + strlen(rest), NULL, 16) != 0)
            return true;
    return false;
}

static void forget_held(struct guest *guest)
{
    timer_cancel(&guest->router->timers, &guest->release);
    buffer_free(&guest->held);
    guest->held_from = 0;
}

static void release_held(void *owner)
{
    struct guest *guest = owner;
    struct held_message message;

    for (; guest->held_from < guest->held.length;
         guest->held_from += sizeof message + message.length) {
        uint8_t *next = (uint8_t *)guest->held.data + guest->held_from;
        if (guest->burst == RIP_BURST && has_unread_rip()) {
            timer_set(&guest->router->timers, &guest->release, guest->router->now + MILLISECOND);
            return;
        }
        guest->burst = guest->burst % RIP_BURST + 1;
        memcpy(&message, next, sizeof message);
        hand_over(guest, message.from, next + sizeof message, message.length);
    }
    forget_held(guest);
}

bool wiring_deliver(void *state, struct neighbor *from, uint8_t *bytes, size_t length)
{
    struct guest *guest = state;

    if (!ip_is_routing(bytes, length) || bytes[IP_AT_PROTOCOL] == IP_PROTOCOL_OSPF) {
        hand_over(guest, from, bytes, length);
    } else if (guest->held.length < RIP_HELD_MAX) {
        buffer_add(&guest->held, &(struct held_message){from, length}, sizeof(struct held_message));
        buffer_add(&guest->held, bytes, length);
        if (!timer_is_set(&guest->release))
            release_held(guest);
    }
    return true;
}

static bool send_own(const struct guest *guest, const struct ip_packet *packet)
{
    struct sockaddr_in to = {.sin_family = AF_INET, .sin_addr = {htonl(packet->destination)}};

    return sendto(guest->own_packets, packet->payload - IP_HEADER,
                  IP_HEADER + packet->payload_length, 0, (struct sockaddr *)&to, sizeof to) > 0;
}

/* The data plane's `detour`. What the kernel could not take whole goes by our copy of its table.
 * The source is this router, so that the kernel's complaints go no further. */
static bool cross_kernel(void *owner, const struct neighbor *from, const struct packet *packet)
{
    const struct guest *guest = owner;
    const struct addressing *addressing = &guest->router->config.addressing;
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
    if (!(from ? write_device(device_of(guest, from), space, IP_HEADER + packet->length)
               : send_own(guest, &wrapped)))
        packet_drop(guest->router, packet, DROP_NO_ROUTE);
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
    silence_overhear(&device->guest->silence, to, SAID, bytes, length);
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
    router_clock(device->guest->router);
    for (int reads = 0; reads < DEVICE_QUEUE; reads++) {
        if ((length = read(descriptor, bytes, sizeof bytes)) <= 0)
            break;
        send_on(device, bytes, (size_t)length);
    }
    if (length < 0 && errno != EAGAIN) {
        report_notice(device->guest->router, "lost its device to %s: %s",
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

static void close_device(struct guest *guest, size_t port, bool lasts)
{
    if (!guest->devices[port])
        return;
    timer_cancel(&guest->router->timers, &guest->devices[port]->reminder);
    set_lasting(guest->devices[port], lasts);
    reader_close(&guest->devices[port]->reader);
    free(guest->devices[port]);
    guest->devices[port] = NULL;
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
    struct router *router = device->guest->router;

    if (device->is_in_use || !neighbor_is_up(device->neighbor) ||
        (router->config.daemon_config && device->reminders++ >= REMINDERS_MAX))
        return;
    give_address(device);
    timer_set(&router->timers, &device->reminder, router->now + SECOND);
}

static bool add_device(struct guest *guest, struct neighbor *neighbor, struct error *error)
{
    struct device_name name = device_name(neighbor->config.name);
    int descriptor;

    if (!neighbor->config.ip)
        return fail(error, "it has no \"ip\"");
    if (!namespace_open_tun(name.text, 0, &descriptor, error)) {
        close(descriptor);
        return false;
    }
    struct device *device = guest->devices[neighbor->port] = allocate(1, sizeof *device);
    *device = (struct device){
        .guest = guest,
        .neighbor = neighbor,
        .reader = reader_open(daemon_of(guest->router)->base, descriptor, on_readable, device),
        .index = (int)if_nametoindex(name.text),
        .ip = neighbor->config.ip,
        .name = name,
        .reminder = {.fire = remind_of_address, .owner = device}};
    set_lasting(device, true);
    /* Only the machine's root may be allowed a long queue. */
    kernel_set_queue(device->index, DEVICE_QUEUE);
    if (!give_address(device))
        return fail(error, "cannot give %s its address: %s", name.text, strerror(errno));
    wiring_follow_neighbor(guest, neighbor);
    return true;
}

/* Programs here answer at all addresses that the router announces. This makes the kernel own or
 * disown those that `config` announces and `other` does not. */
static void own_prefixes(bool owns, const struct config *config, const struct config *other)
{
    AUTO_FREE struct prefix *prefixes = prefixes_only_in(config, other);

    for (const struct prefix *prefix = prefixes; prefix->version; prefix++) {
        if (prefix_equals(prefix, &config->addressing.ip))
            continue;
        if (is_host_route(prefix))
            kernel_set_address(owns, LOOPBACK_INDEX, *prefix, prefix->length, USED_ALWAYS);
        else
            kernel_set_route(owns, *prefix, LOOPBACK_INDEX);
    }
}

bool wiring_follow_config(struct guest *guest, struct error *error)
{
    RESERVE(guest->devices, guest->capacity, guest->router->neighbor_count);
    NEIGHBOR_FOREACH (neighbor, guest->router) {
        const struct device *device = device_of(guest, neighbor);
        /* One change may give a port, and even its address, to another neighbour. */
        if (device && (neighbor->retired || device->ip != neighbor->config.ip ||
                       strcmp(device->name.text, device_name(neighbor->config.name).text) != 0))
            close_device(guest, neighbor->port, false);
    }
    NEIGHBOR_FOREACH (neighbor, guest->router)
        if (!neighbor->retired && !device_of(guest, neighbor) &&
            !add_device(guest, neighbor, error))
            return fail_at(error, "link to %s", neighbor->config.name);
    own_prefixes(false, &guest->owned, &guest->router->config);
    own_prefixes(true, &guest->router->config, &guest->owned);
    config_free(&guest->owned);
    return config_from_json(guest->router->config.json, &guest->owned, error);
}

/* Not by carrier, which the kernel may take a second to pass on. */
void wiring_follow_neighbor(void *state, struct neighbor *neighbor)
{
    struct guest *guest = state;
    struct device *device = device_of(guest, neighbor);

    if (device)
        kernel_switch_device(device->index, neighbor_is_up(neighbor));
    if (device && guest->router->config.daemon == DAEMON_FRR)
        timer_set(&guest->router->timers, &device->reminder, guest->router->now + SECOND);
    if (!neighbor_is_up(neighbor))
        forget_held(guest);
    silence_forget_link(&guest->silence, neighbor);
}

void wiring_open(struct guest *guest)
{
    guest->release = (struct timer){.fire = release_held, .owner = guest};
    guest->own_packets = socket(AF_INET, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, IPPROTO_RAW);
    guest->router->detour = (struct detour){cross_kernel, guest};
}

void wiring_close(struct guest *guest)
{
    guest->router->detour = (struct detour){0};
    for (size_t port = 0; port < guest->capacity; port++)
        close_device(guest, port, daemon_of(guest->router)->stopping);
    forget_held(guest);
    close(guest->own_packets);
    config_free(&guest->owned);
    free(guest->devices);
}
