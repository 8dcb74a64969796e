/* A program's bodies on the wire. Each message begins with {"chain": N, and goes on:
 *
 *   "type": "vector", ...}             a body of the lab's built-in protocol, as its routers expect
 *   "type": "program", "body": ANY}    any other
 *   "type": "program", "text": "ANY"}  one that nests deeper than a datagram may
 *
 * Bodies are copied as text, so numbers of any size arrive as they were written. */
#include "routerd/routing/program/program.h"

/* The datagram and the message take a level each. */
enum { BODY_DEPTH_MAX = SCAN_DEPTH_MAX - 2 };

static bool nests_deeper(const struct token *body, size_t levels)
{
    const struct token *ends[BODY_DEPTH_MAX];
    size_t depth = 0;

    for (const struct token *token = body; token < body + body->span; token++) {
        while (depth && ends[depth - 1] == token)
            depth--;
        if (token->type < TOKEN_ARRAY)
            continue;
        if (depth == levels)
            return true;
        ends[depth++] = token + token->span;
    }
    return false;
}

static bool is_built_in(const struct router *router, const struct token *body)
{
    const char *type = traits_of(&router->config.settings)->message_type;

    return type && token_equals(token_member(body, "type"), type);
}

void message_queue(struct program *program, struct neighbor *to, const struct token *body)
{
    struct program_link *link = program_link(program, to);
    AUTO(buffer) message = {0};

    if (!neighbor_is_up(to) || to->session != link->told_session)
        return;
    buffer_add_text(&message, "{\"chain\":");
    buffer_add_number(&message, program->current->chain + 1);
    if (nests_deeper(body, BODY_DEPTH_MAX)) {
        buffer_add_text(&message, ",\"type\":\"program\",\"text\":");
        buffer_add_json_string(&message, body->text, body->length);
    } else if (is_built_in(program->router, body)) {
        buffer_add_char(&message, ',');
        buffer_add(&message, body->text + 1, body->length - 2);
    } else {
        buffer_add_text(&message, ",\"type\":\"program\",\"body\":");
        buffer_add(&message, body->text, body->length);
    }
    buffer_add_char(&message, '}');
    line_append(program, &link->outbox, &message)->is_timer = program->current->is_timer;
}

/* `chain` is the value of the message's first member if that is ours, or NULL. */
static bool add_body(const struct token *message, const struct token *chain, struct buffer *out)
{
    const struct token *body = token_member(message, "body");
    const char *end = message->text + message->length;

    if (!token_equals(token_member(message, "type"), "program")) {
        const char *rest = chain ? memchr(chain->text, ',', (size_t)(end - chain->text)) : NULL;
        rest = (rest ? rest : message->text) + 1;
        buffer_add_char(out, '{');
        buffer_add(out, rest, (size_t)(end - rest));
    } else if (body) {
        buffer_add(out, body->text, body->length);
    } else {
        return token_unescape(token_member(message, "text"), out);
    }
    return true;
}

bool message_receive(void *state, struct neighbor *from, const struct token *message)
{
    const struct token *first = token_next_key(message, NULL);
    uint64_t chain = 0;
    bool has_chain = token_equals(first, "chain") && token_count(first + 1, &chain);
    struct buffer event = {0};
    struct error ignored;

    buffer_add_text(&event, "{\"event\": \"message\", \"from\": ");
    buffer_add_quoted(&event, from->config.name);
    buffer_add_text(&event, ", \"body\": ");
    size_t start = event.length;
    /* A program must be able to trust that what it reads is one line of JSON. */
    if (!add_body(message, has_chain ? first + 1 : NULL, &event) ||
        !text_is_json(event.data + start, event.length - start, &ignored)) {
        buffer_free(&event);
        return false;
    }
    for (char *end = event.data + start; (end = strpbrk(end, "\r\n"));)
        *end = ' ';
    struct line *line = program_tell(state, &event, false);
    if (line)
        line->chain = chain;
    return true;
}
