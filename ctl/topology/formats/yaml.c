/* YAML, written out as JSON from libyaml's events. Each value stays on its line. Scalars become
 * texts, but for null, true and false; an alias becomes a copy, within the limit on size. */
#include "ctl/topology/formats/document.h"
#include "ctl/topology/formats/formats.h"

#include <yaml.h>

struct level {
    bool is_mapping;
    size_t items;
    size_t start;   /* in the JSON */
    json_t *anchor; /* its stretch, or NULL */
};

struct writer {
    struct draft *draft;
    struct buffer *json;
    json_t *anchors; /* [start, length] in the JSON; the length comes once the value has ended */
    struct level levels[TOPOLOGY_DEPTH_MAX + 1];
    size_t depth;
};

/* At the margin, a key of ours with a list or a mapping behind it and not the rows of a table; or
 * one of netlab's dotted keys that make nodes. */
enum certainty recognise_yaml(struct draft *draft)
{
    static const char *const keys[] = {
        "nodes:", "links:", "edges:", "topology:", "plugin:", "fabric:", NULL};

    for (const char *line = draft->text.data; *(line += strspn(line, "\n"));
         line = strchrnul(line, '\n')) {
        if ((strncmp(line, "nodes.", 6) == 0 || strncmp(line, "fabric.", 7) == 0) &&
            line[strcspn(line, ": \n")] == ':')
            return CERTAIN;
        for (const char *const *key = keys; *key; key++) {
            if (*line != **key || strncmp(line, *key, strlen(*key)) != 0)
                continue;
            const char *next = skip_comments(line + strlen(*key));
            if (*next &&
                (strchr("[{-&", *next) || (next[-1] == ' ' && next[strcspn(next, ":\n")] == ':')))
                return CERTAIN;
        }
    }
    return NOT_MINE;
}

static bool key_is_due(const struct writer *writer)
{
    return writer->levels[writer->depth].is_mapping && writer->levels[writer->depth].items % 2 == 0;
}

static struct level begin_value(struct writer *writer, const yaml_event_t *event,
                                const yaml_char_t *anchor)
{
    struct level *level = &writer->levels[writer->depth], value = {0};

    if (level->items)
        buffer_add_char(writer->json, level->is_mapping && level->items % 2 ? ':' : ',');
    level->items++;
    for (; writer->draft->line <= event->start_mark.line; writer->draft->line++)
        buffer_add_char(writer->json, '\n');
    value.start = writer->json->length;
    if (anchor) {
        value.anchor = draft_keep(writer->draft, json_pack("[I]", (json_int_t)value.start));
        json_object_set_nocheck(writer->anchors, (const char *)anchor, value.anchor);
    }
    return value;
}

static void end_value(const struct writer *writer, const struct level *value)
{
    if (value->anchor)
        json_array_append_new(value->anchor,
                              json_integer((json_int_t)(writer->json->length - value->start)));
}

static void write_scalar(struct writer *writer, const yaml_event_t *event)
{
    const char *text = (const char *)event->data.scalar.value;
    bool plain = event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE && !key_is_due(writer);
    struct level value = begin_value(writer, event, event->data.scalar.anchor);

    if (plain && (!*text || strcmp(text, "~") == 0 || strcasecmp(text, "null") == 0))
        buffer_add_text(writer->json, "null");
    else if (plain && (strcasecmp(text, "true") == 0 || strcasecmp(text, "false") == 0))
        buffer_add_text(writer->json, strlen(text) == 4 ? "true" : "false");
    else
        buffer_add_json_string(writer->json, text, event->data.scalar.length);
    end_value(writer, &value);
}

static bool write_alias(struct writer *writer, const yaml_event_t *event)
{
    const char *name = (const char *)event->data.alias.anchor;
    const json_t *stretch = json_object_get(writer->anchors, name);
    size_t start = (size_t)json_integer_value(json_array_get(stretch, 0));
    size_t length = (size_t)json_integer_value(json_array_get(stretch, 1));

    begin_value(writer, event, NULL);
    if (!length)
        return draft_fail(writer->draft, "the alias *%.60s refers to nothing that has ended", name);
    if (!topology_size_check(writer->json->length + length, writer->draft->error))
        return fail_at(writer->draft->error, "with its aliases written out");
    for (size_t i = start; i < start + length; i++)
        buffer_add_char(writer->json,
                        (char)(writer->json->data[i] == '\n' ? ' ' : writer->json->data[i]));
    return true;
}

static bool open_level(struct writer *writer, const yaml_event_t *event)
{
    bool is_mapping = event->type == YAML_MAPPING_START_EVENT, is_key = key_is_due(writer);

    if (writer->depth == TOPOLOGY_DEPTH_MAX)
        return draft_fail(writer->draft, "the YAML nests deeper than the limit of %d",
                          TOPOLOGY_DEPTH_MAX);
    struct level level = begin_value(writer, event,
                                     is_mapping ? event->data.mapping_start.anchor
                                                : event->data.sequence_start.anchor);
    level.is_mapping = is_mapping;
    writer->levels[++writer->depth] = level;
    buffer_add_char(writer->json, is_mapping ? '{' : '[');
    return !is_key ||
           draft_fail(writer->draft, "a key is not a text; if the file is a {{ template }}, "
                                     "fill it in first");
}

static bool write_event(struct writer *writer, const yaml_event_t *event)
{
    switch (event->type) {
    case YAML_SCALAR_EVENT:
        /* A closing "---" starts a document with nothing in it. */
        if (writer->depth || event->data.scalar.length)
            write_scalar(writer, event);
        break;
    case YAML_ALIAS_EVENT:
        return write_alias(writer, event);
    case YAML_SEQUENCE_START_EVENT:
    case YAML_MAPPING_START_EVENT:
        return open_level(writer, event);
    case YAML_SEQUENCE_END_EVENT:
    case YAML_MAPPING_END_EVENT:
        buffer_add_char(writer->json, event->type == YAML_MAPPING_END_EVENT ? '}' : ']');
        end_value(writer, &writer->levels[writer->depth--]);
        break;
    default:
        break;
    }
    return true;
}

static bool refuse(struct draft *draft, const yaml_parser_t *parser, const char *text)
{
    draft->line = parser->problem_mark.line + 1;
    for (size_t i = 0; parser->error == YAML_READER_ERROR && i < parser->problem_offset; i++)
        draft->line += text[i] == '\n';
    return draft_fail(
        draft, "not valid YAML: %s%s", parser->problem ? parser->problem : "out of memory",
        strstr(text, "{{") ? "; if the file is a {{ template }}, fill it in first" : "");
}

bool yaml_to_json(struct draft *draft)
{
    char *text = draft->text.data;
    struct writer writer = {draft, &draft->text, .anchors = draft_keep(draft, json_object())};
    yaml_parser_t parser;
    yaml_event_t event;
    bool done = true;

    draft->line = 1;
    draft->text = (struct buffer){0};
    buffer_add_text(&draft->text, "");
    yaml_parser_initialize(&parser);
    yaml_parser_set_input_string(&parser, (const yaml_char_t *)text, strlen(text));
    for (bool ended = false; done && !ended; yaml_event_delete(&event)) {
        done = (yaml_parser_parse(&parser, &event) || refuse(draft, &parser, text)) &&
               write_event(&writer, &event) &&
               (writer.levels[0].items < 2 ||
                draft_fail(draft, "the file holds a second YAML document; keep one"));
        ended = event.type == YAML_STREAM_END_EVENT;
    }
    yaml_parser_delete(&parser);
    free(text);
    return done;
}
