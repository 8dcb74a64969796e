/* Networks are drawn at random until one makes a good question. The two searches here only judge
 * that, and work no key, so that no change elsewhere can alter which network a seed gives. */
#include "ctl/experiment/homework/drawing.h"

#include <string.h>

enum { MOST = EXERCISE_ROUTERS_MAX, FAR = 1 << 20, HALF_ROW = 50, COLUMN = 100 };

static int draw_cost(struct random *random, size_t count)
{
    return 1 + (int)random_below(random, count < 7 ? 9 : count + 4);
}

static void set_cost(struct sketch *sketch, size_t a, size_t b, int cost)
{
    sketch->costs[a][b] = sketch->costs[b][a] = cost;
}

static size_t degree_of(const struct sketch *sketch, size_t router)
{
    size_t degree = 0;

    for (size_t other = 0; other < sketch->count; other++)
        degree += sketch->costs[router][other] != 0;
    return degree;
}

/* Fills the strip between two columns with triangles, from the top down, so no links cross. The
 * left column is `left` up to `right`, and the right one goes on to `end`. */
static void zip_columns(struct random *random, struct sketch *sketch, size_t left, size_t right,
                        size_t end)
{
    for (size_t a = left, b = right;;) {
        set_cost(sketch, a, b, draw_cost(random, sketch->count));
        bool has_left = a + 1 < right, has_right = b + 1 < end;
        if (!has_left && !has_right)
            return;
        bool is_level = sketch->y[a] == sketch->y[b];
        if (has_left &&
            (!has_right || (is_level ? random_below(random, 2) : sketch->y[a] > sketch->y[b])))
            a++;
        else
            b++;
    }
}

/* Columns of routers, with A alone in the first. Some links are then taken out again. */
static void draw_shape(struct random *random, size_t count, struct sketch *sketch)
{
    size_t tallest = count < 6 ? 2 : count < 13 ? 3 : 4;

    *sketch = (struct sketch){.count = count};
    for (size_t left = 0, right = 1; right < count;) {
        size_t height = left == 0 ? 2 + random_below(random, tallest > 2 ? 2 : 1)
                                  : tallest - random_below(random, tallest > 2 ? 2 : 1);
        size_t end = right + height < count ? right + height : count;
        for (size_t router = right; router < end; router++) {
            sketch->x[router] = sketch->x[left] + COLUMN;
            sketch->y[router] = ((int)(end - router) - 1 - (int)(router - right)) * HALF_ROW;
            if (router > right)
                set_cost(sketch, router - 1, router, draw_cost(random, count));
        }
        zip_columns(random, sketch, left, right, end);
        left = right;
        right = end;
    }
    for (size_t a = 0; a < count; a++)
        for (size_t b = 0; b < a; b++)
            if (sketch->costs[a][b] && degree_of(sketch, a) > 3 && degree_of(sketch, b) > 2 &&
                random_below(random, 3) == 0)
                set_cost(sketch, a, b, 0);
}

/* False if the search meets a tie or leaves a router out. `improved` counts the guesses revised. */
static bool search(const struct sketch *sketch, size_t source, int *costs, size_t *improved)
{
    bool is_settled[MOST] = {0};
    bool is_clear = true;

    *improved = 0;
    for (size_t router = 0; router < sketch->count; router++)
        costs[router] = router == source ? 0 : FAR;
    for (size_t step = 0, next = source; step < sketch->count; step++) {
        size_t from = next;
        is_settled[from] = true;
        for (size_t to = 0; to < sketch->count; to++) {
            int offer = costs[from] + sketch->costs[from][to];
            if (is_settled[to])
                continue;
            if (sketch->costs[from][to] && offer <= costs[to]) {
                is_clear &= offer < costs[to];
                *improved += costs[to] < FAR;
                costs[to] = offer;
            }
            is_clear &= costs[to] != costs[from];
            next = next == from || costs[to] < costs[next] ? to : next;
        }
        is_clear &= costs[from] < FAR;
    }
    return is_clear;
}

void draw_network(struct random *random, size_t count, struct sketch *sketch)
{
    int costs[MOST] = {0};
    size_t improved;

    do
        draw_shape(random, count, sketch);
    while (!search(sketch, 0, costs, &improved) || improved < (count + 1) / 3);
}

/* Each router chooses from what its neighbours have `told`. False in a tie. */
static bool choose(const struct sketch *sketch, size_t destination, const int *told, int *costs)
{
    bool is_clear = true;

    for (size_t router = 0; router < sketch->count; router++) {
        size_t best = 0;
        costs[router] = router == destination ? 0 : FAR;
        for (size_t via = 0; router != destination && via < sketch->count; via++) {
            int offer = sketch->costs[router][via] + told[via];
            if (!sketch->costs[router][via] || offer > costs[router])
                continue;
            best = offer == costs[router] ? best + 1 : 1;
            costs[router] = offer;
        }
        is_clear &= best <= 1;
    }
    return is_clear;
}

static bool is_instructive(const struct sketch *sketch, const struct change *change)
{
    struct sketch before = *sketch;
    int told[MOST] = {0}, costs[MOST] = {0};
    size_t revisions[MOST] = {0};
    size_t ignored;
    bool is_revised = false;

    set_cost(&before, change->ends[0], change->ends[1], change->before);
    search(&before, change->destination, told, &ignored);
    if (!choose(&before, change->destination, told, costs))
        return false;
    /* Row 0 is that of the change itself, and the last one only shows that nothing follows. */
    for (size_t row = 0; row <= EXERCISE_ROUNDS_MAX; row++) {
        if (!choose(sketch, change->destination, told, costs))
            return false;
        if (memcmp(told, costs, sketch->count * sizeof *costs) == 0)
            return is_revised && row > 2;
        for (size_t router = 0; router < sketch->count; router++)
            is_revised |= costs[router] != told[router] && ++revisions[router] > 1;
        memcpy(told, costs, sketch->count * sizeof *costs);
    }
    return false;
}

void draw_change(struct random *random, size_t count, struct sketch *sketch, struct change *change)
{
    for (;;) {
        draw_network(random, count, sketch);
        for (size_t tries = 0; tries < 4 * count * count; tries++) {
            change->ends[0] = random_below(random, count);
            change->ends[1] = random_below(random, count);
            change->before = draw_cost(random, count);
            change->destination = 1 + random_below(random, count - 1);
            if (change->ends[0] < change->ends[1] &&
                sketch->costs[change->ends[0]][change->ends[1]] && is_instructive(sketch, change))
                return;
        }
    }
}

json_t *sketch_to_json(const struct sketch *sketch)
{
    json_t *nodes = json_array();
    json_t *links = json_array();

    for (size_t a = 0; a < sketch->count; a++) {
        json_array_append_new(
            nodes, json_pack("{sos[ii]}", "id", sketch_name(a), "pos", sketch->x[a], sketch->y[a]));
        for (size_t b = a + 1; b < sketch->count; b++)
            if (sketch->costs[a][b])
                json_array_append_new(links,
                                      json_pack("{sososi}", "source", sketch_name(a), "target",
                                                sketch_name(b), "cost", sketch->costs[a][b]));
    }
    return json_pack("{soso}", "nodes", nodes, "links", links);
}
