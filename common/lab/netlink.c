#include "common/lab/netlink.h"

#include <errno.h>
#include <linux/fib_rules.h>
#include <net/if.h>
#include <netlink/msg.h>
#include <unistd.h>

/* A request with the fixed part of its type. */
#define MESSAGE(type, flags, fixed) message_of(type, flags, &(fixed), sizeof(fixed))

static struct nl_msg *message_of(int type, int flags, void *fixed, size_t length)
{
    struct nl_msg *message = nlmsg_alloc_simple(type, flags);

    nlmsg_append(message, fixed, length, NLMSG_ALIGNTO);
    return message;
}

static uint8_t family_of(int version)
{
    return version == 4 ? AF_INET : AF_INET6;
}

static void put_address(struct nl_msg *message, int attribute, const struct prefix *address)
{
    uint8_t bytes[16];

    ip_to_bytes(address, bytes);
    nla_put(message, attribute, (int)ip_size(address->version), bytes);
}

static int note_refusal(struct sockaddr_nl *sender, struct nlmsgerr *refusal, void *cause)
{
    (void)sender;
    *(int *)cause = -refusal->error;
    return NL_STOP;
}

/* Takes over the request. `take`, if not NULL, gets each message of the answer. */
static bool ask(struct nl_msg *request, nl_recvmsg_msg_cb_t take, void *context)
{
    struct nl_sock *kernel = nl_socket_alloc();
    int cause = EIO;

    nl_socket_modify_err_cb(kernel, NL_CB_CUSTOM, note_refusal, &cause);
    nl_socket_modify_cb(kernel, NL_CB_VALID, NL_CB_CUSTOM, take, context);
    bool done = nl_connect(kernel, NETLINK_ROUTE) >= 0 && nl_send_auto(kernel, request) >= 0 &&
                nl_recvmsgs_default(kernel) >= 0;
    nl_socket_free(kernel);
    nlmsg_free(request);
    errno = cause;
    return done;
}

bool kernel_switch_device(int device, bool up)
{
    struct ifinfomsg link = {
        .ifi_index = device, .ifi_flags = up ? IFF_UP : 0, .ifi_change = IFF_UP};

    return ask(MESSAGE(RTM_SETLINK, 0, link), NULL, NULL);
}

bool kernel_set_queue(int device, uint32_t packets)
{
    struct ifinfomsg link = {.ifi_index = device};
    struct nl_msg *request = MESSAGE(RTM_SETLINK, 0, link);

    nla_put_u32(request, IFLA_TXQLEN, packets);
    return ask(request, NULL, NULL);
}

bool kernel_set_address(bool present, int device, struct prefix address, unsigned length,
                        enum address_use use)
{
    struct ifaddrmsg fixed = {.ifa_family = family_of(address.version),
                              .ifa_prefixlen = (uint8_t)length,
                              .ifa_flags = address.version == 6 ? IFA_F_NODAD : 0,
                              .ifa_scope = use == USED_ON_ITS_LINK ? RT_SCOPE_LINK : 0,
                              .ifa_index = (uint32_t)device};
    struct nl_msg *request = present ? MESSAGE(RTM_NEWADDR, NLM_F_CREATE | NLM_F_REPLACE, fixed)
                                     : MESSAGE(RTM_DELADDR, 0, fixed);
    struct ifa_cacheinfo deprecated = {.ifa_prefered = 0, .ifa_valid = UINT32_MAX};

    put_address(request, IFA_LOCAL, &address);
    if (use == USED_AS_LAST_RESORT)
        nla_put(request, IFA_CACHEINFO, sizeof deprecated, &deprecated);
    return ask(request, NULL, NULL);
}

static bool set_route_in(uint8_t table, bool present, struct prefix destination, int device)
{
    bool is_local = device == LOOPBACK_INDEX;
    struct rtmsg fixed = {.rtm_family = family_of(destination.version),
                          .rtm_dst_len = destination.length,
                          .rtm_table = table,
                          .rtm_protocol = RTPROT_BOOT,
                          .rtm_scope = is_local ? RT_SCOPE_HOST : RT_SCOPE_LINK,
                          .rtm_type = is_local ? RTN_LOCAL : RTN_UNICAST};
    struct nl_msg *request =
        present ? MESSAGE(RTM_NEWROUTE, NLM_F_CREATE, fixed) : MESSAGE(RTM_DELROUTE, 0, fixed);

    put_address(request, RTA_DST, &destination);
    nla_put_u32(request, RTA_OIF, (uint32_t)device);
    return ask(request, NULL, NULL);
}

