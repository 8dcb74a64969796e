#include "common/base/file.h"

#include "common/base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

bool file_read(const char *path, size_t limit, struct buffer *text, struct error *error)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    size_t start = text->length;
    ssize_t got = 1;

    if (file < 0)
        return fail(error, "%s: %s", path, strerror(errno));
    while (got > 0 && text->length - start <= limit) {
        buffer_grow(text, 512);
        got = read(file, text->data + text->length, text->capacity - text->length - 1);
        text->length += got > 0 ? (size_t)got : 0;
        text->data[text->length] = '\0';
    }
    int cause = errno;
    close(file);
    if (got < 0)
        return fail(error, "%s: %s", path, strerror(cause));
    return got == 0 || fail(error, "%s: larger than the limit of %zu bytes", path, limit);
}

bool write_all(int descriptor, const char *bytes, size_t length)
{
    while (length > 0) {
        ssize_t written = write(descriptor, bytes, length);
        if (written < 0 && errno == EINTR)
            continue;
        if (written < 0)
            return false;
        bytes += written;
        length -= (size_t)written;
    }
    return true;
}

bool folder_make(const char *path, unsigned mode, struct error *error)
{
    AUTO_FREE char *partial = text_copy(path);

    for (size_t end = 1; end <= strlen(path); end++) {
        if (path[end] != '/' && path[end] != '\0')
            continue;
        partial[end] = '\0';
        if (mkdir(partial, mode) != 0 && errno != EEXIST)
            return fail(error, "cannot make the folder %s: %s", partial, strerror(errno));
        partial[end] = path[end];
    }
    return true;
}
