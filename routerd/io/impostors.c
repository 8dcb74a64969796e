#include "routerd/io/impostors.h"

#include "common/base/file.h"
#include "routerd/link/neighbor.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

/* The list of all sockets is dear. It is not read again this soon after a refusal, nor for the last
 * packets of a router that has just ended. */
#define RESPITE (50 * MILLISECOND)
#define NOBODY_THERE ((uid_t)-1)

/* How /proc writes the socket's address: as numbers in the machine's byte order. */
static void add_as_in_proc(struct buffer *out, const void *host, size_t words, unsigned port)
{
    uint32_t word;

    buffer_add_text(out, ": ");
    for (size_t i = 0; i < words; i++) {
        memcpy(&word, (const char *)host + i * sizeof word, sizeof word);
        buffer_printf(out, "%08X", word);
    }
    buffer_printf(out, ":%04X ", port);
}

/* A line is "NUMBER: LOCAL REMOTE STATE QUEUES TIMER RETRIES UID ...". */
static uid_t find_owner(const char *list, const void *host, size_t words, unsigned port)
{
    AUTO(buffer) wanted = {0};

    add_as_in_proc(&wanted, host, words, port);
    const char *at = strstr(list, wanted.data);
    for (int field = 0; at && field < 7; field++) {
        at += strcspn(at, " ");
        at += strspn(at, " ");
    }
    return at ? (uid_t)strtoul(at, NULL, 10) : NOBODY_THERE;
}

/* Of the socket that gets what is sent to the address. */
static uid_t owner_of(const struct address *address)
{
    bool is_v4 = address->any.sa_family == AF_INET;
    const void *host = is_v4 ? (const void *)&address->v4.sin_addr : &address->v6.sin6_addr;
    unsigned port = address_port(address);
    AUTO(buffer) list = {0};

    file_read("/proc/self/net/udp", 64 << 20, &list, IGNORE_ERROR);
    file_read("/proc/self/net/udp6", 64 << 20, &list, IGNORE_ERROR);
    uid_t owner = find_owner(buffer_text(&list), host, is_v4 ? 1 : 4, port);
    if (owner == NOBODY_THERE && is_v4)
        owner = find_owner(buffer_text(&list), &in6addr_any, 1, port);
    if (owner == NOBODY_THERE)
        owner = find_owner(buffer_text(&list), &in6addr_any, 4, port);
    return owner;
}

uint64_t password_publish(const struct daemon *daemon)
{
    uint64_t password;
    struct stat before;

    if (fstat(daemon->lock, &before) != 0 ||
        getrandom(&password, sizeof password, 0) != sizeof password ||
        pwrite(daemon->lock, &password, sizeof password, 0) != sizeof password)
        return 0;
    /* The file's time tells ctl when the router first joined the lab. */
    futimens(daemon->lock, (struct timespec[]){before.st_atim, before.st_mtim});
    return password;
}

/* False unless the neighbour runs in the lab's folder. */
static bool read_password(const struct daemon *daemon, const struct neighbor *neighbor,
                          uint64_t *password)
{
    int lock = openat(daemon->folder.descriptor,
                      router_file_name(neighbor->config.name, ".lock").text, O_RDONLY | O_CLOEXEC);
    bool runs = lock >= 0 && lock_holder(lock);

    if (!runs || read(lock, password, sizeof *password) != sizeof *password)
        *password = 0;
    if (lock >= 0)
        close(lock);
    return runs;
}

uint64_t password_of(void *daemon, const struct neighbor *neighbor)
{
    uint64_t password;

    read_password(daemon, neighbor, &password);
    return password;
}

bool is_no_impostor(void *context, const struct neighbor *neighbor)
{
    struct daemon *daemon = context;
    struct router *router = neighbor->router;
    uint64_t password;

    if (neighbor->config.external)
        return true;
    if (read_password(daemon, neighbor, &password))
        return !password || !router->host.password;
    bool has_just_ended =
        neighbor_is_local(neighbor) &&
        (neighbor->state != NEIGHBOR_DOWN || router->now < neighbor->changed_at + RESPITE);
    if (has_just_ended || (!neighbor->is_vouched_for && router->now < daemon->suspicious_until))
        return false;
    uid_t owner = owner_of(&neighbor->config.address);
    if (owner == geteuid() || owner == 0)
        return true;
    daemon->suspicious_until = router->now + RESPITE;
    if (owner == NOBODY_THERE)
        return false;
    router->counters.from_strangers++;
    report_complaint(router,
                     "dropped a packet from %s's address, which user %u has taken; to route with "
                     "that user, share a key or mark the neighbour \"external\"",
                     neighbor->config.name, (unsigned)owner);
    return false;
}
