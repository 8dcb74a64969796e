#include "ctl/web/reply.h"

#include "common/base/memory.h"

#include <event2/buffer.h>

static const char *const fixed_headers[][2] = {
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
     "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
    {"X-Content-Type-Options", "nosniff"},
    {"Referrer-Policy", "same-origin"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Cache-Control", "no-store"},
};

void reply_bytes(struct evhttp_request *request, int status, const char *type, const char *bytes,
                 size_t length)
{
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);

    for (size_t i = 0; i < COUNT_OF(fixed_headers); i++)
        evhttp_add_header(headers, fixed_headers[i][0], fixed_headers[i][1]);
    evhttp_add_header(headers, "Content-Type", type);
    evbuffer_add(evhttp_request_get_output_buffer(request), bytes, length);
    evhttp_send_reply(request, status, NULL, NULL);
}

void reply_json_text(struct evhttp_request *request, struct buffer *text)
{
    reply_bytes(request, HTTP_OK, "application/json", text->data, text->length);
    buffer_free(text);
}

void reply_json(struct evhttp_request *request, json_t *value)
{
    struct buffer text = {0};

    buffer_add_json(&text, value);
    json_decref(value);
    reply_json_text(request, &text);
}

void reply_error(struct evhttp_request *request, int status, const char *sentence)
{
    reply_bytes(request, status, "text/plain; charset=utf-8", sentence, strlen(sentence));
}
