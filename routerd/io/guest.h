/* A guest is BIRD or FRR in a router's place. To the rest of the router it is a routing protocol.
 *
 * The router moves into a network namespace (guest_home.h), gives it a device for each link
 * (guest_wiring.c), and starts the guest's processes there (guest_processes.c). Its own table is a
 * copy of that kernel's.
 */
#pragma once

#include "routerd/io/daemon.h"
#include "routerd/routing/guest/silence.h"

enum { GUEST_MEMBERS_MAX = 8 };

/* One of its processes. */
struct member {
    struct subprocess subprocess;
    struct guest *guest;
    char *socket; /* appears when it is ready */
};

struct guest {
    struct router *router;
    struct silence silence;
    char *failure;
    usec_t failed_at;

    /* The kernel's table */
    struct event *changes;
    struct timer reading;
    struct node_set listed; /* in the reading under way */

    /* Its processes */
    struct member members[GUEST_MEMBERS_MAX];
    size_t count;
    size_t ready; /* each is started when those before it are ready */
    struct member tool;
    struct timer look;
    struct config applied; /* what the daemon has been given; zeroed before that */
    struct buffer text;    /* the same in BIRD's words */

    /* Its wiring */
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

extern const struct protocol guest_protocol;

/* Only the first counts. Each line of the last words ends with a line break. */
void guest_fail(struct guest *guest, const char *what, const char *last_words);

/* guest_processes.c. The first config starts them. */
void processes_follow_config(struct guest *guest);
void processes_close(struct guest *guest);

/* What is being done to them, as for a feature's `busy`, or NULL. */
const char *processes_task(const struct guest *guest);
bool processes_are_runnable(const struct guest *guest);

/* guest_wiring.c. A config makes and removes devices, and addresses for the prefixes. */
void wiring_open(struct guest *guest);
void wiring_close(struct guest *guest);
bool wiring_follow_config(struct guest *guest, struct error *error);
void wiring_follow_neighbor(void *state, struct neighbor *neighbor);

/* Hands the kernel a bare IP packet, as a feature's `ip_packet`. */
bool wiring_deliver(void *state, struct neighbor *from, uint8_t *bytes, size_t length);

/* NO_PORT if the device with this index is no link's. */
port_t wiring_port_of(const struct guest *guest, int index);
