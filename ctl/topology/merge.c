/* Sorting brings the links of each pair of routers together. The first of them in the file becomes
 * the merged link, so the file's order and orientation are kept. */
#include "common/base/memory.h"
#include "common/network/settings.h"
#include "ctl/topology/keys.h"
#include "ctl/topology/rules.h"

#include <math.h>

#define RATE_MAX ((uint64_t)1e15)

struct entry {
    uint64_t pair;
    struct draft_link *link;
};

struct merger {
    struct draft *draft;
    const struct topology *topology;
    int metric;
    struct tally loops, parallel, opposed;
};

static int compare_entries(const void *left, const void *right)
{
    const struct entry *a = left, *b = right;

    if (a->pair != b->pair)
        return a->pair < b->pair ? -1 : 1;
    return (a->link > b->link) - (a->link < b->link);
}

static void count(const struct merger *merger, struct tally *tally, const struct draft_link *link)
{
    tally_add(tally, link->line, topology_name(merger->topology, link->details.source),
              topology_name(merger->topology, link->details.target));
}

/* Orders parallel links as their costs will. Under the bandwidth metric they are priced together,
 * by the sum of their rates. */
static double price(int metric, const struct topology_link *link, const struct link_quality *way)
{
    switch (metric) {
    case METRIC_HOPS:
    case METRIC_BANDWIDTH:
        return 0;
    case METRIC_DELAY:
        return (double)way->delay;
    case METRIC_RELIABILITY:
        return way->loss;
    case METRIC_DISTANCE:
        return link->distance > 0 ? link->distance : INFINITY;
    default:
        return way->cost ? (double)way->cost : INFINITY;
    }
}

/* One direction of a pair of routers, as its parallel links make it. */
struct bundle {
    struct link_quality quality;
    double price;
    bool has_link;
    const char *clash; /* a figure on which the cheapest links differ */
};

static const char *difference(const struct link_quality *a, const struct link_quality *b)
{
    return a->delay != b->delay             ? "delay"
           : a->jitter != b->jitter         ? "jitter"
           : a->loss != b->loss             ? "loss"
           : a->queue != b->queue           ? "queue"
           : a->loss_burst != b->loss_burst ? "loss_burst"
           : a->in_order != b->in_order     ? "in_order"
                                            : NULL;
}

/* Routing would use only the cheapest links, so they alone decide. A rate of 0 has no limit. */
static void add_parallel(const struct merger *merger, struct bundle *bundle,
                         const struct topology_link *link, const struct link_quality *way)
{
    struct link_quality *kept = &bundle->quality;
    double offered = price(merger->metric, link, way);

    if (!bundle->has_link || offered < bundle->price) {
        *bundle = (struct bundle){*way, offered, true, NULL};
    } else if (offered == bundle->price) {
        bundle->clash = bundle->clash ? bundle->clash : difference(kept, way);
        kept->rate = kept->rate && way->rate ? kept->rate + way->rate : 0;
        kept->rate = kept->rate < RATE_MAX ? kept->rate : RATE_MAX;
    }
}

static bool refuse_clash(const struct merger *merger, const struct topology_link *link,
                         const char *clash, struct error *error)
{
    return fail(error,
                "link %s–%s is given again with another %s, and a pair has one link; keep one of "
                "them, or put a router into the other",
                topology_name(merger->topology, link->source),
                topology_name(merger->topology, link->target), clash);
}

static bool merge_details(const struct merger *merger, struct topology_link *merged,
                          const struct topology_link *other, struct error *error)
{
    enum relation relation =
        other->source == merged->source ? other->relation : relation_reverse(other->relation);
    const char *clash = NULL;

    if (other->area != merged->area)
        clash = "area";
    else if (other->status != merged->status)
        clash = "state";
    else if (relation && merged->relation && relation != merged->relation)
        clash = "relation";
    if (clash)
        return refuse_clash(merger, other, clash, error);
    if (relation)
        merged->relation = relation;
    if (other->distance > 0 && (merged->distance == 0 || other->distance < merged->distance))
        merged->distance = other->distance;
    return true;
}

static enum direction direction_of(const struct draft *draft, const struct draft_link *link)
{
    return link->direction ? link->direction : draft->direction;
}

