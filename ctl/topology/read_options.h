/* How a topology file is to be read, and the limits on any. */
#pragma once

#include "ctl/topology/topology.h"

enum { TOPOLOGY_BYTES_MAX = 64 << 20, TOPOLOGY_LINKS_MAX = 1000000, TOPOLOGY_DEPTH_MAX = 64 };

/* In the order in which they are asked whether a file is theirs. */
enum format {
    FORMAT_AUTO,
    FORMAT_JSON,
    FORMAT_SNDLIB,
    FORMAT_GRAPHML,
    FORMAT_DOT,
    FORMAT_GML,
    FORMAT_REPETITA,
    FORMAT_KATHARA,
    FORMAT_YAML,
    FORMAT_CAIDA,
    FORMAT_SNAP,
    FORMAT_ROCKETFUEL,
    FORMAT_BARE_MATRIX,
    FORMAT_MATRIX,
    FORMAT_COUNTED,
    FORMAT_EDGES,
};

enum decimal { DECIMAL_AUTO, DECIMAL_POINT, DECIMAL_COMMA };

/* All but `file` may be zero. */
struct read_options {
    const char *file;      /* what messages call it */
    int format;            /* enum format */
    int decimal;           /* enum decimal */
    const char *encoding;  /* a name that iconv knows */
    const char *cost_from; /* an attribute of the links */
    const char *no_link;   /* what a matrix has where there is none, or "none" */
    bool delays_by_distance;
    bool is_folder;   /* so some of its files may be about other things */
    json_t *settings; /* go over those of the file */
    json_t *units;    /* {"delay": "ms"} */
    json_t *ignored;  /* its keys are attributes to leave out */
};

static inline bool topology_size_check(size_t length, struct error *error)
{
    return length <= TOPOLOGY_BYTES_MAX ||
           fail(error, "the file is larger than the limit of %d MiB", TOPOLOGY_BYTES_MAX >> 20);
}
