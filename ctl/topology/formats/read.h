/* From the bytes of any topology file to a topology, without I/O. The bytes are unpacked and
 * decoded to UTF-8, the format that is surest of them turns them into the records of a draft
 * (draft.h), and rules that know no format name the routers, merge the links and apply the metric.
 */
#pragma once

#include "ctl/topology/read_options.h"

extern const char *const format_words[];
extern const char *const decimal_words[];

/* Appends a line to `notes`, unless that is NULL, for each kind of change that it made. `bytes`
 * need not end in NUL. A failure leaves `topology` empty. */
bool topology_read(const char *bytes, size_t length, const struct read_options *options,
                   struct topology *topology, struct buffer *notes, struct error *error);

struct topology_file {
    char *path;
    struct buffer bytes;
};

/* The same for files. If there are several, or they are a folder's, each is one router's. */
bool topology_read_files(const struct topology_file *files, size_t count,
                         const struct read_options *options, struct topology *topology,
                         struct buffer *notes, struct error *error);