static bool is_arc(const struct draft *draft, const struct draft_link *link)
{
    return direction_of(draft, link) != DIRECTION_BOTH;
}

static bool has_opposed_arcs(const struct draft *draft, const struct entry *group, size_t size)
{
    bool ways[2] = {false, false};

    for (size_t i = 0; i < size; i++)
        if (is_arc(draft, group[i].link))
            ways[group[i].link->details.source < group[i].link->details.target] = true;
    return ways[0] && ways[1];
}

/* Only where arcs run both ways does each keep to its own; otherwise it stands for both. */
static bool merge_group(struct merger *merger, const struct entry *group, size_t size,
                        struct error *error)
{
    struct draft *draft = merger->draft;
    struct draft_link *first = group[0].link;
    bool opposed = has_opposed_arcs(draft, group, size), arc_seen[2] = {false, false};
    bool lacks_way_back = !opposed && !is_ignored(draft, "direction");
    struct bundle ways[2] = {0};

    for (size_t i = 0; i < size; i++) {
        const struct draft_link *link = group[i].link;
        bool turned = link->details.source != first->details.source;
        bool one_way = opposed && is_arc(draft, link);
        lacks_way_back &= direction_of(draft, link) == DIRECTION_ARC;
        add_parallel(merger, &ways[turned], &link->details, &link->details.forward);
        if (!one_way)
            add_parallel(merger, &ways[!turned], &link->details, &link->details.reverse);
        if (one_way && !arc_seen[turned] && arc_seen[!turned])
            count(merger, &merger->opposed, link);
        else if (i > 0)
            count(merger, &merger->parallel, link);
        arc_seen[turned] |= one_way;
        draft->line = link->line;
        if (!merge_details(merger, &first->details, &link->details, error))
            return false;
    }
    if (lacks_way_back)
        return fail(error,
                    "the file has a link from %s to %s but none back, and a lab's links run both "
                    "ways; add the way back, or say --ignore direction",
                    topology_name(merger->topology, first->details.source),
                    topology_name(merger->topology, first->details.target));
    if (ways[0].clash || ways[1].clash)
        return refuse_clash(merger, &first->details, ways[!ways[0].clash].clash, error);
    first->details.forward = ways[0].quality;
    first->details.reverse = ways[1].quality;
    first->kept = true;
    return true;
}

static size_t sort_by_pair(struct merger *merger, struct entry *entries)
{
    struct draft *draft = merger->draft;
    size_t size = 0;

    for (size_t i = 0; i < draft->link_count; i++) {
        struct draft_link *link = &draft->links[i];
        uint64_t a = link->details.source = draft->nodes[link->details.source].router;
        uint64_t b = link->details.target = draft->nodes[link->details.target].router;
        if (a == b)
            count(merger, &merger->loops, link);
        else
            entries[size++] = (struct entry){a < b ? a << 32 | b : b << 32 | a, link};
    }
    qsort(entries, size, sizeof *entries, compare_entries);
    return size;
}

bool merge_links(struct draft *draft, int metric, struct topology *topology, struct error *error)
{
    struct merger merger = {.draft = draft, .topology = topology, .metric = metric};
    struct entry *entries = allocate(draft->link_count + 1, sizeof *entries);
    size_t size = sort_by_pair(&merger, entries);
    bool done = true;

    for (size_t start = 0, end = 0; done && start < size; start = end) {
        while (end < size && entries[end].pair == entries[start].pair)
            end++;
        done = merge_group(&merger, entries + start, end - start, error);
    }
    free(entries);
    for (size_t i = 0; i < draft->link_count; i++)
        if (draft->links[i].kept)
            *topology_add_link(topology, 0, 0) = draft->links[i].details;
    draft_note_tally(draft, &merger.loops, "dropped", "self-loop", "");
    draft_note_tally(draft, &merger.parallel, "merged", "parallel link",
                     ", keeping the cheapest and adding up their rates");
    if (!draft->arcs_come_in_pairs)
        draft_note_tally(draft, &merger.opposed, "joined", "pair",
                         " of opposite arcs into one link with a cost each way");
    return done;
}
