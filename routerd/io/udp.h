/* The router's UDP socket.
 *
 * Datagrams are gathered during a turn of the loop and leave in one system call. Those of
 * one size for one neighbour cross the kernel as a single buffer (UDP_SEGMENT, UDP_GRO), which is
 * where most of the forwarding rate comes from. A lone packet still leaves in the turn that it came
 * in. */
#pragma once

#include "routerd/io/daemon.h"
#include "routerd/link/neighbor.h"

/* Has the kernel note when each datagram arrives at the socket. */
void udp_note_arrivals(int socket);

/* A datagram, or with UDP_GRO a run of them. */
struct arrival {
    struct address from;
    socklen_t from_size;
    size_t length; /* which may exceed the room that was given */
    size_t each;
    usec_t waited; /* in the socket */
};

/* False, with errno, if there is nothing to read. */
bool udp_read(int socket, void *bytes, size_t room, struct arrival *arrival);

struct udp *udp_open(struct daemon *daemon, const struct address *address, struct error *error);
void udp_close(struct udp *udp);

/* Appends the neighbour's password, if it has one. */
void udp_send(struct udp *udp, const struct neighbor *neighbor, const void *bytes, size_t bare);
void udp_flush(struct udp *udp);

/* How many full routing datagrams the receive buffer holds. */
size_t udp_receive_room(const struct udp *udp);

bool udp_sends_batches(const struct udp *udp);

/* Gives back the pages that batches have filled. */
void udp_release_memory(struct udp *udp);
