/* An answer: {"send": [{"to": NEIGHBOUR, "body": ANY}...],
 *             "routes": {DESTINATION: {"cost": COST, "via": [NEIGHBOUR...]}...}, "timer_ms": N}
 *
 * Errors read on from "the program of A". */
#include "routerd/routing/program/program.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/network/node_set.h"

enum { SHOWN_MAX = 60 };
#define TIMER_MAX (86400 * SECOND)

/* For "%.*s": the start of a value as the program wrote it. */
#define SHOWN(token) (int)((token)->length < SHOWN_MAX ? (token)->length : SHOWN_MAX), (token)->text

bool text_is_json(const char *text, size_t length, struct error *error)
{
    json_error_t syntax;
    json_auto_t *value = json_loadb(
        text, length, JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL, &syntax);

    /* jansson takes a NUL byte in some places for nothing at all. */
    return (value && !memchr(text, '\0', length)) ||
           fail(error, "%s", value ? "it has a NUL byte" : syntax.text);
}

/* Also one that is down, or has left the config: the program may not have heard yet. */
static struct neighbor *find_neighbor(const struct router *router, const struct token *name)
{
    NEIGHBOR_FOREACH (neighbor, router)
        if (token_equals(name, router_name_of(router, neighbor->node)))
            return neighbor;
    return NULL;
}

static bool was_neighbor(struct program *program, const struct token *name)
{
    return node_set_has(&program->lost_neighbors, token_node(name, &program->router->names));
}

static bool take_sends(struct program *program, const struct token *sends, struct error *error)
{
    if (!token_is(sends, TOKEN_ARRAY))
        return fail(error, "gave a \"send\" that is not a list");
    TOKEN_FOREACH (send, sends) {
        const struct token *to = token_member(send, "to");
        const struct token *body = token_member(send, "body");
        if (!to || !body)
            return fail(error, "gave a message that is not {\"to\": NEIGHBOUR, \"body\": ANY}");
        struct neighbor *neighbor = find_neighbor(program->router, to);
        if (!neighbor && was_neighbor(program, to))
            continue;
        if (!neighbor)
            return fail(error, "sent a message to %.*s, which is no neighbour", SHOWN(to));
        if (body->length > BODY_BYTES_MAX)
            return fail(error, "sent a body of over %d kB", BODY_BYTES_MAX >> 10);
        message_queue(program, neighbor, body);
    }
    return true;
}

static void watch_for_rise(struct program *program, node_t destination, cost_t cost)
{
    RESERVE(program->records, program->record_capacity, program->router->names.count);
    struct cost_record *record = &program->records[destination];

    if (cost <= record->cost)
        return;
    *record = (struct cost_record){cost, record->times_broken + 1};
    program->rising = destination;
    program->rising_at = program->answers;
}

/* A cost of null, or no next hop, is no route. */
static bool take_route(struct program *program, const struct token *name, node_t destination,
                       struct error *error)
{
    const struct token *via = token_given(token_member(name + 1, "via"));
    size_t count = 0;
    cost_t cost;

    if (!token_cost(token_member(name + 1, "cost"), &cost) ||
        (cost < COST_INFINITY && !token_is(via, TOKEN_ARRAY)))
        return fail(error,
                    "gave a route to %.*s that is not {\"cost\": NUMBER, \"via\": [NEIGHBOUR]} "
                    "with a cost from 0 up",
                    SHOWN(name));
    AUTO_FREE port_t *ports = allocate(via ? via->span : 1, sizeof *ports);
    TOKEN_FOREACH (hop, cost < COST_INFINITY ? via : NULL) {
        const struct neighbor *neighbor = find_neighbor(program->router, hop);
        if (!neighbor && was_neighbor(program, hop))
            continue;
        if (!neighbor)
            return fail(error, "named %.*s as the next hop to %.*s, but that is no neighbour",
                        SHOWN(hop), SHOWN(name));
        ports[count++] = neighbor->port;
    }
    fib_set(program->router, destination, cost, ports, count);
    if (count)
        watch_for_rise(program, destination, cost);
    return true;
}

