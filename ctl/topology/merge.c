/* Sorting brings the links of each pair of routers together. The first of them in the file becomes
 * the merged link, so the file's order and orientation are kept. */
#include "common/network/settings.h"
#include "ctl/topology/keys.h"
#include "ctl/topology/rules.h"

#include <math.h>

#define RATE_MAX ((uint64_t)1e15)

struct entry {
    uint64_t pair;
    struct draft_link *link;
};

struct changes {
    struct tally loops, parallel, opposed;
};

static int compare_entries(const void *left, const void *right)
{
    const struct entry *a = left, *b = right;

    if (a->pair != b->pair)
        return a->pair < b->pair ? -1 : 1;
    return (a->link > b->link) - (a->link < b->link);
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
static void add_parallel(struct draft *draft, struct bundle *bundle,
                         const struct topology_link *link, const struct link_quality *way)
{
    struct link_quality *kept = &bundle->quality;
    double offered = price(draft->metric, link, way);

    if (!bundle->has_link || offered < bundle->price) {
        *bundle = (struct bundle){*way, offered, true, NULL};
    } else if (offered == bundle->price) {
        bundle->clash = bundle->clash ? bundle->clash : difference(kept, way);
        kept->rate = kept->rate && way->rate ? kept->rate + way->rate : 0;
        kept->rate = kept->rate < RATE_MAX ? kept->rate : RATE_MAX;
    }
}

static bool refuse_clash(struct draft *draft, const struct topology_link *link, const char *clash)
{
    return draft_fail(
        draft,
        "link %s–%s is given again with another %s, and a pair has one link; keep one of "
        "them, or put a router into the other",
        ENDS_OF(draft, link), clash);
}

static bool merge_details(struct draft *draft, struct topology_link *merged,
                          const struct topology_link *other)
{
    enum relation relation =
        other->source == merged->source ? other->relation : relation_reverse(other->relation);

    if (other->area != merged->area || other->status != merged->status)
        return refuse_clash(draft, other, other->area != merged->area ? "area" : "state");
    if (relation && merged->relation && relation != merged->relation)
        return refuse_clash(draft, other, "relation");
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

static bool has_opposed_arcs(const struct draft *draft, const struct entry *group, size_t size)
{
    bool ways[2] = {false, false};

    for (size_t i = 0; i < size; i++)
        if (direction_of(draft, group[i].link) != DIRECTION_BOTH)
            ways[group[i].link->details.source < group[i].link->details.target] = true;
    return ways[0] && ways[1];
}

/* Only where arcs run both ways does each keep to its own; otherwise it stands for both. */
static bool merge_group(struct draft *draft, struct changes *changes, const struct entry *group,
                        size_t size)
{
    struct draft_link *first = group[0].link;
    bool opposed = has_opposed_arcs(draft, group, size), arc_seen[2] = {false, false};
    bool lacks_way_back = !opposed && !is_ignored(draft, "direction");
    struct bundle ways[2] = {0};

    for (size_t i = 0; i < size; i++) {
        const struct draft_link *link = group[i].link;
        bool turned = link->details.source != first->details.source;
        bool one_way = opposed && direction_of(draft, link) != DIRECTION_BOTH;
        lacks_way_back &= direction_of(draft, link) == DIRECTION_ARC;
        add_parallel(draft, &ways[turned], &link->details, &link->details.forward);
        if (!one_way)
            add_parallel(draft, &ways[!turned], &link->details, &link->details.reverse);
        if (one_way && !arc_seen[turned] && arc_seen[!turned])
            tally_add(&changes->opposed, link->line, ENDS_OF(draft, &link->details));
        else if (i > 0)
            tally_add(&changes->parallel, link->line, ENDS_OF(draft, &link->details));
        arc_seen[turned] |= one_way;
        draft->line = link->line;
        if (!merge_details(draft, &first->details, &link->details))
            return false;
    }
    if (lacks_way_back)
        return draft_fail(
            draft,
            "the file has a link from %s to %s but none back, and a lab's links run both "
            "ways; add the way back, or say --ignore direction",
            ENDS_OF(draft, &first->details));
    if (ways[0].clash || ways[1].clash)
        return refuse_clash(draft, &first->details, ways[!ways[0].clash].clash);
    first->details.forward = ways[0].quality;
    first->details.reverse = ways[1].quality;
    first->kept = true;
    return true;
}

static size_t sort_by_pair(struct draft *draft, struct changes *changes, struct entry *entries)
{
    size_t size = 0;

    for (size_t i = 0; i < draft->link_count; i++) {
        struct draft_link *link = &draft->links[i];
        uint64_t a = link->details.source = draft->nodes[link->details.source].router;
        uint64_t b = link->details.target = draft->nodes[link->details.target].router;
        if (a == b)
            tally_add(&changes->loops, link->line, ENDS_OF(draft, &link->details));
        else
            entries[size++] = (struct entry){a < b ? a << 32 | b : b << 32 | a, link};
    }
    qsort(entries, size, sizeof *entries, compare_entries);
    return size;
}

bool merge_links(struct draft *draft)
{
    struct changes changes = {0};
    struct entry *entries = allocate(draft->link_count + 1, sizeof *entries);
    size_t size = sort_by_pair(draft, &changes, entries);
    bool done = true;

    for (size_t start = 0, end = 0; done && start < size; start = end) {
        while (end < size && entries[end].pair == entries[start].pair)
            end++;
        done = merge_group(draft, &changes, entries + start, end - start);
    }
    free(entries);
    for (size_t i = 0; i < draft->link_count; i++)
        if (draft->links[i].kept)
            *topology_add_link(draft->topology, 0, 0) = draft->links[i].details;
    draft_note_tally(draft, &changes.loops, "dropped", "self-loop", "");
    draft_note_tally(draft, &changes.parallel, "merged", "parallel link",
                     ", keeping the cheapest and adding up their rates");
    if (!draft->arcs_come_in_pairs)
        draft_note_tally(draft, &changes.opposed, "joined", "pair",
                         " of opposite arcs into one link with a cost each way");
    return done;
}
