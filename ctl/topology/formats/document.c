#include "ctl/topology/formats/document.h"

#include "ctl/topology/formats/formats.h"

#include <ctype.h>
#include <math.h>

/* Each takes far more room in a tree than in the text. */
enum { VALUES_MAX = 5000000 };

static size_t token_length(const char *text)
{
    size_t length = 1;

    if (*text != '"')
        return strchr("{}[],:" BLANKS, *text) ? 1 : strcspn(text, "{}[],:\"" BLANKS);
    while (text[length] && text[length] != '"' && text[length] != '\n')
        length += text[length] == '\\' && text[length + 1] ? 2 : 1;
    return length + (text[length] == '"');
}

static bool needs_quotes(const char *token, size_t length)
{
    size_t sign = *token == '-';

    token += sign;
    length -= sign;
    return (length == 3 && strncmp(token, "NaN", length) == 0) ||
           (length == 8 && strncmp(token, "Infinity", length) == 0) ||
           (length > 18 && strspn(token, "0123456789") == length);
}

/* A control character in a text is left to the rules for names, in a form that jansson takes. */
static void add_token(struct buffer *strict, const char *token, size_t length)
{
    bool quoted = needs_quotes(token, length);
    size_t kept = 0;

    buffer_add(strict, "\"", quoted);
    for (size_t i = 0; *token == '"' && i < length; i++) {
        bool is_nul = token[i] == '\\' && strncmp(token + i, "\\u0000", 6) == 0;
        if (is_nul || (unsigned char)token[i] < ' ') {
            buffer_add(strict, token + kept, i - kept);
            buffer_printf(strict, "\\u%04x", is_nul ? 1 : token[i]);
            kept = i + (is_nul ? 6 : 1);
        }
        i += is_nul ? 5 : token[i] == '\\';
    }
    buffer_add(strict, token + kept, length - kept);
    buffer_add(strict, "\"", quoted);
}

static bool scan(struct document *document, struct buffer *strict)
{
    struct draft *draft = document->draft;
    const char *text = draft->text.data;
    const char *language = document->is_yaml ? "YAML" : "JSON";
    bool value_due = true;
    int depth = 0;

    draft->line = 1;
    for (size_t length; *text; text += length) {
        length = token_length(text);
        add_token(strict, text, length);
        draft->line += *text == '\n';
        if (strchr(BLANKS, *text))
            continue;
        if (*text == '}' || *text == ']') {
            depth--;
        } else if (value_due) {
            RESERVE(document->lines, document->line_capacity, document->line_count + 1);
            document->lines[document->line_count++] = (uint32_t)draft->line;
        }
        value_due = strchr("{[,", *text) != NULL;
        if (document->line_count > VALUES_MAX)
            return draft_fail(draft, "the %s has more than the limit of %d values", language,
                              VALUES_MAX);
        if ((*text == '{' || *text == '[') && ++depth > TOPOLOGY_DEPTH_MAX)
            return draft_fail(draft, "the %s nests deeper than the limit of %d", language,
                              TOPOLOGY_DEPTH_MAX);
    }
    return true;
}

static bool parse(struct document *document, const struct buffer *strict)
{
    struct draft *draft = document->draft;
    json_error_t fault;

    document->root =
        json_loadb(buffer_text(strict), strict->length, JSON_REJECT_DUPLICATES, &fault);
    if (document->root)
        return true;
    draft->line = fault.line > 0 ? (size_t)fault.line : 0;
    if (json_error_code(&fault) == json_error_premature_end_of_input && !document->is_yaml)
        return draft_fail(draft, "the file is cut off: the JSON does not end");
    return draft_fail(draft, "not valid %s: %s", document->is_yaml ? "YAML" : "JSON", fault.text);
}

/* Counts the values in the order of the text, and stops before `goal`. */
static bool count_until(const json_t *value, const json_t *goal, size_t *count)
{
    if (value == goal)
        return true;
    ++*count;
    ITEM_FOREACH (value, i, inner)
        if (count_until(inner, goal, count))
            return true;
    MEMBER_FOREACH ((json_t *)value, key, inner)
        if (count_until(inner, goal, count))
            return true;
    return false;
}

/* YAML's "<<" gives a mapping the keys that it lacks from one or several others. This moves them
 * in. `from` steps through the lines as they were, and `to` writes them anew. */
