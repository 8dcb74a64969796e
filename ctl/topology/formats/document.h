/* A JSON or YAML file as a jansson tree, with what jansson does not do for a topology file: it
 * keeps no line numbers, and refuses the NaN, Infinity and long integers that Python writes. YAML
 * is first written out as JSON, line for line, so that both share the limits and the readers. */
#pragma once

#include "ctl/topology/draft.h"

struct document {
    json_t *root;
    bool is_yaml;
    uint32_t *lines; /* of every value, in the order of the text */
    size_t line_count, line_capacity;
};

/* Reads JSON into a document that is zeroed but for `is_yaml`. Free it whatever the result. */
bool document_parse(struct draft *draft, const char *text, struct document *document,
                    struct error *error);
void document_free(struct document *document);

bool yaml_to_json(struct draft *draft, const char *text, struct buffer *json, struct error *error);

/* Steps through a list or an object, and keeps the draft at the line of the item. */
struct items {
    struct draft *draft;
    const struct document *document;
    const json_t *container;
    size_t place; /* in `lines` */
    size_t count; /* of the items so far */
    void *iterator;
    const char *key; /* NULL in a list */
    const json_t *value;
};

/* Takes a walk through the document; items_within does not. */
struct items items_of(struct draft *draft, const struct document *document,
                      const json_t *container);
struct items items_within(const struct items *outer);
bool items_next(struct items *items);

/* The value under the first `length` bytes of `key`, which are at most ID_MAX_BYTES. */
const json_t *value_under(const json_t *object, const char *key, size_t length);

/* Follows a path such as "load.peak" or "links.0". A key may itself hold dots, as in netlab. NULL
 * for null. */
const json_t *value_at(const json_t *value, const char *path);

/* Valid until the scratch is used again. 7, 7.0 and "7" are one text; nothing is the empty one. */
const char *value_text(const json_t *value, struct buffer *scratch);

/* Of a node-link file: the id of that end, or NULL if the link lacks it. */
const json_t *link_end(const json_t *link, bool target);

/* The two readers. The second is for a document in which find_dialect has found one. */
bool read_node_link(struct draft *draft, const struct document *document, struct error *error);

const struct dialect *find_dialect(const struct document *document, const json_t **network);
bool read_dialect(struct draft *draft, const struct document *document,
                  const struct dialect *dialect, const json_t *network, struct error *error);
