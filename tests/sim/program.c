/* Routing programs in the simulation: link state, written as a user would from the events alone.
 * Its answers come late and in pieces, so links fail and return while it thinks. */
#include "tests/sim/history.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "routerd/routing/program/pipe.h"

struct user_program {
    struct node *node;
    struct program *program;
    json_t *links;
    json_t *database; /* {ORIGIN: [SEQUENCE, {NEIGHBOUR: COST}]} */
    json_int_t sequence;
    json_t *sends;
    struct buffer answer;
    size_t written;
    struct timer next_piece;
};

static json_int_t sequence_of(const json_t *lsa)
{
    return json_integer_value(json_array_get(lsa, 0));
}

/* A router that has restarted can use a number twice. Any order will do that all agree on. */
static bool is_newer(const json_t *lsa, const json_t *held)
{
    if (sequence_of(lsa) != sequence_of(held))
        return sequence_of(lsa) > sequence_of(held);
    char *texts[] = {json_dumps(lsa, JSON_SORT_KEYS), json_dumps(held, JSON_SORT_KEYS)};
    bool newer = strcmp(texts[0], texts[1]) > 0;
    free(texts[0]);
    free(texts[1]);
    return newer;
}

static void flood(struct user_program *user, json_t *news, const char *but)
{
    const char *neighbor;
    json_t *cost;

    json_object_foreach (user->links, neighbor, cost)
        if (json_object_size(news) && strcmp(neighbor, but) != 0)
            json_array_append_new(user->sends, json_pack("{sssO}", "to", neighbor, "body", news));
    json_decref(news);
}

static void originate(struct user_program *user)
{
    json_t *lsa = json_pack("[Io]", ++user->sequence, json_copy(user->links));

    json_object_set_new(user->database, user->node->name, lsa);
    flood(user, json_pack("{sO}", user->node->name, lsa), "");
}

static void receive(struct user_program *user, const char *from, json_t *body)
{
    json_t *news = json_object();
    const char *origin;
    json_t *lsa;

    json_object_foreach (body, origin, lsa) {
        const json_t *held = json_object_get(user->database, origin);
        if (strcmp(origin, user->node->name) != 0) {
            if (is_newer(lsa, held))
                json_object_set(news, origin, lsa);
        } else if (sequence_of(lsa) >= user->sequence && !json_equal(lsa, held)) {
            user->sequence = sequence_of(lsa);
            originate(user);
        }
    }
    json_object_update(user->database, news);
    flood(user, news, from);
}

/* The events must come in an order that makes sense. */
static void handle(struct user_program *user, const json_t *event)
{
    const char *kind = json_text_or(event, "event", "");
    const char *neighbor = json_text_or(event, "neighbor", json_text_or(event, "from", NULL));
    bool comes_up = strcmp(kind, "link_up") == 0;

    if (!neighbor)
        return;
    if (comes_up == (json_object_get(user->links, neighbor) != NULL))
        world_fail(user->node->world, "the program of %c got %s for %c, whose link is %s",
                   user->node->name[0], kind, neighbor[0], comes_up ? "up" : "down");
    if (strcmp(kind, "message") == 0) {
        receive(user, neighbor, json_object_get(event, "body"));
        return;
    }
    if (json_object_set(user->links, neighbor, json_object_get(event, "cost")) != 0)
        json_object_del(user->links, neighbor);
    originate(user);
    if (comes_up)
        json_array_append_new(user->sends,
                              json_pack("{sssO}", "to", neighbor, "body", user->database));
}

struct best {
    cost_t cost;
    unsigned hops; /* a bit for each node */
};

