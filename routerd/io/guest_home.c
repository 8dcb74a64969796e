#include "routerd/io/guest_home.h"

#include "common/base/memory.h"
#include "common/lab/holder.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

/* What cannot be carried over is merely not seen. */
static void carry_over(int old, const char *name)
{
    AUTO_FREE char *from = text_format("/proc/self/fd/%d/%s", old, name);
    AUTO_FREE char *to = text_format("/run/%s", name);
    char target[PATH_MAX] = "";
    struct stat status;

    if (readlink(from, target, sizeof target - 1) > 0)
        (void)!symlink(target, to);
    else if (stat(from, &status) == 0 &&
             (S_ISDIR(status.st_mode) ? mkdir(to, 0755) : mknod(to, S_IFREG | 0600, 0)) == 0)
        mount(from, to, "none", MS_BIND | MS_REC, NULL);
}

/* Only root could add a folder to the real /run, which may also hold the lab. */
static bool replace_run(void)
{
    static const char *const left_out[] = {".", "..", "bird", "frr", "nscd", NULL};
    DIR *old = opendir("/run");
    bool done = old && namespace_cover_folder("/run");

    for (const struct dirent *entry; done && (entry = readdir(old));)
        if (!text_is_among(entry->d_name, left_out))
            carry_over(dirfd(old), entry->d_name);
    if (old)
        closedir(old);
    return done && mkdir(BIRD_FOLDER, 0755) == 0 && mkdir(FRR_FOLDER, 0755) == 0;
}

static bool set_up_files(const struct config *config, struct error *error)
{
    return (replace_run() && (config->daemon != DAEMON_FRR ||
                              (namespace_cover_folder(FRR_CONFIG_FOLDER) &&
                               (namespace_cover_folder("/var/lib/frr") || errno == ENOENT)))) ||
           fail(error, "cannot mount folders of its own for %s: %s", daemon_words[config->daemon],
                strerror(errno));
}

static bool set_up_forwarding(struct error *error)
{
    namespace_set("ipv4/igmp_max_memberships", "8192");
    namespace_set("ipv4/fib_multipath_hash_policy", "1"); /* by ports too, as our routers do */
    namespace_set("ipv6/conf/default/disable_ipv6", "1");
    return (namespace_set("ipv4/ip_forward", "1") &&
            namespace_set("ipv4/conf/all/send_redirects", "0") &&
            namespace_set("ipv4/conf/default/send_redirects", "0")) ||
           fail(error, "cannot turn forwarding on in its namespace: %s", strerror(errno));
}

bool home_enter(const struct lab_folder *folder, const struct config *config, struct home *home,
                struct error *error)
{
    struct netns netns;

    setenv("VTYSH_HISTFILE", "/dev/null", true);
    if (config->daemon_config && access(config->daemon_config, R_OK) != 0)
        return fail(error, "cannot read %s: %s", config->daemon_config, strerror(errno));
    if (!daemon_check_installed(config->daemon, error) ||
        !holder_start(folder, config->name, ip_number(&config->addressing.ip), &home->lifeline,
                      error))
        return false;
    home->holder = holder_pid(folder, config->name);
    if (!holder_borrow(folder, config->name, &netns))
        return fail(error, "its namespace has gone at once");
    bool entered = namespace_enter(&netns, true, error);
    namespace_close(&netns);
    return entered && set_up_forwarding(error) && set_up_files(config, error);
}

void home_leave(const struct home *home)
{
    if (home->holder <= 0)
        return;
    close(home->lifeline);
    TEMP_FAILURE_RETRY(waitpid(home->holder, NULL, 0));
}

void home_hide_temporary_files(void)
{
    if (namespace_leave_mounts())
        namespace_cover_folder("/var/tmp");
}
