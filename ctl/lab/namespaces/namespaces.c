#include "ctl/lab/namespaces/namespaces.h"

#include "common/base/file.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "ctl/lab/namespaces/hosts_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#define VISITED_LAB "ROUTERD_INSIDE"
#define NAME_SERVICES "/etc/nsswitch.conf"
#define NSCD_FOLDER "/var/run/nscd"

/* Puts this text in the place of a file, by way of a nameless one in `scratch`. */
static bool cover_file(const char *path, const char *text, const char *scratch)
{
    char *name = text_format("%s/.cover-XXXXXX", scratch);
    int file = mkostemp(name, O_CLOEXEC);
    bool covered = file >= 0 && write_all(file, text, strlen(text)) && fchmod(file, 0644) == 0 &&
                   mount(name, path, "none", MS_BIND, NULL) == 0;
    int cause = errno;

    if (file >= 0) {
        unlink(name);
        close(file);
    }
    free(name);
    errno = cause;
    return covered;
}

/* A name daemon runs outside and reads the machine's /etc/hosts, so the C library must not ask one.
 */
static bool bypass_name_daemons(const char *scratch)
{
    struct buffer usual = {0}, ours = {0};
    bool exists = file_read(NAME_SERVICES, 1 << 20, &usual, IGNORE_ERROR);

    buffer_add_text(&ours, "hosts: files dns\n");
    for (char *rest = usual.data, *line; exists && (line = strsep(&rest, "\n"));)
        if (!text_starts_with(line + strspn(line, " \t"), "hosts"))
            buffer_printf(&ours, "%s\n", line);
    bool done = (!exists || cover_file(NAME_SERVICES, ours.data, scratch)) &&
                (namespace_cover_folder(NSCD_FOLDER) || errno == ENOENT);
    buffer_free(&usual);
    buffer_free(&ours);
    return done;
}

static bool use_host_names(const char *folder)
{
    AUTO_FREE char *hosts = text_format("%s/" HOSTS_FILE_NAME, folder);

    return mount(hosts, "/etc/hosts", "none", MS_BIND, NULL) == 0 && bypass_name_daemons(folder);
}

/* A sysfs lists the devices of the network namespace in which it was mounted. A new one hides what
 * was mounted inside the old, so /sys/fs, with the cgroups, is carried over. */
static bool use_own_sysfs(void)
{
    const unsigned long flags = MS_NOSUID | MS_NODEV | MS_NOEXEC;
    int below = open("/sys/fs", O_PATH | O_CLOEXEC);
    char path[32];

    snprintf(path, sizeof path, "/proc/self/fd/%d", below);
    bool done = below >= 0 && (mount("sysfs", "/sys", "sysfs", flags, NULL) == 0 ||
                               mount("sysfs", "/sys", "sysfs", flags | MS_RDONLY, NULL) == 0);
    if (done)
        mount(path, "/sys/fs", "none", MS_BIND | MS_REC, NULL);
    if (below >= 0)
        close(below);
    return done;
}

/* Cuts the folder's path short. */
static void point_to_lab(const struct lab *lab, char *folder)
{
    setenv(VISITED_LAB, folder, true);
    *strrchr(folder, '/') = '\0';
    setenv("ROUTERD_DIR", *folder ? folder : "/", true);
    setenv("ROUTERD_LAB", lab->name, true);
}

bool namespace_visit(struct lab *lab, node_t router, struct error *error)
{
    const char *name = lab_router_name(lab, router);
    struct netns netns;

    if (!holder_borrow(&lab->folder, name, &netns))
        return fail(error, "%s is not attached; \"ctl attach\" does that", name);
    char *folder = realpath(lab->folder.path, NULL);
    bool entered = (folder || fail(error, "%s", strerror(errno))) &&
                   (hosts_file_exists(lab) || hosts_file_follow_lab(lab, error)) &&
                   namespace_enter(&netns, false, error);
    if (entered) {
        bool has_mounts = namespace_leave_mounts();
        if (!has_mounts || !use_host_names(folder))
            note("routers' names may not work as host names: %s", strerror(errno));
        if (!has_mounts || !use_own_sysfs())
            note("/sys lists the machine's devices, and \"ip link\" the router's: %s",
                 strerror(errno));
        point_to_lab(lab, folder);
    }
    namespace_close(&netns);
    free(folder);
    return entered || fail(error, "cannot enter the namespace of %s: %s", name, error->message);
}

bool namespace_is_visited(const struct lab *lab)
{
    const char *visited = getenv(VISITED_LAB);
    char *folder = visited ? realpath(lab->folder.path, NULL) : NULL;
    bool is_visited = folder && strcmp(folder, visited) == 0;

    free(folder);
    return is_visited;
}

/* All are asked before any is awaited, since each may take a second. */
void namespaces_end(const struct lab *lab, const node_t *routers, size_t count)
{
    AUTO_FREE struct process *holders = allocate(count, sizeof *holders);

    for (node_t i = 0; i < count; i++)
        holders[i] =
            holder_ask_to_end(&lab->folder, lab_router_name(lab, routers ? routers[i] : i));
    for (node_t i = 0; i < count; i++) {
        if (!process_await_exit(&holders[i], ASK_PATIENCE))
            note("the programs at %s do not end", lab_router_name(lab, routers ? routers[i] : i));
        process_close(&holders[i]);
    }
}

/* Without a hosts file nothing was ever attached, and a daemon's namespace ends with its router. */
void namespaces_end_all(const struct lab *lab)
{
    if (faccessat(lab->folder.descriptor, HOSTS_FILE_NAME, F_OK, 0) != 0)
        return;
    namespaces_end(lab, NULL, lab->names.count);
    unlinkat(lab->folder.descriptor, HOSTS_FILE_NAME, 0);
}
