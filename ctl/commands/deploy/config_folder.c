#include "ctl/commands/deploy/config_folder.h"

#include "common/base/file.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/lab/key.h"
#include "common/network/config.h"
#include "common/network/hosts.h"
#include "ctl/cli/command.h"
#include "ctl/lab/model/plan.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#define KEY_FILE "lab.key"

struct writing {
    const struct topology *topology;
    const char *folder;
    json_t *configs; /* by node */
    json_t *hosts;   /* their names, in the order of first sight */
    json_t *taken;   /* file names in the folder */
    struct key key;
    struct config_folder *written;
};

/* The node's address without port or brackets; empty on loopback, which tells no machine. */
static struct address_text machine_address(const struct topology_node *node)
{
    struct address_text bare = {""};
    struct address address;
    struct error ignored;

    if (!node->address || !address_parse(node->address, &address, &ignored) ||
        address_is_loopback(&address))
        return bare;
    struct address_text whole = address_text(&address);
    size_t brackets = whole.text[0] == '[';
    memcpy(bare.text, whole.text + brackets,
           (size_t)(strrchr(whole.text, ':') - whole.text) - 2 * brackets);
    return bare;
}

/* A node without "host" is on the machine of others with its address, else ssh gets the address. */
static bool name_hosts(struct writing *writing, struct error *error)
{
    const struct topology *topology = writing->topology;
    json_t *by_address = json_object();
    json_t *seen = json_object();
    bool valid = true;

    for (node_t node = 0; node < topology->names.count; node++)
        if (topology->nodes[node].host)
            json_object_set_new(by_address, machine_address(&topology->nodes[node]).text,
                                json_string(topology->nodes[node].host));
    json_object_del(by_address, "");
    for (node_t node = 0; valid && node < topology->names.count; node++) {
        const struct topology_node *details = &topology->nodes[node];
        struct address_text address = machine_address(details);
        const char *host =
            details->host ? details->host : json_text_or(by_address, address.text, address.text);
        if (details->external || !*host)
            continue;
        valid =
            host_check(host, error) || fail_at(error, "router %s", topology_name(topology, node));
        json_object_set_new(json_array_get(writing->configs, node), "host", json_string(host));
        if (!json_object_get(seen, host))
            json_array_append_new(writing->hosts, json_string(host));
        json_object_set_new(seen, host, json_true());
    }
    json_decref(by_address);
    json_decref(seen);
    return valid;
}

static bool spans_machines(const struct writing *writing)
{
    return json_array_size(writing->hosts) > 1;
}

static bool check_placed(const struct writing *writing, struct error *error)
{
    const struct topology *topology = writing->topology;

    for (node_t node = 0; spans_machines(writing) && node < topology->names.count; node++) {
        const char *lacking = !topology->nodes[node].address ? "an \"address\"" : NULL;
        if (!lacking && !topology->nodes[node].external &&
            !json_object_get(json_array_get(writing->configs, node), "host"))
            lacking = "a \"host\", or an address off loopback";
        if (lacking)
            return fail(error, "the lab is on several machines, so router %s needs %s",
                        topology_name(topology, node), lacking);
    }
    return true;
}

static bool leaves_loopback(const struct topology *topology)
{
    for (node_t node = 0; node < topology->names.count; node++)
        if (machine_address(&topology->nodes[node]).text[0])
            return true;
    return false;
}

/* A name that is safe in a shell and as a systemd instance, and that nothing else has taken. */
static char *claim_file_name(const struct writing *writing, const char *name, const char *suffix)
{
    char *stem = text_copy(name);

    for (char *at = stem; *at; at++)
        if (!isalnum((unsigned char)*at) && (at == stem || (*at != '-' && *at != '.')))
            *at = '_';
    char *file = text_format("%s%s", stem, suffix);
    for (size_t number = 2; json_object_get(writing->taken, file); number++) {
        free(file);
        file = text_format("%s-%zu%s", stem, number, suffix);
    }
    json_object_set_new(writing->taken, file, json_true());
    free(stem);
    return file;
}

static bool copy_key(const struct key *key, const char *folder, struct error *error)
{
    char *path = text_format("%s/" KEY_FILE, folder);
    struct key old;
    bool copied = key_read(path, &old, error) && memcmp(old.bytes, key->bytes, KEY_BYTES) == 0;

    if (!copied) {
        unlink(path);
        copied = key_write(path, key, error);
    }
    free(path);
    return copied;
}

/* Writing again keeps the key, so that hosts can be brought up to date one by one. */
static bool provide_key(struct writing *writing, const char *given, struct error *error)
{
    bool made;

    if (!given && !leaves_loopback(writing->topology))
        return true;
    writing->written->key_path = text_format("%s/" KEY_FILE, writing->folder);
    return key_provide(given ? given : writing->written->key_path, &writing->key, &made, error) &&
           copy_key(&writing->key, writing->folder, error);
}

static bool make_host_folder(struct writing *writing, const char *host, struct error *error)
{
    char *name = claim_file_name(writing, host, "");
    char *folder = text_format("%s/%s", writing->folder, name);
    bool made = folder_make(folder, 0777, error) &&
                (!writing->key.present || copy_key(&writing->key, folder, error));

    json_object_set_new(writing->written->hosts, host,
                        json_pack("{sos[]}", "folder", json_string_nocheck(folder), "routers"));
    free(folder);
    free(name);
    return made;
}

