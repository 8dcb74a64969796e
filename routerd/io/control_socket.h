/* The Unix socket on which ctl asks; see core/request.h. No client can block its owner. */
#pragma once

#include "common/lab/folder.h"
#include "routerd/core/request.h"

#include <event2/event.h>

struct control_owner {
    void *context;
    struct event_base *base;
    const struct lab_folder *folder;
    size_t clients_max;
    void (*dispatch)(void *context, struct request *request);

    /* Optional. */
    void (*before_hangup)(void *context);
    void (*before_sending)(void *context);
    bool trims_after_bulk; /* writing a large table leaves pages behind that nothing else needs */
};

/* The owner holds a lock that makes this name in the folder its own. */
struct control_socket *control_open(const struct control_owner *owner, const char *file,
                                    struct error *error);

/* Hangs up on every client. */
void control_close(struct control_socket *control);
