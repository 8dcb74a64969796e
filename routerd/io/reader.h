/* Events that own their descriptor. */
#pragma once

#include <event2/event.h>
#include <unistd.h>

/* After this many reads from one program, routing and ctl get their turn. */
enum { GATEWAY_READS_PER_TURN = 64 };

static inline struct event *reader_open(struct event_base *base, int descriptor,
                                        event_callback_fn callback, void *owner)
{
    struct event *reader = event_new(base, descriptor, EV_READ | EV_PERSIST, callback, owner);

    event_add(reader, NULL);
    return reader;
}

static inline void reader_close(struct event **reader)
{
    if (!*reader)
        return;
    int descriptor = event_get_fd(*reader);
    event_free(*reader);
    close(descriptor);
    *reader = NULL;
}