/* In the main table, also if it is local, so that a longer prefix there goes first. */
bool kernel_set_route(bool present, struct prefix destination, int device)
{
    return set_route_in(RT_TABLE_MAIN, present, destination, device);
}

static struct nl_msg *rule_for_local_table(int type, int version, uint32_t priority)
{
    struct fib_rule_hdr fixed = {
        .family = family_of(version), .table = RT_TABLE_LOCAL, .action = FR_ACT_TO_TBL};
    struct nl_msg *request = MESSAGE(type, type == RTM_NEWRULE ? NLM_F_CREATE : 0, fixed);

    nla_put_u32(request, FRA_PRIORITY, priority);
    return request;
}

/* The local table gets a default route, and two rules that hide it from all other packets. */
bool kernel_accept_all_from(int version, const char *device)
{
    struct nl_msg *without_default = rule_for_local_table(RTM_NEWRULE, version, 1);

    nla_put_u32(without_default, FRA_SUPPRESS_PREFIXLEN, 0);
    if (!ask(without_default, NULL, NULL))
        return errno == EOPNOTSUPP || errno == EAFNOSUPPORT;
    struct nl_msg *arriving = rule_for_local_table(RTM_NEWRULE, version, 2);
    nla_put_string(arriving, FRA_IIFNAME, device);
    return ask(arriving, NULL, NULL) &&
           ask(rule_for_local_table(RTM_DELRULE, version, 0), NULL, NULL) &&
           set_route_in(RT_TABLE_LOCAL, true, (struct prefix){.version = (uint8_t)version},
                        LOOPBACK_INDEX);
}

struct listing {
    void (*take)(void *context, const struct kernel_route *route);
    void *context;
};

static void add_hop(struct kernel_route *route, int device, unsigned flags)
{
    if (!(flags & RTNH_F_DEAD) && route->device_count < KERNEL_HOPS_MAX)
        route->devices[route->device_count++] = device;
}

static int take_route(struct nl_msg *message, void *context)
{
    const struct listing *listing = context;
    const struct rtmsg *fixed = nlmsg_data(nlmsg_hdr(message));
    struct nlattr *attributes[RTA_MAX + 1];
    struct kernel_route route;

    if (nlmsg_parse(nlmsg_hdr(message), sizeof *fixed, attributes, RTA_MAX, NULL) < 0 ||
        fixed->rtm_table != RT_TABLE_MAIN || fixed->rtm_type == RTN_THROW || fixed->rtm_tos)
        return NL_SKIP;
    const struct nlattr *hops = attributes[RTA_MULTIPATH];
    route.destination =
        ip_from_number(attributes[RTA_DST] ? ntohl(nla_get_u32(attributes[RTA_DST])) : 0);
    route.destination.length = fixed->rtm_dst_len;
    route.device_count = 0;
    if (attributes[RTA_OIF])
        add_hop(&route, nla_get_s32(attributes[RTA_OIF]), fixed->rtm_flags);
    for (int at = 0; hops && at < nla_len(hops);) {
        const struct rtnexthop *hop = (const void *)((const uint8_t *)nla_data(hops) + at);
        add_hop(&route, hop->rtnh_ifindex, hop->rtnh_flags);
        at += NLA_ALIGN(hop->rtnh_len);
    }
    if (route.device_count || fixed->rtm_type != RTN_UNICAST)
        listing->take(listing->context, &route);
    return NL_OK;
}

bool kernel_list_routes(void (*take)(void *context, const struct kernel_route *route),
                        void *context)
{
    struct rtmsg all = {.rtm_family = AF_INET};

    return ask(MESSAGE(RTM_GETROUTE, NLM_F_DUMP, all), take_route,
               &(struct listing){take, context});
}

/* Routes that go with their device or their address go without a word of their own. */
int kernel_watch(void)
{
    struct sockaddr_nl groups = {.nl_family = AF_NETLINK,
                                 .nl_groups = RTMGRP_IPV4_ROUTE | RTMGRP_LINK | RTMGRP_IPV4_IFADDR};
    int watch = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE);

    if (watch < 0 || bind(watch, (struct sockaddr *)&groups, sizeof groups) == 0)
        return watch;
    close(watch);
    return -1;
}

bool kernel_has_changed(int watch)
{
    bool has_changed = false;
    uint8_t byte;

    while (recv(watch, &byte, 1, 0) > 0 || errno == ENOBUFS)
        has_changed = true;
    return has_changed;
}
