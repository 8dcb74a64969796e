/* The hooks that turn what happens to a router into events, and the queue of those. */
#include "routerd/routing/program/program.h"

#include "common/base/memory.h"
#include "common/network/node_set.h"
#include "routerd/routing/origins.h"

struct line *line_append(struct program *program, struct line_queue *queue,
                         const struct buffer *text)
{
    struct line *line = allocate(1, sizeof *line + text->length + 1);

    line->length = text->length;
    memcpy(line->text, text->data, text->length);
    if (queue->first)
        queue->last->next = line;
    else
        queue->first = line;
    queue->last = line;
    queue->count++;
    program->backlog += sizeof *line + line->length;
    return line;
}

/* NULL if there is none. The caller frees it. */
static struct line *line_take(struct program *program, struct line_queue *queue)
{
    struct line *line = queue->first;

    if (!line)
        return NULL;
    queue->first = line->next;
    queue->count--;
    program->backlog -= sizeof *line + line->length;
    return line;
}

static void lines_clear(struct program *program, struct line_queue *queue)
{
    while (queue->first)
        free(line_take(program, queue));
}

struct program_link *program_link(struct program *program, const struct neighbor *neighbor)
{
    RESERVE(program->links, program->link_capacity, program->router->neighbor_count);
    return &program->links[neighbor->port];
}

struct line *program_tell(struct program *program, struct buffer *event, bool is_timer)
{
    struct line *line = NULL;

    if (!program->failure) {
        buffer_add_text(event, "}\n");
        line = line_append(program, &program->events, event);
        line->is_timer = is_timer;
        program->news += !is_timer;
    }
    buffer_free(event);
    return line;
}

static struct line *tell_of_link(struct program *program, const char *name,
                                 const struct neighbor *neighbor)
{
    struct buffer event = {0};

    buffer_printf(&event, "{\"event\": \"%s\", \"neighbor\": ", name);
    buffer_add_quoted(&event, neighbor->config.name);
    if (neighbor_is_up(neighbor)) {
        buffer_add_text(&event, ", \"cost\": ");
        buffer_add_cost(&event, neighbor->cost);
        program_link(program, neighbor)->told_cost = neighbor->cost;
    }
    return program_tell(program, &event, false);
}

static void neighbor_changed(void *state, struct neighbor *neighbor)
{
    struct program *program = state;
    bool is_up = neighbor_is_up(neighbor);
    struct line *event = tell_of_link(program, is_up ? "link_up" : "link_down", neighbor);

    lines_clear(program, &program_link(program, neighbor)->outbox);
    if (!is_up)
        node_set_add(&program->lost_neighbors, neighbor->node);
    if (event) {
        event->neighbor = neighbor;
        event->session = is_up ? neighbor->session : 0;
    }
}

static void follow_costs(void *state)
{
    struct program *program = state;

    NEIGHBOR_FOREACH (neighbor, program->router)
        if (neighbor_is_up(neighbor) &&
            program_link(program, neighbor)->told_cost != neighbor->cost)
            tell_of_link(program, "link_cost", neighbor);
}

static void tell_of_prefix(void *state, node_t prefix)
{
    struct program *program = state;
    struct buffer event = {0};

    buffer_printf(&event, "{\"event\": \"%s\", \"prefix\": \"%s\"",
                  fib_is_own(program->router->fib, prefix) ? "announce" : "withdraw",
                  router_name_of(program->router, prefix));
    program_tell(program, &event, false);
}

static void tell_of_timer(void *state)
{
    struct buffer event = {0};

    buffer_add_text(&event, "{\"event\": \"timer\"");
    program_tell(state, &event, true);
}

/* With all timers set, the new one takes the place of the one that is due last. */
void program_set_timer(struct program *program, usec_t delay)
{
    struct timer *chosen = program->timers;

    for (struct timer *timer = chosen; timer < program->timers + PROGRAM_TIMERS_MAX; timer++)
        if (timer_is_set(chosen) && (!timer_is_set(timer) || timer->deadline > chosen->deadline))
            chosen = timer;
    chosen->fire = tell_of_timer;
    chosen->owner = program;
    timer_set(&program->router->timers, chosen, program->router->now + delay);
}

void program_forget_work(struct program *program)
{
    lines_clear(program, &program->events);
    for (size_t port = 0; port < program->link_capacity; port++)
        lines_clear(program, &program->links[port].outbox);
    for (size_t i = 0; i < PROGRAM_TIMERS_MAX; i++)
        timer_cancel(&program->router->timers, &program->timers[i]);
    program->news = 0;
    program->owes_answer = false;
}

static bool is_within_bounds(const struct program *program, struct error *evidence)
{
    size_t longest = (size_t)program->router->config.settings.program_chain;

    if (program->current && program->current->chain > longest)
        return fail(evidence, "each of %zu messages in a row led to another", longest);
    /* Many chains side by side would take very long to reach the limit. */
    if (program->late_answers > 2 * longest)
        return fail(evidence, "it has got over %zu messages that each ended a row of %zu",
                    2 * longest, longest / 3);
    if (program->events.count > longest * EVENTS_PER_CHAIN_LINK)
        return fail(evidence, "over %zu events wait for it", longest * EVENTS_PER_CHAIN_LINK);
    for (size_t port = 0; port < program->link_capacity; port++)
        if (program->links[port].outbox.count > longest * EVENTS_PER_CHAIN_LINK)
            return fail(evidence, "over %zu of its messages wait for one link",
                        longest * EVENTS_PER_CHAIN_LINK);
    return program->backlog <= BACKLOG_BYTES_MAX ||
           fail(evidence, "over %d MB of messages are waiting", BACKLOG_BYTES_MAX >> 20);
}

