/* The record of a program: its transcript, and how it failed. */
#include "routerd/routing/program/program.h"

#include "common/base/text.h"

enum {
    QUOTED_MAX = 300,
    /* A route that has been dearer than ever so often, and again within so many answers. */
    RISES_OF_A_COUNT = 10,
    RECENT_ANSWERS = 100,
};

/* Appends the bytes as printable text, and only the start of a long one. */
static void add_excerpt(struct buffer *out, const char *bytes, size_t length)
{
    size_t start = out->length;

    buffer_add(out, bytes, length < QUOTED_MAX ? length : QUOTED_MAX);
    for (size_t at = start; at < out->length; at++)
        if (out->data[at] == '\0' || out->data[at] == '\t')
            out->data[at] = ' ';
    text_make_printable(out->data + start);
    if (length > QUOTED_MAX)
        buffer_add_text(out, "...");
}

/* A line of the transcript is the event with one more key, so a program can read it as it is. */
static void transcribe(struct program *program, const char *key, const struct buffer *value)
{
    const struct line *event = program->current;
    struct buffer *transcript = &program->transcript;

    program->transcript_is_cut |=
        transcript->length + event->length + value->length > TRANSCRIPT_BYTES_MAX;
    if (program->transcript_is_cut)
        return;
    buffer_add(transcript, event->text, event->length - strlen("}\n"));
    buffer_printf(transcript, ", \"%s\": %s}\n", key, buffer_text(value));
}

void transcript_add_answer(struct program *program)
{
    for (char *end = program->output.data; (end = strchr(end, '\r'));)
        *end = ' ';
    transcribe(program, "answer", &program->output);
}

static void transcribe_failure(struct program *program)
{
    AUTO(buffer) wrote = {0};
    AUTO(buffer) quoted = {0};

    add_excerpt(&wrote, buffer_text(&program->output), program->output.length);
    buffer_add_quoted(&quoted, buffer_text(&wrote));
    transcribe(program, "wrote", &quoted);
}

static void describe_evidence(const struct program *program, const char *last_words,
                              struct buffer *out)
{
    if (program->current) {
        buffer_add_text(out, program->owes_answer ? "\n  event: " : "\n  last event: ");
        add_excerpt(out, program->current->text, program->current->length - 1);
    }
    buffer_add_text(out, "\n  it wrote: ");
    add_excerpt(out, buffer_text(&program->output), program->output.length);
    if (program->output.length == 0)
        buffer_add_text(out, program->owes_answer || !program->current
                                 ? "nothing"
                                 : "nothing since its answer");
    buffer_add_text(out, *last_words ? "\n  its standard error ends:"
                                     : "\n  its standard error is empty");
    for (const char *line = last_words; *line; line += *line == '\n') {
        size_t length = strcspn(line, "\n");
        buffer_add_text(out, "\n    ");
        add_excerpt(out, line, length);
        line += length;
    }
}

void program_fail(struct program *program, const char *what, const char *cause)
{
    struct router *router = program->router;
    AUTO(buffer) last_words = {0};
    struct buffer text = {0};

    if (program->failure)
        return;
    program->failed_at = router_clock(router);
    buffer_printf(&text, "the program of %s %s", router->config.name, what);
    text_make_printable(text.data);
    if (program->handle)
        router->host.program->close(program->handle, &last_words);
    program->handle = NULL;
    report_notice(router, "%s", text.data);
    describe_evidence(program, buffer_text(&last_words), &text);
    if (cause)
        buffer_printf(&text, "\n  likely cause: %s", cause);
    program->failure = text.data;
    if (program->owes_answer)
        transcribe_failure(program);
    program_forget_work(program);
    fib_clear(router);
}

void program_fail_on_line(struct program *program, const char *bytes, size_t length,
                          const char *what, const char *cause)
{
    const char *end = memchr(bytes, '\n', length);

    buffer_add(&program->output, bytes, end ? (size_t)(end - bytes) : length);
    program_fail(program, what, cause);
}

void program_fail_as_endless(struct program *program, const char *evidence)
{
    const struct cost_record *record = program->records ? &program->records[program->rising] : NULL;
    bool is_counting = record && record->times_broken >= RISES_OF_A_COUNT &&
                       program->answers - program->rising_at < RECENT_ANSWERS;
    AUTO(buffer) what = {0};

    buffer_printf(&what, "sends without end: %s", evidence);
    if (is_counting)
        buffer_printf(&what, ", and its cost to %s keeps rising, now to %s",
                      router_name_of(program->router, program->rising),
                      cost_text(record->cost).text);
    program_fail(program, what.data,
                 is_counting
                     ? "counting to infinity. Routers offer each other a route that leads through "
                       "themselves; refuse it by its path or its number of hops"
                     : "flooding for ever. Send only when something has changed, and pass on only "
                       "news that is newer than what you hold");
}

/* How long until the program next has something to do by itself, or NEVER. */
static usec_t time_to_work(const struct program *program)
{
    usec_t next = NEVER;

    if (program->events.first || program->owes_answer)
        return 0;
    for (size_t i = 0; i < PROGRAM_TIMERS_MAX; i++)
        if (timer_is_set(&program->timers[i]) && program->timers[i].deadline < next)
            next = program->timers[i].deadline;
    return next == NEVER ? NEVER : next - program->router->now;
}

void program_handle_state(void *state, struct request *request)
{
    const struct program *program = state;
    const struct router *router = program->router;

    request_reply(request,
                  json_pack("{ss?sIsIsIsIsI}", "failure", program->failure, "failed_at",
                            (json_int_t)program->failed_at + host_wall_offset(&router->host),
                            "answers", (json_int_t)program->answers, "route_changes",
                            (json_int_t)router->counters.route_changes, "timers_answered",
                            (json_int_t)program->timers_answered, "idle_for_us",
                            (json_int_t)time_to_work(program)));
}

/* {"lines": TEXT, "complete": BOOL}. An event that is being answered is the last line. */
void program_handle_transcript(void *state, struct request *request)
{
    const struct program *program = state;
    bool is_answering = program->owes_answer && !program->transcript_is_cut;

    request_reply(request, json_pack("{ss+sb}", "lines", buffer_text(&program->transcript),
                                     is_answering ? program->current->text : "", "complete",
                                     !program->transcript_is_cut));
}
