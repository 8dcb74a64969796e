#include "ctl/topology/generate.h"

#include "common/base/memory.h"
#include "common/base/random.h"
#include "ctl/topology/read_options.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

/* Between neighbours in a drawing. It keeps the places from being taken for latitudes. */
#define SPACING 100.0

struct site {
    struct topology *topology;
    uint64_t first, second; /* the numbers after the shape's name; 0 if one was left out */
    uint64_t routers, links;
    struct random random;
    uint64_t *pairs; /* a hash set of those that join_if_new has linked, with room to spare */
    struct error *error;
};

/* A shape that is larger than a tree of `first` routers says so before it builds. The count of
 * links may be an upper bound. */
static bool has_size(struct site *site, uint64_t routers, uint64_t links)
{
    site->routers = routers;
    site->links = links;
    return (routers <= ROUTERS_MAX && links <= TOPOLOGY_LINKS_MAX) ||
           fail(site->error,
                "that is %" PRIu64 " routers and %" PRIu64 " links; the limits are %d and %d",
                routers, links, ROUTERS_MAX, TOPOLOGY_LINKS_MAX);
}

/* Adds a router; at NAN it has no place. */
static void place(struct site *site, const char *prefix, uint64_t number, double x, double y)
{
    char name[32];

    snprintf(name, sizeof name, "%s%" PRIu64, prefix, number + 1);
    node_t node = topology_add_node(site->topology, name);
    /* Through integers, so that no place is written as -0. */
    if (!isnan(x))
        site->topology->nodes[node] = (struct topology_node){.has_position = true,
                                                             .x = (double)llround(x * SPACING),
                                                             .y = (double)llround(y * SPACING)};
}

static void join(struct site *site, uint64_t a, uint64_t b)
{
    topology_add_link(site->topology, (node_t)a, (node_t)b);
}

/* Places the routers from `first` on, clockwise from the top. */
static void place_in_circle(struct site *site, uint64_t first)
{
    double count = (double)(site->routers - first), radius = fmax(1, count / (2 * M_PI));

    for (uint64_t i = first; i < site->routers; i++) {
        double angle = 2 * M_PI * (double)(i - first) / count;
        place(site, "r", i, radius * sin(angle), radius * cos(angle));
    }
}

static bool build_rows(struct site *site, uint64_t rows, uint64_t columns)
{
    if (!has_size(site, rows * columns, 2 * rows * columns - rows - columns))
        return false;
    for (uint64_t row = 0, i = 0; row < rows; row++) {
        for (uint64_t column = 0; column < columns; column++, i++) {
            place(site, "r", i, (double)column, (double)(rows - row));
            if (column)
                join(site, i - 1, i);
            if (row)
                join(site, i - columns, i);
        }
    }
    return true;
}

static bool build_line(struct site *site)
{
    return build_rows(site, 1, site->first);
}

static bool build_grid(struct site *site)
{
    return build_rows(site, site->first, site->second ? site->second : site->first);
}

static bool build_ring(struct site *site)
{
    if (site->routers < 3)
        return fail(site->error, "a ring needs at least 3 routers");
    place_in_circle(site, 0);
    for (uint64_t i = 0; i < site->routers; i++)
        join(site, i, (i + 1) % site->routers);
    return true;
}

static bool build_star(struct site *site)
{

    place(site, "r", 0, 0, 0);
    place_in_circle(site, 1);
    for (uint64_t i = 1; i < site->routers; i++)
        join(site, 0, i);
    return true;
}

static bool build_mesh(struct site *site)
{
    if (!has_size(site, site->first, site->first * (site->first - 1) / 2))
        return false;
    place_in_circle(site, 0);
    for (uint64_t a = 0; a < site->routers; a++)
        for (uint64_t b = a + 1; b < site->routers; b++)
            join(site, a, b);
    return true;
}

