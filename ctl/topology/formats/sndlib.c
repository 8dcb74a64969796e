/* SNDlib's networks, in its native form and in XML. Demands and paths are not links. Its figures
 * have no units and serve network design, so they count only where an option asks for them. */
#include "common/base/memory.h"
#include "ctl/topology/formats/formats.h"
#include "ctl/topology/formats/xml.h"
#include "ctl/topology/keys.h"

struct reader {
    struct draft *draft;
    struct error *error;
    struct record record;
    size_t chosen_zeros; /* of the figure that --cost-from names */
    /* Of XML only */
    bool in_structure, in_installed;
    struct buffer id, ends[2], text;
};

/* An SNDlib figure of 0 is one that was not given. A capacity is one that planning may add to. */
static void add_figure(struct reader *reader, const char *key, const char *value)
{
    const char *chosen = reader->draft->options->cost_from;

    bool is_chosen = chosen && strcasecmp(chosen, key) == 0;

    if (strtod(value, NULL) == 0)
        reader->chosen_zeros += *value && is_chosen;
    else if (is_chosen || strcmp(key, "capacity") != 0 || unit_given(reader->draft, key))
        record_add(&reader->record, key, value);
}

static bool is_xml(const char *text)
{
    return *skip_comments(text) == '<';
}

enum certainty recognise_sndlib(const char *text)
{
    if (is_xml(text))
        return strstr(text, "<networkStructure") ? CERTAIN : NOT_MINE;
    return has_line_like(text, "\\?SNDlib*") || has_line_like(text, "NODES (") ? CERTAIN : NOT_MINE;
}

/* "NAME ( X Y )", or "NAME ( A B ) CAPACITY ITS_COST ROUTING_COST SETUP_COST ( MODULES )". */
static bool read_entry(struct reader *reader, bool is_link, char *line)
{
    const char *words[7];
    char *rest;

    for (size_t i = 0; i < COUNT_OF(words); i++) {
        const char *word = strtok_r(i ? NULL : line, " \t()", &rest);
        words[i] = word ? word : "";
    }
    record_clear(&reader->record);
    if (!is_link) {
        record_add(&reader->record, "x", words[1]);
        record_add(&reader->record, "y", words[2]);
        return draft_declare_node(reader->draft, words[0], &reader->record, reader->error);
    }
    if (!*words[2])
        return fail(reader->error, "link %.128s lacks its two ends", words[0]);
    add_figure(reader, "capacity", words[3]);
    add_figure(reader, "routing_cost", words[5]);
    record_add_chosen(&reader->record, reader->draft, "setup_cost", words[6]);
    return draft_add_link(reader->draft, words[1], words[2], DIRECTION_UNSAID, &reader->record,
                          reader->error);
}

static bool read_native(struct reader *reader, char *rest)
{
    bool in_nodes = false, in_links = false;
    long depth = 0;

    for (size_t number = 1; rest; number++) {
        char *line = strsep(&rest, "\n");
        long before = depth;
        line += strspn(line, BLANKS);
        line[strcspn(line, "#")] = '\0';
        for (const char *at = line; *at; at++)
            depth += (*at == '(') - (*at == ')');
        reader->draft->line = *line ? number : reader->draft->line;
        if (before == 0 && *line) {
            in_nodes = strncmp(line, "NODES", 5) == 0;
            in_links = strncmp(line, "LINKS", 5) == 0;
        } else if (before == 1 && (in_nodes || in_links) && *line && *line != ')' &&
                   !read_entry(reader, in_links, line)) {
            return false;
        }
    }
    return depth == 0 || fail(reader->error, "a bracket is not closed; the file may be cut off");
}

static bool on_open(void *context, int depth, const char *name, const char **attributes)
{
    struct reader *reader = context;

    reader->text.length = 0;
    buffer_add_text(&reader->text, "");
    if (depth == 2)
        reader->in_structure = strcmp(name, "networkStructure") == 0;
    if (depth == 5)
        reader->in_installed = strcmp(name, "preInstalledModule") == 0;
    if (depth == 4) {
        record_clear(&reader->record);
        buffer_free(&reader->ends[0]);
        buffer_free(&reader->ends[1]);
        reader->id.length = 0;
        buffer_add_text(&reader->id, attribute_or(attributes, "id", ""));
    }
    return true;
}

static bool close_item(struct reader *reader, const char *name)
{
    if (strcmp(name, "node") == 0)
        return draft_declare_node(reader->draft, reader->id.data, &reader->record, reader->error);
    if (strcmp(name, "link") != 0)
        return true;
    if (!reader->ends[0].length || !reader->ends[1].length)
        return fail(reader->error, "link %.128s lacks its <source> or <target>", reader->id.data);
    return draft_add_link(reader->draft, reader->ends[0].data, reader->ends[1].data,
                          DIRECTION_UNSAID, &reader->record, reader->error);
}

static bool on_close(void *context, int depth, const char *name)
{
    struct reader *reader = context;
    char *value = reader->text.data + strspn(reader->text.data, BLANKS);

    if (!reader->in_structure || depth < 4)
        return true;
    if (depth == 4)
        return close_item(reader, name);
    for (size_t end = strlen(value); end && strchr(BLANKS, value[end - 1]);)
        value[--end] = '\0';
    if (strcmp(name, "source") == 0 || strcmp(name, "target") == 0)
        buffer_add_text(&reader->ends[*name == 't'], value);
    else if (strcmp(name, "x") == 0 || strcmp(name, "y") == 0)
        record_add(&reader->record, name, value);
    else if (strcmp(name, "capacity") == 0 && reader->in_installed)
        add_figure(reader, name, value);
    else if (strcmp(name, "routingCost") == 0)
        add_figure(reader, "routing_cost", value);
    else if (strcmp(name, "setupCost") == 0)
        record_add_chosen(&reader->record, reader->draft, "setup_cost", value);
    buffer_truncate(&reader->text, 0);
    return true;
}

static void on_text(void *context, int depth, const char *text, size_t length)
{
    if (depth > 4)
        buffer_add(&((struct reader *)context)->text, text, length);
}

bool read_sndlib(struct draft *draft, const char *text, struct error *error)
{
    static const struct xml_handlers handlers = {on_open, on_close, on_text};
    struct reader reader = {.draft = draft, .error = error};

    draft->direction = DIRECTION_BOTH;
    draft->foreign = true;
    buffer_add_text(&reader.text, is_xml(text) ? "" : text);
    bool done = is_xml(text) ? xml_parse(draft, text, &handlers, &reader, error)
                             : read_native(&reader, reader.text.data);
    buffer_free(&reader.record.packed);
    buffer_free(&reader.id);
    buffer_free(&reader.ends[0]);
    buffer_free(&reader.ends[1]);
    buffer_free(&reader.text);
    if (done && reader.chosen_zeros == draft->link_count && draft->link_count) {
        draft->line = 0;
        return fail(error, "%s is 0 on every link, so it cannot be the cost; leave --cost-from out",
                    draft->options->cost_from);
    }
    return done &&
           (draft->link_count ||
            fail(error, "this SNDlib file has no links; give the network, not its demands"));
}
