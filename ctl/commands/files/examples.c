/* ctl examples */
#include "ctl/topology/examples.h"

#include "common/base/file.h"
#include "common/base/memory.h"
#include "common/network/traits.h"
#include "ctl/cli/command.h"
#include "ctl/cli/print.h"
#include "ctl/cli/table.h"
#include "ctl/topology/formats/read.h"

#include <stdio.h>

/* NULL if the file is no network. */
static json_t *describe(const char *folder, const char *file)
{
    const char *suffix = strrchr(file, '.');
    AUTO_FREE char *path = text_format("%s/%s", folder, file);
    AUTO(buffer) bytes = {0};
    struct topology topology;
    json_t *row = NULL;

    if (suffix && strcmp(suffix, ".json") == 0 &&
        file_read(path, TOPOLOGY_BYTES_MAX, &bytes, IGNORE_ERROR) &&
        topology_read(bytes.data, bytes.length, &(struct read_options){.file = path}, &topology,
                      NULL, IGNORE_ERROR)) {
        row = json_pack("{ss%sIsIss}", "name", file, (size_t)(suffix - file), "routers",
                        (json_int_t)topology.names.count, "links", (json_int_t)topology.link_count,
                        "protocol", protocol_words[protocol_given(topology.settings)]);
        topology_free(&topology);
    }
    return row;
}

static void print_examples(const json_t *result)
{
    table_print(table_of(json_object_get(result, "examples"), "NAME|ROUTERS|LINKS|PROTOCOL"));
    printf("\"ctl up NAME\" starts one. The files are in %s, with scenarios and scripts.\n",
           json_text_or(result, "folder", ""));
}

static bool run_examples(struct call *call)
{
    AUTO_FREE char *folder = examples_folder();
    struct words files = {0};

    if (!folder || !words_add_listing(&files, folder))
        return fail(call->error,
                    "cannot find the examples near this ctl; \"make install\" puts them there");
    json_t *rows = json_array();
    for (size_t i = 0; i < files.count; i++)
        json_array_append_new(rows, describe(folder, files.list[i]));
    print_result(call, true, json_pack("{ss?so}", "folder", folder, "examples", rows),
                 print_examples);
    words_free(&files);
    return true;
}

const struct command examples_commands[] = {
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
