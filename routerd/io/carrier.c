#include "routerd/io/carrier.h"

#include "routerd/io/reader.h"

#include <sys/resource.h>
#include <unistd.h>

/* A hub leaves the neighbours beyond its limit to the timers, so that ctl can still connect. */
enum { DESCRIPTORS_SPARED = 64 };

static void on_exit_of_neighbor(evutil_socket_t pidfd, short what, void *neighbor)
{
    (void)pidfd, (void)what;
    neighbor_carrier_lost(neighbor);
}

static bool is_scarce(int descriptor)
{
    struct rlimit limit;

    return descriptor > DESCRIPTORS_SPARED && getrlimit(RLIMIT_NOFILE, &limit) == 0 &&
           (rlim_t)descriptor + DESCRIPTORS_SPARED > limit.rlim_cur;
}

/* Without a lock file it was never of this lab, whatever its hello says. */
static bool has_ended(const struct lab_folder *folder, const char *router)
{
    return !router_pid(folder, router) &&
           faccessat(folder->descriptor, router_file_name(router, ".lock").text, F_OK, 0) == 0;
}

bool carrier_watch(void *context, struct neighbor *neighbor, bool watch)
{
    struct daemon *daemon = context;
    struct event *old = neighbor->carrier;

    reader_close(&old);
    neighbor->carrier = NULL;
    if (!watch)
        return true;
    struct process process = router_process(&daemon->folder, neighbor->config.name);
    /* A neighbour that runs, but cannot be watched, is left to the timers. */
    if (process.pidfd < 0 || is_scarce(process.pidfd)) {
        process_close(&process);
        return !has_ended(&daemon->folder, neighbor->config.name);
    }
    neighbor->carrier =
        event_new(daemon->base, process.pidfd, EV_READ, on_exit_of_neighbor, neighbor);
    event_add(neighbor->carrier, NULL);
    return true;
}