static bool merge_keys(json_t *value, uint32_t **from, uint32_t **to)
{
    json_t *merged = json_incref(json_object_get(value, "<<"));
    uint32_t line = *(*to)++ = *(*from)++;
    size_t before = 0, after = 0;
    bool valid = true;

    ITEM_FOREACH (value, i, inner)
        valid &= merge_keys(inner, from, to);
    MEMBER_FOREACH (value, key, inner) {
        uint32_t *start = *to;
        valid &= merge_keys(inner, from, to);
        *to = strcmp(key, "<<") == 0 ? start : *to;
    }
    if (!merged)
        return valid;
    json_object_del(value, "<<");
    count_until(value, NULL, &before);
    ITEM_FOREACH (merged, i, inner)
        valid &= json_object_update_missing(value, inner) == 0;
    valid &= json_is_array(merged) || json_object_update_missing(value, merged) == 0;
    for (count_until(value, NULL, &after); before < after; before++)
        *(*to)++ = line;
    json_decref(merged);
    return valid;
}

bool document_parse(struct draft *draft, struct document *document)
{
    struct buffer strict = {0};

    *document = (struct document){draft, .is_yaml = draft->format == FORMAT_YAML};
    bool done = (!document->is_yaml || yaml_to_json(draft)) && scan(document, &strict) &&
                parse(document, &strict);
    uint32_t *from = document->lines, *to = from;
    buffer_free(&strict);
    draft->line = done ? 0 : draft->line;
    return done && (!document->is_yaml || merge_keys(document->root, &from, &to) ||
                    draft_fail(draft, "not valid YAML: << takes a mapping, or a list of them"));
}

void document_free(struct document *document)
{
    json_decref(document->root);
    free(document->lines);
}

bool read_document(struct draft *draft)
{
    AUTO(document) document = {0};

    if (!document_parse(draft, &document))
        return false;
    const struct dialect *dialect = find_dialect(&document);
    return dialect ? read_dialect(&document, dialect) : read_node_link(&document);
}

enum certainty recognise_json(struct draft *draft)
{
    const char *start = skip_comments(draft->text.data);

    /* "[routers]" opens a section of settings. */
    if (*start == '[' && isalpha((unsigned char)start[1]))
        return NOT_MINE;
    return *start == '{' || *start == '[' ? CERTAIN : NOT_MINE;
}

struct items items_of(const struct document *document, const json_t *container)
{
    struct items outer = {document, .value = container};

    if (container)
        count_until(document->root, container, &outer.place);
    return items_within(&outer);
}

struct items items_within(const struct items *outer)
{
    return (struct items){outer->document, outer->value, outer->place + 1,
                          .iterator = json_object_iter((json_t *)outer->value)};
}

bool items_next(struct items *items)
{
    if (items->value)
        count_until(items->value, NULL, &items->place);
    items->key = json_object_iter_key(items->iterator);
    items->value = items->key ? json_object_iter_value(items->iterator)
                              : json_array_get(items->container, items->count);
    items->iterator = json_object_iter_next((json_t *)items->container, items->iterator);
    if (!items->value)
        return false;
    items->count++;
    items->document->draft->line = items->document->lines[items->place];
    return true;
}

const json_t *value_at(const json_t *value, const char *path)
{
    const json_t *found = NULL;

    if (!value || !*path)
        return json_is_null(value) ? NULL : value;
    for (const char *end = path; !found && *end;) {
        end = strchrnul(end + 1, '.');
        const json_t *step =
            json_is_array(value) && isdigit((unsigned char)*path) && end == path + 1
                ? json_array_get(value, (size_t)(*path - '0'))
                : value_under(value, path, (size_t)(end - path));
        found = value_at(step, end + (*end == '.'));
    }
    return found;
}

const char *value_text(const json_t *value, struct buffer *scratch)
{
    double real = json_real_value(value);

    if (json_is_string(value))
        return json_string_value(value);
    if (!value || json_is_null(value))
        return "";
    scratch->length = 0;
    if (json_is_real(value) && real == floor(real) && fabs(real) < 1e15)
        buffer_printf(scratch, "%.0f", real);
    else
        buffer_add_json(scratch, value);
    return buffer_text(scratch);
}

void draft_put_value(struct draft *draft, const char *key, const json_t *value)
{
    if (value && !json_is_null(value))
        draft_put(draft, key, value_text(value, &draft->scratch));
}
