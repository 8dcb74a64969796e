/* SNDlib's networks, in its native form and in XML. Demands and paths are not links. Its figures
 * have no units and serve network design, so they count only where an option asks for them. */
#include "ctl/topology/formats/formats.h"
#include "ctl/topology/formats/xml.h"
#include "ctl/topology/keys.h"

#include <stdio.h>

struct walker {
    struct draft *draft;
    sndlib_taker *take;
    void *context;
    struct record entry;
    char unit[32];
};

/* An entry of the native form is a line, such as "L1 ( A B ) 40 0 2.5 0 ( MODULES )". */
static const struct section {
    const char *heading, *kind, *fields[8];
} sections[] = {
    {"NODES", "node", {"id", "x", "y"}},
    {"LINKS", "link", {"id", "source", "target", "capacity", "cost", "routingCost", "setupCost"}},
    {"DEMANDS", "demand", {"id", "source", "target", "routingUnit", "demandValue"}},
};

static bool hand_over(struct walker *walker, const char *kind)
{
    record_add(&walker->entry, "unit", walker->unit);
    bool done = walker->take(walker->context, kind, &walker->entry);
    record_clear(&walker->entry);
    return done;
}

static bool walk_native(struct walker *walker, char *rest)
{
    const struct section *section = NULL;
    long depth = 0;

    for (size_t number = 1; rest; number++) {
        char *line = strsep(&rest, "\n"), *place;
        long before = depth;
        line += strspn(line, BLANKS);
        line[strcspn(line, "#")] = '\0';
        if (!*line)
            continue;
        walker->draft->line = number;
        for (const char *at = line; *at; at++)
            depth += (*at == '(') - (*at == ')');
        section = before ? section : NULL;
        for (size_t i = 0; !before && i < COUNT_OF(sections); i++)
            section = text_starts_with(line, sections[i].heading) ? &sections[i] : section;
        if (!section)
            sscanf(line, "unit%*[ \t=]%31[^ \t)]", walker->unit);
        if (!section || before != 1 || *line == ')')
            continue;
        for (const char *const *field = section->fields, *word;
             *field && (word = strtok_r(line, " \t()", &place)); line = NULL)
            record_add(&walker->entry, *field++, word);
        if (!hand_over(walker, section->kind))
            return false;
    }
    return depth == 0 ||
           draft_fail(walker->draft, "a bracket is not closed; the file may be cut off");
}

static bool is_entry(const struct element *element)
{
    if (element->depth == 4 && element_is(element->parent->parent, "networkStructure"))
        return element_is(element, "node") || element_is(element, "link");
    return element->depth == 3 && element_is(element, "demand");
}

static bool open_element(void *context, const struct element *element)
{
    struct walker *walker = context;

    if (is_entry(element)) {
        record_clear(&walker->entry);
        record_add(&walker->entry, "id", record_get(&element->attributes, "id", ""));
    }
    return true;
}

/* Any capacity but the installed one is a module that planning may add. */
static bool close_element(void *context, const struct element *element)
{
    struct walker *walker = context;

    if (element->depth == 3 && element_is(element, "unit"))
        sscanf(buffer_text(&element->text), "%31s", walker->unit);
    if (!element_is(element, "capacity") || element_is(element->parent, "preInstalledModule"))
        record_add_prose(&walker->entry, element->name, buffer_text(&element->text));
    return !is_entry(element) || hand_over(walker, element->name);
}

bool sndlib_walk(struct draft *draft, sndlib_taker *take, void *context)
{
    struct walker walker = {draft, take, .context = context};
    bool done = recognise_graphml(draft) ? xml_parse(draft, open_element, close_element, &walker)
                                         : walk_native(&walker, draft->text.data);

    buffer_free(&walker.entry.packed);
    return done;
}

enum certainty recognise_sndlib(struct draft *draft)
{
    const char *text = draft->text.data;

    if (recognise_graphml(draft))
        return strstr(text, "<networkStructure") ? CERTAIN : NOT_MINE;
    return has_line_like(text, "\\?SNDlib*") || has_line_like(text, "NODES (") ? CERTAIN : NOT_MINE;
}

struct reader {
    struct draft *draft;
    bool is_xml;
    size_t chosen_zeros; /* of the figure that --cost-from names */
};

/* An SNDlib figure of 0 is one that was not given. A capacity is one that planning may add to. */
static void put_figure(struct reader *reader, const char *key, const char *value)
{
    struct draft *draft = reader->draft;

    if (strtod(value, NULL) == 0)
        reader->chosen_zeros += *value && is_chosen(draft, key);
    else if (is_chosen(draft, key) || strcmp(key, "capacity") != 0 || unit_given(draft, key))
        draft_put(draft, key, value);
}

static bool take_entry(void *context, const char *kind, const struct record *entry)
{
    struct reader *reader = context;
    struct draft *draft = reader->draft;
    const char *source = record_get(entry, "source", NULL),
               *target = record_get(entry, "target", NULL);

    if (strcmp(kind, "node") == 0) {
        draft_put(draft, "x", record_get(entry, "x", ""));
        draft_put(draft, "y", record_get(entry, "y", ""));
        return draft_declare_node(draft, record_get(entry, "id", ""));
    }
    if (strcmp(kind, "link") != 0)
        return true;
    if (!source || !target)
        return draft_fail(draft, "link %.128s lacks its %s", record_get(entry, "id", ""),
                          reader->is_xml ? "<source> or <target>" : "two ends");
    put_figure(reader, "capacity", record_get(entry, "capacity", ""));
    put_figure(reader, "routing_cost", record_get(entry, "routingCost", ""));
    draft_put_chosen(draft, "setup_cost", record_get(entry, "setupCost", ""));
    return draft_add_link(draft, source, target, DIRECTION_BOTH);
}

bool read_sndlib(struct draft *draft)
{
    struct reader reader = {draft, .is_xml = recognise_graphml(draft)};

    draft->foreign = true;
    if (!sndlib_walk(draft, take_entry, &reader))
        return false;
    if (!draft->link_count)
        return draft_fail(draft,
                          "this SNDlib file has no links; give the network, not its demands");
    return reader.chosen_zeros < draft->link_count ||
           fail_on_line(draft, 0,
                        "%s is 0 on every link, so it cannot be the cost; leave --cost-from out",
                        draft->options->cost_from);
}
