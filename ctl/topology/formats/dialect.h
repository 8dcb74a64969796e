/* The JSON and YAML of other tools differ mostly in where the nodes and the ends of links are. A
 * dialect is a row that says where, by paths as value_at follows them. Nothing is taken from such a
 * file that its row does not name, but for our own keys of a link: no command, image or address. */
#pragma once

#include "ctl/topology/formats/document.h"

/* Where a dialect keeps one of our keys. A list of them ends with a zeroed one. */
struct field {
    const char *path;
    const char *key;
    const char *unit; /* of a bare number */
};

/* Lists of paths end with NULL. Where one value is wanted, the first path that has any counts. */
struct dialect {
    const char *title;
    bool (*recognise)(const struct document *document);
    const char *networks[4]; /* "" is the whole */
    const char *nodes[5];    /* each a list, or an object with the ids for keys */
    const char *ids[3];      /* in a node of a list, and in an end that is an object */
    const char *end_lists[4];
    const char *end_pairs[5]; /* otherwise: source, target, and again */
    const char *port_mark;    /* between a node and its port in an end */
    const char *link_defaults;
    const struct field *node_fields, *link_fields;
    /* What would change routes or packets but has no place here, and so is refused */
    const char *refused_of_nodes[3], *refused_of_links[4];
    bool y_grows_down;
    bool is_netlab; /* whose links come in more forms than paths can tell */
};
