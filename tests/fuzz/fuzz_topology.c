/* Topology files of every format. What is read must come out the same after it has been written in
 * the native format or as DOT, and read again. An input that starts with a form feed is a folder,
 * with one before each file. */
#include "common/base/memory.h"
#include "ctl/topology/export.h"
#include "ctl/topology/formats/read.h"
#include "tests/fuzz/fuzz.h"

static bool read_folder(const char *bytes, size_t length, struct topology *topology,
                        struct buffer *notes, struct error *error)
{
    const struct read_options options = {.file = "input", .is_folder = true};
    struct topology_file files[8] = {0};
    size_t count = 0;

    for (const char *end = bytes + length; bytes < end && count < COUNT_OF(files); count++) {
        const char *feed = memchr(bytes, '\f', (size_t)(end - bytes));
        files[count].path = text_format("input/config%c.txt", 'A' + (int)count);
        buffer_add(&files[count].bytes, bytes, (size_t)((feed ? feed : end) - bytes));
        bytes = feed ? feed + 1 : end;
    }
    bool was_read = topology_read_files(files, count, &options, topology, notes, error);
    for (size_t i = 0; i < count; i++) {
        free(files[i].path);
        buffer_free(&files[i].bytes);
    }
    return was_read;
}

static void require_same(const struct buffer *exported, const struct buffer *native)
{
    const struct read_options options = {.file = "export"};
    struct buffer notes = {0}, again = {0};
    struct topology topology;
    struct error error = {0};

    require(topology_read(exported->data, exported->length, &options, &topology, &notes, &error),
            "its own output is refused", error.message);
    topology_write_json(&topology, &again);
    require(strcmp(native->data, again.data) == 0, native->data, again.data);
    topology_free(&topology);
    buffer_free(&notes);
    buffer_free(&again);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct read_options options = {.file = "input"};
    const char *bytes = (const char *)data;
    struct buffer native = {0}, dot = {0}, scratch = {0};
    struct topology topology;
    struct error error = {0};

    if (size > 1 && *bytes == '\f'
            ? read_folder(bytes + 1, size - 1, &topology, &scratch, &error)
            : topology_read(bytes, size, &options, &topology, &scratch, &error)) {
        topology_write_json(&topology, &native);
        topology_write_dot(&topology, &dot);
        topology_write_csv(&topology, &scratch);
        topology_write_graphml(&topology, &scratch, &error);
        topology_free(&topology);
        require_same(&native, &native);
        require_same(&dot, &native);
    } else {
        require(strstr(error.message, "input") != NULL, "an error names no file", error.message);
    }
    buffer_free(&native);
    buffer_free(&dot);
    buffer_free(&scratch);
    return 0;
}
