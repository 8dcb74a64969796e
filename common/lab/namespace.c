#include "common/lab/namespace.h"

#include "common/base/clock.h"
#include "common/base/file.h"
#include "common/base/memory.h"
#include "common/base/process.h"
#include "common/lab/netlink.h"
#include "common/network/addressing.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <linux/if_tun.h>
#include <linux/nsfs.h>
#include <net/if.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define TUN_PATH "/dev/net/tun"
#define GRACE SECOND
#define APPARMOR_HINT "on Ubuntu, see the sysctl kernel.apparmor_restrict_unprivileged_userns"

enum { MESH_LENGTH = 16, TWIN_LENGTH = 104 };

static const char *const own_parts[] = {[NAMESPACE_USERS] = "/proc/self/ns/user",
                                        [NAMESPACE_NETWORK] = "/proc/self/ns/net",
                                        [NAMESPACE_MOUNTS] = "/proc/self/ns/mnt"};

static bool write_to_kernel(const char *path, const char *text)
{
    int file = open(path, O_WRONLY | O_CLOEXEC);
    bool written = file >= 0 && write_all(file, text, strlen(text));
    int cause = errno;

    if (file >= 0)
        close(file);
    errno = cause;
    return written;
}

bool namespace_set(const char *setting, const char *value)
{
    char path[96];

    snprintf(path, sizeof path, "/proc/sys/net/%s", setting);
    return write_to_kernel(path, value);
}

static bool map_id(const char *path, unsigned inside, unsigned outside)
{
    char line[32];

    snprintf(line, sizeof line, "%u %u 1", inside, outside);
    return write_to_kernel(path, line);
}

static bool explain_unshare(int cause, struct error *error)
{
    if (cause == ENOSPC)
        return fail(error, "this system allows no more namespaces; see the sysctls "
                           "user.max_user_namespaces and user.max_net_namespaces");
    if (cause == EPERM || cause == EACCES)
        return fail(error,
                    "this system does not let you make a user namespace; see the sysctl "
                    "kernel.unprivileged_userns_clone or, in a container, its seccomp profile");
    return fail(error, "this kernel cannot make a namespace: %s", strerror(cause));
}

/* Makes a user namespace whose one user has these numbers, and with it any `others`. */
static bool leave_users(unsigned as_user, unsigned as_group, int others, struct error *error)
{
    unsigned user = geteuid();
    unsigned group = getegid();

    if (unshare(CLONE_NEWUSER | others) != 0)
        return explain_unshare(errno, error);
    return (write_to_kernel("/proc/self/setgroups", "deny") &&
            map_id("/proc/self/uid_map", as_user, user) &&
            map_id("/proc/self/gid_map", as_group, group)) ||
           fail(error, "this system gives you no rights in a user namespace (%s); " APPARMOR_HINT,
                strerror(errno));
}

/* Programs must not be root in a user namespace: tcpdump and most servers would insist on changing
 * to another user, and there is none. But FRR must be. So it gets a second user namespace around
 * the first, from where it has the same rights over the network. */
static bool leave_network(bool is_for_daemon, struct error *error)
{
    unsigned user = geteuid() ? geteuid() : 1;
    unsigned group = getegid();

    if (unshare(CLONE_NEWNET) == 0)
        return true;
    if (errno != EPERM)
        return explain_unshare(errno, error);
    return (!is_for_daemon || leave_users(0, 0, 0, error)) &&
           leave_users(user, group, CLONE_NEWNET, error);
}

