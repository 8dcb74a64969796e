#include "routerd/control/event_line.h"

#include "routerd/forwarding/fib.h"

enum { ENTRIES_NAMED = 8 };

static const struct {
    const char *name;
    const char *state; /* that a neighbour or a circuit is now in */
    bool has_reason;
} kinds[] = {
    [EVENT_NEIGHBOR_UP] = {"neighbor_up", .state = "up"},
    [EVENT_NEIGHBOR_DOWN] = {"neighbor_down", .state = "down", .has_reason = true},
    [EVENT_ROUTE_CHANGED] = {.name = "route_changed"},
    [EVENT_MESSAGE_SENT] = {.name = "message_sent"},
    [EVENT_PACKET_SENT] = {.name = "packet_sent"},
    [EVENT_CIRCUIT_OPENED] = {"circuit_opened", .state = "open"},
    [EVENT_CIRCUIT_CLOSED] = {"circuit_closed", .state = "closed"},
    [EVENT_CIRCUIT_BROKEN] = {"circuit_broken", .state = "broken", .has_reason = true},
    [EVENT_NOTICE] = {.name = "notice"},
};

const char *event_name(enum event_kind kind)
{
    return kinds[kind].name;
}

/* " COST via A or B" */
static void describe_way(const struct router *router, const struct route *route, struct buffer *out)
{
    if (route->cost < COST_INFINITY) {
        buffer_add_char(out, ' ');
        buffer_add_cost(out, route->cost);
    }
    for (size_t i = 0; i < route->via_count; i++) {
        buffer_add_text(out, i ? " or " : " via ");
        buffer_add_text(out, router->neighbors[route_via(route)[i]]->config.name);
    }
}

void event_describe(const struct router *router, const struct report *event, struct buffer *out)
{
    const char *neighbor = event->neighbor ? event->neighbor->config.name : "";

    if (event->kind == EVENT_ROUTE_CHANGED) {
        const struct route *route = fib_route(router->fib, event->destination);
        buffer_add_text(out, "route to ");
        buffer_add_text(out, router_name_of(router, event->destination));
        buffer_add_text(out, !route                        ? " is gone"
                             : route->cost < COST_INFINITY ? " costs"
                                                           : " leads");
        if (route)
            describe_way(router, route, out);
    } else if (kinds[event->kind].state) {
        buffer_printf(out, "%s %s is %s", event->circuit ? "circuit" : "neighbour",
                      event->circuit ? event->circuit : neighbor, kinds[event->kind].state);
        if (kinds[event->kind].has_reason)
            buffer_printf(out, ": %s", event->text);
    } else if (event->kind == EVENT_PACKET_SENT) {
        buffer_printf(out, "passed a %s to %s", event->text, neighbor);
    } else {
        buffer_add_text(out, event->text);
    }
}

void buffer_add_via(struct buffer *out, const struct router *router, const struct route *route)
{
    buffer_add_char(out, '[');
    for (size_t i = 0; route && i < route->via_count; i++) {
        buffer_add_comma(out);
        buffer_add_quoted(out, router->neighbors[route_via(route)[i]]->config.name);
    }
    buffer_add_char(out, ']');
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
    buffer_add_text(out, ",\"via\":");
    buffer_add_via(out, router, route);
}

static void write_route(struct event_line *line, const struct router *router, node_t destination,
                        const struct route *was)
{
    add_member(&line->json, "destination", router_name_of(router, destination));
    buffer_add_char(&line->json, ',');
    route_write_members(router, fib_route(router->fib, destination), &line->json);
    buffer_add_text(&line->json, ",\"was\":{");
    route_write_members(router, was, &line->json);
    buffer_add_char(&line->json, '}');
    if (!was)
        return;
    buffer_add_text(&line->sentence, " (was");
    describe_way(router, was, &line->sentence);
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

static void write_message(struct event_line *line, const struct report *report, bool with_message)
{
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
    if (with_message && message)
        buffer_printf(&line->json, ",\"message\":%s", text);
}

void event_line_write(struct event_line *line, const struct router *router,
                      const struct report *report, usec_t time, bool with_message)
{
    struct buffer *json = &line->json;

    buffer_truncate(json, 0);
    buffer_truncate(&line->sentence, 0);
    buffer_add_text(json, "{\"time_us\":");
    buffer_add_number(json, (uint64_t)time);
    add_member(json, "event", event_name(report->kind));
    add_member(json, "neighbor", report->neighbor ? report->neighbor->config.name : NULL);
    add_member(json, "circuit", report->circuit);
    add_member(json, "state", report->link_state);
    if (report->kind == EVENT_MESSAGE_SENT && report->neighbor)
        write_message(line, report, with_message);
    else
        event_describe(router, report, &line->sentence);
    if (report->kind == EVENT_ROUTE_CHANGED)
        write_route(line, router, report->destination, report->was);
    else if (report->kind == EVENT_PACKET_SENT)
        add_member(json, "type", report->text);
    else if (kinds[report->kind].has_reason)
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
