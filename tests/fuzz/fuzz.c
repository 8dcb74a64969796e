#include "tests/fuzz/fuzz.h"

#include "common/base/memory.h"
#include "tests/fuzz/snapshot.h"

#include <stddef.h>
#include <stdio.h>

bool take_line(struct text *rest, struct text *line)
{
    if (rest->length == 0)
        return false;
    const char *end = memchr(rest->bytes, '\n', rest->length);
    *line = (struct text){rest->bytes, end ? (size_t)(end - rest->bytes) : rest->length};
    rest->bytes += line->length + (end != NULL);
    rest->length -= line->length + (end != NULL);
    return true;
}

void require(bool condition, const char *what, const char *detail)
{
    if (condition)
        return;
    fprintf(stderr, "fuzz: %s: %s\n", what, detail);
    abort();
}

static _Alignas(max_align_t) char arena[32 << 20];
static size_t arena_used;

static void *arena_allocate(size_t size)
{
    size_t start = arena_used;

    arena_used += (size + sizeof(max_align_t) - 1) / sizeof(max_align_t) * sizeof(max_align_t);
    return arena_used <= sizeof arena ? arena + start : NULL;
}

static void arena_release(void *block)
{
    (void)block;
}

/* jansson is only the judge here, so it gets memory that is quicker than the sanitizer's. */
static void require_json(const char *text, size_t length, const char *what)
{
    json_error_t syntax;

    arena_used = 0;
    json_set_alloc_funcs(arena_allocate, arena_release);
    bool is_json = json_loadb(text, length, 0, &syntax) != NULL;
    json_set_alloc_funcs(malloc, free);
    if (!is_json)
        fprintf(stderr, "%.*s\n", (int)length, text);
    require(is_json, what, syntax.text);
}

static void check_datagram(const struct node *from, const struct node *to, const void *bytes,
                           size_t length)
{
    (void)from, (void)to;
    if (*(const char *)bytes == '{')
        require_json(bytes, length, "a routing datagram is not JSON");
}

struct world *line_of_three(const json_t *settings)
{
    struct settings resolved;
    struct error error;

    if (!settings || !settings_resolve(settings, &resolved, &error))
        return NULL;
    struct world *world = world_create_line(settings, 2 * COST_UNIT);
    simulation_of(world)->on_send = check_datagram;
    simulation_of(world)->is_traced = getenv("FUZZ_TRACE") != NULL;
    return world;
}

struct world *running_line_of_three(void)
{
    json_t *settings = json_object();
    struct world *world = line_of_three(settings);

    json_decref(settings);
    NODE_FOREACH (node, world)
        node_start(node);
    world_run(world, 10 * MILLISECOND);
    return world;
}

void inspect_and_destroy(struct node *node, size_t choice)
{
    static const char *const views[] = {"status",    "routes", "neighbors", "counters", "lsdb",
                                        "distances", "paths",  "circuits",  "links"};
    const char *view = views[choice % COUNT_OF(views)];
    struct exchange *exchange = node_request(node, json_pack("{ss}", "request", view));
    struct world *world = node->world;

    require_json(buffer_text(&exchange->reply), exchange->reply.length, view);
    require(!world->has_failed, "the simulation objects", world->failure.message);
    world_destroy(world);
    snapshot_require_freed();
}
