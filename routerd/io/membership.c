#include "routerd/io/membership.h"

#include "common/base/clock.h"
#include "common/base/file.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/network/hosts.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LOCK_TRIES = 50 };
#define LOOK_SOONEST (200 * MILLISECOND)

/* The descriptor stays open for life: closing it would release the lock. For a router that it
 * launches ctl has made the file, and may have removed it again. */
static bool take_lock(struct daemon *daemon, const char *router, struct error *error)
{
    const struct lab_folder *folder = &daemon->folder;
    struct flock lock = {.l_type = F_WRLCK};
    int file = openat(folder->descriptor, router_file_name(router, ".lock").text,
                      O_WRONLY | (daemon->launched ? 0 : O_CREAT) | O_CLOEXEC, 0600);

    if (file < 0)
        return fail(error, "cannot write in %s: %s", folder->path, strerror(errno));
    daemon->lock = file;
    /* A process that was killed a moment ago may hold the lock a moment longer. */
    for (int tries = 0; tries < LOCK_TRIES; tries++) {
        if (fcntl(file, F_SETLK, &lock) == 0)
            return true;
        if (errno != EAGAIN && errno != EACCES) {
            error_set(error, "cannot lock a file in %s: %s", folder->path, strerror(errno));
            close(file);
            return false;
        }
        clock_pause(5 * MILLISECOND);
    }
    char where[32] = "in another PID namespace";
    pid_t holder = lock_holder(file);
    close(file);
    if (holder > 0)
        snprintf(where, sizeof where, "as process %d", (int)holder);
    return fail(error,
                "a router of this name runs in the lab already, %s; "
                "stop it or choose another --lab",
                where);
}

/* As they would be written, since that rounds some numbers. */
static bool say_the_same(const json_t *first, const json_t *second)
{
    if (json_equal(first, second))
        return true;
    char *texts[] = {json_dumps(first, JSON_STYLE | JSON_SORT_KEYS),
                     json_dumps(second, JSON_STYLE | JSON_SORT_KEYS)};
    bool same = texts[0] && texts[1] && strcmp(texts[0], texts[1]) == 0;

    free(texts[0]);
    free(texts[1]);
    return same;
}

static json_t *digest_of(const json_t *config)
{
    AUTO(buffer) text = {0};

    buffer_add_json(&text, config);
    return json_sprintf("%016" PRIx64, name_hash(text.data, text.length));
}

/* Whether a saved config is more than the flags that it was made from, if any. */
static bool has_changes(const json_t *saved)
{
    json_auto_t *bare = json_copy((json_t *)saved);

    json_object_del(bare, "flags");
    json_auto_t *digest = digest_of(bare);
    return !json_equal(digest, json_object_get(saved, "flags"));
}

/* What ctl changed outlasts a restart, unless the flags are new: then the user means those. */
static void resume_saved(const char *path, struct config *config)
{
    struct config saved;

    json_object_set_new(config->json, "flags", digest_of(config->json));
    if (!config_load(path, &saved, IGNORE_ERROR) ||
        !members_are_equal(saved.json, config->json, "flags")) {
        config_free(&saved);
        return;
    }
    if (has_changes(saved.json))
        fprintf(stderr,
                "routerd: %s: what ctl has changed of it overrides the flags, until \"ctl down\"\n",
                config->name);
    config_free(config);
    *config = saved;
}

/* The config that the lab has for this name is about to be replaced. A link leads to a file of the
 * user's, which stays as it is. */
static bool keep_prior_config(const struct daemon *daemon, const struct config *config,
                              struct error *error)
{
    AUTO_FREE char *path = router_file_path(&daemon->folder, config->name, ".json");
    AUTO_FREE char *prior = router_file_path(&daemon->folder, config->name, PRIOR_SUFFIX);
    AUTO(config) saved = {0};
    struct stat status;
    bool is_at_risk =
        lstat(path, &status) == 0 && S_ISREG(status.st_mode) &&
        (!config_load(path, &saved, IGNORE_ERROR) ||
         (has_changes(saved.json) &&
          (daemon->config_is_users || !members_are_equal(saved.json, config->json, "flags"))));
    bool is_safe = !is_at_risk || rename(path, prior) == 0 ||
                   fail(error, "cannot write in %s: %s", daemon->folder.path, strerror(errno));

    if (is_at_risk && is_safe)
        fprintf(
            stderr,
            "routerd: %s: %s what ctl has changed of it; until \"ctl down\", that is kept in %s\n",
            config->name,
            daemon->config_is_users ? "its config file overrides"
                                    : "the flags are new, so they override",
            prior);
    return is_safe;
}

