/* GML: keys, each followed by a number, a quoted text or a list of more keys in brackets. The lists
 * of a node or an edge are flattened into its record, as "graphics.x". */
#include "ctl/topology/formats/formats.h"

#include <stdio.h>

enum token { TOKEN_END, TOKEN_WORD, TOKEN_TEXT, TOKEN_OPEN, TOKEN_CLOSE };

struct scanner {
    const char *at;
    size_t line;
    const char *start; /* of the last token, without quotes */
    size_t length;
};

/* A key and its value, which is a list or else the draft's scratch. */
struct pair {
    char key[KEY_MAX_BYTES];
    bool is_list;
    int depth; /* of the lists around it */
    size_t line;
};

struct reader {
    struct draft *draft;
    struct scanner scanner;
    int graphs;
    bool by_yed; /* whose y grows downwards, and which calls every graph directed */
};

static void advance(struct scanner *scanner, size_t length)
{
    for (; length; length--)
        scanner->line += *scanner->at++ == '\n';
}

/* Writers differ on quotes inside a text, so only one before a gap ends it. */
static enum token scan_text(struct scanner *scanner)
{
    const char *end = scanner->at;

    do
        end = strchr(end + 1, '"');
    while (end && !strchr(BLANKS "]", end[1]));
    if (!end)
        return TOKEN_END;
    scanner->start = scanner->at + 1;
    scanner->length = (size_t)(end - scanner->start);
    advance(scanner, scanner->length + 2);
    return TOKEN_TEXT;
}

static enum token scan(struct scanner *scanner)
{
    advance(scanner, strspn(scanner->at, BLANKS));
    while (*scanner->at == '#') {
        advance(scanner, strcspn(scanner->at, "\n"));
        advance(scanner, strspn(scanner->at, BLANKS));
    }
    char first = *scanner->at;
    if (!first)
        return TOKEN_END;
    if (first == '"')
        return scan_text(scanner);
    enum token token = first == '[' ? TOKEN_OPEN : first == ']' ? TOKEN_CLOSE : TOKEN_WORD;
    scanner->start = scanner->at;
    scanner->length = token == TOKEN_WORD ? strcspn(scanner->at, BLANKS "[]\"") : 1;
    scanner->at += scanner->length;
    return token;
}

/* A few pairs such as Creator may come before "graph [". */
enum certainty recognise_gml(struct draft *draft)
{
    struct scanner scanner = {.at = skip_comments(draft->text.data)};

    for (int pairs = 0; pairs < 16 && scan(&scanner) == TOKEN_WORD; pairs++) {
        bool is_graph = scanner.length == 5 && strncasecmp(scanner.start, "graph", 5) == 0;
        if (scan(&scanner) == TOKEN_OPEN)
            return is_graph ? CERTAIN : NOT_MINE;
    }
    return NOT_MINE;
}

/* Hands each pair of the list, or of the whole file, to `take`, which must read a list in it. */
static bool read_list(struct reader *reader, const struct pair *list,
                      bool (*take)(struct reader *reader, const struct pair *pair))
{
    struct scanner *scanner = &reader->scanner;
    struct draft *draft = reader->draft;

    for (;;) {
        enum token token = scan(scanner);
        struct pair pair = {.depth = list ? list->depth + 1 : 0,
                            .line = draft->line = scanner->line};
        if (list ? token == TOKEN_CLOSE : token == TOKEN_END && !*scanner->at)
            return true;
        if (token == TOKEN_END)
            return draft_fail(draft, "the file is cut off: a list or a text does not end");
        if (token != TOKEN_WORD || strchr("+-.0123456789", *scanner->start))
            return draft_fail(draft, "expected a key, not \"%.*s\"",
                              scanner->length < 40 ? (int)scanner->length : 40, scanner->start);
        int outer = pair.depth > 2 ? snprintf(pair.key, sizeof pair.key, "%.32s.", list->key) : 0;
        snprintf(pair.key + outer, sizeof pair.key - (size_t)outer, "%.*s", (int)scanner->length,
                 scanner->start);
        token = scan(scanner);
        if (token == TOKEN_END)
            return draft_fail(draft, "the file is cut off in the value of \"%s\"",
                              pair.key + outer);
        if (token == TOKEN_CLOSE)
            return draft_fail(draft, "key \"%s\" has no value", pair.key + outer);
        pair.is_list = token == TOKEN_OPEN;
        if (pair.is_list && pair.depth == TOPOLOGY_DEPTH_MAX)
            return draft_fail(draft, "lists nest deeper than the limit of %d", TOPOLOGY_DEPTH_MAX);
        draft->scratch.length = 0;
        buffer_add_text(&draft->scratch, "");
        buffer_add_unescaped(&draft->scratch, scanner->start, scanner->length);
        if (!take(reader, &pair))
            return false;
    }
}

