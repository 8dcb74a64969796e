/* GML: keys, each followed by a number, a quoted text or a list of more keys in brackets. The lists
 * of a node or an edge are flattened into its record, as "graphics.x". */
#include "common/base/memory.h"
#include "ctl/topology/formats/entities.h"
#include "ctl/topology/formats/formats.h"

#include <stdio.h>

enum token { TOKEN_END, TOKEN_WORD, TOKEN_TEXT, TOKEN_OPEN, TOKEN_CLOSE };

struct scanner {
    const char *at;
    size_t line;
    const char *start; /* of the last token, without quotes */
    size_t length;
};

/* A key and its value. An empty key is the end of the list. */
struct pair {
    char key[KEY_MAX_BYTES];
    bool is_list;
};

struct reader {
    struct draft *draft;
    struct error *error;
    struct scanner scanner;
    struct buffer value; /* of the last pair */
    struct record record;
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
enum certainty recognise_gml(const char *text)
{
    struct scanner scanner = {.at = skip_comments(text)};

    for (int pairs = 0; pairs < 16 && scan(&scanner) == TOKEN_WORD; pairs++) {
        bool is_graph = scanner.length == 5 && strncasecmp(scanner.start, "graph", 5) == 0;
        if (scan(&scanner) == TOKEN_OPEN)
            return is_graph ? CERTAIN : NOT_MINE;
    }
    return NOT_MINE;
}

static bool next_pair(struct reader *reader, int depth, struct pair *pair)
{
    struct scanner *scanner = &reader->scanner;
    enum token token = scan(scanner);

    *pair = (struct pair){0};
    reader->draft->line = scanner->line;
    if (depth ? token == TOKEN_CLOSE : token == TOKEN_END && !*scanner->at)
        return true;
    if (token == TOKEN_END)
        return fail(reader->error, "the file is cut off: a list or a text does not end");
    if (token != TOKEN_WORD || strchr("+-.0123456789", *scanner->start))
        return fail(reader->error, "expected a key, not \"%.*s\"",
                    scanner->length < 40 ? (int)scanner->length : 40, scanner->start);
    snprintf(pair->key, sizeof pair->key, "%.*s", (int)scanner->length, scanner->start);
    token = scan(scanner);
    if (token == TOKEN_END)
        return fail(reader->error, "the file is cut off in the value of \"%s\"", pair->key);
    if (token == TOKEN_CLOSE)
        return fail(reader->error, "key \"%s\" has no value", pair->key);
    pair->is_list = token == TOKEN_OPEN;
    if (pair->is_list && depth == TOPOLOGY_DEPTH_MAX)
        return fail(reader->error, "lists nest deeper than the limit of %d", TOPOLOGY_DEPTH_MAX);
    reader->value.length = 0;
    buffer_add_text(&reader->value, "");
    buffer_add_unescaped(&reader->value, scanner->start, scanner->length);
    return true;
}

/* Reads the rest of a list that is open at `depth`. */
static bool flatten(struct reader *reader, int depth, const char *prefix)
{
    struct pair pair;

    while (next_pair(reader, depth, &pair)) {
        char key[sizeof pair.key + 34];
        if (!*pair.key)
            return true;
        snprintf(key, sizeof key, "%.32s%s%s", prefix, *prefix ? "." : "", pair.key);
        if (!pair.is_list)
            record_add_prose(&reader->record, key, reader->value.data);
        else if (!flatten(reader, depth + 1, key))
            return false;
    }
    return false;
}

static bool read_list(struct reader *reader, int depth)
{
    size_t line = reader->draft->line;

    record_clear(&reader->record);
    if (!flatten(reader, depth, ""))
        return false;
    reader->draft->line = line;
    return true;
}

/* The value of the key's first, second... use, or NULL. */
static const char *find_nth(const struct record *record, const char *key, int skipped)
{
    for (struct attribute at = {0}; record_next(record, &at);)
        if (strcasecmp(at.key, key) == 0 && skipped-- == 0)
            return at.value;
    return NULL;
}

static const char *find(const struct record *record, const char *key)
{
    return find_nth(record, key, 0);
}

/* NetworkX repeats "pos" for each coordinate; editors write "graphics [x 1 y 2]". */
static void add_position(struct reader *reader)
{
    struct record *record = &reader->record;
    bool listed = find_nth(record, "pos", 1) != NULL;
    const char *x = find(record, listed ? "pos" : "graphics.x");
    const char *y = listed ? find_nth(record, "pos", 1) : find(record, "graphics.y");

    if (!x || !y)
        return;
    char *across = text_copy(x), *along = text_copy(y);
    record_add(record, "x", across);
    (!listed && reader->by_yed ? record_add_negated : record_add)(record, "y", along);
    free(across);
    free(along);
}

static bool read_node(struct reader *reader)
{
    if (!read_list(reader, 2))
        return false;
    add_position(reader);
    const char *id = find(&reader->record, "id"), *group = find(&reader->record, "isGroup");
    if (!id)
        id = find(&reader->record, "label");
    if (!id)
        return fail(reader->error, "a node has no id");
    /* A group of yEd is a frame around routers, and not one itself. */
    return (group && strcmp(group, "1") == 0) ||
           draft_declare_node(reader->draft, id, &reader->record, reader->error);
}

static enum direction direction_of(const char *directed)
{
    if (!directed)
        return DIRECTION_UNSAID;
    return strcmp(directed, "1") == 0 ? DIRECTION_ARC : DIRECTION_BOTH;
}

static bool read_edge(struct reader *reader)
{
    const struct record *record = &reader->record;

    if (!read_list(reader, 2))
        return false;
    const char *source = find(record, "source"), *target = find(record, "target");
    if (!source || !target)
        return fail(reader->error, "an edge has no %s", source ? "target" : "source");
    return draft_add_link(reader->draft, source, target, direction_of(find(record, "directed")),
                          record, reader->error);
}

static bool read_settings(struct reader *reader)
{
    bool valid = read_list(reader, 2);

    for (struct attribute at = {0}; valid && record_next(&reader->record, &at);) {
        char *assignment = text_format("%s=%s", at.key, at.value);
        valid = draft_take_settings_text(reader->draft, assignment, reader->error);
        free(assignment);
    }
    return valid;
}

static bool read_graph_pair(struct reader *reader, const struct pair *pair)
{
    if (strcasecmp(pair->key, "settings") == 0)
        return pair->is_list
                   ? read_settings(reader)
                   : draft_take_settings_text(reader->draft, reader->value.data, reader->error);
    if (strcasecmp(pair->key, "directed") == 0)
        reader->draft->direction = direction_of(reader->value.data);
    if (!pair->is_list)
        return true;
    if (strcasecmp(pair->key, "node") == 0)
        return read_node(reader);
    return strcasecmp(pair->key, "edge") == 0 ? read_edge(reader) : read_list(reader, 2);
}

static bool read_graph(struct reader *reader)
{
    struct pair pair;

    while (next_pair(reader, 1, &pair)) {
        if (!*pair.key)
            return true;
        if (!read_graph_pair(reader, &pair))
            return false;
    }
    return false;
}

static bool read_document(struct reader *reader)
{
    struct pair pair;
    int graphs = 0;

    while (next_pair(reader, 0, &pair)) {
        if (!*pair.key)
            return true;
        if (strcasecmp(pair.key, "Creator") == 0)
            reader->by_yed = strstr(reader->value.data, "yFiles") != NULL;
        if (!pair.is_list)
            continue;
        bool is_graph = strcasecmp(pair.key, "graph") == 0;
        if (is_graph && graphs++)
            return fail(reader->error, "the file holds a second graph; keep one");
        if (strcasecmp(pair.key, "node") == 0 || strcasecmp(pair.key, "edge") == 0)
            return fail(reader->error, "this %s stands outside the graph's brackets", pair.key);
        if (!(is_graph ? read_graph(reader) : read_list(reader, 1)))
            return false;
    }
    return false;
}

bool read_gml(struct draft *draft, const char *text, struct error *error)
{
    struct reader reader = {.draft = draft, .error = error, .scanner = {.at = text, .line = 1}};

    draft->direction = DIRECTION_BOTH;
    draft->foreign = true;
    bool done = read_document(&reader);
    if (reader.by_yed && draft->direction == DIRECTION_ARC)
        draft->direction = DIRECTION_UNSAID;
    buffer_free(&reader.value);
    buffer_free(&reader.record.packed);
    return done;
}
