#include "ctl/lab/start/routing_program.h"

#include "common/base/memory.h"
#include "common/network/traits.h"
#include "ctl/task/words.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

static bool is_runnable(const char *path)
{
    struct stat file;

    return stat(path, &file) == 0 && S_ISREG(file.st_mode) && access(path, X_OK) == 0;
}

/* Looked up now, because `ctl start` may be called with another PATH. NULL if there is none. */
static char *find_on_path(const char *name)
{
    const char *folders = getenv("PATH");

    for (const char *at = folders ? folders : "/usr/bin:/bin"; *at; at += *at == ':') {
        int length = (int)strcspn(at, ":");
        char *path = length ? text_format("%.*s/%s", length, at, name) : text_format("./%s", name);
        if (is_runnable(path))
            return path;
        free(path);
        at += length;
    }
    return NULL;
}

static bool find_executable(char **name, struct error *error)
{
    char *found = strchr(*name, '/') ? NULL : find_on_path(*name);

    if (found) {
        free(*name);
        *name = found;
        return true;
    }
    if (strchr(*name, '/') && is_runnable(*name))
        return true;
    if (access(*name, F_OK) == 0)
        return fail(error,
                    "%s cannot be run as it is; name its interpreter, as in \"python3 router.py\", "
                    "or make it executable and give its path, as in ./router",
                    *name);
    return fail(error, "there is no command \"%s\"%s", *name,
                strchr(*name, '=') ? "; to set a variable, begin with \"env\"" : "");
}

json_t *routing_program_parse(const char *command, struct error *error)
{
    AUTO(words) words = {0};
    AUTO_FREE char *folder = getcwd(NULL, 0);
    json_auto_t *program = json_pack("{s[]ss}", "command", "folder", folder ? folder : "");
    bool valid = (folder || fail(error, "the current folder: %s", strerror(errno))) &&
                 (program || fail(error, "the current folder's path must be valid UTF-8")) &&
                 words_split(&words, command, strlen(command), error) &&
                 (words.count || fail(error, "the command is empty")) &&
                 find_executable(&words.list[0], error);

    for (size_t i = 0; valid && i < words.count; i++)
        if (json_array_append_new(json_object_get(program, "command"), json_string(words.list[i])))
            valid = fail(error, "the command must be valid UTF-8");
    if (!valid)
        error_locate(error, "--program");
    return valid ? json_incref(program) : NULL;
}

static bool assign_one(json_t *program, json_t *config, struct error *error)
{
    AUTO(config) checked = {0};

    if (member_is_true(config, "external"))
        return fail(error, "%s is external, and has no process to run a program",
                    json_text_or(config, "name", ""));
    json_object_set(config, "routing_program", program);
    return config_from_json(config, &checked, error);
}

static bool assign_listed(const char *list, json_t *program, json_t *configs, struct error *error)
{
    AUTO(names) routers = {0};
    AUTO(words) listed = {0};
    bool valid = true;

    for (size_t i = 0; i < json_array_size(configs); i++)
        names_add_text(&routers, json_text_or(json_array_get(configs, i), "name", ""));
    words_add_names(&listed, &routers, list);
    for (size_t i = 0; valid && i < listed.count; i++) {
        const char *name = listed.list[i];
        json_t *config = json_array_get(configs, names_find(&routers, name));

        valid = config ? assign_one(program, config, error)
                       : fail(error, "the topology has no router \"%s\"%s", name,
                              names_suggest(&routers, name).phrase);
    }
    return valid || fail_at(error, "--at");
}

bool routing_program_assign(const char *command, const char *at, json_t *configs,
                            struct error *error)
{
    const json_t *settings = json_object_get(json_array_get(configs, 0), "settings");
    bool is_everywhere = protocol_traits[protocol_given(settings)].is_program;

    if (!command)
        return (!at && !is_everywhere) ||
               fail(error, "%s needs --program COMMAND", at ? "--at" : "protocol program");
    if (at && is_everywhere)
        return fail(error, "with --at, the other routers need a built-in --protocol");
    json_auto_t *program = routing_program_parse(command, error);
    bool valid = program && (!at || assign_listed(at, program, configs, error));
    for (size_t i = 0; valid && is_everywhere && i < json_array_size(configs); i++)
        json_object_set(json_array_get(configs, i), "routing_program", program);
    return valid;
}