/* Filled level by level, as a heap is. */
static bool build_tree(struct site *site)
{
    uint64_t fanout = site->second ? site->second : 2, start = 0, width = 1, depth = 0;
    double span = (double)site->routers;

    if (fanout > ROUTERS_MAX)
        return fail(site->error, "FANOUT must be at most %d", ROUTERS_MAX);
    for (uint64_t i = 0; i < site->routers; i++) {
        if (i == start + width) {
            start = i;
            width *= fanout;
            depth++;
        }
        place(site, "r", i, ((double)(i - start) + 0.5) * span / (double)width,
              -(double)depth * fmax(1, span / 16));
        if (i)
            join(site, (i - 1) / fanout, i);
    }
    return true;
}

/* The switches of Al-Fares, Loukissas and Vahdat (2008): K pods of K/2 aggregation and K/2 edge
 * switches, under (K/2)² cores. */
static bool build_fat_tree(struct site *site)
{
    uint64_t half = site->first / 2, cores = half * half, layer = 2 * cores;
    double height = (double)half;

    if (site->first % 2)
        return fail(site->error, "a fat tree's K, the ports a switch has, must be even");
    if (!has_size(site, 5 * cores, 4 * cores * half))
        return false;
    for (uint64_t i = 0; i < cores; i++)
        place(site, "core", i, 2 * (double)i + 0.5, 2 * height);
    for (uint64_t i = 0; i < 2 * layer; i++)
        place(site, i < layer ? "agg" : "edge", i % layer, (double)(i % layer),
              i < layer ? height : 0);
    for (uint64_t pod = 0; pod < 2 * half; pod++) {
        for (uint64_t i = 0; i < half; i++) {
            for (uint64_t port = 0; port < half; port++) {
                join(site, i * half + port, cores + pod * half + i);
                join(site, cores + pod * half + i, cores + layer + pod * half + port);
            }
        }
    }
    return true;
}

static void join_if_new(struct site *site, uint64_t a, uint64_t b)
{
    uint64_t low = a < b ? a : b, high = a < b ? b : a, pair = low << 32 | high;
    uint64_t room = 2 * site->links + 1, at = random_mix(pair) % room;
    uint64_t *seen = site->pairs = site->pairs ? site->pairs : allocate(room, sizeof *seen);

    while (seen[at] && seen[at] != pair)
        at = (at + 1) % room;
    if (a != b && !seen[at]) {
        seen[at] = pair;
        join(site, low, high);
    }
}

/* A random tree makes it connected; the other links join any two routers. */
static bool build_random(struct site *site)
{
    uint64_t routers = site->first, least = routers - 1, most = routers * least / 2;
    uint64_t links = site->second ? site->second : 2 * routers < most ? 2 * routers : most;

    if (links < least || links > most)
        return fail(site->error,
                    "%" PRIu64 " connected routers have from %" PRIu64 " to %" PRIu64 " links",
                    routers, least, most);
    if (!has_size(site, routers, links))
        return false;
    for (uint64_t i = 0; i < routers; i++) {
        place(site, "r", i, NAN, NAN);
        join_if_new(site, random_below(&site->random, i), i);
    }
    while (site->topology->link_count < site->links) {
        uint64_t a = random_below(&site->random, routers);
        join_if_new(site, a, random_below(&site->random, routers));
    }
    return true;
}

/* The routers form a ring, in which every other one also has a chord, so that paths grow with the
 * root of its size. */
static void join_in_ring(struct site *site, const uint64_t *routers, uint64_t count, uint32_t area)
{
    uint64_t stride = (uint64_t)sqrt((double)count) | 1;
    size_t first = site->topology->link_count;

    for (uint64_t i = 0; i < count; i++) {
        join_if_new(site, routers[i], routers[(i + 1) % count]);
        if (i % 2 == 0)
            join_if_new(site, routers[i], routers[(i + stride) % count]);
    }
    for (size_t i = first; i < site->topology->link_count; i++)
        site->topology->links[i].area = area;
}

