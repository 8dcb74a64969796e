#include "ctl/topology/draft.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/network/settings.h"
#include "ctl/topology/attributes.h"
#include "ctl/topology/keys.h"

#include <stdarg.h>
#include <stdio.h>

enum { SEGMENT_RECORD_MAX_BYTES = 4096 };

void record_add(struct record *record, const char *key, const char *value)
{
    buffer_add(&record->packed, key, strnlen(key, KEY_MAX_BYTES));
    buffer_add_char(&record->packed, '\0');
    buffer_add(&record->packed, value, strlen(value) + 1);
}

void record_add_prose(struct record *record, const char *key, const char *value)
{
    struct buffer *packed = &record->packed;
    bool spaces_count = strcasecmp(key, "label") == 0 || strcasecmp(key, "name") == 0;

    if (!value[strspn(value, BLANKS)])
        return;
    buffer_add(packed, key, strnlen(key, KEY_MAX_BYTES));
    buffer_add_char(packed, '\0');
    for (const char *at = value; *at;) {
        size_t blanks = strspn(at, BLANKS), letters = strcspn(at + blanks, BLANKS);
        bool inside = at > value && letters;
        if (strspn(at, " ") == blanks && (inside || spaces_count))
            buffer_add(packed, at, blanks);
        else if (inside)
            buffer_add_char(packed, ' ');
        buffer_add(packed, at + blanks, letters);
        at += blanks + letters;
    }
    buffer_add_char(packed, '\0');
}

void record_add_negated(struct record *record, const char *key, const char *value)
{
    char *negated = *value == '-' || strcmp(value, "0") == 0 ? text_copy(value + (*value == '-'))
                                                             : text_format("-%s", value);

    record_add(record, key, negated);
    free(negated);
}

void record_add_figure(struct record *record, const struct draft *draft, const char *key,
                       const char *value, const char *unit)
{
    const char *chosen = draft->options->cost_from;
    double number;
    bool bare = number_parse(value, &number) && !unit_given(draft, key) &&
                !(chosen && strcasecmp(chosen, key) == 0);
    char *figure = text_format("%s%s", value, bare ? unit : "");

    record_add(record, key, figure);
    free(figure);
}

void record_add_chosen(struct record *record, const struct draft *draft, const char *key,
                       const char *value)
{
    if (draft->options->cost_from && strcasecmp(draft->options->cost_from, key) == 0)
        record_add(record, key, value);
}

void record_clear(struct record *record)
{
    record->packed.length = 0;
}

bool record_next(const struct record *record, struct attribute *attribute)
{
    if (!record)
        return false;
    const char *start = buffer_text(&record->packed);
    const char *key = attribute->value ? strchr(attribute->value, '\0') + 1 : start;

    if (key == start + record->packed.length)
        return false;
    *attribute = (struct attribute){key, strchr(key, '\0') + 1};
    return true;
}

void draft_init(struct draft *draft, const struct read_options *options, struct buffer *notes)
{
    *draft = (struct draft){.options = options,
                            .notes = notes,
                            .file = options->file,
                            .settings = json_object(),
                            .index_by_id = json_object(),
                            .unknown_keys = {json_object(), json_object()}};
}

void draft_free(struct draft *draft)
{
    for (size_t i = 0; i < draft->node_count; i++) {
        free(draft->nodes[i].id);
        free(draft->nodes[i].name);
        topology_node_free(&draft->nodes[i].details);
    }
    free(draft->nodes);
    free(draft->links);
    json_decref(draft->settings);
    json_decref(draft->index_by_id);
    json_decref(draft->unknown_keys[0]);
    json_decref(draft->unknown_keys[1]);
    buffer_free(&draft->near_key);
}

static bool find_or_add_node(struct draft *draft, const char *id, node_t *node, struct error *error)
{
    const json_t *known = json_object_get(draft->index_by_id, id);

    *node = (node_t)(known ? (size_t)json_integer_value(known) : draft->node_count);
    if (known)
        return true;
    if (!*id)
        return fail(error, "a router's name must not be empty");
    if (strlen(id) > ID_MAX_BYTES)
        return fail(error, "\"%.32s...\" is too long for a router's name or id", id);
    char *composed = text_composed(id);
    if (composed) {
        bool found = find_or_add_node(draft, composed, node, error);
        free(composed);
        return found &&
               json_object_set_new_nocheck(draft->index_by_id, id, json_integer(*node)) == 0;
    }
    if (draft->node_count == ROUTERS_MAX)
        return fail(error, "the file has more than the limit of %d routers", ROUTERS_MAX);
    json_object_set_new_nocheck(draft->index_by_id, id, json_integer(*node));
    RESERVE(draft->nodes, draft->node_capacity, draft->node_count + 1);
    draft->nodes[draft->node_count++] =
        (struct draft_node){.id = text_copy(id), .line = draft->line};
    return true;
}

bool draft_describe_node(struct draft *draft, const char *id, const struct record *record,
                         struct error *error)
{
    node_t node;

    return find_or_add_node(draft, id, &node, error) &&
           (take_node_attributes(draft, record, &draft->nodes[node], error) ||
            fail_at(error, "node %.128s", draft_node_label(draft, node)));
}

bool draft_declare_node(struct draft *draft, const char *id, const struct record *record,
                        struct error *error)
{
    node_t index;

