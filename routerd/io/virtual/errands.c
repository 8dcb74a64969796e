/* Requests that wait for the clock, or pass something on between ctl and the routers. */
#include "common/base/json.h"
#include "routerd/io/virtual/host.h"

#include <inttypes.h>

/* Virtual time outruns any reader, so a router takes a backlog for this many times smaller than it
 * is before it drops events. */
enum { BACKLOG_DISCOUNT = 1024 };

/* An errand's request to one router. */
struct part {
    struct request request;
    struct errand *errand;
    struct node *node;
    size_t index;
    struct buffer answer;
    LIST_ENTRY(part) of_errand;
    LIST_ENTRY(part) of_node;
};

static void write_out(const struct errand *errand, const void *bytes, size_t length)
{
    errand->request->write(errand->request, bytes, length);
}

/* `text` ends with its newline. */
static void write_answer(const struct errand *errand, size_t index, enum outcome outcome,
                         const struct buffer *text)
{
    AUTO(buffer) line = {0};

    buffer_add_number(&line, index);
    buffer_add(&line, (char[]){' ', (char)('0' + outcome), ' '}, 3);
    buffer_add(&line, text ? text->data : "\n", text ? text->length : 1);
    write_out(errand, line.data, line.length);
}

static struct errand *find_by_stream(const struct virtual_host *host, enum errand_kind kind,
                                     json_int_t stream)
{
    struct errand *errand;

    TAILQ_FOREACH (errand, &host->errands, others)
        if (errand->kind == kind && errand->stream == stream)
            break;
    return errand;
}

static void wake_reader(struct errand *stream)
{
    struct errand *sleep = find_by_stream(stream->host, ERRAND_SLEEP, stream->stream);

    (sleep ? sleep : stream)->has_news = true;
    stream->host->has_ended_errand |= sleep != NULL;
}

static void part_write(struct request *request, const void *bytes, size_t length)
{
    struct part *part = CONTAINER_OF(request, struct part, request);
    struct buffer *answer = &part->answer;

    if (part->errand->kind == ERRAND_STREAM) {
        write_out(part->errand, bytes, length);
        wake_reader(part->errand);
        return;
    }
    if (part->errand->kind == ERRAND_FOLLOW) {
        buffer_truncate(answer, 0);
        buffer_add_text(answer, part->node->name);
        buffer_add_char(answer, '\t');
    }
    buffer_add(answer, bytes, length);
    if (part->errand->kind == ERRAND_FOLLOW)
        write_out(part->errand, answer->data, answer->length);
}

static size_t part_backlog(const struct request *request)
{
    const struct request *outer = CONTAINER_OF(request, struct part, request)->errand->request;

    return outer->backlog(outer) / BACKLOG_DISCOUNT;
}

static void part_free(struct part *part)
{
    LIST_REMOVE(part, of_errand);
    LIST_REMOVE(part, of_node);
    json_decref(part->request.body);
    buffer_free(&part->answer);
    free(part);
}

static void part_hang_up(struct part *part)
{
    router_clock(part->node->router);
    if (part->request.on_hangup)
        part->request.on_hangup(part->request.owner, &part->request);
}

static void errand_free(void *owner, struct request *request)
{
    struct errand *errand = owner;

    (void)request;
    for (struct part *part, *next = LIST_FIRST(&errand->parts); (part = next);) {
        struct node *node = part->node;
        next = LIST_NEXT(part, of_errand);
        part_hang_up(part);
        part_free(part);
        if (presence_of(node) == ROUTER_RUNNING)
            node_settle(node);
    }
    TAILQ_REMOVE(&errand->host->errands, errand, others);
    free(errand);
}

void errand_end(struct errand *errand)
{
    struct request *request = errand->request;
    struct part *part;

    LIST_FOREACH (part, &errand->parts, of_errand)
        if (errand->kind == ERRAND_ASK)
            write_answer(errand, part->index,
                         presence_of(part->node) == ROUTER_PAUSED ? ASK_PAUSED : ASK_SILENT, NULL);
    if (errand->kind == ERRAND_STREAM)
        wake_reader(errand);
    if (errand->kind == ERRAND_SLEEP)
        write_out(errand, errand->has_news ? "1\n" : "0\n", 2);
    errand->host->has_ended_errand |= errand->moves_clock;
    errand->host->page->now = errand->host->world.now;
    errand_free(errand, request);
    request->finish(request);
}

void errands_abandon(struct virtual_host *host)
{
    for (struct errand *errand, *next = TAILQ_FIRST(&host->errands); (errand = next);) {
        next = TAILQ_NEXT(errand, others);
        errand_free(errand, NULL);
    }
}

static void end_if_done(struct errand *errand)
{
    if (LIST_EMPTY(&errand->parts) && !errand->is_handing_out && errand->kind != ERRAND_FOLLOW)
        errand_end(errand);
}

static void part_end(struct part *part, enum outcome outcome)
{
    struct errand *errand = part->errand;

    if (errand->kind == ERRAND_ASK) {
        write_answer(errand, part->index, outcome, outcome == ASK_ANSWERED ? &part->answer : NULL);
        errand->until = errand->host->world.now + errand->patience;
    }
    part_free(part);
    end_if_done(errand);
}

static void part_finish(struct request *request)
{
    part_end(CONTAINER_OF(request, struct part, request), ASK_ANSWERED);
}

