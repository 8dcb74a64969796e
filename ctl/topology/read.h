/* From the bytes of any topology file to a topology, without I/O. The bytes are decoded to UTF-8
 * (decode.h), a reader in formats/ turns them into the records of a draft (draft.h), and rules that
 * know no format name the routers, merge the links and apply the metric. */
#pragma once

#include "ctl/topology/topology.h"

enum { TOPOLOGY_BYTES_MAX = 64 << 20, TOPOLOGY_LINKS_MAX = 1000000, TOPOLOGY_DEPTH_MAX = 64 };

enum format { FORMAT_AUTO, FORMAT_JSON, FORMAT_GRAPHML, FORMAT_GML, FORMAT_EDGES, FORMAT_MATRIX };
extern const char *const format_words[];

enum decimal { DECIMAL_AUTO, DECIMAL_POINT, DECIMAL_COMMA };
extern const char *const decimal_words[];

/* All but `file` may be zero. */
struct read_options {
    const char *file;      /* what messages call it */
    int format;            /* enum format */
    int decimal;           /* enum decimal */
    const char *encoding;  /* a name that iconv knows */
    const char *cost_from; /* an attribute of the links */
    json_t *settings;      /* go over those of the file */
    json_t *units;         /* {"delay": "ms"} */
    json_t *ignored;       /* its keys are attributes to leave out */
};

bool topology_size_check(size_t length, struct error *error);

/* Appends a line to `notes` for each kind of change that it made. `bytes` need not end in NUL. A
 * failure leaves `topology` empty. */
bool topology_read(const char *bytes, size_t length, const struct read_options *options,
                   struct topology *topology, struct buffer *notes, struct error *error);
