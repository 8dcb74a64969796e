/* An edge list without a header bears no mark of its format. The evidence is that its rows make a
 * network: they share routers, and the first, where a title would stand, is one like the others. */
#include "ctl/topology/formats/numerals.h"
#include "ctl/topology/formats/table.h"

#include <ctype.h>

static const char *end_name(const struct draft *draft, size_t link, bool target)
{
    const struct topology_link *details = &draft->links[link].details;

    return draft->nodes[target ? details->target : details->source].id;
}

/* True if the first `count` links share no router with the two or more that follow. */
static bool starts_with_island(const struct draft *draft, size_t count)
{
    node_t last = 0;

    for (size_t i = 0; i < draft->link_count; i++) {
        const struct topology_link *link = &draft->links[i].details;
        if (i >= count && (link->source <= last || link->target <= last))
            return false;
        if (i < count) {
            last = link->source > last ? link->source : last;
            last = link->target > last ? link->target : last;
        }
    }
    return count && draft->link_count >= count + 2;
}

/* "Campus network 2024" could be a title, and "u v" above numbers a header. "A B 1" is neither. */
static bool starts_with_words(const struct draft *draft)
{
    const char *first = end_name(draft, 0, false);

    return !strpbrk(first, "0123456789") && (first[1] || is_numeral(end_name(draft, 1, false)));
}

/* What is no list of links falls into as many pieces as it has first words. */
static bool rows_hang_together(const struct draft *draft)
{
    bool *is_source = allocate(draft->node_count, sizeof *is_source), chained = false;
    size_t sources = 0;

    for (size_t i = 0; i < draft->link_count; i++) {
        sources += !is_source[draft->links[i].details.source];
        is_source[draft->links[i].details.source] = true;
    }
    for (size_t i = 0; i < draft->link_count; i++)
        chained |= is_source[draft->links[i].details.target];
    free(is_source);
    return chained || sources == 1 || draft->link_count <= 2 ||
           draft->node_count - sources < draft->link_count;
}

/* In "ELM,FIR 4", the router FIR and its figure have become one name. */
static bool check_separators(struct draft *draft)
{
    for (size_t i = 0; i < draft->link_count; i++) {
        const char *target = end_name(draft, i, true), *gap = strpbrk(target, TABLE_SEPARATORS);
        if (gap && isdigit((unsigned char)gap[1]) &&
            value_under(draft->index_by_id, target, (size_t)(gap - target)))
            return fail_on_line(
                draft, draft->links[i].line,
                "\"%.60s\" looks like a router and its figures; separate all cells alike, "
                "or say --from edges if it is a name",
                target);
    }
    return true;
}

bool check_evidence(struct draft *draft, bool has_header, size_t costless)
{
    if (draft->options->format == FORMAT_EDGES || draft->format != FORMAT_EDGES ||
        !draft->link_count)
        return true;
    const char *source = end_name(draft, 0, false), *target = end_name(draft, 0, true);
    draft->line = draft->links[0].line;
    if (has_header)
        return costless != 1 || whole_number(source) == SIZE_MAX ||
               whole_number(target) != draft->link_count - 1 || draft->link_count == 1 ||
               draft_fail(draft,
                          "this may count the routers and links or be the link %s–%s; delete it, "
                          "or give it a cost",
                          source, target);
    if (!draft->has_costs && !check_separators(draft))
        return false;
    if (!rows_hang_together(draft))
        return draft_fail(draft,
                          "no two rows share a router but for their first, so this is hardly a "
                          "list of links; if it is one, say --from edges");
    if (starts_with_island(draft, costless) ||
        (starts_with_island(draft, 1) && starts_with_words(draft)))
        return draft_fail(
            draft,
            "this may be a title or the link %.128s–%.128s; start a title with #, name the "
            "columns source and target, or say --from edges",
            source, target);
    return true;
}
