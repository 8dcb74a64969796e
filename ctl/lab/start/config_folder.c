#include "ctl/lab/start/config_folder.h"

#include "common/base/file.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/lab/key.h"
#include "common/network/config.h"
#include "common/network/hosts.h"
#include "ctl/lab/model/plan.h"
#include "ctl/task/report.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

#define KEY_FILE "lab.key"

struct writing {
    const struct topology *topology;
    const char *folder;
    json_t *configs; /* by node */
    json_t *hosts;   /* their names, in the order of first sight */
    json_t *taken;   /* file names in the folder */
    struct key key;
    struct file_set files;
    struct config_folder *written;
};

/* The node's address without port or brackets; empty on loopback, which tells no machine. */
static struct address_text machine_address(const struct topology_node *node)
{
    struct address_text bare = {""};
    struct address address;

    if (!node->address || !address_parse(node->address, &address, IGNORE_ERROR) ||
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
    json_auto_t *by_address = json_object();
    json_auto_t *seen = json_object();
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
    AUTO_FREE char *stem = text_copy(name);

    for (char *at = stem; *at; at++)
        if (!isalnum((unsigned char)*at) && (at == stem || (*at != '-' && *at != '.')))
            *at = '_';
    char *file = text_format("%s%s", stem, suffix);
    for (size_t number = 2; json_object_get(writing->taken, file); number++) {
        free(file);
        file = text_format("%s-%zu%s", stem, number, suffix);
    }
    json_object_set_new(writing->taken, file, json_true());
    return file;
}

/* No key can be made again, so an older one is always kept. */
static void copy_key(struct writing *writing, const char *folder)
{
    AUTO_FREE char *path = text_format("%s/" KEY_FILE, folder);
    struct key old;

    if (!key_read(path, &old, IGNORE_ERROR) ||
        memcmp(old.bytes, writing->key.bytes, KEY_BYTES) != 0)
        files_add_key(&writing->files, path, FILE_KEEP, &writing->key);
}

/* Writing again keeps the key, so that hosts can be brought up to date one by one. */
static bool provide_key(struct writing *writing, const char *given, struct error *error)
{
    bool made;

    if (!given && !leaves_loopback(writing->topology))
        return true;
    writing->written->key_path = text_format("%s/" KEY_FILE, writing->folder);
    if (!key_provide(given ? given : writing->written->key_path, &writing->key, &made, error))
        return false;
    copy_key(writing, writing->folder);
    return true;
}

static bool make_host_folder(struct writing *writing, const char *host, struct error *error)
{
    AUTO_FREE char *name = claim_file_name(writing, host, "");
    AUTO_FREE char *folder = text_format("%s/%s", writing->folder, name);
    bool made = folder_make(folder, 0777, error);

    if (writing->key.present)
        copy_key(writing, folder);
    json_object_set_new(writing->written->hosts, host,
                        json_pack("{sos[]}", "folder", json_string_nocheck(folder), "routers"));
    return made;
}

/* Where FOLDER/FILE leads if it is a link of ours, to HOST/FILE; else NULL. */
static char *linked_config(const struct writing *writing, const char *path)
{
    char target[PATH_MAX] = "";
    const char *slash = readlink(path, target, sizeof target - 1) > 0 ? strchr(target, '/') : NULL;

    return slash && !strchr("./", *target) && strcmp(slash, strrchr(path, '/')) == 0
               ? text_format("%s/%s", writing->folder, target)
               : NULL;
}

/* Not even a renaming is right for a file that only happens to have a router's name. */
static bool check_replaceable(const char *path, struct error *error)
{
    AUTO(config) config = {0};
    struct stat status;

    if (stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
        !config_load(path, &config, IGNORE_ERROR))
        return fail(
            error, "%s is in the way, and is no router's config; move it, or choose another folder",
            path);
    return true;
}

static bool add_config(struct writing *writing, json_t *config, struct error *error)
{
    const char *router = json_text_or(config, "name", "");
    const json_t *host = json_object_get(writing->written->hosts, json_text_or(config, "host", ""));
    AUTO_FREE char *file = claim_file_name(writing, router, ".json");
    AUTO_FREE char *path = text_format("%s/%s", writing->folder, file);
    AUTO_FREE char *home =
        text_format("%s/%s", json_text_or(host, "folder", writing->folder), file);
    AUTO_FREE char *old_home = linked_config(writing, path);
    AUTO(buffer) text = {0};

    if (writing->key.present)
        json_object_set_new(config, "key_file", json_string(KEY_FILE));
    if (host) {
        json_object_set(config, "hosts", writing->hosts);
        json_array_append(json_object_get(host, "routers"), json_object_get(config, "name"));
        files_add(
            &writing->files,
            &(struct file_change){path, FILE_RENEW, .link = home + strlen(writing->folder) + 1});
    }
    /* A router that moves must not stay in the folder of its old host. */
    if (old_home && strcmp(old_home, home) != 0)
        files_add(&writing->files, &(struct file_change){.path = old_home, .right = FILE_RENEW});
    buffer_add_pretty_json(&text, config);
    files_add(&writing->files, &(struct file_change){home, FILE_RENEW, .text = &text});
    json_object_set_new(writing->written->configs, router, json_string_nocheck(path));
    return check_replaceable(path, error) && (!host || check_replaceable(home, error));
}

/* Or a loop over the folder would start an earlier network's routers too. A config for an external
 * place of this network is the user's own work. */
static void retire_if_stale(struct writing *writing, const char *path)
{
    AUTO(config) config = {0};

    if (!config_load(path, &config, IGNORE_ERROR))
        return;
    node_t node = names_find(&writing->topology->names, config.name);
    AUTO_FREE char *home = linked_config(writing, path);
    if (node == NO_NODE || !writing->topology->nodes[node].external) {
        files_add(&writing->files, &(struct file_change){.path = path, .right = FILE_KEEP});
        if (home)
            files_add(&writing->files, &(struct file_change){.path = home, .right = FILE_KEEP});
    }
}

static bool retire_stale_configs(struct writing *writing, struct error *error)
{
    DIR *listing = opendir(writing->folder);

    if (!listing)
        return fail(error, "cannot list %s: %s", writing->folder, strerror(errno));
    for (const struct dirent *entry; (entry = readdir(listing));) {
        AUTO_FREE char *path = text_format("%s/%s", writing->folder, entry->d_name);
        if (entry->d_type != DT_FIFO && fnmatch("*.json", entry->d_name, FNM_PERIOD) == 0 &&
            !json_object_get(writing->taken, entry->d_name))
            retire_if_stale(writing, path);
    }
    closedir(listing);
    return true;
}

static bool write_all_files(struct writing *writing, const char *key_path, struct error *error)
{
    if (!folder_make(writing->folder, 0777, error) || !provide_key(writing, key_path, error))
        return false;
    for (size_t i = 0; spans_machines(writing) && i < json_array_size(writing->hosts); i++)
        if (!make_host_folder(writing, item_text(writing->hosts, i), error))
            return false;
    for (node_t node = 0; node < writing->topology->names.count; node++)
        if (!writing->topology->nodes[node].external &&
            !add_config(writing, json_array_get(writing->configs, node), error))
            return false;
    return retire_stale_configs(writing, error) && files_deliver(&writing->files, error);
}

bool config_folder_write(const struct topology *topology, const char *folder, const char *key_path,
                         struct config_folder *written, struct error *error)
{
    struct writing writing = {.topology = topology,
                              .folder = folder,
                              .configs = plan_configs(topology, false, error),
                              .hosts = json_array(),
                              .taken = json_pack("{sb}", KEY_FILE, true),
                              .written = written};

    *written = (struct config_folder){.configs = json_object(), .hosts = json_object()};
    bool done = writing.configs && name_hosts(&writing, error) && check_placed(&writing, error) &&
                write_all_files(&writing, key_path, error);
    files_free(&writing.files);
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
