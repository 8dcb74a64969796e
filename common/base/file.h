/* Whole files. Errors name the path.
 *
 * All that is written outside a lab's folder goes through files_write, which has the one rule: we
 * destroy only what we made and nobody changed, or the regular file that the user names. */
#pragma once

#include "common/base/buffer.h"

/* Appends the file to `text`; more than `limit` bytes is an error. */
bool file_read(const char *path, size_t limit, struct buffer *text, struct error *error);

/* What may become of whatever has the path now. */
enum file_right {
    FILE_REPLACE, /* the user named it: a regular file is replaced, and a pipe or device is fed */
    FILE_RENEW,   /* we chose the name: what we left there is replaced, all else gets ".old" */
    FILE_KEEP,    /* it gets ".old" in any case */
    FILE_CREATE,  /* nothing: it is an error */
};

struct file_change {
    const char *path;
    enum file_right right;
    const struct buffer *text; /* without this or a link, the path is only cleared */
    const char *link;          /* makes a symbolic link to this */
    unsigned mode;             /* of a new file, before the umask; 0 for 0666 */
    bool is_durable;           /* waits for the disk */
};

/* Changes that are made together. Zeroed is empty. */
struct file_set {
    struct pending_file *files;
    size_t count;
    size_t capacity;
    struct buffer notes; /* a line for each file that was renamed */
};

/* Copies the change. */
void files_add(struct file_set *set, const struct file_change *change);

/* A refusal or a full disk leaves every path as it was. */
bool files_write(struct file_set *set, struct error *error);
void files_free(struct file_set *set);

/* A set of one. */
bool file_replace(const char *path, const struct buffer *text, bool durable, struct error *error);

/* While this process lives, the file can only be changed by FILE_REPLACE. `path` has no links. */
void file_hold(const char *path);

/* As mkdir -p. */
bool folder_make(const char *path, unsigned mode, struct error *error);

/* Sets errno on failure. */
bool write_all(int descriptor, const char *bytes, size_t length);
