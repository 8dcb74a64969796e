#include "ctl/lab/namespaces/namespace_routes.h"

#include "common/network/addressing.h"

#include <errno.h>
#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { TWIN_LENGTH = 104, CREATE = NLM_F_CREATE | NLM_F_EXCL };

struct message {
    struct nlmsghdr header;
    char body[128];
};

static void append(struct message *message, const void *bytes, size_t length)
{
    memcpy(message->body + message->header.nlmsg_len - NLMSG_HDRLEN, bytes, length);
    message->header.nlmsg_len += NLMSG_ALIGN((uint32_t)length);
}

static struct message message_of(uint16_t type, uint16_t flags, const void *fixed, size_t length)
{
    struct message message = {.header = {.nlmsg_len = NLMSG_HDRLEN,
                                         .nlmsg_type = type,
                                         .nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags}};

    append(&message, fixed, length);
    return message;
}

static void add_attribute(struct message *message, uint16_t type, const void *value, size_t length)
{
    struct rtattr attribute = {.rta_len = (uint16_t)RTA_LENGTH(length), .rta_type = type};

    append(message, &attribute, sizeof attribute);
    append(message, value, length);
}

static void add_number(struct message *message, uint16_t type, uint32_t number)
{
    add_attribute(message, type, &number, sizeof number);
}

/* Sets errno. */
static bool tell(int kernel, const struct message *message)
{
    struct {
        struct nlmsghdr header;
        struct nlmsgerr result;
    } reply;

    if (send(kernel, message, message->header.nlmsg_len, 0) < 0 ||
        recv(kernel, &reply, sizeof reply, 0) != sizeof reply)
        return false;
    errno = -reply.result.error;
    return errno == 0;
}

/* As a deprecated address it works, but a name with both kinds of address resolves to IPv4 first
 * (RFC 6724, 6), where more servers listen. */
static bool add_twin(int kernel, const char *device, uint32_t ip)
{
    struct ifaddrmsg fixed = {.ifa_family = AF_INET6,
                              .ifa_prefixlen = TWIN_LENGTH,
                              .ifa_flags = IFA_F_NODAD,
                              .ifa_index = if_nametoindex(device)};
    struct message message = message_of(RTM_NEWADDR, CREATE, &fixed, sizeof fixed);
    struct ifa_cacheinfo lifetimes = {.ifa_prefered = 0, .ifa_valid = UINT32_MAX};
    struct prefix ipv4 = ip_from_number(ip);
    struct prefix twin = ip_twin(&ipv4);
    uint8_t bytes[16];

    ip_to_bytes(&twin, bytes);
    add_attribute(&message, IFA_LOCAL, bytes, sizeof bytes);
    add_attribute(&message, IFA_CACHEINFO, &lifetimes, sizeof lifetimes);
    return tell(kernel, &message);
}

static bool add_default_route(int kernel, uint8_t family, const char *device, bool is_local)
{
    struct rtmsg fixed = {.rtm_family = family,
                          .rtm_table = is_local ? RT_TABLE_LOCAL : RT_TABLE_MAIN,
                          .rtm_protocol = RTPROT_BOOT,
                          .rtm_scope = is_local ? RT_SCOPE_HOST : RT_SCOPE_LINK,
                          .rtm_type = is_local ? RTN_LOCAL : RTN_UNICAST};
    struct message message = message_of(RTM_NEWROUTE, CREATE, &fixed, sizeof fixed);

    add_number(&message, RTA_OIF, if_nametoindex(device));
    return tell(kernel, &message);
}

static struct message rule_for_local_table(uint16_t type, uint8_t family, uint32_t priority)
{
    struct fib_rule_hdr fixed = {
        .family = family, .table = RT_TABLE_LOCAL, .action = FR_ACT_TO_TBL};
    struct message message =
        message_of(type, type == RTM_NEWRULE ? CREATE : 0, &fixed, sizeof fixed);

    add_number(&message, FRA_PRIORITY, priority);
    return message;
}

/* Every address is local by a default route, which holds only for packets from the device. */
static bool accept_all_from(int kernel, uint8_t family, const char *device)
{
    struct message usual = rule_for_local_table(RTM_DELRULE, family, 0);
    struct message without_default = rule_for_local_table(RTM_NEWRULE, family, 1);
    struct message arriving = rule_for_local_table(RTM_NEWRULE, family, 2);

    add_number(&without_default, FRA_SUPPRESS_PREFIXLEN, 0);
    add_attribute(&arriving, FRA_IIFNAME, device, strlen(device) + 1);
    if (!tell(kernel, &without_default))
        return errno == EOPNOTSUPP || errno == EAFNOSUPPORT;
    return tell(kernel, &arriving) && tell(kernel, &usual) &&
           add_default_route(kernel, family, "lo", true);
}

static bool route_family(int kernel, uint8_t family, const char *device)
{
    return add_default_route(kernel, family, device, false) &&
           accept_all_from(kernel, family, device);
}

bool namespace_route_by(const char *device, uint32_t ip, struct error *error)
{
    int kernel = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
    bool done = (kernel >= 0 && route_family(kernel, AF_INET, device) &&
                 (!add_twin(kernel, device, ip) || route_family(kernel, AF_INET6, device))) ||
                fail(error, "cannot set the routes of %s: %s", device, strerror(errno));

    if (kernel >= 0)
        close(kernel);
    return done;
}
