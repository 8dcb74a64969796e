/* Merges the capture streams of several routers (common/lab/capture.h) into one sequence of frames,
 * in order of time and without doubles. Routers that die are listened to again when they return. */
#pragma once

#include "ctl/cli/command.h"
#include "ctl/commands/watch/capture/pcap.h"
#include "ctl/lab/model/lab.h"

struct taps;

struct tap_choice {
    node_t router;
    const char *neighbor; /* NULL: all of its links */
};

/* `only` is "routing", "data" or NULL. Returns once every running router is being listened to.
 * Close the taps whatever the result. */
bool taps_open(const struct call *call, struct lab *lab, const struct tap_choice *choices,
               size_t count, const char *only, struct taps **opened);
void taps_close(struct taps *taps);

/* Waits a moment for more frames. False once the lab is gone. */
bool taps_listen(struct taps *taps);

/* Fetches what the routers still hold; after this, taps_next holds nothing back. */
void taps_finish(struct taps *taps);

/* The next frame that no earlier one can still overtake. It is valid until the next call. */
bool taps_next(struct taps *taps, struct frame *frame);

/* How many frames the routers had to leave out before the last one returned. */
uint64_t taps_lost(const struct taps *taps);
