/* Faces are found as Demoucron, Malgrange and Pertuiset do (1964): draw a cycle, then add one path
 * after another, each through a face that has room for the whole piece that the path is part of.
 * Places are Tutte's (1963): every inner router stands at the mean of those around it. */
#include "ctl/picture/planar.h"

#define ONLY(router) ((uint64_t)1 << (router))

enum { AVERAGING_ROUNDS = 2000 };

struct drawing {
    struct embedding *embedding;
    uint64_t all;
    uint64_t drawn;
    uint64_t undrawn_links[PLANAR_ROUTERS_MAX]; /* by router: the far ends */
};

/* Undrawn routers that hang together, or one undrawn link, with the drawn routers that it meets. */
struct piece {
    uint64_t inner;
    uint64_t contacts;
    size_t face;    /* one that has all the contacts */
    size_t choices; /* how many have */
};

static uint8_t first_of(uint64_t set)
{
    return (uint8_t)__builtin_ctzll(set);
}

static void toggle_link(struct drawing *drawing, size_t a, size_t b)
{
    drawing->undrawn_links[a] ^= ONLY(b);
    drawing->undrawn_links[b] ^= ONLY(a);
}

static uint64_t neighbors_of(const struct drawing *drawing, uint64_t set)
{
    uint64_t neighbors = 0;

    for (; set; set &= set - 1)
        neighbors |= drawing->undrawn_links[first_of(set)];
    return neighbors;
}

/* What can be reached from the first router of `within`, without leaving it. */
static uint64_t first_part(const struct drawing *drawing, uint64_t within)
{
    uint64_t part = 0;

    for (uint64_t more = ONLY(first_of(within)); more;) {
        part |= more;
        more = neighbors_of(drawing, more) & within & ~part;
    }
    return part;
}

/* A link between two parts of the network, or two that meet only in one router, crosses nothing. */
static void tie_together(struct drawing *drawing)
{
    for (uint64_t part; (part = first_part(drawing, drawing->all)) != drawing->all;)
        toggle_link(drawing, first_of(part), first_of(drawing->all & ~part));
    for (size_t router = 0; router < drawing->embedding->router_count; router++) {
        uint64_t rest = drawing->all & ~ONLY(router), near = drawing->undrawn_links[router];
        for (uint64_t part; (part = first_part(drawing, rest)) != rest;)
            toggle_link(drawing, first_of(near & part), first_of(near & ~part));
    }
}

static void add_corner(struct face *face, uint8_t router)
{
    face->corners[face->count++] = router;
    face->members |= ONLY(router);
}

/* From the piece's first contact through it to another, breadth first from the far end. */
static struct face path_through(const struct drawing *drawing, const struct piece *piece)
{
    uint8_t start = first_of(piece->contacts);
    uint64_t rings[PLANAR_ROUTERS_MAX] = {piece->contacts & ~ONLY(start)};
    uint64_t unseen = piece->inner;
    struct face path = {0};
    size_t depth = 0;

    while (piece->inner && (depth == 0 || !(rings[depth] & drawing->undrawn_links[start]))) {
        rings[depth + 1] = neighbors_of(drawing, rings[depth]) & unseen;
        unseen &= ~rings[++depth];
    }
    add_corner(&path, start);
    do
        add_corner(&path,
                   first_of(rings[depth] & drawing->undrawn_links[path.corners[path.count - 1]]));
    while (depth-- > 0);
    return path;
}

/* Along the face from the path's end to its start, and back along the path. */
static struct face one_side(const struct face *face, const struct face *path, size_t step)
{
    struct face side = *path;
    size_t at = 0;

    while (face->corners[at] != path->corners[path->count - 1])
        at++;
    while (face->corners[at = (at + step) % face->count] != path->corners[0])
        add_corner(&side, face->corners[at]);
    return side;
}

static void mark_drawn(struct drawing *drawing, const struct face *path)
{
    drawing->drawn |= path->members;
    for (size_t i = 1; i < path->count; i++)
        toggle_link(drawing, path->corners[i - 1], path->corners[i]);
}

static void keep_tighter(const struct embedding *embedding, struct piece piece, struct piece *best)
{
    for (size_t i = 0; i < embedding->face_count; i++) {
        if ((piece.contacts & ~embedding->faces[i].members) == 0) {
            piece.face = i;
            piece.choices++;
        }
    }
    if (!best->contacts || piece.choices < best->choices)
        *best = piece;
}

