#include "ctl/topology/formats/xml.h"

#include <expat.h>

struct reader {
    struct draft *draft;
    element_handler *open, *close;
    void *context;
    XML_Parser parser;
    size_t lines_skipped;
    bool failed;
    int depth;
    struct element elements[TOPOLOGY_DEPTH_MAX + 1]; /* by depth */
};

static void stop_unless(struct reader *reader, bool fine)
{
    if (!fine) {
        reader->failed = true;
        XML_StopParser(reader->parser, XML_FALSE);
    }
}

/* Expat may call again after it has been told to stop. */
static bool is_running(struct reader *reader)
{
    if (!reader->failed)
        reader->draft->line = reader->lines_skipped + XML_GetCurrentLineNumber(reader->parser);
    return !reader->failed;
}

static bool open_element(struct reader *reader, const char *name, const char **attributes)
{
    if (reader->depth == TOPOLOGY_DEPTH_MAX)
        return draft_fail(reader->draft, "the XML nests deeper than the limit of %d",
                          TOPOLOGY_DEPTH_MAX);
    struct element *parent = &reader->elements[reader->depth++], *element = parent + 1;
    const char *colon = strrchr(name, ':');

    parent->has_children = true;
    *element = (struct element){parent, reader->depth, reader->draft->line,
                                .attributes = element->attributes, .text = element->text};
    strncat(element->name, colon ? colon + 1 : name, sizeof element->name - 1);
    buffer_truncate(&element->text, 0);
    for (record_clear(&element->attributes); *attributes; attributes += 2)
        record_add(&element->attributes, attributes[0], attributes[1]);
    return reader->open(reader->context, element);
}

static void on_start(void *reader, const char *name, const char **attributes)
{
    if (is_running(reader))
        stop_unless(reader, open_element(reader, name, attributes));
}

static void on_end(void *context, const char *name)
{
    struct reader *reader = context;

    (void)name;
    if (is_running(reader))
        stop_unless(reader, reader->close(reader->context, &reader->elements[reader->depth--]));
}

static void on_text(void *context, const char *text, int length)
{
    struct reader *reader = context;

    buffer_add(&reader->elements[reader->depth].text, text, (size_t)length);
}

static void on_doctype(void *context, const char *name, const char *system, const char *public,
                       int has_declarations)
{
    struct reader *reader = context;

    (void)name, (void)system, (void)public;
    if (has_declarations && is_running(reader))
        stop_unless(reader,
                    draft_fail(reader->draft, "the DOCTYPE declares entities or other markup, "
                                              "which ctl does not expand; remove it"));
}

static void on_unknown_entity(void *context, const char *name, int is_parameter)
{
    struct reader *reader = context;

    (void)is_parameter;
    if (is_running(reader))
        stop_unless(reader,
                    draft_fail(reader->draft, "entity &%s; is external, so it is not read", name));
}

static bool parse(struct reader *reader, const char *text)
{
    /* XML forbids space before the declaration, but pasting adds it. */
    for (; *text && strchr(BLANKS, *text); text++)
        reader->lines_skipped += *text == '\n';
    XML_SetUserData(reader->parser, reader);
    XML_SetElementHandler(reader->parser, on_start, on_end);
    XML_SetCharacterDataHandler(reader->parser, on_text);
    XML_SetStartDoctypeDeclHandler(reader->parser, on_doctype);
    XML_SetSkippedEntityHandler(reader->parser, on_unknown_entity);
    if (XML_Parse(reader->parser, text, (int)strlen(text), XML_TRUE) == XML_STATUS_OK)
        return true;
    if (!is_running(reader))
        return false;
    enum XML_Error code = XML_GetErrorCode(reader->parser);
    if (code == XML_ERROR_NO_ELEMENTS || code == XML_ERROR_UNCLOSED_TOKEN ||
        code == XML_ERROR_UNCLOSED_CDATA_SECTION)
        return draft_fail(reader->draft, "the file is cut off: the XML does not end");
    return draft_fail(reader->draft, "not valid XML: %s", XML_ErrorString(code));
}

bool xml_parse(struct draft *draft, element_handler *open, element_handler *close, void *context)
{
    /* The text is decoded already, whatever its declaration says. */
    struct reader reader = {draft, open, close, context, .parser = XML_ParserCreate("UTF-8")};
    bool done =
        reader.parser ? parse(&reader, draft->text.data) : draft_fail(draft, "out of memory");

    XML_ParserFree(reader.parser);
    for (size_t i = 0; i < COUNT_OF(reader.elements); i++) {
        buffer_free(&reader.elements[i].attributes.packed);
        buffer_free(&reader.elements[i].text);
    }
    return done;
}
