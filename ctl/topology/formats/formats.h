/* One reader a format. Each first says how sure it is that the draft's text is its own; the surest
 * then fills the draft. */
#pragma once

#include "ctl/topology/draft.h"
#include "ctl/topology/formats/read.h"

enum certainty {
    NOT_MINE,
    POSSIBLE, /* the text can be read this way */
    LIKELY,   /* and it has a shape that chance would hardly give it */
    CERTAIN,  /* no other format need be asked */
};

/* Unpacks and decodes the bytes into the draft's text, and of Markdown keeps the code block. */
bool text_of_file(struct draft *draft, const struct buffer *bytes);

/* Picks the format, unless the options name one, and reads. */
bool read_any_format(struct draft *draft);

/* The draft's `format` tells which is meant, if a function serves several. */
typedef enum certainty recogniser(struct draft *draft);
typedef bool format_reader(struct draft *draft);

recogniser recognise_json, recognise_yaml, recognise_graphml, recognise_gml, recognise_dot,
    recognise_sndlib, recognise_repetita, recognise_kathara, recognise_relationships,
    recognise_rocketfuel, recognise_bare_matrix, recognise_table, recognise_counted;

format_reader read_document, read_graphml, read_gml, read_dot, read_sndlib, read_repetita,
    read_kathara, read_relationships, read_rocketfuel, read_bare_matrix, read_table, read_counted;

/* Goes through an SNDlib file in either form. `kind` is "node", "link" or "demand", and the entry
 * has its "id" and its fields, by the names that they have in XML. A demand may have a "unit". */
typedef bool sndlib_taker(void *context, const char *kind, const struct record *entry);
bool sndlib_walk(struct draft *draft, sndlib_taker *take, void *context);

/* For --from matrix: true if the first row and column cannot be meant as names. */
bool matrix_lacks_names(struct draft *draft);

/* True of an upper triangle without names whose rows do not all start with 0 or a mark. Taking such
 * a first cell for the diagonal would shift every link. */
bool matrix_may_lack_diagonal(const char *text);

/* One network from a file a router. */
bool read_router_files(struct draft *draft, const struct topology_file *files, size_t count);

/* If the text is of a kind that is known but not read, says which and how to get on. The first goes
 * by telling lines, the second by the shape of a table without a header. */
bool has_foreign_mark(const char *text, struct error *error);
bool has_foreign_shape(const char *text, struct error *error);

/* The same by its first bytes, for what is no text at all. */
bool has_foreign_bytes(const struct buffer *bytes, struct error *error);

/* The text from its first line that is neither blank nor a comment. */
const char *skip_comments(const char *text);

/* True if one of the first lines, without its indent, matches the shell pattern. */
bool has_line_like(const char *text, const char *pattern);

/* Appends the text with HTML's &amp;, &#252; and &uuml; replaced. Any other & stands for itself. */
void buffer_add_unescaped(struct buffer *buffer, const char *text, size_t length);