/* The one with the fewest faces to choose from; without contacts if all is drawn. */
static struct piece tightest_piece(const struct drawing *drawing)
{
    struct piece best = {0};

    for (uint64_t left = drawing->all & ~drawing->drawn, part; left; left &= ~part) {
        part = first_part(drawing, left);
        uint64_t contacts = neighbors_of(drawing, part) & drawing->drawn;
        keep_tighter(drawing->embedding, (struct piece){.inner = part, .contacts = contacts},
                     &best);
    }
    for (uint64_t ends = drawing->drawn; ends; ends &= ends - 1) {
        uint8_t end = first_of(ends);
        for (uint64_t far = drawing->undrawn_links[end] & ends; far; far &= far - 1)
            keep_tighter(drawing->embedding,
                         (struct piece){.contacts = ONLY(end) | ONLY(first_of(far))}, &best);
    }
    return best;
}

/* It begins with one link, around which there is a face of two corners. */
static bool draw_all(struct drawing *drawing)
{
    struct embedding *embedding = drawing->embedding;

    add_corner(&embedding->faces[0], 0);
    add_corner(&embedding->faces[0], first_of(drawing->undrawn_links[0]));
    embedding->face_count = 1;
    mark_drawn(drawing, &embedding->faces[0]);
    for (struct piece piece; (piece = tightest_piece(drawing)).contacts;) {
        if (piece.choices == 0)
            return false;
        struct face path = path_through(drawing, &piece), *face = &embedding->faces[piece.face];
        embedding->faces[embedding->face_count++] = one_side(face, &path, 1);
        *face = one_side(face, &path, face->count - 1);
        mark_drawn(drawing, &path);
    }
    return true;
}

static int largest_first(const void *a, const void *b)
{
    const struct face *first = a, *second = b;

    if (first->count != second->count)
        return first->count > second->count ? -1 : 1;
    return memcmp(first->corners, second->corners, first->count);
}

bool planar_embed(const struct topology *topology, struct embedding *embedding)
{
    size_t count = topology->names.count;
    struct drawing drawing = {.embedding = embedding};

    if (count < 3 || count > PLANAR_ROUTERS_MAX || topology->link_count > 3 * count - 6)
        return false;
    *embedding = (struct embedding){.router_count = count};
    drawing.all = UINT64_MAX >> (64 - count);
    for (size_t i = 0; i < topology->link_count; i++) {
        drawing.undrawn_links[topology->links[i].source] |= ONLY(topology->links[i].target);
        drawing.undrawn_links[topology->links[i].target] |= ONLY(topology->links[i].source);
    }
    tie_together(&drawing);
    if (!draw_all(&drawing))
        return false;
    qsort(embedding->faces, embedding->face_count, sizeof *embedding->faces, largest_first);
    return true;
}

/* Each face pulls its corners to its middle, as a router that stood there would. */
static void average(const struct embedding *embedding, size_t outer, struct point *places)
{
    struct point sums[PLANAR_ROUTERS_MAX] = {0};
    double pulls[PLANAR_ROUTERS_MAX] = {0};

    for (const struct face *face = embedding->faces;
         face < embedding->faces + embedding->face_count; face++) {
        struct point middle = {0};
        for (size_t i = 0; i < face->count; i++)
            middle = point_plus(middle, places[face->corners[i]], 1.0 / (double)face->count);
        for (size_t i = 0; i < face->count; i++) {
            uint8_t corner = face->corners[i];
            sums[corner] = point_plus(sums[corner], middle, 1);
            pulls[corner]++;
        }
    }
    for (size_t router = 0; router < embedding->router_count; router++)
        if (!(embedding->faces[outer].members & ONLY(router)))
            places[router] = point_plus((struct point){0}, sums[router], 1 / pulls[router]);
}

void planar_place(const struct embedding *embedding, size_t outer, struct point *places)
{
    const struct face *rim = &embedding->faces[outer];
    double radius = sqrt((double)embedding->router_count) * (0.6 + 3.0 / (double)rim->count);

    memset(places, 0, embedding->router_count * sizeof *places);
    for (size_t i = 0; i < rim->count; i++)
        places[rim->corners[i]] =
            point_around((struct point){0}, radius, 2 * M_PI * (double)i / (double)rim->count);
    for (int round = 0; round < AVERAGING_ROUNDS; round++)
        average(embedding, outer, places);
}
