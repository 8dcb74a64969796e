#include "ctl/experiment/study/loops.h"

#include "common/base/memory.h"
#include "ctl/judge/walk.h"

/* The next hop that closed it. */
struct open_loop {
    node_t router, next;
    usec_t since;
};

/* Of the changes for one destination. */
struct replay {
    struct live_tables *tables;
    struct hop_changes *changes;
    struct walk walk;
    node_t destination;
    struct live_route *finals; /* by router: the entry that it ended with */
    struct open_loop *open;
    size_t open_count, open_capacity;
    struct loops found;
};

struct hop_change *hop_changes_add(struct hop_changes *changes, usec_t time, node_t router,
                                   node_t destination)
{
    RESERVE(changes->list, changes->capacity, changes->count + 1);
    changes->list[changes->count] =
        (struct hop_change){time, router, destination, 0, changes->hop_count, changes->count};
    return &changes->list[changes->count++];
}

void hop_changes_add_hop(struct hop_changes *changes, struct hop_change *change, node_t next)
{
    RESERVE(changes->hops, changes->hop_capacity, changes->hop_count + 1);
    changes->hops[changes->hop_count++] = next;
    change->via_count++;
}

void hop_changes_free(struct hop_changes *changes)
{
    free(changes->list);
    free(changes->hops);
    *changes = (struct hop_changes){0};
}

static int by_destination_and_time(const void *a, const void *b)
{
    const struct hop_change *first = a, *second = b;

    if (first->destination != second->destination)
        return first->destination < second->destination ? -1 : 1;
    if (first->time != second->time)
        return first->time < second->time ? -1 : 1;
    if (first->router != second->router)
        return first->router < second->router ? -1 : 1;
    return (first->order > second->order) - (first->order < second->order);
}

static const node_t *hops_in_table(const struct replay *replay, node_t router, size_t *count)
{
    const struct live_route *route = live_route(replay->tables, router, replay->destination);

    *count = route ? route->via_count : 0;
    return route ? live_via(replay->tables, router, route) : NULL;
}

/* The change and the table trade next hops: once to undo it, and once more to make it again. */
static void trade(struct replay *replay, struct hop_change *change)
{
    struct hop_change given = *change;
    struct live_route route = replay->finals[change->router];
    size_t count;
    const node_t *held = hops_in_table(replay, change->router, &count);

    change->via = replay->changes->hop_count;
    change->via_count = 0;
    for (size_t i = 0; i < count; i++)
        hop_changes_add_hop(replay->changes, change, held[i]);
    route.via_count = given.via_count;
    live_tables_set(replay->tables, change->router, change->destination, route,
                    replay->changes->hops + given.via);
}

/* Changes of one instant count as one, so a loop that they make and end was never there. */
static void count_loop(struct replay *replay, const struct open_loop *loop, usec_t end)
{
    replay->found.count += end > loop->since;
    if (end - loop->since > replay->found.longest)
        replay->found.longest = end - loop->since;
}

static void end_broken_loops(struct replay *replay, usec_t time)
{
    for (size_t i = replay->open_count; i-- > 0;) {
        struct open_loop *loop = &replay->open[i];
        const struct live_route *route =
            live_route(replay->tables, loop->router, replay->destination);

        if (live_goes_via(replay->tables, loop->router, route, loop->next) &&
            walk_returns(&replay->walk, replay->destination, loop->router, loop->next))
            continue;
        count_loop(replay, loop, time);
        *loop = replay->open[--replay->open_count];
    }
}

static void make_again(struct replay *replay, struct hop_change *change)
{
    size_t count;

    trade(replay, change);
    end_broken_loops(replay, change->time);
    const node_t *hops = hops_in_table(replay, change->router, &count);
    for (size_t i = 0; i < count; i++) {
        if (node_is_among(hops[i], replay->changes->hops + change->via, change->via_count) ||
            !walk_returns(&replay->walk, replay->destination, change->router, hops[i]))
            continue;
        RESERVE(replay->open, replay->open_capacity, replay->open_count + 1);
        replay->open[replay->open_count++] =
            (struct open_loop){change->router, hops[i], change->time};
    }
}

static void play(struct replay *replay, struct hop_change *changes, size_t count, usec_t end)
{
    replay->destination = changes->destination;
    for (size_t i = 0; i < count; i++) {
        const struct live_route *route =
            live_route(replay->tables, changes[i].router, replay->destination);
        replay->finals[changes[i].router] = route ? *route : (struct live_route){.cost = COST_UNIT};
    }
    for (size_t i = count; i-- > 0;)
        trade(replay, &changes[i]);
    for (size_t i = 0; i < count; i++)
        make_again(replay, &changes[i]);
    while (replay->open_count)
        count_loop(replay, &replay->open[--replay->open_count], end);
}

struct loops loops_find(struct snapshot *snapshot, struct hop_changes *changes, usec_t end)
{
    struct replay replay = {.tables = &snapshot->tables, .changes = changes};

    if (changes->count == 0)
        return replay.found;
    replay.finals = allocate(snapshot->tables.router_count, sizeof *replay.finals);
    RESERVE(changes->hops, changes->hop_capacity, 1);
    walk_begin(&replay.walk, snapshot);
    qsort(changes->list, changes->count, sizeof *changes->list, by_destination_and_time);
    for (size_t first = 0, next = 0; first < changes->count; first = next) {
        while (next < changes->count &&
               changes->list[next].destination == changes->list[first].destination)
            next++;
        play(&replay, changes->list + first, next - first, end);
    }
    walk_end(&replay.walk);
    free(replay.finals);
    free(replay.open);
    return replay.found;
}