static bool take_routes(struct program *program, const struct token *routes, struct error *error)
{
    struct router *router = program->router;
    AUTO(node_set) named = {0};
    bool valid = token_is(routes, TOKEN_OBJECT) ||
                 fail(error, "gave \"routes\" that are not an object with a key a destination");

    for (const struct token *name = NULL; valid && (name = token_next_key(routes, name));) {
        node_t destination = token_node(name, &router->names);
        if (destination == NO_NODE) {
            valid =
                fail(error, "gave a route to %.*s, which is no name or one too many", SHOWN(name));
        } else if (destination != SELF && !fib_is_own(router->fib, destination) &&
                   !token_is(name + 1, TOKEN_NULL)) {
            node_set_add(&named, destination);
            valid = take_route(program, name, destination, error);
        }
    }
    for (node_t destination = SELF + 1; destination < router->names.count; destination++)
        if (!node_set_has(&named, destination))
            fib_set(router, destination, COST_INFINITY, NULL, 0);
    router->counters.route_computations++;
    return valid;
}

static bool take_timer(struct program *program, const struct token *milliseconds,
                       struct error *error)
{
    cost_t delay; /* thousandths of a millisecond are microseconds */

    if (!token_cost(milliseconds, &delay) || delay > TIMER_MAX)
        return fail(error, "gave a \"timer_ms\" that is not a number from 0 to 86400000");
    program_set_timer(program, delay > MILLISECOND ? delay : MILLISECOND);
    return true;
}

/* An unknown key may be of a later release, but a near miss would only be ignored in silence. */
static bool check_spelling(const struct token *answer, struct error *error)
{
    static const char *const keys[] = {"send", "routes", "timer_ms"};

    for (const struct token *key = NULL; (key = token_next_key(answer, key));) {
        AUTO(buffer) typed = {0};
        token_unescape(key, &typed);
        struct suggestion near = {.typed = buffer_text(&typed)};
        for (size_t i = 0; i < COUNT_OF(keys); i++)
            suggestion_offer(&near, keys[i]);
        if (strcmp(near.typed, "timer") == 0)
            near.best = "timer_ms";
        if (near.best && strcmp(near.best, near.typed) != 0)
            return fail(error, "wrote the key \"%s\" for \"%s\"", near.typed, near.best);
    }
    return true;
}

static const char *why_not_json(const char *line)
{
    if (line[strspn(line, " \t\r")] != '{')
        return "it prints debugging text to standard output; print that to standard error";
    if (strstr(line, "Infinity") || strstr(line, "NaN"))
        return "JSON has no infinity; leave such a route out, or write null";
    return "an answer must be written by a JSON library, on one line, and debugging text belongs "
           "on standard error";
}

static bool take_parts(struct program *program, const struct token *answer, struct error *error)
{
    const struct token *sends = token_given(token_member(answer, "send"));
    const struct token *routes = token_given(token_member(answer, "routes"));
    const struct token *timer = token_given(token_member(answer, "timer_ms"));

    return check_spelling(answer, error) && (!sends || take_sends(program, sends, error)) &&
           (!routes || take_routes(program, routes, error)) &&
           (!timer || take_timer(program, timer, error));
}

void answer_take(struct program *program)
{
    const char *line = buffer_text(&program->output);
    size_t length = program->output.length;
    const struct token *answer =
        scan_to_depth(&program->scanner, line, length, DEEP_SCAN_DEPTH_MAX);
    struct error error;

    if (!text_is_json(line, length, &error)) {
        AUTO_FREE char *what =
            line[0] == '{' ? text_format("wrote a line that is not JSON (%s)", error.message)
                           : text_copy("wrote a line that is not JSON");
        program_fail(program, what, why_not_json(line));
    } else if (!answer) {
        program_fail(program, "wrote JSON that nests over 256 deep", NULL);
    } else if (!token_is(answer, TOKEN_OBJECT)) {
        program_fail(program, "wrote a line that is not a JSON object",
                     "debugging text belongs on standard error, and {} is the empty answer");
    } else if (!take_parts(program, answer, &error)) {
        program_fail(program, error.message, NULL);
    }
}
