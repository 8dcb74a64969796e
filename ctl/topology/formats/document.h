/* A JSON or YAML file as a jansson tree, with what jansson does not do for a topology file: it
 * keeps no line numbers, and refuses the NaN, Infinity and long integers that Python writes. YAML
 * is first written out as JSON, line for line, so that both share the limits and the readers. */
#pragma once

#include "ctl/topology/draft.h"

struct document {
    struct draft *draft;
    json_t *root;
    const json_t *network; /* the part that a dialect reads */
    bool is_yaml;
    uint32_t *lines; /* of every value, in the order of the text */
    size_t line_count, line_capacity;
};

/* Reads the draft's text. Free the document whatever the result. */
bool document_parse(struct draft *draft, struct document *document);
void document_free(struct document *document);

/* Replaces the draft's text. */
bool yaml_to_json(struct draft *draft);

/* Steps through a list or an object, and keeps the draft at the line of the item. */
struct items {
    const struct document *document;
    const json_t *container;
    size_t place; /* in `lines` */
    size_t count; /* of the items so far */
    void *iterator;
    const char *key; /* NULL in a list */
    const json_t *value;
};

/* Takes a walk through the document; items_within does not. */
struct items items_of(const struct document *document, const json_t *container);
struct items items_within(const struct items *outer);
bool items_next(struct items *items);

/* Follows a path such as "load.peak" or "links.0". A key may itself hold dots, as in netlab. NULL
 * for null. */
const json_t *value_at(const json_t *value, const char *path);

/* Valid until the scratch is used again. 7, 7.0 and "7" are one text; nothing is the empty one. */
const char *value_text(const json_t *value, struct buffer *scratch);

/* Of a node-link file: the id of that end, or NULL if the link lacks it. */
const json_t *link_end(const json_t *link, bool target);

/* Into the draft's record, unless it is absent or null. */
void draft_put_value(struct draft *draft, const char *key, const json_t *value);

/* The two readers. The second is for a document in which find_dialect has found one. */
bool read_node_link(const struct document *document);

const struct dialect *find_dialect(struct document *document);
bool read_dialect(const struct document *document, const struct dialect *dialect);
