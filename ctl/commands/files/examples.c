/* ctl examples */
#include "ctl/topology/examples.h"

#include "common/base/file.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/network/traits.h"
#include "ctl/cli/command.h"
#include "ctl/cli/print.h"
#include "ctl/cli/table.h"
#include "ctl/topology/formats/read.h"

#include <dirent.h>
#include <stdio.h>

/* NULL if the file is no network. */
static json_t *describe(const char *folder, const char *file)
{
    const char *suffix = strrchr(file, '.');
    char *path = text_format("%s/%s", folder, file);
    struct buffer bytes = {0};
    struct buffer notes = {0};
    struct topology topology;
    struct error ignored;
    json_t *row = NULL;

    if (suffix && strcmp(suffix, ".json") == 0 &&
        file_read(path, TOPOLOGY_BYTES_MAX, &bytes, &ignored) &&
        topology_read(bytes.data, bytes.length, &(struct read_options){.file = path}, &topology,
                      &notes, &ignored)) {
        row = json_pack("{ss%sIsIss}", "name", file, (size_t)(suffix - file), "routers",
                        (json_int_t)topology.names.count, "links", (json_int_t)topology.link_count,
                        "protocol", protocol_words[protocol_given(topology.settings)]);
        topology_free(&topology);
    }
    buffer_free(&notes);
    buffer_free(&bytes);
    free(path);
    return row;
}

static void print_examples(const char *folder, const json_t *rows)
{
    struct table table = table_with("NAME|ROUTERS|LINKS|PROTOCOL");
    size_t index;
    json_t *row;

    json_array_foreach (rows, index, row) {
        table_cell(&table, "%s", json_text_or(row, "name", ""));
        table_cell(&table, "%s", json_scalar_text(json_object_get(row, "routers")).text);
        table_cell(&table, "%s", json_scalar_text(json_object_get(row, "links")).text);
        table_cell(&table, "%s", json_text_or(row, "protocol", ""));
    }
    table_print(&table);
    printf("\"ctl up NAME\" starts one. The files are in %s, with scenarios and scripts.\n",
           folder);
}

static int run_examples(struct call *call)
{
    char *folder = examples_folder();
    struct dirent **entries;
    int count = folder ? scandir(folder, &entries, NULL, alphasort) : -1;

    if (count < 0) {
        free(folder);
        return complain(call, EXIT_USAGE,
                        "cannot find the examples near this ctl; \"make install\" puts them there");
    }
    json_t *rows = json_array();
    for (int i = 0; i < count; i++) {
        json_t *row = describe(folder, entries[i]->d_name);
        if (row)
            json_array_append_new(rows, row);
        free(entries[i]);
    }
    if (call->json)
        print_json(json_pack("{ss?sO}", "folder", folder, "examples", rows));
    else
        print_examples(folder, rows);
    json_decref(rows);
    free(entries);
    free(folder);
    return EXIT_DONE;
}

static const struct command commands[] = {
    {.name = "examples",
     .usage = "",
     .summary = "list the example networks",
     .details =
         "Wherever a command reads a topology file, the name of an example will do, unless a\n"
         "file has that name.",
     .example = "ctl examples",
     .run = run_examples},
    {0},
};

const struct command_family examples_family = {"Files", commands};
