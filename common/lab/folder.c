#include "common/lab/folder.h"

#include "common/base/file.h"
#include "common/base/memory.h"
#include "common/lab/virtual.h"
#include "common/network/config.h"
#include "common/network/hosts.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

/* Stands for '/' in file names. No router's name has it, so names can be read back. */
#define SLASH_STAND_IN '\x1f'

static const char *from_environment(const char *variable)
{
    const char *value = getenv(variable);

    return value && *value ? value : NULL;
}

const char *lab_name_or_default(const char *given)
{
    const char *name = given ? given : from_environment("ROUTERD_LAB");

    return name ? name : "default";
}

static enum folder_result open_own(const char *path, bool create, int *descriptor,
                                   struct error *error)
{
    struct stat status;

    if (lstat(path, &status) != 0) {
        if (errno == ENOENT && !create)
            return FOLDER_ABSENT;
        if (errno == ENOENT && !folder_make(path, 0700, error))
            return FOLDER_REFUSED;
    } else if (S_ISLNK(status.st_mode) || status.st_uid != geteuid()) {
        error_set(error, "%s %s; remove it or set ROUTERD_DIR to a folder of your own", path,
                  S_ISLNK(status.st_mode) ? "is a symbolic link" : "belongs to another user");
        return FOLDER_REFUSED;
    }
    /* Checked again on the descriptor, which nobody can swap. */
    *descriptor = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (*descriptor < 0) {
        error_set(error, "cannot open %s: %s", path, strerror(errno));
        return errno == ENOENT ? FOLDER_ABSENT : FOLDER_REFUSED;
    }
    return FOLDER_OPEN;
}

static bool is_private(int folder)
{
    struct stat status;

    return fstat(folder, &status) == 0 && status.st_uid == geteuid() && !(status.st_mode & 077);
}

static enum folder_result make_private(const char *path, int folder, struct error *error)
{
    if (is_private(folder) || (fchmod(folder, 0700) == 0 && is_private(folder)))
        return FOLDER_OPEN;
    error_set(error, "%s cannot be made private to you", path);
    return FOLDER_REFUSED;
}

static bool check_ours(const struct lab_folder *folder, struct error *error);

char *labs_root(void)
{
    const char *chosen = from_environment("ROUTERD_DIR");
    const char *runtime = from_environment("XDG_RUNTIME_DIR");

    if (chosen)
        return text_copy(chosen);
    return runtime ? text_format("%s/routerd", runtime)
                   : text_format("/tmp/routerd-%u", (unsigned)geteuid());
}

static enum folder_result find_path(struct lab_folder *folder, const char *lab, bool create,
                                    struct error *error)
{
    AUTO_FREE char *root = labs_root();
    int descriptor = -1;
    /* Anyone could have made the one under /tmp. */
    enum folder_result result =
        from_environment("ROUTERD_DIR") || from_environment("XDG_RUNTIME_DIR")
            ? FOLDER_OPEN
            : open_own(root, create, &descriptor, error);

    if (descriptor >= 0) {
        result = make_private(root, descriptor, error);
        close(descriptor);
    }
    folder->path = text_format("%s/%s", root, lab);
    return result;
}

enum folder_result lab_folder_open(struct lab_folder *folder, const char *lab, bool create,
                                   struct error *error)
{
    *folder = (struct lab_folder){.descriptor = -1};
    if (!name_check(lab, strlen(lab), error) || strchr(lab, '/') || lab[0] == '.') {
        error_set(error,
                  "lab name \"%s\" must be 1 to %d printable bytes, without '/' or a leading '.'",
                  lab, NAME_MAX_BYTES);
        return FOLDER_REFUSED;
    }
    enum folder_result result = find_path(folder, lab, create, error);
    if (result == FOLDER_OPEN)
        result = open_own(folder->path, create, &folder->descriptor, error);
    /* The routers of a launch are spared the look, since ctl has claimed the folder for them. */
    if (result == FOLDER_OPEN && !(create && is_private(folder->descriptor)) &&
        !check_ours(folder, error))
        result = create ? FOLDER_REFUSED : FOLDER_ABSENT;
    if (result == FOLDER_OPEN)
        result = make_private(folder->path, folder->descriptor, error);
    if (result != FOLDER_OPEN)
        lab_folder_close(folder);
    return result;
}

void lab_folder_close(struct lab_folder *folder)
{
    if (folder->descriptor >= 0)
        close(folder->descriptor);
    free(folder->path);
    *folder = (struct lab_folder){.descriptor = -1};
}

enum folder_result lab_folder_lock(const struct lab_folder *folder, struct error *error)
{
    struct stat status;

    if (TEMP_FAILURE_RETRY(flock(folder->descriptor, LOCK_EX)) != 0) {
        error_set(error, "cannot lock %s: %s; set ROUTERD_DIR to a folder on a local file system",
                  folder->path, strerror(errno));
        return FOLDER_REFUSED;
    }
    if (fstat(folder->descriptor, &status) == 0 && status.st_nlink > 0)
        return FOLDER_OPEN;
    error_set(error, "the lab's folder %s has been removed", folder->path);
    return FOLDER_ABSENT;
}

