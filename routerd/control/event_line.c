#include "routerd/control/event_line.h"

#include "routerd/control/log.h"
#include "routerd/control/packet_summary.h"
#include "routerd/forwarding/fib.h"

enum { ENTRIES_NAMED = 8 };

const char *event_name(enum event_kind kind)
{
    static const char *const names[] = {
        [EVENT_NEIGHBOR_UP] = "neighbor_up",
        [EVENT_NEIGHBOR_DOWN] = "neighbor_down",
        [EVENT_ROUTE_CHANGED] = "route_changed",
        [EVENT_MESSAGE_SENT] = "message_sent",
        [EVENT_PACKET_SENT] = "packet_sent",
        [EVENT_CIRCUIT_OPENED] = "circuit_opened",
        [EVENT_CIRCUIT_CLOSED] = "circuit_closed",
        [EVENT_CIRCUIT_BROKEN] = "circuit_broken",
        [EVENT_NOTICE] = "notice",
    };

    return names[kind];
}

static void add_member(struct buffer *out, const char *key, const char *text)
{
    if (!text)
        return;
    buffer_printf(out, ",\"%s\":", key);
    buffer_add_quoted(out, text);
}

/* Appends `"cost": COST, "via": [NAME...]`; null and an empty list for no route. */
static void route_write_members(const struct router *router, const struct route *route,
                                struct buffer *out)
{
    buffer_add_text(out, "\"cost\":");
    buffer_add_cost(out, route ? route->cost : COST_INFINITY);
    buffer_add_text(out, ",\"via\":[");
    for (size_t i = 0; route && i < route->via_count; i++) {
        buffer_add_comma(out);
        buffer_add_quoted(out, router->neighbors[route_via(route)[i]]->config.name);
    }
    buffer_add_char(out, ']');
}

static void write_route(struct event_line *line, const struct router *router,
                        const struct event_subject *subject)
{
    node_t destination = subject->report->destination;
    const struct route *was = subject->report->was;

    add_member(&line->json, "destination", router_name_of(router, destination));
    buffer_add_char(&line->json, ',');
    route_write_members(router, fib_route(router->fib, destination), &line->json);
    buffer_add_text(&line->json, ",\"was\":{");
    route_write_members(router, was, &line->json);
    buffer_add_char(&line->json, '}');
    if (!was)
        return;
    buffer_add_text(&line->sentence, " (was");
    if (was->cost < COST_INFINITY)
        buffer_printf(&line->sentence, " %s", cost_text(was->cost).text);
    for (size_t i = 0; i < was->via_count; i++)
        buffer_printf(&line->sentence, " %s %s", i ? "or" : "via",
                      router->neighbors[route_via(was)[i]]->config.name);
    buffer_add_char(&line->sentence, ')');
}

/* The protocols all send a list of entries that begin with a router's name. */
static const struct token *find_entries(const struct token *message)
{
    for (const struct token *key = NULL; (key = token_next_key(message, key));)
        if (token_is(key + 1, TOKEN_ARRAY))
            return key + 1;
    return NULL;
}

/* Appends ": A 2, B ∞ and 5 more" or " about A, B", and returns the number of entries. */
static size_t list_entries(const struct token *entries, bool with_costs, struct buffer *out)
{
    size_t count = 0;
    size_t named = 0;

    TOKEN_FOREACH (entry, entries) {
        const struct token *items[2];
        cost_t cost;
        if (count++ >= ENTRIES_NAMED)
            continue;
        token_items(entry, items, 2);
        if (!token_is(items[0], TOKEN_STRING))
            continue;
        buffer_add_text(out, named++ ? ", " : with_costs ? ": " : " about ");
        token_unescape(items[0], out);
        if (with_costs && token_cost(items[1], &cost))
            buffer_printf(out, " %s", cost_text(cost).text);
    }
    if (named && count > named)
        buffer_printf(out, " and %zu more", count - named);
    return count;
}

static const char *message_text(struct event_line *line, const struct report *report)
{
    if (!report->packet)
        return report->text;
    buffer_truncate(&line->summary, 0);
    packet_summary_write(report->neighbor->router, report->packet, report->length, &line->summary);
    return line->summary.data;
}

static void write_message(struct event_line *line, const struct event_subject *subject)
{
    const struct report *report = subject->report;
    const char *text = message_text(line, report);
    size_t bytes = report->packet ? report->length : strlen(text);
    const struct token *message = scan(&line->scanner, text, strlen(text));
    const struct token *type = token_member(message, "type");
    const struct token *entries = find_entries(message);
    bool is_vector = token_equals(type, "vector");

    buffer_add_text(&line->sentence, "sent ");
    if (token_equals(type, "lsas"))
        buffer_add_text(&line->sentence,
                        token_next(entries, token_next(entries, NULL)) ? "LSAs" : "an LSA");
    else if (is_vector)
        buffer_add_text(&line->sentence, "a vector");
    else
        token_unescape(type, &line->sentence);
    buffer_printf(&line->sentence, " to %s", report->neighbor->config.name);
    size_t count = list_entries(entries, is_vector, &line->sentence);
    if (type)
        buffer_printf(&line->json, ",\"type\":%.*s", (int)type->length, type->text);
    buffer_printf(&line->json, ",\"entries\":%zu,\"bytes\":%zu", count, bytes);
    if (report->neighbor->router->sending_round)
        buffer_printf(&line->json, ",\"round\":%ju",
                      (uintmax_t)report->neighbor->router->sending_round);
    if (subject->with_message && message)
        buffer_printf(&line->json, ",\"message\":%s", text);
}

void event_line_write(struct event_line *line, const struct router *router,
                      const struct event_subject *subject)
{
    const struct report *report = subject->report;
    struct buffer *json = &line->json;

    buffer_truncate(json, 0);
    buffer_truncate(&line->sentence, 0);
    buffer_add_text(json, "{\"time_us\":");
    buffer_add_number(json, (uint64_t)subject->time);
    add_member(json, "event", event_name(report->kind));
    add_member(json, "neighbor", report->neighbor ? report->neighbor->config.name : NULL);
    add_member(json, "circuit", report->circuit);
    add_member(json, "state", report->link_state);
    if (report->kind == EVENT_MESSAGE_SENT && report->neighbor)
        write_message(line, subject);
    else
        event_describe(router, report, &line->sentence);
    if (report->kind == EVENT_ROUTE_CHANGED)
        write_route(line, router, subject);
    else if (report->kind == EVENT_PACKET_SENT)
        add_member(json, "type", report->text);
    else if (report->kind == EVENT_NEIGHBOR_DOWN || report->kind == EVENT_CIRCUIT_BROKEN)
        add_member(json, "reason", report->text);
    add_member(json, "text", buffer_text(&line->sentence));
    buffer_add_text(json, "}\n");
}

void event_line_free(struct event_line *line)
{
    buffer_free(&line->json);
    buffer_free(&line->sentence);
    buffer_free(&line->summary);
    scanner_free(&line->scanner);
}