    if (!find_or_add_node(draft, id, &index, error))
        return false;
    struct draft_node *node = &draft->nodes[index];
    if (node->declared) {
        tally_add(&draft->repeated_ids, draft->line, id, NULL);
    } else {
        node->declared = ++draft->declared_count;
        node->line = draft->line;
    }
    return draft_describe_node(draft, id, record, error);
}

bool draft_add_link(struct draft *draft, const char *source, const char *target,
                    enum direction direction, const struct record *record, struct error *error)
{
    struct draft_link link = {.line = draft->line, .direction = direction};

    if (draft->link_count == TOPOLOGY_LINKS_MAX)
        return fail(error, "the file has more than the limit of %d links", TOPOLOGY_LINKS_MAX);
    if (!find_or_add_node(draft, source, &link.details.source, error) ||
        !find_or_add_node(draft, target, &link.details.target, error))
        return false;
    /* A self-loop is dropped whatever it says, and often says that it costs 0. */
    if (link.details.source != link.details.target &&
        !take_link_attributes(draft, record, &link, error))
        return false;
    RESERVE(draft->links, draft->link_capacity, draft->link_count + 1);
    draft->links[draft->link_count++] = link;
    return true;
}

static bool link_members(struct draft *draft, const struct member *a, const struct member *b,
                         const struct record *shared, struct error *error)
{
    struct record record = {0};
    const char *usual = NULL;

    for (struct attribute at = {0}; !usual && record_next(shared, &at);)
        usual = strcmp(at.key, "cost") == 0 ? at.value : NULL;
    usual = usual ? usual : "1";
    if (a->cost || b->cost) {
        record_add(&record, "cost", a->cost ? a->cost : usual);
        record_add(&record, "reverse_cost", b->cost ? b->cost : usual);
    }
    buffer_add(&record.packed, buffer_text(&shared->packed), shared->packed.length);
    bool done = record.packed.length <= SEGMENT_RECORD_MAX_BYTES
                    ? draft_add_link(draft, a->id, b->id, DIRECTION_BOTH, &record, error)
                    : fail(error, "the link's figures exceed the limit of %d bytes",
                           SEGMENT_RECORD_MAX_BYTES);
    buffer_free(&record.packed);
    return done;
}

bool draft_add_segment(struct draft *draft, const struct member *members, size_t count,
                       const struct record *record, struct error *error)
{
    if (count != 2)
        tally_add(count < 2 ? &draft->stubs : &draft->segments, draft->line,
                  count ? members[0].id : "no router", count > 1 ? members[1].id : NULL);
    for (size_t a = 0; a < count; a++)
        for (size_t b = a + 1; b < count; b++)
            if (!link_members(draft, &members[a], &members[b], record, error))
                return false;
    return true;
}

static bool check_setting(const char *key, const json_t *value, struct error *error)
{
    char *assignment = text_format("%s=%s", key, json_scalar_text(value).text);
    json_t *scratch = json_object();
    bool valid = settings_assign(scratch, assignment, error);

    json_decref(scratch);
    free(assignment);
    return valid;
}

bool draft_take_settings(struct draft *draft, const json_t *settings, struct error *error)
{
    const char *key;
    json_t *value;

    if (!json_is_object(settings))
        return fail(error, "\"settings\" must be a JSON object");
    json_object_foreach ((json_t *)settings, key, value) {
        if (json_is_null(value))
            continue;
        if (!check_setting(key, value, error))
            return false;
        json_object_set(draft->settings, key, value);
    }
    settings_tidy(draft->settings);
    return true;
}

bool draft_take_settings_text(struct draft *draft, const char *text, struct error *error)
{
    char *words = text_copy(text), *rest;
    bool valid = true;

    for (char *word = strtok_r(words, BLANKS, &rest); valid && word;
         word = strtok_r(NULL, BLANKS, &rest))
        valid = settings_assign(draft->settings, word, error);
    free(words);
    return valid;
}

const char *draft_node_label(const struct draft *draft, size_t node)
{
    return draft->nodes[node].name ? draft->nodes[node].name : draft->nodes[node].id;
}

static void locate(const struct draft *draft, size_t line, struct error *error)
{
    const char *file = draft->file;
    size_t length = strlen(file);
    /* A long path must not push the cause out of the message. */
    const char *shown = length > 240 ? file + length - 240 : file;
    const char *dots = shown == file ? "" : "...";

    if (line)
        error_locate(error, "%s%s:%zu", dots, shown, line);
    else
        error_locate(error, "%s%s", dots, shown);
}

void draft_locate(const struct draft *draft, struct error *error)
{
    locate(draft, draft->line, error);
}

void draft_note(struct draft *draft, size_t line, const char *format, ...)
{
    struct error remark;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(remark.message, sizeof remark.message, format, arguments);
    va_end(arguments);
    locate(draft, line, &remark);
    buffer_printf(draft->notes, "%s\n", remark.message);
}

void tally_add(struct tally *tally, size_t line, const char *name, const char *other)
{
    if (tally->count++ && tally->line <= line)
        return;
    tally->line = line;
    snprintf(tally->example, sizeof tally->example, "%.128s%s%.128s", name, other ? "–" : "",
             other ? other : "");
}

void draft_note_tally(struct draft *draft, const struct tally *tally, const char *verb,
                      const char *noun, const char *rest)
{
    if (tally->count)
        draft_note(draft, tally->line, "%s %zu %s%s%s (%s%s)", verb, tally->count, noun,
                   plural(tally->count), rest, tally->count > 1 ? "first: " : "", tally->example);
}
