#include "ctl/topology/formats/load.h"

#include "common/base/memory.h"
#include "ctl/task/report.h"
#include "ctl/topology/examples.h"
#include "ctl/topology/formats/read.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

/* Stops just past the limit, so that an endless pipe is refused too. */
static bool read_stream(FILE *stream, struct buffer *bytes, struct error *error)
{
    struct stat status;
    char chunk[1 << 16];
    size_t length;

    if (fstat(fileno(stream), &status) == 0 && !topology_size_check((size_t)status.st_size, error))
        return false;
    while (bytes->length <= TOPOLOGY_BYTES_MAX && !feof(stream)) {
        length = fread(chunk, 1, sizeof chunk, stream);
        if (ferror(stream))
            return fail(error, "%s", strerror(errno));
        buffer_add(bytes, chunk, length);
    }
    return true;
}

const char *path_in_words(const char *path)
{
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

bool read_named_file(const char *path, struct buffer *bytes, struct error *error)
{
    FILE *stream = strcmp(path, "-") == 0 ? stdin : fopen(path, "rbe");
    bool done = stream ? read_stream(stream, bytes, error) : fail(error, "%s", strerror(errno));

    if (stream && stream != stdin)
        fclose(stream);
    return done || fail_at(error, "%s", path_in_words(path));
}

struct files {
    struct topology_file *each;
    size_t count, capacity, bytes;
};

/* Takes over the path. The limit on size holds for all files together. */
static bool add_file(struct files *files, char *path, struct error *error)
{
    RESERVE(files->each, files->capacity, files->count + 1);
    struct topology_file *file = &files->each[files->count++];
    file->path = path;
    return read_named_file(path, &file->bytes, error) &&
           (topology_size_check(files->bytes += file->bytes.length, error) ||
            fail_at(error, "%s", path_in_words(path)));
}

/* Its plain files that are not hidden, nor far too large to be one router's. */
static bool add_folder(struct files *files, const char *folder, struct error *error)
{
    const char *slash = folder[strlen(folder) - 1] == '/' ? "" : "/";
    struct dirent **entries;
    int count = scandir(folder, &entries, NULL, versionsort);
    bool done = true;

    if (count < 0)
        return fail(error, "%s: %s", folder, strerror(errno));
    for (int i = 0; i < count; i++) {
        char *path = text_format("%s%s%s", folder, slash, entries[i]->d_name);
        struct stat status;
        if (done && *entries[i]->d_name != '.' && stat(path, &status) == 0 &&
            S_ISREG(status.st_mode) && status.st_size <= TOPOLOGY_BYTES_MAX / 16)
            done = add_file(files, path, error);
        else
            free(path);
        free(entries[i]);
    }
    free(entries);
    return done && (files->count || fail(error, "%s: the folder has no files", folder));
}

/* A Kathará lab is a folder too, but its network is in one file. */
static bool gather_files(const char *const *paths, size_t count, struct read_options *options,
                         struct files *files, struct error *error)
{
    struct stat status;

    if (count == 1 && strcmp(*paths, "-") != 0 && stat(*paths, &status) == 0 &&
        S_ISDIR(status.st_mode)) {
        char *lab_conf = text_format("%s/lab.conf", *paths);
        if (access(lab_conf, F_OK) == 0)
            return add_file(files, lab_conf, error);
        free(lab_conf);
        options->is_folder = true;
        return add_folder(files, *paths, error);
    }
    for (size_t i = 0; i < count; i++)
        if (!add_file(files, count == 1 ? example_or_path(*paths, ".json") : text_copy(paths[i]),
                      error))
            return false;
    return true;
}

bool topology_load(const char *const *paths, size_t count, struct read_options options,
                   struct topology *topology, struct error *error)
{
    struct files files = {0};
    AUTO(buffer) notes = {0};

    *topology = (struct topology){0};
    if (count == 0) {
        topology->settings = json_incref(options.settings);
        return true;
    }
    options.file = count == 1 ? *paths : "the files";
    bool done = gather_files(paths, count, &options, &files, error);
    if (done && files.count == 1 && !options.is_folder)
        options.file = path_in_words(files.each->path);
    done = done && topology_read_files(files.each, files.count, &options, topology, &notes, error);
    note_lines(buffer_text(&notes));
    for (size_t i = 0; i < files.count; i++) {
        free(files.each[i].path);
        buffer_free(&files.each[i].bytes);
    }
    free(files.each);
    return done;
}
