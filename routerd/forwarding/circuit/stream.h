/* One direction of a reliable circuit within one router: a ring of buffers, set aside at setup.
 *
 * A packet stays in its buffer until the next router
 * has acknowledged it, and leaves only in order and when that router has announced room. A slow
 * link thus fills the rings behind it one after the other, until the sender is held back. */
#pragma once

#include "routerd/forwarding/circuit/entries.h"

/* Sets `in->stream`. */
void stream_create(struct leg *in);

/* Takes NULL. */
void stream_free(struct stream *stream);

bool stream_has_room(const struct stream *stream);
enum drop stream_launch(struct stream *stream, struct packet *packet);
void stream_receive(struct stream *stream, const struct packet *packet);

/* Tells the router before this one what has arrived and how much room there is, if that is news. */
void stream_settle(struct stream *stream);

/* Swaps the label and sends the packet out by the other leg, or delivers it at an end. */
enum drop leg_pass_on(const struct leg *in, struct packet *packet);

static inline void leg_count(const struct leg *in)
{
    in->circuit->packets++;
    data_plane_of(in->circuit->all->router)->forwarded +=
        in->neighbor && leg_opposite(in)->neighbor;
}