static void hand_over_next_event(void *state)
{
    struct program *program = state;
    struct error evidence;

    if (!program->failure && !is_within_bounds(program, &evidence))
        program_fail_as_endless(program, evidence.message);
    if (program->owes_answer || !program->events.first)
        return;
    free(program->current);
    struct line *event = program->current = line_take(program, &program->events);
    if (event->neighbor)
        program_link(program, event->neighbor)->told_session = event->session;
    program->owes_answer = true;
    program->router->host.program->write(program->handle, event->text, event->length);
}

bool program_owes_answer(const struct program *program)
{
    return program->owes_answer;
}

static void end_answer(struct program *program)
{
    answer_take(program);
    if (program->failure)
        return;
    transcript_add_answer(program);
    buffer_truncate(&program->output, 0);
    program->owes_answer = false;
    program->answers++;
    bool is_late =
        program->current->chain > (size_t)program->router->config.settings.program_chain / 3;
    program->late_answers = is_late ? program->late_answers + 1 : 0;
    program->timers_answered += program->current->is_timer;
    program->news -= !program->current->is_timer;
}

void program_output(struct program *program, const char *bytes, size_t length)
{
    router_clock(program->router);
    while (length > 0 && !program->failure) {
        const char *end = memchr(bytes, '\n', length);
        size_t taken = end ? (size_t)(end - bytes) : length;
        buffer_add(&program->output, bytes, taken);
        if (!program->owes_answer)
            program_fail(program, "wrote more lines than it was given events",
                         "debugging text belongs on standard error, and all that one event "
                         "causes goes into one answer");
        else if (program->output.length > ANSWER_BYTES_MAX)
            program_fail(program, "wrote a line of over 4 MB", "it writes without end");
        else if (end)
            end_answer(program);
        bytes += taken + (end != NULL);
        length -= taken + (end != NULL);
    }
}

/* What a timer sends is taken for a periodic repeat, or `ctl wait` might never return. */
static enum message_kind compose(void *state, struct neighbor *to, struct buffer *out)
{
    struct program *program = state;
    struct line *message = line_take(program, &program_link(program, to)->outbox);

    if (!message)
        return MESSAGE_NONE;
    enum message_kind kind = message->is_timer ? MESSAGE_REFRESH : MESSAGE_NEWS;
    buffer_add(out, message->text, message->length);
    free(message);
    return kind;
}

static bool has_news(void *state, const struct neighbor *to)
{
    return program_link(state, to)->outbox.first != NULL;
}

static const char *busy(void *state)
{
    const struct program *program = state;

    return program->news ? "waiting for its program to answer" : NULL;
}

static void mark_names(void *state, struct node_set *used)
{
    struct program *program = state;

    node_set_add(used, program->rising);
    if (!program->news)
        node_set_free(&program->lost_neighbors);
    node_set_add_all(used, &program->lost_neighbors);
}

static bool has_failed(void *state)
{
    return ((const struct program *)state)->failure != NULL;
}

static void start(void *state)
{
    struct program *program = state;
    struct router *router = program->router;
    const struct host *host = &router->host;
    struct buffer event = {0};
    struct error error;

    buffer_add_text(&event, "{\"event\": \"start\", \"name\": ");
    buffer_add_quoted(&event, router->config.name);
    program_tell(program, &event, false);
    origins_replay(router, program);
    if (!router->config.routing_program)
        program_fail(program, "is missing: its config has no \"routing_program\"", NULL);
    else if (!(program->handle =
                   host->program->open(host->context, program, &router->config, &error)))
        program_fail(program, error.message, NULL);
}

static void stop(void *state)
{
    struct program *program = state;

    if (program->handle)
        program->router->host.program->close(program->handle, &program->output);
    program_forget_work(program);
    buffer_free(&program->output);
    buffer_free(&program->transcript);
    scanner_free(&program->scanner);
    free(program->current);
    free(program->links);
    free(program->records);
    node_set_free(&program->lost_neighbors);
    free(program->failure);
}

static const struct request_handler requests[] = {
    {"routing_program", program_handle_state}, {"transcript", program_handle_transcript}, {0}};
static const struct message_handler messages[] = {{"program", message_receive},
                                                  {"vector", message_receive},
                                                  {"lsas", message_receive},
                                                  {"paths", message_receive},
                                                  {0}};

const struct protocol program_protocol = {
    .feature = {.size = sizeof(struct program),
                .start = start,
                .stop = stop,
                .neighbor_up = neighbor_changed,
                .neighbor_down = neighbor_changed,
                .reconfigured = follow_costs,
                .settle = hand_over_next_event,
                .busy = busy,
                .mark_names = mark_names,
                .requests = requests,
                .messages = messages},
    .compose = compose,
    .has_news = has_news,
    .origin_changed = tell_of_prefix,
    .has_failed = has_failed,
    .keeps_lost_hops = true,
};
