#include "routerd/io/carrier.h"

#include <errno.h>
#include <sys/resource.h>
#include <unistd.h>

/* A hub leaves the neighbours beyond its limit to the timers, so that ctl can still connect. */
enum { DESCRIPTORS_SPARED = 64 };

static void on_exit_of_neighbor(evutil_socket_t pidfd, short what, void *neighbor)
{
    (void)pidfd, (void)what;
    neighbor_carrier_lost(neighbor);
}

static void unwatch(struct neighbor *neighbor)
{
    if (!neighbor->carrier)
        return;
    int pidfd = event_get_fd(neighbor->carrier);
    event_free(neighbor->carrier);
    close(pidfd);
    neighbor->carrier = NULL;
}

static bool is_scarce(int descriptor)
{
    struct rlimit limit;

    return descriptor > DESCRIPTORS_SPARED && getrlimit(RLIMIT_NOFILE, &limit) == 0 &&
           (rlim_t)descriptor + DESCRIPTORS_SPARED > limit.rlim_cur;
}

bool carrier_watch(struct daemon *daemon, struct neighbor *neighbor, bool watch)
{
    unwatch(neighbor);
    if (!watch)
        return true;
    int pidfd = router_pidfd(&daemon->folder, neighbor->config.name);
    if (pidfd < 0)
        return errno != ESRCH;
    if (is_scarce(pidfd)) {
        close(pidfd);
        return true;
    }
    neighbor->carrier = event_new(daemon->base, pidfd, EV_READ, on_exit_of_neighbor, neighbor);
    event_add(neighbor->carrier, NULL);
    return true;
}