static bool key_is(const struct pair *pair, const char *word)
{
    return strcasecmp(pair->key, word) == 0;
}

static bool take_attribute(struct reader *reader, const struct pair *pair)
{
    if (pair->is_list)
        return read_list(reader, pair, take_attribute);
    record_add_prose(&reader->draft->record, pair->key, reader->draft->scratch.data);
    return true;
}

/* NetworkX repeats "pos" for each coordinate; editors write "graphics [x 1 y 2]". */
static void put_position(struct reader *reader)
{
    struct draft *draft = reader->draft;
    const char *x = record_get(&draft->record, "pos", NULL), *y = NULL;

    for (struct attribute at = {.value = x}; x && !y && record_next(&draft->record, &at);)
        y = strcasecmp(at.key, "pos") == 0 ? at.value : NULL;
    bool grows_down = !y && reader->by_yed;
    AUTO_FREE char *across = text_copy(y ? x : record_get(&draft->record, "graphics.x", ""));
    AUTO_FREE char *along = text_copy(y ? y : record_get(&draft->record, "graphics.y", ""));
    if (*across && *along) {
        draft_put(draft, "x", across);
        (grows_down ? draft_put_negated : draft_put)(draft, "y", along);
    }
}

static bool add_node(struct reader *reader)
{
    const struct record *record = &reader->draft->record;

    put_position(reader);
    const char *id = record_get(record, "id", record_get(record, "label", NULL));
    if (!id)
        return draft_fail(reader->draft, "a node has no id");
    /* A group of yEd is a frame around routers, and not one itself. */
    return strcmp(record_get(record, "isGroup", ""), "1") == 0 ||
           draft_declare_node(reader->draft, id);
}

static enum direction direction_of(const char *directed)
{
    return !directed                    ? DIRECTION_UNSAID
           : strcmp(directed, "1") == 0 ? DIRECTION_ARC
                                        : DIRECTION_BOTH;
}

static bool add_edge(struct draft *draft)
{
    const char *source = record_get(&draft->record, "source", NULL),
               *target = record_get(&draft->record, "target", NULL);

    if (!source || !target)
        return draft_fail(draft, "an edge has no %s", source ? "target" : "source");
    return draft_add_link(draft, source, target,
                          direction_of(record_get(&draft->record, "directed", NULL)));
}

static bool take_in_graph(struct reader *reader, const struct pair *pair)
{
    struct draft *draft = reader->draft;

    if (key_is(pair, "directed"))
        draft->direction = direction_of(draft->scratch.data);
    if (pair->is_list) {
        record_clear(&draft->record);
        if (!read_list(reader, pair, take_attribute))
            return false;
        draft->line = pair->line;
        if (key_is(pair, "node") || key_is(pair, "edge"))
            return key_is(pair, "node") ? add_node(reader) : add_edge(draft);
        buffer_truncate(&draft->scratch, 0);
        for (struct attribute at = {0}; record_next(&draft->record, &at);)
            buffer_printf(&draft->scratch, "%s=%s ", at.key, at.value);
    }
    return !key_is(pair, "settings") || draft_take_settings_text(draft, draft->scratch.data);
}

static bool take_in_file(struct reader *reader, const struct pair *pair)
{
    if (key_is(pair, "Creator"))
        reader->by_yed = strstr(reader->draft->scratch.data, "yFiles") != NULL;
    if (!pair->is_list)
        return true;
    if (key_is(pair, "graph") && reader->graphs++)
        return draft_fail(reader->draft, "the file holds a second graph; keep one");
    if (key_is(pair, "node") || key_is(pair, "edge"))
        return draft_fail(reader->draft, "this %s stands outside the graph's brackets", pair->key);
    return read_list(reader, pair, key_is(pair, "graph") ? take_in_graph : take_attribute);
}

bool read_gml(struct draft *draft)
{
    struct reader reader = {draft, .scanner = {.at = draft->text.data, .line = 1}};

    draft->direction = DIRECTION_BOTH;
    draft->foreign = true;
    bool done = read_list(&reader, NULL, take_in_file);
    if (reader.by_yed && draft->direction == DIRECTION_ARC)
        draft->direction = DIRECTION_UNSAID;
    return done;
}
