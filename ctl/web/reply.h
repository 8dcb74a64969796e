/* Ending an HTTP request. Every reply gets the headers that keep the page to itself. */
#pragma once

#include "common/base/json.h"

#include <event2/http.h>

void reply_bytes(struct evhttp_request *request, int status, const char *type, const char *bytes,
                 size_t length);

/* These free the buffer, or take over the reference. */
void reply_json_text(struct evhttp_request *request, struct buffer *text);
void reply_json(struct evhttp_request *request, json_t *value);

/* The sentence, as plain text. */
void reply_error(struct evhttp_request *request, int status, const char *sentence);
