#include "ctl/cli/topology_options.h"

#include "common/base/memory.h"
#include "common/network/settings.h"
#include "ctl/topology/formats/load.h"
#include "ctl/topology/formats/read.h"

static bool take_unit(json_t *units, const char *assignment, struct error *error)
{
    const char *equals = strrchr(assignment, '=');
    AUTO_FREE char *key = text_copy_part(assignment, equals ? (size_t)(equals - assignment) : 0);

    return (equals && *key && equals[1] &&
            json_object_set_new(units, key, json_string(equals + 1)) == 0) ||
           fail(error, "--unit \"%s\" is not of the form KEY=UNIT, as in delay=ms", assignment);
}

/* Those whose order matters, or that may be repeated. */
static bool take_option(struct read_options *options, const struct given_option *given,
                        struct error *error)
{
    const char *name = given->name, *value = given->value;

    if (strcmp(name, "--protocol") == 0) {
        AUTO_FREE char *assignment = text_format("protocol=%s", value);

        return settings_assign(options->settings, assignment, error);
    }
    if (strcmp(name, "--set") == 0)
        return settings_assign(options->settings, value, error);
    if (strcmp(name, "--delay-from") == 0)
        return (options->delays_by_distance = strcmp(value, "distance") == 0) ||
               fail(error, "--delay-from takes \"distance\", not \"%s\"", value);
    if (strcmp(name, "--ignore") == 0)
        json_object_set_new(options->ignored, value, json_true());
    return strcmp(name, "--unit") != 0 || take_unit(options->units, value, error);
}

/* NAME for every router, or ROUTER=NAME. */
static bool assign_daemon(const char *value, struct topology *topology, struct error *error)
{
    const char *equals = strrchr(value, '=');
    AUTO_FREE char *name = text_format("%.*s", equals ? (int)(equals - value) : 0, value);
    node_t only = names_find(&topology->names, name);
    int daemon;
    bool valid =
        (!equals || only != NO_NODE || fail(error, "the topology has no router \"%s\"", name)) &&
        choice_parse(equals ? equals + 1 : value, daemon_words, &daemon, error);

    for (node_t node = 0; valid && node < topology->names.count; node++)
        if (!equals || node == only)
            topology->nodes[node].daemon = daemon;
    return valid || fail_at(error, "--daemon");
}

bool call_read_options(const struct call *call, struct read_options *options)
{
    *options = (struct read_options){.settings = json_object(),
                                     .units = json_object(),
                                     .ignored = json_object(),
                                     .cost_from = option_text(call, "--cost-from"),
                                     .no_link = option_text(call, "--no-link"),
                                     .encoding = option_text(call, "--encoding")};
    for (size_t i = 0; i < call->option_count; i++)
        if (!take_option(options, &call->options[i], call->error))
            return false;
    return option_choice(call, "--from", format_words, &options->format) &&
           option_choice(call, "--decimal", decimal_words, &options->decimal);
}

void read_options_free(struct read_options *options)
{
    json_decref(options->settings);
    json_decref(options->units);
    json_decref(options->ignored);
}

static bool load(const struct call *call, const char *const *paths, size_t count,
                 struct topology *topology)
{
    AUTO(read_options) options = {0};

    *topology = (struct topology){0};
    bool done = call_read_options(call, &options) &&
                topology_load(paths, count, options, topology, call->error);
    for (size_t i = 0; done && i < call->option_count; i++) {
        done = strcmp(call->options[i].name, "--daemon") != 0 ||
               assign_daemon(call->options[i].value, topology, call->error);
        if (!done)
            topology_free(topology);
    }
    return done;
}

bool call_topology(const struct call *call, const char *path, struct topology *topology)
{
    return load(call, &path, 1, topology);
}

bool call_topology_of_arguments(const struct call *call, struct topology *topology)
{
    return load(call, call->arguments, call->argument_count, topology);
}