void errands_hang_up(struct node *crashing)
{
    for (struct part *part; (part = LIST_FIRST(&member_of(crashing)->parts));) {
        /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): part_end has taken the last off the list */
        part_hang_up(part);
        if (part->errand->kind == ERRAND_FOLLOW) {
            AUTO_FREE char *line = text_format("{\"time_us\":%" PRId64 ",\"event\":\"closed\"}\n",
                                               crashing->world->now);
            part_write(&part->request, line, strlen(line));
        }
        part_end(part, ASK_DEAD);
    }
}

static void hand_out(struct errand *errand, struct node *node, size_t index)
{
    struct part *part = allocate(1, sizeof *part);

    *part = (struct part){
        .request = {.body = json_incref(json_object_get(errand->request->body, "body")),
                    .write = part_write,
                    .backlog = part_backlog,
                    .finish = part_finish},
        .errand = errand,
        .node = node,
        .index = index};
    LIST_INSERT_HEAD(&errand->parts, part, of_errand);
    LIST_INSERT_HEAD(&member_of(node)->parts, part, of_node);
    request_dispatch(node->router, &part->request);
    if (presence_of(node) == ROUTER_RUNNING)
        node_settle(node);
}

struct errand *errand_begin(struct virtual_host *host, struct request *request, struct errand kind)
{
    struct errand *errand = allocate(1, sizeof *errand);

    *errand = kind;
    errand->host = host;
    errand->request = request;
    errand->actor = member_count(request->body, "actor");
    request->on_hangup = errand_free;
    request->owner = errand;
    TAILQ_INSERT_TAIL(&host->errands, errand, others);
    return errand;
}

static void handle_sleep(void *host, struct request *request)
{
    struct errand *sleep =
        errand_begin(host, request,
                     (struct errand){.kind = ERRAND_SLEEP,
                                     .moves_clock = true,
                                     .until = member_count(request->body, "until_us"),
                                     .ends_at_rest = member_is_true(request->body, "or_quiet"),
                                     .awaited_actor = member_count(request->body, "or_actor"),
                                     .stream = member_count(request->body, "or_stream")});
    struct errand *stream = find_by_stream(host, ERRAND_STREAM, sleep->stream);

    if (sleep->ends_at_rest)
        sleep->host->witness = (struct witness){0};
    sleep->has_news = sleep->stream && (!stream || stream->has_news);
    if (stream)
        stream->has_news = false;
    if (sleep->has_news)
        errand_end(sleep);
}

static void handle_ask(void *state, struct request *request)
{
    struct virtual_host *host = state;
    const json_t *routers = json_object_get(request->body, "routers");
    usec_t patience = member_count(request->body, "patience_us");
    struct errand *errand = errand_begin(host, request,
                                         (struct errand){.kind = ERRAND_ASK,
                                                         .moves_clock = true,
                                                         .until = host->world.now + patience,
                                                         .patience = patience,
                                                         .is_handing_out = true});

    for (size_t i = 0; i < json_array_size(routers); i++) {
        struct node *node = host_find(host, item_text(routers, i));
        if (presence_of(node) == ROUTER_RUNNING)
            hand_out(errand, node, i);
        else
            write_answer(errand, i, presence_of(node) == ROUTER_DEAD ? ASK_DEAD : ASK_PAUSED, NULL);
    }
    errand->is_handing_out = false;
    end_if_done(errand);
}

static void handle_stream(void *host, struct request *request)
{
    struct node *node = host_find(host, json_text_or(request->body, "router", NULL));
    struct errand stream = {.kind = ERRAND_STREAM, .stream = member_count(request->body, "stream")};

    if (presence_of(node) == ROUTER_DEAD)
        request->finish(request);
    else
        hand_out(errand_begin(host, request, stream), node, 0);
}

static void follow_if_wanted(struct errand *errand, struct node *node)
{
    const json_t *wanted = json_object_get(errand->request->body, "routers");

    if (errand->kind == ERRAND_FOLLOW && node->router &&
        (!wanted || json_object_get(wanted, node->name)))
        hand_out(errand, node, 0);
}

static void handle_follow(void *state, struct request *request)
{
    struct virtual_host *host = state;
    struct errand *errand = errand_begin(host, request, (struct errand){.kind = ERRAND_FOLLOW});

    NODE_FOREACH (node, &host->world)
        follow_if_wanted(errand, node);
    write_out(errand, "\n", 1);
}

void errands_follow(struct node *started)
{
    struct errand *errand;

    TAILQ_FOREACH (errand, &host_of(started)->errands, others)
        follow_if_wanted(errand, started);
}

static void handle_mark(void *state, struct request *request)
{
    struct virtual_host *host = state;
    const json_t *id = json_object_get(request->body, "id");
    struct errand *errand;

    TAILQ_FOREACH (errand, &host->errands, others)
        if (errand->kind == ERRAND_FOLLOW &&
            json_equal(id, json_object_get(json_object_get(errand->request->body, "body"), "id")))
            write_out(errand, "\n", 1);
    request_reply(request, json_object());
}

const struct request_handler errand_requests[] = {
    {"sleep", handle_sleep},   {"ask", handle_ask},   {"stream", handle_stream},
    {"follow", handle_follow}, {"mark", handle_mark}, {0},
};
