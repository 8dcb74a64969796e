/* ctl configs */
#include "common/file.h"
#include "common/json.h"
#include "common/memory.h"
#include "ctl/lab/plan.h"
#include "ctl/output/print.h"
#include "ctl/topology/load.h"

#include <ctype.h>
#include <stdio.h>

/* A name that is safe in a shell and as a systemd instance, and that no other router has taken. */
static char *config_path(const char *folder, const char *router, json_t *taken)
{
    char *stem = text_copy(router);

    for (char *at = stem; *at; at++)
        if (!isalnum((unsigned char)*at) && (at == stem || (*at != '-' && *at != '.')))
            *at = '_';
    char *path = text_format("%s/%s.json", folder, stem);
    for (size_t number = 2; json_object_get(taken, path); number++) {
        free(path);
        path = text_format("%s/%s-%zu.json", folder, stem, number);
    }
    json_object_set_new_nocheck(taken, path, json_true());
    free(stem);
    return path;
}

static bool write_configs(const char *folder, json_t *configs, json_t *written, struct error *error)
{
    json_t *taken = json_object();
    bool going = folder_make(folder, 0777, error);

    for (size_t i = 0; going && i < json_array_size(configs); i++) {
        const json_t *config = json_array_get(configs, i);
        const char *router = json_text_or(config, "name", "");
        if (json_is_true(json_object_get(config, "external")))
            continue;
        char *path = config_path(folder, router, taken);
        going = config_save(path, config, false, error);
        json_object_set_new(written, router, json_string(path));
        free(path);
    }
    json_decref(taken);
    return going;
}

static int run_configs(struct call *call)
{
    const char *folder = call->arguments[1];
    struct topology topology;
    struct error error;

    if (!topology_load(call, call->arguments[0], &topology, &error))
        return bad_input(call, &error);
    json_t *configs = plan_configs(&topology, &error);
    json_t *written = json_object();
    bool done = configs && write_configs(folder, configs, written, &error);
    size_t count = json_object_size(written);
    if (done && call->json)
        print_json(json_pack("{sO}", "configs", written));
    else if (done)
        printf("wrote %zu config%s to %s; run each as \"routerd CONFIG\"\n", count, plural(count),
               folder);
    json_decref(written);
    json_decref(configs);
    topology_free(&topology);
    return done ? EXIT_DONE : bad_input(call, &error);
}

static const struct command commands[] = {
    {.name = "configs",
     .usage = "FILE DIR",
     .least_arguments = 2,
     .most_arguments = 2,
     .summary = "write one config for each router, to start them yourself",
     .example = "ctl configs configs/six-routers.json mesh && routerd mesh/A.json",
     .options = (const struct command_option[]){TOPOLOGY_OPTIONS, {0}},
     .run = run_configs},
    {0},
};

const struct command_family host_family = {"Files", commands};