static bool is_inside(const char *path, const char *folder)
{
    char *real = realpath(folder, NULL);
    bool inside = real && strncmp(path, real, strlen(real)) == 0 && path[strlen(real)] == '/' &&
                  !strchr(path + strlen(real) + 1, '/');

    free(real);
    return inside;
}

bool membership_join(struct daemon *daemon, const char *lab, struct config *config,
                     const char *path, struct error *error)
{
    struct lab_folder *folder = &daemon->folder;

    if (path && !(daemon->config_path = realpath(path, NULL)))
        return fail(error, "%s: ctl's changes are saved to the config, so it must be a file", path);
    /* The ctl that launches a router holds the folder's lock for it. */
    if (daemon->launched ? lab_folder_open(folder, lab, true, error) != FOLDER_OPEN
                         : !lab_folder_claim(folder, lab, error))
        return false;
    if (!daemon->launched && lab_folder_is_virtual(folder))
        return fail(error,
                    "lab \"%s\" runs in virtual time, where no process can join; name "
                    "another with --lab",
                    lab);
    daemon->config_is_users = path && !is_inside(daemon->config_path, folder->path);
    if (daemon->config_is_users)
        file_hold(daemon->config_path);
    bool is_new_here = !daemon->launched && (!path || daemon->config_is_users);
    if (is_new_here && !lab_folder_is_live(folder))
        lab_folder_clear(folder);
    if (!take_lock(daemon, config->name, error))
        return false;
    if (!path) {
        daemon->config_path = router_file_path(folder, config->name, ".json");
        resume_saved(daemon->config_path, config);
    }
    return true;
}

static bool publish_hosts(const struct lab_folder *folder, const json_t *config,
                          struct error *error)
{
    json_t *hosts = json_object_get(config, "hosts");

    if (!hosts)
        return true;
    AUTO_FREE char *path = text_format("%s/" HOSTS_FILE, folder->path);
    json_auto_t *copy =
        json_pack("{sOsO}", "host", json_object_get(config, "host"), "hosts", hosts);
    return config_save(path, copy, false, error);
}

bool membership_publish(struct daemon *daemon, const struct config *config, struct error *error)
{
    struct file_name file = router_file_name(config->name, ".json");
    int folder = daemon->folder.descriptor;

    if (daemon->launched || (!daemon->config_is_users && !json_object_get(config->json, "flags")))
        return true;
    if (!publish_hosts(&daemon->folder, config->json, error) ||
        !keep_prior_config(daemon, config, error))
        return false;
    /* What is there may link to a file of the user's, which must not be written over. */
    unlinkat(folder, file.text, 0);
    if (!daemon->config_is_users)
        return config_save(daemon->config_path, config->json, false, error);
    return symlinkat(daemon->config_path, folder, file.text) == 0 ||
           fail(error, "cannot write in %s: %s", daemon->folder.path, strerror(errno));
}

void membership_look(struct daemon *daemon)
{
    struct stat lock;

    if (daemon->router->now < daemon->looked_at + LOOK_SOONEST)
        return;
    daemon->looked_at = daemon->router->now;
    if (fstat(daemon->lock, &lock) != 0 || lock.st_nlink > 0)
        return;
    report_notice(daemon->router, "its files in %s have been removed", daemon->folder.path);
    daemon->stopping = daemon->is_evicted = true;
}

/* A lab's own files do not outlast a reboot, so only a user's are worth waiting for the disk. A
 * file that is right already is left alone, so that ctl can undo a change on a full disk. */
bool membership_save(void *context, const json_t *config, struct error *error)
{
    const struct daemon *daemon = context;
    AUTO(config) saved = {0};
    bool is_loaded = config_load(daemon->config_path, &saved, IGNORE_ERROR);
    bool is_saved = is_loaded && say_the_same(saved.json, config);
    bool is_edited = is_loaded ? !is_saved && !say_the_same(saved.json, daemon->router->config.json)
                               : access(daemon->config_path, R_OK) == 0;

    if (is_edited)
        return fail(error,
                    "%s has been edited since the router read it, and this change would undo that; "
                    "\"kill -HUP %d\" loads the edit",
                    daemon->config_path, (int)getpid());
    return is_saved || config_save(daemon->config_path, config, daemon->config_is_users, error);
}

void membership_withdraw(struct daemon *daemon, const char *router)
{
    int folder = daemon->folder.descriptor;

    if (folder < 0 ||
        faccessat(folder, router_file_name(router, ".json").text, F_OK, AT_SYMLINK_NOFOLLOW) == 0)
        return;
    unlinkat(folder, router_file_name(router, ".log").text, 0);
    unlinkat(folder, router_file_name(router, ".lock").text, 0);
    rmdir(daemon->folder.path);
}