bool namespace_open_tun(const char *name, int flags, int *device, struct error *error)
{
    struct ifreq request = {.ifr_flags = (short)(IFF_TUN | IFF_NO_PI | flags)};

    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", name);
    *device = open(TUN_PATH, O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (*device < 0)
        return fail(error, "cannot open " TUN_PATH ": %s; %s", strerror(errno),
                    errno == EACCES ? "most systems give it mode 0666"
                                    : "load the module tun or, in a container, pass the device in");
    return ioctl(*device, TUNSETIFF, &request) == 0 ||
           fail(error, "this system does not let you make a TUN device (%s); " APPARMOR_HINT,
                strerror(errno));
}

/* Only as a slave is a mount certain not to spread to the rest of the machine. */
bool namespace_leave_mounts(void)
{
    return unshare(CLONE_NEWNS) == 0 && mount("none", "/", "none", MS_REC | MS_SLAVE, NULL) == 0;
}

bool namespace_cover_folder(const char *folder)
{
    return mount("routerd", folder, "tmpfs", MS_NOSUID | MS_NODEV, "mode=755") == 0;
}

/* A kernel that lacks one of these, as one without IPv6 does, has no need of it. */
static void write_settings(void)
{
    static const char *const settings[][2] = {
        /* Any address may count as local, paths may differ by direction, and packets may loop. */
        {"ipv4/conf/all/accept_local", "1"},
        {"ipv4/conf/all/rp_filter", "0"},
        {"ipv4/conf/default/rp_filter", "0"},
        {"ipv4/conf/" MESH_DEVICE "/rp_filter", "0"},
        /* traceroute and mtr would show a limit on ICMP errors as loss. */
        {"ipv4/icmp_ratemask", "0"},
        {"ipv6/icmp/ratemask", "\n"},
        /* No search for IPv6 routers, and a server may bind to an address of a prefix. */
        {"ipv6/conf/" MESH_DEVICE "/addr_gen_mode", "1"},
        {"ipv6/ip_nonlocal_bind", "1"},
    };

    for (size_t i = 0; i < COUNT_OF(settings); i++)
        namespace_set(settings[i][0], settings[i][1]);
}

static bool route_to_mesh(int version, int device)
{
    return kernel_set_route(true, (struct prefix){.version = (uint8_t)version}, device) &&
           kernel_accept_all_from(version, MESH_DEVICE);
}

/* With the twin as a last resort, a name that has both kinds of address resolves to IPv4 first
 * (RFC 6724, 6), where more servers listen. */
static bool set_up_devices(struct prefix ip, bool is_for_daemon)
{
    int mesh = (int)if_nametoindex(MESH_DEVICE);

    write_settings();
    return kernel_switch_device(LOOPBACK_INDEX, true) && kernel_switch_device(mesh, true) &&
           (is_for_daemon ? kernel_set_address(true, LOOPBACK_INDEX, ip, 32, USED_ALWAYS)
                          : kernel_set_address(true, mesh, ip, MESH_LENGTH, USED_ALWAYS) &&
                                route_to_mesh(4, mesh)) &&
           (!kernel_set_address(true, mesh, ip_twin(&ip), TWIN_LENGTH, USED_AS_LAST_RESORT) ||
            route_to_mesh(6, mesh));
}

bool namespace_make(uint32_t ip, bool is_for_daemon, struct netns *made, struct error *error)
{
    if (!leave_network(is_for_daemon, error) ||
        !namespace_open_tun(MESH_DEVICE, IFF_VNET_HDR, &made->parts[NAMESPACE_DEVICE], error))
        return false;
    if (!set_up_devices(ip_from_number(ip), is_for_daemon))
        return fail(error, "cannot set up " MESH_DEVICE ": %s", strerror(errno));
    if (is_for_daemon && !namespace_leave_mounts())
        return fail(error, "cannot have mounts of its own: %s", strerror(errno));
    made->parts[NAMESPACE_MOUNTS] = -1;
    for (int part = NAMESPACE_USERS; part < NAMESPACE_MOUNTS + is_for_daemon; part++)
        if ((made->parts[part] = open(own_parts[part], O_RDONLY | O_CLOEXEC)) < 0)
            return fail(error, "cannot open %s: %s", own_parts[part], strerror(errno));
    return true;
}

void namespace_close(const struct netns *netns)
{
    for (int part = 0; part < NAMESPACE_PARTS; part++)
        if (netns->parts[part] >= 0)
            close(netns->parts[part]);
}

/* Whether a path under /proc/PID/ns leads to this namespace. */
static bool namespace_is(const char *path, const struct stat *namespace)
{
    struct stat found;

    return stat(path, &found) == 0 && found.st_ino == namespace->st_ino &&
           found.st_dev == namespace->st_dev;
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

bool namespace_enter(struct netns *netns, bool as_root, struct error *error)
{
    AUTO_FREE char *folder = getcwd(NULL, 0);
    bool entered = true;
    int outer_users = as_root ? ioctl(netns->parts[NAMESPACE_USERS], NS_GET_PARENT) : -1;
    struct stat status;

    if (outer_users >= 0) {
        close(netns->parts[NAMESPACE_USERS]);
        netns->parts[NAMESPACE_USERS] = outer_users;
    }
    for (int part = NAMESPACE_USERS; entered && part < NAMESPACE_PARTS; part++)
        entered = netns->parts[part] < 0 ||
                  (fstat(netns->parts[part], &status) == 0 &&
                   (namespace_is(own_parts[part], &status) || setns(netns->parts[part], 0) == 0));
    if (!entered)
        error_set(error, "%s; run this from outside any other router's namespace", strerror(errno));
    /* Joining other mounts leads to their root. */
    else if (folder)
        (void)!chdir(folder);
    pass_on_capabilities();
    return entered;
}

/* Looking again once the pidfd is open rules out a pid that was reused. */
static bool signal_if_inside(pid_t pid, const struct stat *network, int signal)
{
    char path[32];

    snprintf(path, sizeof path, "/proc/%d/ns/net", (int)pid);
    struct process process = process_open(namespace_is(path, network) ? pid : 0);
    bool sent = process.pid && namespace_is(path, network) && process_signal(&process, signal);
    process_close(&process);
    return sent;
}

static size_t signal_inhabitants(const struct stat *network, pid_t spared, int signal)
{
    DIR *processes = opendir("/proc");
    size_t count = 0;

    if (!processes)
        return 0;
    for (const struct dirent *entry; (entry = readdir(processes));) {
        pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
        if (pid > 0 && pid != spared && pid != getpid())
            count += signal_if_inside(pid, network, signal);
    }
    closedir(processes);
    return count;
}

void namespace_empty(pid_t spared)
{
    usec_t began = clock_now();
    struct stat network;

    if (stat(own_parts[NAMESPACE_NETWORK], &network) != 0)
        return;
    signal_inhabitants(&network, spared, SIGTERM);
    while (signal_inhabitants(&network, spared, clock_now() < began + GRACE ? 0 : SIGKILL) > 0 &&
           clock_now() < began + 10 * GRACE)
        clock_pause(5 * MILLISECOND);
}