static void place_area(struct site *site, uint64_t area)
{
    double size = (double)site->second, radius = fmax(1, size / (2 * M_PI));
    double angle = 2 * M_PI * (double)area / (double)site->first;
    double distance = radius * fmax(2, 0.45 * (double)site->first);
    char prefix[16];

    snprintf(prefix, sizeof prefix, "a%ur", (unsigned)area + 1);
    for (uint64_t i = 0; i < site->second; i++) {
        double turn = angle + M_PI / 2 + 2 * M_PI * (double)i / size;
        place(site, prefix, i, distance * sin(angle) + radius * sin(turn),
              distance * cos(angle) + radius * cos(turn));
    }
}

/* The backbone joins the borders: each area's first router, and the one opposite if the area is
 * large enough for them to be no neighbours. */
static bool build_areas(struct site *site)
{
    uint64_t areas = site->first, size = site->second;
    uint64_t borders = size < 4 ? areas : 2 * areas;

    if (size < 2)
        return fail(site->error, "an area needs at least 2 routers");
    if (!has_size(site, areas * size, 2 * areas * size + 3 * areas))
        return false;
    AUTO_FREE uint64_t *members = allocate(borders + size, sizeof *members);
    for (uint64_t i = 0; i < borders; i++)
        members[i] = i % areas * size + i / areas * (size / 2);
    for (uint64_t area = 0; area < areas; area++)
        place_area(site, area);
    join_in_ring(site, members, borders, 0);
    for (uint64_t area = 0; area < areas; area++) {
        for (uint64_t i = 0; i < size; i++)
            members[i] = area * size + i;
        join_in_ring(site, members, size, (uint32_t)area + 1);
    }
    return true;
}

static const char *const shape_words[] = {"line", "ring",     "star",   "grid",  "tree",
                                          "mesh", "fat-tree", "random", "areas", NULL};

/* In the order of shape_words. */
static const struct shape {
    const char *usage;
    bool (*build)(struct site *site);
} shapes[] = {
    {"N", build_line},           {"N", build_ring},
    {"N", build_star},           {"ROWS [COLUMNS]", build_grid},
    {"N [FANOUT]", build_tree},  {"N", build_mesh},
    {"K", build_fat_tree},       {"N [LINKS]", build_random},
    {"AREAS SIZE", build_areas},
};

static bool build(const struct shape *shape, const struct blueprint *blueprint, struct site *site)
{
    struct error *error = site->error;
    const char *const *words = blueprint->sizes;
    bool takes_two = strchr(shape->usage, ' ');
    bool needs_two = takes_two && !strchr(shape->usage, '[');

    if (!words[0] || (words[1] ? words[2] || !takes_two : needs_two))
        return fail(error, "usage: ctl generate %s %s", blueprint->shape, shape->usage);
    if (!count_parse(words[0], 1, ROUTERS_MAX, &site->first, error) ||
        (words[1] && !count_parse(words[1], 1, TOPOLOGY_LINKS_MAX, &site->second, error)))
        return fail_at(error, "%s %s", blueprint->shape, shape->usage);
    return has_size(site, site->first, site->first - 1) && shape->build(site);
}

static void set_qualities(struct site *site, const struct blueprint *blueprint)
{
    cost_t spread = blueprint->highest_cost - blueprint->quality.cost;
    uint64_t choices = spread > 0 ? (uint64_t)(spread / COST_UNIT) + 1 : 1;

    for (size_t i = 0; i < site->topology->link_count; i++) {
        struct topology_link *link = &site->topology->links[i];
        link->forward = blueprint->quality;
        link->forward.cost += (cost_t)random_below(&site->random, choices) * COST_UNIT;
        link->reverse = link->forward;
    }
}

bool topology_generate(const struct blueprint *blueprint, struct topology *topology,
                       struct error *error)
{
    struct site site = {.topology = topology, .random = {blueprint->seed}, .error = error};
    int shape;

    *topology = (struct topology){0};
    if (!choice_parse(blueprint->shape, shape_words, &shape, error))
        return fail_at(error, "shape");
    if (!build(&shapes[shape], blueprint, &site))
        return false;
    set_qualities(&site, blueprint);
    free(site.pairs);
    return true;
}