static bool write_for_host(const struct writing *writing, json_t *config, const char *file,
                           const char *link, struct error *error)
{
    const json_t *host_folder =
        json_object_get(writing->written->hosts, json_text_or(config, "host", ""));
    char *path = text_format("%s/%s", json_text_or(host_folder, "folder", ""), file);
    char *before = realpath(link, NULL);
    char *folder = realpath(writing->folder, NULL);

    /* A router that moves must not stay in the folder of its old host. */
    if (before && folder && strncmp(before, folder, strlen(folder)) == 0 &&
        before[strlen(folder)] == '/')
        unlink(before);
    unlink(link);
    json_object_set(config, "hosts", writing->hosts);
    json_array_append(json_object_get(host_folder, "routers"), json_object_get(config, "name"));
    bool done = config_save(path, config, false, error) &&
                (symlink(path + strlen(writing->folder) + 1, link) == 0 ||
                 fail(error, "cannot write %s: %s", link, strerror(errno)));
    free(folder);
    free(before);
    free(path);
    return done;
}

static bool write_config(const struct writing *writing, json_t *config, struct error *error)
{
    const char *router = json_text_or(config, "name", "");
    char *file = claim_file_name(writing, router, ".json");
    char *path = text_format("%s/%s", writing->folder, file);

    if (writing->key.present)
        json_object_set_new(config, "key_file", json_string(KEY_FILE));
    bool done = spans_machines(writing) ? write_for_host(writing, config, file, path, error)
                                        : config_save(path, config, false, error);
    json_object_set_new(writing->written->configs, router, json_string_nocheck(path));
    free(path);
    free(file);
    return done;
}

/* A config for an external place of this network is the user's own work. */
static bool is_stale(const struct writing *writing, const char *path)
{
    struct config config;
    struct error ignored;

    if (!config_load(path, &config, &ignored))
        return false;
    node_t node = names_find(&writing->topology->names, config.name);
    config_free(&config);
    return node == NO_NODE || !writing->topology->nodes[node].external;
}

static bool set_aside(const char *path, struct error *error)
{
    char *aside = text_format("%s.old", path);

    for (size_t number = 2; access(aside, F_OK) == 0; number++) {
        free(aside);
        aside = text_format("%s.old%zu", path, number);
    }
    bool renamed =
        rename(path, aside) == 0 || fail(error, "cannot rename %s: %s", path, strerror(errno));
    if (renamed)
        note("renamed %s to %s: it is no router of this network", path, aside);
    free(aside);
    return renamed;
}

/* Or a loop over the folder would start an earlier network's routers too. They may hold the user's
 * edits, so they are kept under another name. */
static bool retire_config(const struct writing *writing, const char *file, struct error *error)
{
    char *path = text_format("%s/%s", writing->folder, file);
    char target[PATH_MAX] = "";
    bool done = true;

    if (is_stale(writing, path)) {
        /* As write_into_host_folder links them: HOST/FILE. */
        bool is_ours = readlink(path, target, sizeof target - 1) > 0 && target[0] != '.' &&
                       target[0] != '/' && strchr(target, '/') &&
                       strcmp(strchr(target, '/') + 1, file) == 0;
        char *linked = text_format("%s/%s", writing->folder, target);
        done = set_aside(is_ours ? linked : path, error);
        if (done && is_ours)
            unlink(path);
        free(linked);
    }
    free(path);
    return done;
}

static bool retire_stale_configs(const struct writing *writing, struct error *error)
{
    struct dirent **entries = NULL;
    int count = scandir(writing->folder, &entries, NULL, alphasort);
    bool done = count >= 0 || fail(error, "cannot list %s: %s", writing->folder, strerror(errno));

    for (int i = 0; i < count; i++) {
        const char *file = entries[i]->d_name;
        if (done && fnmatch("*.json", file, FNM_PERIOD) == 0 &&
            !json_object_get(writing->taken, file))
            done = retire_config(writing, file, error);
        free(entries[i]);
    }
    free(entries);
    return done;
}

static bool write_all_files(struct writing *writing, const char *key_path, struct error *error)
{
    if (!folder_make(writing->folder, 0777, error) || !provide_key(writing, key_path, error))
        return false;
    for (size_t i = 0; spans_machines(writing) && i < json_array_size(writing->hosts); i++)
        if (!make_host_folder(writing, json_string_value(json_array_get(writing->hosts, i)), error))
            return false;
    for (node_t node = 0; node < writing->topology->names.count; node++)
        if (!writing->topology->nodes[node].external &&
            !write_config(writing, json_array_get(writing->configs, node), error))
            return false;
    return retire_stale_configs(writing, error);
}

bool config_folder_write(const struct topology *topology, const char *folder, const char *key_path,
                         struct config_folder *written, struct error *error)
{
    struct writing writing = {.topology = topology,
                              .folder = folder,
                              .configs = plan_configs(topology, error),
                              .hosts = json_array(),
                              .taken = json_pack("{sb}", KEY_FILE, true),
                              .written = written};

    *written = (struct config_folder){.configs = json_object(), .hosts = json_object()};
    bool done = writing.configs && name_hosts(&writing, error) && check_placed(&writing, error) &&
                write_all_files(&writing, key_path, error);
    json_decref(writing.configs);
    json_decref(writing.hosts);
    json_decref(writing.taken);
    return done;
}

void config_folder_free(struct config_folder *written)
{
    json_decref(written->configs);
    json_decref(written->hosts);
    free(written->key_path);
}