void lab_folder_unlock(const struct lab_folder *folder)
{
    flock(folder->descriptor, LOCK_UN);
}

bool lab_folder_claim(struct lab_folder *folder, const char *lab, struct error *error)
{
    /* Goes round again only if a `ctl down` removed the folder under us. */
    for (;;) {
        enum folder_result result = lab_folder_open(folder, lab, true, error);
        if (result == FOLDER_OPEN)
            result = lab_folder_lock(folder, error);
        if (result == FOLDER_OPEN && !check_ours(folder, error))
            result = FOLDER_REFUSED;
        if (result == FOLDER_OPEN)
            return true;
        lab_folder_close(folder);
        if (result == FOLDER_REFUSED)
            return false;
    }
}

static void replace_all(char *text, char from, char to)
{
    while ((text = strchr(text, from)))
        *text++ = to;
}

struct file_name router_file_name(const char *router, const char *suffix)
{
    struct file_name name;

    snprintf(name.text, sizeof name.text, "%s%s", router, suffix);
    replace_all(name.text, '/', SLASH_STAND_IN);
    return name;
}

struct file_name router_socket_name(const char *router)
{
    struct file_name name;

    snprintf(name.text, sizeof name.text, "%016" PRIx64 ".sock", name_hash(router, strlen(router)));
    return name;
}

char *router_file_path(const struct lab_folder *folder, const char *router, const char *suffix)
{
    return text_format("%s/%s", folder->path, router_file_name(router, suffix).text);
}

struct sockaddr_un lab_socket_address(const struct lab_folder *folder, const char *file)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int room = sizeof address.sun_path;

    /* Through the descriptor, a folder of any depth has a short path. */
    if (snprintf(address.sun_path, (size_t)room, "%s/%s", folder->path, file) >= room)
        snprintf(address.sun_path, (size_t)room, "/proc/self/fd/%d/%.21s", folder->descriptor,
                 file);
    return address;
}

struct sockaddr_un router_socket_address(const struct lab_folder *folder, const char *router)
{
    return lab_socket_address(folder, router_socket_name(router).text);
}

int lab_socket_listen(const struct lab_folder *folder, const char *file)
{
    struct sockaddr_un address = lab_socket_address(folder, file);
    int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (listener < 0)
        return -1;
    unlinkat(folder->descriptor, file, 0);
    if (fchmod(listener, 0600) == 0 &&
        bind(listener, (struct sockaddr *)&address, sizeof address) == 0 &&
        listen(listener, SOMAXCONN) == 0)
        return listener;
    close(listener);
    return -1;
}

int socket_connect(struct sockaddr_un address)
{
    int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (connection < 0 || connect(connection, (struct sockaddr *)&address, sizeof address) == 0)
        return connection;
    close(connection);
    return -1;
}

/* Where we cannot tell, it counts as held: the dead get their files cleared away. */
pid_t lock_holder(int file)
{
    struct flock lock = {.l_type = F_WRLCK};

    if (fcntl(file, F_GETLK, &lock) != 0)
        return PID_UNSEEN;
    return lock.l_type == F_UNLCK ? 0 : lock.l_pid > 0 ? lock.l_pid : PID_UNSEEN;
}

static pid_t holder_of(const struct lab_folder *folder, const char *name)
{
    int file = openat(folder->descriptor, name, O_RDONLY | O_CLOEXEC);

    if (file < 0)
        return errno == ENOENT || errno == EBADF ? 0 : PID_UNSEEN;
    pid_t pid = lock_holder(file);
    close(file);
    return pid;
}

pid_t router_pid(const struct lab_folder *folder, const char *router)
{
    return holder_of(folder, router_file_name(router, ".lock").text);
}

bool lab_folder_is_virtual(const struct lab_folder *folder)
{
    return holder_of(folder, VIRTUAL_FILE) != 0;
}

struct process router_process(const struct lab_folder *folder, const char *router)
{
    struct process process = process_open(router_pid(folder, router));

    /* If the lock still names this pid, the pid was not reused in between. */
    if (process.pid && router_pid(folder, router) != process.pid)
        process_close(&process);
    return process;
}

static bool ends_with(const char *text, const char *suffix)
{
    return strlen(text) > strlen(suffix) &&
           strcmp(text + strlen(text) - strlen(suffix), suffix) == 0;
}

