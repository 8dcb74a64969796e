#include "ctl/topology/draft.h"

#include "common/network/settings.h"
#include "ctl/topology/keys.h"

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

void record_add_all(struct record *record, const struct record *others)
{
    buffer_add(&record->packed, buffer_text(&others->packed), others->packed.length);
}

void record_clear(struct record *record)
{
    record->packed.length = 0;
}

bool record_next(const struct record *record, struct attribute *attribute)
{
    const char *start = buffer_text(&record->packed);
    const char *key = attribute->value ? strchr(attribute->value, '\0') + 1 : start;

    if (key == start + record->packed.length)
        return false;
    *attribute = (struct attribute){key, strchr(key, '\0') + 1};
    return true;
}

const char *record_get(const struct record *record, const char *key, const char *fallback)
{
    for (struct attribute at = {0}; record_next(record, &at);)
        if ((*at.key | ' ') == (*key | ' ') && strcasecmp(at.key, key) == 0)
            return at.value;
    return fallback;
}

void draft_init(struct draft *draft, const struct read_options *options, struct error *error)
{
    *draft = (struct draft){options,
                            error,
                            .file = options->file,
                            .settings = json_object(),
                            .kept = json_array(),
                            .index_by_id = json_object(),
                            .unknown_keys = {json_object(), json_object()}};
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

bool draft_end(struct draft *draft, bool done)
{
    struct buffer *buffers[] = {&draft->notes, &draft->text, &draft->record.packed, &draft->scratch,
                                &draft->near_key};

    if (!done)
        locate(draft, draft->line, draft->error);
    for (size_t i = 0; i < draft->node_count; i++) {
        free(draft->nodes[i].id);
        free(draft->nodes[i].name);
        topology_node_free(&draft->nodes[i].details);
    }
    for (size_t i = 0; i < COUNT_OF(buffers); i++)
        buffer_free(buffers[i]);
    free(draft->nodes);
    free(draft->links);
    row_free(&draft->row);
    json_decref(draft->kept);
    json_decref(draft->settings);
    json_decref(draft->index_by_id);
    json_decref(draft->unknown_keys[OF_NODE]);
    json_decref(draft->unknown_keys[OF_LINK]);
    return done;
}

json_t *draft_keep(struct draft *draft, json_t *value)
{
    json_array_append_new(draft->kept, value);
    return value;
}

bool draft_next_row(struct draft *draft, struct rows *rows)
{
    bool found = rows_next(rows, &draft->row);

    draft->line = found ? draft->row.line : draft->line;
    return found;
}

void draft_put(struct draft *draft, const char *key, const char *value)
{
    record_add(&draft->record, key, value);
}

void draft_put_negated(struct draft *draft, const char *key, const char *value)
{
    AUTO_FREE char *negated = text_format("-%s", value);

    draft_put(draft, key, *value == '-' ? negated + 2 : negated + (strcmp(value, "0") == 0));
}

bool is_chosen(const struct draft *draft, const char *key)
{
    return draft->options->cost_from && strcasecmp(draft->options->cost_from, key) == 0;
}

void draft_put_figure(struct draft *draft, const char *key, const char *value, const char *unit)
{
    double number;
    bool bare = number_parse(value, &number) && !unit_given(draft, key) && !is_chosen(draft, key);
    AUTO_FREE char *figure = text_format("%s%s", value, bare ? unit : "");

    draft_put(draft, key, figure);
}

void draft_put_chosen(struct draft *draft, const char *key, const char *value)
{
    if (is_chosen(draft, key))
        draft_put(draft, key, value);
}

const json_t *value_under(const json_t *object, const char *key, size_t length)
{
    char part[ID_MAX_BYTES + 1];

    if (length > ID_MAX_BYTES)
        return NULL;
    memcpy(part, key, length);
    part[length] = '\0';
    return json_object_get(object, part);
}

const struct draft_node *draft_find(const struct draft *draft, const char *id)
{
    const json_t *index = json_object_get(draft->index_by_id, id);

    return index ? &draft->nodes[json_integer_value(index)] : NULL;
}

static bool find_or_add_node(struct draft *draft, const char *id, node_t *node)
{
    const json_t *known = json_object_get(draft->index_by_id, id);

    *node = (node_t)(known ? (size_t)json_integer_value(known) : draft->node_count);
    if (known)
        return true;
    if (!*id)
        return draft_fail(draft, "a router's name must not be empty");
    if (strlen(id) > ID_MAX_BYTES)
        return draft_fail(draft, "\"%.32s...\" is too long for a router's name or id", id);
    AUTO_FREE char *composed = text_composed(id);
    if (composed)
        return find_or_add_node(draft, composed, node) &&
               json_object_set_new_nocheck(draft->index_by_id, id, json_integer(*node)) == 0;
    if (draft->node_count == ROUTERS_MAX)
        return draft_fail(draft, "the file has more than the limit of %d routers", ROUTERS_MAX);
    json_object_set_new_nocheck(draft->index_by_id, id, json_integer(*node));
    RESERVE(draft->nodes, draft->node_capacity, draft->node_count + 1);
    draft->nodes[draft->node_count++] =
        (struct draft_node){.id = text_copy(id), .line = draft->line};
    return true;
}

bool draft_describe_node(struct draft *draft, const char *id)
{
    node_t node;
    bool done = find_or_add_node(draft, id, &node) &&
                (!draft->record.packed.length || take_node_attributes(draft, &draft->nodes[node]) ||
                 fail_at(draft->error, "node %.128s", draft_node_label(draft, node)));

    record_clear(&draft->record);
    return done;
}

bool draft_declare_node(struct draft *draft, const char *id)
{
    node_t index;

    if (!find_or_add_node(draft, id, &index))
        return false;
    struct draft_node *node = &draft->nodes[index];
    if (node->declared) {
        tally_add(&draft->repeated_ids, draft->line, id, NULL);
    } else {
        node->declared = ++draft->declared_count;
        node->line = draft->line;
    }
    return draft_describe_node(draft, id);
}

bool draft_add_link(struct draft *draft, const char *source, const char *target,
                    enum direction direction)
{
    struct draft_link link = {.line = draft->line, .direction = direction};

    if (draft->link_count == TOPOLOGY_LINKS_MAX)
        return draft_fail(draft, "the file has more than the limit of %d links",
                          TOPOLOGY_LINKS_MAX);
    if (!find_or_add_node(draft, source, &link.details.source) ||
        !find_or_add_node(draft, target, &link.details.target))
        return false;
    /* A self-loop is dropped whatever it says, and often says that it costs 0. */
    if (link.details.source != link.details.target && !take_link_attributes(draft, &link))
        return false;
    record_clear(&draft->record);
    RESERVE(draft->links, draft->link_capacity, draft->link_count + 1);
    draft->links[draft->link_count++] = link;
    return true;
}

static bool link_members(struct draft *draft, const struct member *a, const struct member *b,
                         const struct record *shared)
{
    if (a->cost || b->cost) {
        draft_put(draft, "cost", a->cost ? a->cost : record_get(shared, "cost", "1"));
        draft_put(draft, "reverse_cost", b->cost ? b->cost : record_get(shared, "cost", "1"));
    }
    record_add_all(&draft->record, shared);
    return draft->record.packed.length <= SEGMENT_RECORD_MAX_BYTES
               ? draft_add_link(draft, a->id, b->id, DIRECTION_BOTH)
               : draft_fail(draft, "the link's figures exceed the limit of %d bytes",
                            SEGMENT_RECORD_MAX_BYTES);
}

bool draft_add_segment(struct draft *draft, const struct member *members, size_t count)
{
    struct record shared = draft->record;
    bool done = true;

    draft->record = (struct record){0};
    if (count != 2)
        tally_add(count < 2 ? &draft->stubs : &draft->segments, draft->line,
                  count ? members[0].id : "no router", count > 1 ? members[1].id : NULL);
    for (size_t a = 0; done && a < count; a++)
        for (size_t b = a + 1; done && b < count; b++)
            done = link_members(draft, &members[a], &members[b], &shared);
    buffer_free(&shared.packed);
    return done;
}

bool draft_take_settings(struct draft *draft, const json_t *settings)
{
    json_t *checked = draft_keep(draft, json_object());

    if (!json_is_object(settings))
        return draft_fail(draft, "\"settings\" must be a JSON object");
    MEMBER_FOREACH ((json_t *)settings, key, value) {
        if (json_is_null(value))
            continue;
        draft->scratch.length = 0;
        buffer_printf(&draft->scratch, "%s=%s", key, json_scalar_text(value).text);
        if (!settings_assign(checked, draft->scratch.data, draft->error))
            return false;
        json_object_set(draft->settings, key, value);
    }
    settings_tidy(draft->settings);
    return true;
}

bool draft_take_settings_text(struct draft *draft, const char *text)
{
    char *words = text_copy(text), *rest;
    bool valid = true;

    for (char *word = strtok_r(words, BLANKS, &rest); valid && word;
         word = strtok_r(NULL, BLANKS, &rest))
        valid = settings_assign(draft->settings, word, draft->error);
    free(words);
    return valid;
}

const char *draft_node_label(const struct draft *draft, size_t node)
{
    return draft->nodes[node].name ? draft->nodes[node].name : draft->nodes[node].id;
}

void draft_note(struct draft *draft, size_t line, const char *format, ...)
{
    struct error remark;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(remark.message, sizeof remark.message, format, arguments);
    va_end(arguments);
    locate(draft, line, &remark);
    buffer_printf(&draft->notes, "%s\n", remark.message);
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