static bool relax(struct user_program *user, const struct node *from, struct best *best)
{
    json_t *links = json_array_get(json_object_get(user->database, from->name), 1);
    bool improved = false;
    const char *name;
    json_t *number;

    json_object_foreach (links, name, number) {
        const struct node *far = world_find(from->world, name);
        if (!far)
            continue;
        int to = far->index;
        unsigned hops = from == user->node ? 1u << to : best[from->index].hops;
        cost_t cost = 0;
        config_cost(number, &cost);
        cost += best[from->index].cost;
        if (cost > best[to].cost || (cost == best[to].cost && !(hops & ~best[to].hops)))
            continue;
        best[to] = (struct best){cost, cost < best[to].cost ? hops : hops | best[to].hops};
        improved = true;
    }
    return improved;
}

static json_t *compute_routes(struct user_program *user)
{
    struct world *world = user->node->world;
    struct best best[NODES_MAX];
    json_t *routes = json_object();

    for (int i = 0; i < NODES_MAX; i++)
        best[i] = (struct best){i == user->node->index ? 0 : COST_INFINITY, 0};
    for (bool improved = true; improved;) {
        improved = false;
        NODE_FOREACH (from, world)
            improved |= best[from->index].cost < COST_INFINITY && relax(user, from, best);
    }
    NODE_FOREACH (to, world) {
        json_t *via = json_array();
        NODE_FOREACH (hop, world)
            if (best[to->index].hops >> hop->index & 1)
                json_array_append_new(via, json_string(hop->name));
        json_object_set_new(
            routes, to->name,
            json_pack("{soso}", "cost", cost_to_json(best[to->index].cost), "via", via));
    }
    return routes;
}

static void think(struct user_program *user)
{
    struct world *world = user->node->world;

    timer_set(&world->agenda, &user->next_piece,
              world->now + between(world, 1, chance(world, 0.02) ? 300 * MILLISECOND : 300));
}

static void write_piece(void *owner)
{
    struct user_program *user = owner;
    struct node *node = user->node;
    size_t left = user->answer.length - user->written;
    size_t length =
        chance(node->world, 0.8) ? left : (size_t)between(node->world, 1, (int64_t)left);
    bool is_frozen = node->frozen_until > node->world->now;

    if (is_frozen) {
        timer_set(&node->world->agenda, &user->next_piece, node->frozen_until);
        return;
    }
    if (length < left)
        think(user);
    user->written += length;
    node_wake(node);
    program_output(user->program, user->answer.data + user->written - length, length);
}

static void take_event(void *context, const char *line, size_t length)
{
    struct user_program *user = ((struct node *)context)->program;
    json_t *event = json_loadb(line, length, 0, NULL);

    if (!event || user->written < user->answer.length)
        world_fail(user->node->world, "a program got %.*s out of turn, or no JSON", (int)length,
                   line);
    user->sends = json_array();
    handle(user, event);
    json_t *answer = json_pack("{soso}", "send", user->sends, "routes", compute_routes(user));
    buffer_truncate(&user->answer, 0);
    buffer_add_json(&user->answer, answer);
    buffer_add_char(&user->answer, '\n');
    user->written = 0;
    think(user);
    json_decref(answer);
    json_decref(event);
}

static void *open_program(void *context, struct program *program, const struct config *config,
                          struct error *error)
{
    struct node *node = context;
    struct user_program *user = node->program = allocate(1, sizeof *user);

    (void)config, (void)error;
    *user = (struct user_program){.node = node,
                                  .program = program,
                                  .links = json_object(),
                                  .database = json_object(),
                                  .next_piece = {.fire = write_piece, .owner = user}};
    return context;
}

static void close_program(void *context, struct buffer *last_words)
{
    struct user_program *user = ((struct node *)context)->program;

    (void)last_words;
    timer_cancel(&user->node->world->agenda, &user->next_piece);
    json_decref(user->links);
    json_decref(user->database);
    buffer_free(&user->answer);
    free(user);
}

void prepare_programs(struct history *history)
{
    static const struct program_pipe pipe = {open_program, take_event, close_program};

    history->world->program_pipe = &pipe;
    NODE_FOREACH (node, history->world)
        json_object_set_new(node->saved, "routing_program", json_pack("{s[s]}", "command", "sim"));
}
