#include "ctl/lab/namespaces/namespace.h"

#include "common/base/memory.h"
#include "common/network/gateway.h"
#include "ctl/lab/namespaces/namespace_routes.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define OWN_USERS "/proc/self/ns/user"

static bool set_address(int socket, unsigned long which, uint32_t ip)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(ip)}};
    struct ifreq request = {.ifr_name = MESH_DEVICE};

    memcpy(&request.ifr_addr, &address, sizeof address);
    return ioctl(socket, which, &request) == 0;
}

static bool bring_up(int socket, const char *device)
{
    struct ifreq request = {0};

    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", device);
    if (ioctl(socket, SIOCGIFFLAGS, &request) != 0)
        return false;
    request.ifr_flags |= IFF_UP;
    return ioctl(socket, SIOCSIFFLAGS, &request) == 0;
}

/* The first three let in packets from any address, though all count as local. Without the fourth
 * the kernel would look for IPv6 routers. The last lets a server bind to an address of a prefix. */
static void write_settings(void)
{
    namespace_write_setting("/proc/sys/net/ipv4/conf/" MESH_DEVICE "/accept_local", "1");
    namespace_write_setting("/proc/sys/net/ipv4/conf/" MESH_DEVICE "/rp_filter", "0");
    namespace_write_setting("/proc/sys/net/ipv4/conf/all/rp_filter", "0");
    namespace_write_setting("/proc/sys/net/ipv6/conf/" MESH_DEVICE "/addr_gen_mode", "1");
    namespace_write_setting("/proc/sys/net/ipv6/ip_nonlocal_bind", "1");
}

static bool configure_device(uint32_t ip, struct error *error)
{
    int control = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    write_settings();
    bool done = (set_address(control, SIOCSIFADDR, ip) &&
                 set_address(control, SIOCSIFNETMASK, MESH_NETMASK) && bring_up(control, "lo") &&
                 bring_up(control, MESH_DEVICE)) ||
                fail(error, "cannot set up " MESH_DEVICE ": %s", strerror(errno));
    close(control);
    return done && namespace_route_by(MESH_DEVICE, ip, error);
}

bool namespace_make(uint32_t ip, int kept[KEPT_COUNT], struct error *error)
{
    if (!namespace_leave_network(false, error) ||
        !namespace_open_tun(MESH_DEVICE, IFF_VNET_HDR, &kept[KEPT_DEVICE], error) ||
        !configure_device(ip, error))
        return false;
    kept[KEPT_NETWORK] = open(OWN_NETWORK, O_RDONLY | O_CLOEXEC);
    kept[KEPT_USERS] = open(OWN_USERS, O_RDONLY | O_CLOEXEC);
    return (kept[KEPT_NETWORK] >= 0 && kept[KEPT_USERS] >= 0) ||
           fail(error, "cannot open /proc/self/ns: %s", strerror(errno));
}

static bool join(int descriptor, const char *own, int type)
{
    struct stat namespace;

    return fstat(descriptor, &namespace) == 0 &&
           (namespace_is(own, &namespace) || setns(descriptor, type) == 0);
}

/* In a user namespace of the user's own, these are what lets ping, tcpdump and port 80 work. Only
 * root keeps them across exec unasked. */
static void pass_on_capabilities(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3];

    if (geteuid() == 0 || syscall(SYS_capget, &header, sets) != 0)
        return;
    for (size_t i = 0; i < _LINUX_CAPABILITY_U32S_3; i++)
        sets[i].inheritable = sets[i].permitted;
    syscall(SYS_capset, &header, sets);
    for (unsigned long capability = 0; capability <= CAP_LAST_CAP; capability++)
        prctl(PR_CAP_AMBIENT, (unsigned long)PR_CAP_AMBIENT_RAISE, capability, 0UL, 0UL);
}

bool namespace_enter(const int kept[KEPT_COUNT], struct error *error)
{
    if (!join(kept[KEPT_USERS], OWN_USERS, CLONE_NEWUSER) ||
        !join(kept[KEPT_NETWORK], OWN_NETWORK, CLONE_NEWNET))
        return fail(error, "%s; run this from outside any other router's namespace",
                    strerror(errno));
    pass_on_capabilities();
    return true;
}

bool namespace_enter_those_of(pid_t pid, struct error *error)
{
    static const char *const kinds[] = {"user", "net", "mnt"};
    char *folder = getcwd(NULL, 0);
    int spaces[COUNT_OF(kinds)];
    char path[48];

    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        snprintf(path, sizeof path, "/proc/%d/ns/%s", (int)pid, kinds[i]);
        spaces[i] = open(path, O_RDONLY | O_CLOEXEC);
    }
    bool entered =
        namespace_enter(
            (const int[KEPT_COUNT]){[KEPT_USERS] = spaces[0], [KEPT_NETWORK] = spaces[1]}, error) &&
        ((setns(spaces[2], CLONE_NEWNS) == 0 && (!folder || chdir(folder) == 0)) ||
         fail(error, "%s", strerror(errno)));
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        close(spaces[i]);
    free(folder);
    return entered;
}

bool namespace_use_hosts(const char *path, struct error *error)
{
    return (namespace_leave_mounts() && mount(path, "/etc/hosts", "none", MS_BIND, NULL) == 0) ||
           fail(error, "cannot mount over /etc/hosts: %s", strerror(errno));
}

/* A sysfs lists the devices of the network namespace in which it was mounted. A new one hides what
 * was mounted inside the old, so /sys/fs, with the cgroups, is carried over. */
bool namespace_use_sysfs(struct error *error)
{
    const unsigned long flags = MS_NOSUID | MS_NODEV | MS_NOEXEC;
    int below = namespace_leave_mounts() ? open("/sys/fs", O_PATH | O_CLOEXEC) : -1;
    char path[32];

    snprintf(path, sizeof path, "/proc/self/fd/%d", below);
    bool done = (below >= 0 && (mount("sysfs", "/sys", "sysfs", flags, NULL) == 0 ||
                                mount("sysfs", "/sys", "sysfs", flags | MS_RDONLY, NULL) == 0)) ||
                fail(error, "cannot mount over /sys: %s", strerror(errno));
    if (done)
        mount(path, "/sys/fs", "none", MS_BIND | MS_REC, NULL);
    if (below >= 0)
        close(below);
    return done;
}
