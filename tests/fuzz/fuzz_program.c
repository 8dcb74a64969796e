/* A routing program's answers. Three routers run programs that the input plays: each line is the
 * output of the next that owes an answer. A first line that starts with "dv" makes the lab one of
 * distance vector, whose bodies travel bare. Every event that results must be one line of JSON. */
#include "common/base/memory.h"
#include "routerd/routing/program/pipe.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/snapshot.h"

static void *open_program(void *context, struct program *program, const struct config *config,
                          struct error *error)
{
    (void)config, (void)error;
    ((struct node *)context)->program = program;
    return context;
}

static void check_event(void *context, const char *line, size_t length)
{
    json_t *event = json_loadb(line, length, JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL, NULL);

    (void)context;
    require(event && memchr(line, '\n', length) == line + length - 1,
            "an event is not one line of JSON", line);
    json_decref(event);
}

static void close_program(void *context, struct buffer *last_words)
{
    ((struct node *)context)->program = NULL;
    buffer_add_text(last_words, "one\ntwo\n");
}

static void answer(struct node *node, struct text line)
{
    struct program *program = node->program;

    if (!program)
        return;
    program_output(program, line.bytes, line.length);
    program_output(program, "\n", 1);
    node_wake(node);
    world_run(node->world, MILLISECOND);
}

/* NULL if none owes one. */
static struct node *next_to_answer(struct world *world, int *turn)
{
    for (int tried = 0; tried < world->node_count; tried++) {
        struct node *node = &world->nodes[++*turn % world->node_count];
        if (node->program && program_owes_answer(node->program))
            return node;
    }
    return NULL;
}

static struct world *line_of_programs(const char *protocol)
{
    static const struct program_pipe pipe = {open_program, check_event, close_program};
    json_t *settings = json_pack("{sssi}", "protocol", protocol, "program_chain", 10);
    struct world *world = line_of_three(settings);

    json_decref(settings);
    world->program_pipe = &pipe;
    /* A body may be any JSON, which is more than jansson takes by default. */
    simulation_of(world)->on_send = NULL;
    NODE_FOREACH (node, world) {
        json_object_set_new(node->saved, "routing_program", json_pack("{s[s]}", "command", "fuzz"));
        node_start(node);
    }
    world_run(world, 10 * MILLISECOND);
    return world;
}

static struct world *line_with_bare_bodies(void)
{
    return line_of_programs("dv");
}

static struct world *line_with_wrapped_bodies(void)
{
    return line_of_programs("program");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct snapshot bare = {.build = line_with_bare_bodies};
    static struct snapshot wrapped = {.build = line_with_wrapped_bodies};
    static const char *const views[] = {"routing_program", "transcript", "routes"};
    struct text rest = {(const char *)data, size};
    struct text line;
    int turn = -1;

    if (!take_line(&rest, &line))
        return -1;
    bool is_dv = line.length >= 2 && memcmp(line.bytes, "dv", 2) == 0;
    struct world *world = snapshot_restore(is_dv ? &bare : &wrapped);
    while (take_line(&rest, &line)) {
        struct node *node = next_to_answer(world, &turn);
        answer(node ? node : &world->nodes[0], line);
    }
    /* One view of each router; all of them would take most of a run's time. */
    NODE_FOREACH (node, world)
        json_decref(node_ask(node, json_pack("{ss}", "request", views[size++ % COUNT_OF(views)])));
    require(!world->has_failed, "the simulation objects", world->failure.message);
    world_destroy(world);
    snapshot_require_freed();
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    return mutate_json_lines(data, size, max_size, seed);
}
