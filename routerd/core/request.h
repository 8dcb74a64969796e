/* A request from ctl: one line of JSON on a connection of its own, answered by one line, or by a
 * stream that lasts until ctl hangs up.
 *
 * A handler either finishes the request before it returns, or keeps it and sets `on_hangup`. */
#pragma once

#include "common/base/buffer.h"
#include "common/base/error.h"
#include "common/base/units.h"

#include <jansson.h>

struct request_handler;
struct router;

/* The values are ctl's exit statuses. */
enum refusal { REFUSED_BY_NETWORK = 1, REFUSED_AS_INVALID = 2, REFUSED_AS_UNABLE = 3 };

struct request {
    json_t *body;

    /* Called if the client goes before the request is finished; it is freed afterwards. */
    void (*on_hangup)(void *owner, struct request *request);
    void *owner;

    /* The host's. `finish` frees the request. */
    void (*write)(struct request *request, const void *bytes, size_t length);
    size_t (*backlog)(const struct request *request);
    void (*finish)(struct request *request);
};

/* Hands the request to its handler, or refuses it. One that is marked "optional" gets {} if no
 * handler knows it. */
void request_dispatch(struct router *router, struct request *request);

/* False if the table has no handler of this name. */
bool request_hand_to(const struct request_handler *table, const char *name, void *state,
                     struct request *request);

/* Each of these finishes the request. They take over the reference, or free the buffer. */
void request_reply(struct request *request, json_t *reply);
void request_reply_text(struct request *request, struct buffer *reply);
void request_refuse(struct request *request, enum refusal refusal, const char *format, ...)
    PRINTF_LIKE(3);

/* Writes more of a stream. False, with nothing written, while the client lags too far behind. */
bool request_stream(struct request *request, const void *bytes, size_t length);

#define DURATION_MOST ((uint64_t)(SECOND * 86400 * 366))

/* Leaves the value alone if the key is absent. */
bool body_count(const json_t *body, const char *key, uint64_t least, uint64_t most, uint64_t *value,
                struct error *error);

/* The "timeout_us" of a request to wait longer; 0, which prolongs nothing, if it is not valid. */
static inline usec_t request_longer_timeout(const struct request *request)
{
    uint64_t timeout = (uint64_t)json_integer_value(json_object_get(request->body, "timeout_us"));

    return timeout <= DURATION_MOST ? (usec_t)timeout : 0;
}
