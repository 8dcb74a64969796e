/* The random stage. The same seed gives every submission the same network and faults. */
#include "common/base/random.h"
#include "common/network/cost.h"
#include "ctl/experiment/grading/stage.h"

enum { LINKS_MAX = RANDOM_ROUTERS_MAX * 3 / 2, NOBODY = RANDOM_ROUTERS_MAX };

/* Parts of each other, numbers, long, and alike but for their case or their end. */
static const char *const names[RANDOM_ROUTERS_MAX] = {
    "R1",
    "R10",
    "r1",
    "1",
    "York",
    "New York",
    "Zürich-Oerlikon.core.backbone.example.org/rack-12/slot-3/router-01",
    "Zürich-Oerlikon.core.backbone.example.org/rack-12/slot-3/router-02",
    "10",
    "R11",
    "0",
    "R2",
    "2",
    "R12",
    "R21",
    "A",
    "AB",
    "B",
    "BA",
    "ABA",
    "11",
    "101",
    "R100",
    "R101",
    "R110",
    "R111"};

struct drawn_link {
    size_t ends[2];
    bool is_down;
};

struct drawing {
    struct random random;
    size_t routers;
    struct drawn_link links[LINKS_MAX];
    size_t link_count;
    size_t dead; /* at most one at a time */
    struct buffer *out;
};

static size_t draw(struct drawing *drawing, size_t below)
{
    return random_below(&drawing->random, below);
}

/* Small whole costs make ties, and thousandths make near ones. */
static cost_t draw_cost(struct drawing *drawing)
{
    cost_t whole = (1 + (cost_t)draw(drawing, 6)) * COST_UNIT;

    switch (draw(drawing, 4)) {
    case 0:
        return whole + 1 + (cost_t)draw(drawing, 3);
    case 1:
        return 1 + (cost_t)draw(drawing, 2 * COST_UNIT);
    default:
        return whole;
    }
}

/* Unequal delays let news overtake news. */
static void add_link(struct drawing *drawing, size_t a, size_t b)
{
    cost_t cost = draw_cost(drawing);
    cost_t reverse_cost = draw(drawing, 3) ? cost : draw_cost(drawing);

    for (const struct drawn_link *link = drawing->links;
         link < drawing->links + drawing->link_count; link++)
        if ((link->ends[0] == a && link->ends[1] == b) ||
            (link->ends[0] == b && link->ends[1] == a))
            return;
    drawing->links[drawing->link_count++] = (struct drawn_link){.ends = {a, b}};
    buffer_printf(drawing->out, "%s,%s,%s,%s,%zums\n", names[a], names[b], cost_text(cost).text,
                  cost_text(reverse_cost).text, 1 + draw(drawing, 9));
}

/* A tree, and half as many links again across it. */
static void draw_network(struct drawing *drawing)
{
    buffer_add_text(drawing->out, "up - <<END\nsource,target,cost,reverse_cost,delay\n");
    for (size_t router = 1; router < drawing->routers; router++)
        add_link(drawing, draw(drawing, router), router);
    while (drawing->link_count < (drawing->routers - 1) * 3 / 2) {
        size_t a = draw(drawing, drawing->routers);
        size_t b = draw(drawing, drawing->routers);
        if (a != b)
            add_link(drawing, a, b);
    }
    buffer_add_text(drawing->out, "END\ncheck\n");
}

/* Every other time one that is down, so that the network does not wear away. */
static struct drawn_link *draw_link(struct drawing *drawing)
{
    size_t first = draw(drawing, drawing->link_count);
    bool prefers_down = draw(drawing, 2);

    for (size_t i = first; prefers_down && i < first + drawing->link_count; i++)
        if (drawing->links[i % drawing->link_count].is_down)
            return &drawing->links[i % drawing->link_count];
    return &drawing->links[first];
}

static void add_command(struct drawing *drawing, const char *command, const size_t *routers,
                        size_t count)
{
    buffer_add_text(drawing->out, command);
    for (size_t i = 0; i < count; i++) {
        buffer_add_char(drawing->out, ' ');
        buffer_add_word(drawing->out, names[routers[i]]);
    }
}

static void draw_fault(struct drawing *drawing)
{
    size_t kind = draw(drawing, 6);
    struct drawn_link *link = draw_link(drawing);

    if (kind == 0 && drawing->dead != NOBODY) {
        add_command(drawing, "start", &drawing->dead, 1);
        drawing->dead = NOBODY;
    } else if (kind == 0) {
        drawing->dead = draw(drawing, drawing->routers);
        add_command(drawing, "kill", &drawing->dead, 1);
    } else if (kind <= 3) {
        link->is_down = !link->is_down;
        add_command(drawing, "link", link->ends, 2);
        buffer_add_text(drawing->out, link->is_down ? " down" : " up");
    } else {
        add_command(drawing, "cost", link->ends, 2);
        buffer_printf(drawing->out, " %s%s", cost_text(draw_cost(drawing)).text,
                      kind == 4 ? "" : " --one-way");
    }
}

void write_random_scenario(uint64_t seed, size_t routers, size_t faults, struct buffer *out)
{
    struct drawing drawing = {.random = {seed}, .routers = routers, .dead = NOBODY, .out = out};

    draw_network(&drawing);
    while (faults--) {
        draw_fault(&drawing);
        /* Now and then the next comes while the news of this one is under way. */
        buffer_add_text(out, faults && draw(&drawing, 4) == 0 ? "\n" : " --wait\ncheck\n");
    }
    buffer_add_text(out, "ping --all\n");
}
