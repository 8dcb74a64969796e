/* A recording's data, which page/tape.js plays:
 *
 *   {"format": 1, "entries": [ENTRY...], "ending": why it is not whole, or null}
 *
 * An entry is an event as `ctl events --json` has it, with its time in seconds from the start; or
 * the event "step" with a scenario's line as its "text"; or the event "network" with a scene
 * (picture/map.h) that holds from then on; or what the entry before it did to the tables
 * (ledger.h).
 *
 * A lab can only be read as it is now. So events wait, and when the lab has been read, they are
 * taken back one by one to find the moment before them, and then written going forwards. */
#pragma once

#include "ctl/lab/observe/event.h"
#include "ctl/web/record/ledger.h"

enum { TAPE_MAX_BYTES = 64 << 20 };

/* Set `title`, zero the rest. It must stay where it is. */
struct tape {
    const char *title;
    struct buffer text;
    size_t event_count;
    bool is_full;
    bool has_gaps;
    struct node_set newcomers; /* in the feed's names */

    struct waiting_event *waiting;
    size_t waiting_count;
    size_t waiting_capacity;
    size_t waiting_bytes;
    usec_t origin; /* the lab's time at the start */
    usec_t time;   /* from the start, of the latest entry */

    struct snapshot snapshot; /* as of the latest entry */
    json_t *network;
    struct ledger ledger;
    struct event_parser parser;
};

/* For a feed, whose context is the tape. */
void tape_take(void *context, const struct lab_event *event);

/* Whether an event that waits tells of a change to the network itself. */
bool tape_has_news(const struct tape *tape);

/* A scenario may start one lab after another. Takes over the snapshot. */
void tape_begin_lab(struct tape *tape, const struct lab *lab, struct snapshot *snapshot);

/* Writes the events that wait, if the network is as it was. */
void tape_write_events(struct tape *tape);

/* Writes them, and the network as the snapshot has it, which is taken over. Not all changes make an
 * event, so they are put before the first news; or before all, if the caller knows that. */
void tape_write_change(struct tape *tape, const struct lab *lab, struct snapshot *snapshot,
                       bool came_first);

void tape_write_step(struct tape *tape, usec_t lab_time, const char *line);

/* Drops the waiting events that come of taking the lab down: stops with at most `gap` between. */
void tape_drop_ending(struct tape *tape, usec_t gap);

/* Completes `text`. */
void tape_finish(struct tape *tape);
void tape_free(struct tape *tape);
