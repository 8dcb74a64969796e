#include "routerd/core/request.h"

#include "common/base/json.h"
#include "routerd/core/router.h"

#include <inttypes.h>
#include <stdarg.h>

enum { STREAM_BACKLOG_MAX = 256 << 10 };

bool request_hand_to(const struct request_handler *table, const char *name, void *state,
                     struct request *request)
{
    while (table->name && strcmp(table->name, name) != 0)
        table++;
    if (table->name)
        table->handle(state, request);
    return table->name != NULL;
}

void request_dispatch(struct router *router, struct request *request)
{
    const char *name = json_text_or(request->body, "request", NULL);

    router_clock(router);
    EACH_WITH (requests, feature, router)
        if (name && request_hand_to(feature->hooks->requests, name, feature->state, request))
            return;
    if (!name)
        request_refuse(request, REFUSED_AS_INVALID, "a request is an object with a \"request\"");
    else if (member_is_true(request->body, "optional"))
        request_reply(request, json_object());
    else
        request_refuse(request, REFUSED_AS_INVALID, "%s runs %s, which has no \"%s\"",
                       router->config.name,
                       router->config.routing_program ? "a program"
                       : router->config.daemon        ? daemon_words[router->config.daemon]
                                               : protocol_words[router->config.settings.protocol],
                       name);
}

void request_reply_text(struct request *request, struct buffer *reply)
{
    buffer_add_char(reply, '\n');
    request->write(request, reply->data, reply->length);
    buffer_free(reply);
    request->finish(request);
}

void request_reply(struct request *request, json_t *reply)
{
    struct buffer text = {0};

    buffer_add_json(&text, reply);
    json_decref(reply);
    request_reply_text(request, &text);
}

void request_refuse(struct request *request, enum refusal refusal, const char *format, ...)
{
    struct error said;
    va_list arguments;

    va_start(arguments, format);
    error_set_list(&said, format, arguments);
    va_end(arguments);
    request_reply(request, json_pack("{sssi}", "error", said.message, "status", (int)refusal));
}

bool request_stream(struct request *request, const void *bytes, size_t length)
{
    if (request->backlog(request) > STREAM_BACKLOG_MAX)
        return false;
    request->write(request, bytes, length);
    return true;
}

bool body_count(const json_t *body, const char *key, uint64_t least, uint64_t most, uint64_t *value,
                struct error *error)
{
    const json_t *given = json_object_get(body, key);
    json_int_t number = json_integer_value(given);

    if (!given)
        return true;
    if (!json_is_integer(given) || number < 0 || (uint64_t)number < least ||
        (uint64_t)number > most)
        return fail(error, "\"%s\" must be a whole number from %" PRIu64 " to %" PRIu64, key, least,
                    most);
    *value = (uint64_t)number;
    return true;
}
