#include "ctl/lab/observe/event.h"

#include "common/base/memory.h"
#include "common/base/text.h"

#include <inttypes.h>
#include <stdio.h>
#include <time.h>

const char *const kind_words[] = {"router", "neighbor", "route",  "message",
                                  "packet", "circuit",  "notice", NULL};

/* An event from a newer router, of a kind that is not known here, passes as a notice. */
static enum event_class classify(const char *name)
{
    size_t length = strcspn(name, "_");

    for (int kind = 0; kind_words[kind]; kind++)
        if (strlen(kind_words[kind]) == length && strncmp(name, kind_words[kind], length) == 0)
            return (enum event_class)kind;
    return strcmp(name, "lost") == 0 ? KIND_LOST : KIND_NOTICE;
}

static struct event_route read_route(const struct token *object, struct names *names, node_t *hops)
{
    struct event_route route = {.cost = COST_INFINITY, .via = hops};
    const struct token *via = token_member(object, "via");

    token_cost(token_member(object, "cost"), &route.cost);
    TOKEN_FOREACH (hop, via) {
        hops[route.via_count] = token_node(hop, names);
        route.via_count += hops[route.via_count] != NO_NODE;
    }
    return route;
}

bool event_parse(struct event_parser *parser, const char *line, struct names *names,
                 struct lab_event *event)
{
    const struct token *fields = scan(&parser->scanner, line, strlen(line));

    buffer_truncate(&parser->name, 0);
    buffer_truncate(&parser->text, 0);
    if (!token_unescape(token_member(fields, "event"), &parser->name))
        return false;
    *event =
        (struct lab_event){.kind = classify(buffer_text(&parser->name)),
                           .name = buffer_text(&parser->name),
                           .neighbor = token_node(token_member(fields, "neighbor"), names),
                           .destination = token_node(token_member(fields, "destination"), names),
                           .fields = fields,
                           .names = names};
    RESERVE(parser->hops, parser->hop_capacity, fields->span);
    event->route = read_route(fields, names, parser->hops);
    event->was =
        read_route(token_member(fields, "was"), names, parser->hops + event->route.via_count);
    token_unescape(token_member(fields, "text"), &parser->text);
    if (event->kind == KIND_LOST && token_count(token_member(fields, "count"), &event->lost))
        buffer_printf(&parser->text, "%" PRIu64 " of its events %s lost", event->lost,
                      event->lost == 1 ? "was" : "were");
    if (parser->text.length) {
        text_make_printable(parser->text.data);
        parser->text.length = strlen(parser->text.data);
    }
    event->text = buffer_text(&parser->text);
    return true;
}

void event_parser_free(struct event_parser *parser)
{
    scanner_free(&parser->scanner);
    buffer_free(&parser->name);
    buffer_free(&parser->text);
    free(parser->hops);
}

bool event_is_bad(const char *name)
{
    return strstr(name, "_down") || strstr(name, "_stopped") || strstr(name, "_broken");
}

void event_write_json(const struct lab_event *event, struct buffer *out)
{
    buffer_printf(out, "{\"time\":%" PRId64 ".%06" PRId64 ",\"router\":", event->wall_time / SECOND,
                  event->wall_time % SECOND);
    buffer_add_quoted(out, names_text(event->names, event->router));
    for (const struct token *key = NULL; (key = token_next_key(event->fields, key));) {
        if (token_equals(key, "time_us") || token_equals(key, "text"))
            continue;
        buffer_add_char(out, ',');
        buffer_add(out, key->text, key->length);
        buffer_add_char(out, ':');
        buffer_add(out, key[1].text, key[1].length);
    }
    buffer_add_text(out, ",\"text\":");
    buffer_add_quoted(out, event->text);
    buffer_add_char(out, '}');
}

struct clock_text event_clock_text(const struct lab_event *event)
{
    time_t seconds = event->wall_time / SECOND;
    struct clock_text clock;
    struct tm local;

    localtime_r(&seconds, &local);
    size_t length = strftime(clock.text, sizeof clock.text, "%H:%M:%S", &local);
    snprintf(clock.text + length, sizeof clock.text - length, ".%06d",
             (int)(event->wall_time % SECOND));
    return clock;
}