static DIR *open_listing(const struct lab_folder *folder)
{
    int descriptor = openat(folder->descriptor, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    return descriptor < 0 ? NULL : fdopendir(descriptor);
}

/* The next router that has a file with this suffix. */
static const char *next_router(DIR *listing, const char *suffix)
{
    for (struct dirent *entry; listing && (entry = readdir(listing));) {
        if (!ends_with(entry->d_name, suffix))
            continue;
        entry->d_name[strlen(entry->d_name) - strlen(suffix)] = '\0';
        replace_all(entry->d_name, SLASH_STAND_IN, '/');
        return entry->d_name;
    }
    if (listing)
        closedir(listing);
    return NULL;
}

/* The name of a file that only a lab has, or a router's lock beside its socket or its config. */
static bool shows_a_lab(const struct lab_folder *folder, const char *file)
{
    AUTO_FREE char *path = text_format("%s/%s", folder->path, file);
    json_auto_t *hosts = strcmp(file, HOSTS_FILE) == 0 ? json_load_file(path, 0, NULL) : NULL;
    bool shows = strcmp(file, RECORD_FILE) == 0 || strcmp(file, VIRTUAL_FILE) == 0 ||
                 json_object_get(hosts, "hosts");

    if (!ends_with(file, ".lock"))
        return shows;
    AUTO_FREE char *router = text_copy_part(file, strlen(file) - strlen(".lock"));
    AUTO(config) config = {0};
    struct stat status;
    replace_all(router, SLASH_STAND_IN, '/');
    AUTO_FREE char *saved = router_file_path(folder, router, ".json");
    return faccessat(folder->descriptor, router_socket_name(router).text, F_OK, 0) == 0 ||
           (is_private(folder->descriptor) && lstat(saved, &status) == 0 &&
            (S_ISLNK(status.st_mode) || config_load(saved, &config, IGNORE_ERROR)));
}

/* Whether a lab would write over a file of this name, or clear it away. */
static bool is_at_risk(const struct lab_folder *folder, const char *file)
{
    struct stat status;

    if (ends_with(file, ".lock"))
        return fstatat(folder->descriptor, file, &status, 0) == 0 && status.st_size > 0;
    return ends_with(file, ".json") || ends_with(file, ".log") || ends_with(file, ".old") ||
           strcmp(file, HOSTS_FILE) == 0 || strcmp(file, "hosts") == 0;
}

/* A lab's name may happen to be that of a folder of the user's. Nor may that be made private. */
static bool check_ours(const struct lab_folder *folder, struct error *error)
{
    /* Most labs have a record, and listing a folder takes far longer. */
    if (faccessat(folder->descriptor, RECORD_FILE, F_OK, 0) == 0)
        return true;
    DIR *listing = open_listing(folder);
    bool was_shared = !is_private(folder->descriptor);
    bool is_ours = true;
    struct error why;

    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        const char *file = entry->d_name;
        if (shows_a_lab(folder, file)) {
            is_ours = true;
            break;
        }
        if (is_ours && strcmp(file, ".") != 0 && strcmp(file, "..") != 0 &&
            (was_shared || is_at_risk(folder, file)))
            is_ours = fail(&why,
                           "%s holds files that are no lab's, such as %s; choose another --lab or "
                           "ROUTERD_DIR",
                           folder->path, file);
    }
    if (listing)
        closedir(listing);
    if (!is_ours)
        *error = why;
    return is_ours;
}

void lab_folder_members(const struct lab_folder *folder, struct names *names)
{
    DIR *listing = open_listing(folder);

    for (const char *router; (router = next_router(listing, ".lock"));)
        names_add_text(names, router);
}

bool lab_folder_is_live(const struct lab_folder *folder)
{
    DIR *listing = open_listing(folder);

    for (const char *router; (router = next_router(listing, ".lock"));) {
        if (router_pid(folder, router)) {
            closedir(listing);
            return true;
        }
    }
    return lab_folder_is_virtual(folder);
}

void lab_folder_remove_router(const struct lab_folder *folder, const char *router)
{
    static const char *const suffixes[] = {".log",       ".old",  KEPT_SUFFIX,
                                           PRIOR_SUFFIX, ".json", ".lock"};

    unlinkat(folder->descriptor, router_socket_name(router).text, 0);
    for (size_t i = 0; i < COUNT_OF(suffixes); i++)
        unlinkat(folder->descriptor, router_file_name(router, suffixes[i]).text, 0);
}

void lab_folder_clear(const struct lab_folder *folder)
{
    static const char *const files[] = {HOSTS_FILE,   VIRTUAL_FILE,   VIRTUAL_SOCKET,
                                        JOURNAL_FILE, COMMITTED_FILE, RECORD_FILE};
    AUTO(names) members = {0};

    lab_folder_members(folder, &members);
    for (node_t node = 0; node < members.count; node++)
        lab_folder_remove_router(folder, names_text(&members, node));
    for (size_t i = 0; i < COUNT_OF(files); i++)
        unlinkat(folder->descriptor, files[i], 0);
    DIR *listing = open_listing(folder);
    for (const char *draft; (draft = next_router(listing, ".tmp"));)
        if (strstr(draft, ".json.") || strstr(draft, RECORD_FILE))
            unlinkat(folder->descriptor, router_file_name(draft, ".tmp").text, 0);
}
