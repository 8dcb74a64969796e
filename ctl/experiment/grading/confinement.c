#include "ctl/experiment/grading/confinement.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/lab/confine.h"
#include "ctl/lab/start/launch.h"

#include <dirent.h>
#include <errno.h>
#include <ftw.h>
#include <glob.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

/* Not all of /etc, /usr or /proc, which hold secrets, other work and other processes. */
static const char system_paths[] =
    "{/{,usr/,usr/local/}{bin,sbin,lib,lib32,lib64,libexec,share,include},/nix/store,"
    "/etc/{ld.so.cache,localtime,passwd,group,nsswitch.conf,ssl/openssl.cnf,crypto-policies,java*,"
    "python*},/dev/{zero,random,urandom},/proc/{cpuinfo,meminfo,stat},/sys/devices/system/cpu,"
    "/sys/fs/cgroup,/sys/kernel/mm}";

/* What an interpreter keeps beside its "bin", and a version manager such as pyenv beside its
 * "shims". The folder above is not shared, since it may be a home folder. */
static const char *const beside_bin[] = {"lib",           "lib64",           "libexec",
                                         "conf/security", "ssl/openssl.cnf", "pyvenv.cfg"};
static const char *const beside_shims[] = {"shims",   "bin",      "lib",      "libexec", "plugins",
                                           "version", "versions", "installs", "pyenv.d", "rbenv.d"};

bool confinement_check(struct error *error)
{
    struct error *told =
        mmap(NULL, sizeof *told, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    pid_t pid = told == MAP_FAILED ? -1 : fork();
    int status = 0;

    if (pid == 0)
        _exit(!confine_self(NULL, NULL, 0, told));
    if (pid < 0)
        return fail(error, "cannot start a process: %s", strerror(errno));
    TEMP_FAILURE_RETRY(waitpid(pid, &status, 0));
    if (status)
        error_set(error,
                  "submissions cannot be confined, since %s; --unconfined runs them with all your "
                  "rights",
                  *told->message ? told->message : "this system forbids it");
    munmap(told, sizeof *told);
    return !status;
}

static bool is_within(const char *path, const char *folder)
{
    size_t length = strcmp(folder, "/") == 0 ? 0 : strlen(folder);

    return strncmp(path, folder, length) == 0 && (!path[length] || path[length] == '/');
}

static bool is_within_any(const char *path, const struct words *folders)
{
    for (size_t i = 0; i < folders->count; i++)
        if (is_within(path, folders->list[i]))
            return true;
    return false;
}

void confinement_hide(struct confinement *confinement, const char *path)
{
    char real[PATH_MAX];

    if (realpath(path, real))
        words_add(&confinement->hidden, real);
}

/* Landlock makes no exceptions, so a folder with something hidden is shared part by part. */
static void share_around_hidden(struct confinement *confinement, const char *path, bool is_part)
{
    const struct words *hidden = &confinement->hidden;
    bool has_hidden = false;

    for (size_t i = 0; i < hidden->count; i++) {
        bool is_hidden = strcmp(hidden->list[i], path) == 0;
        if (is_hidden && is_part)
            return;
        has_hidden |= !is_hidden && is_within(hidden->list[i], path);
    }
    AUTO_FREE char *entry = text_format("%s%s", path, has_hidden ? "/" : "");
    DIR *listing = has_hidden ? opendir(path) : NULL;
    words_add(&confinement->readable, entry);
    for (const struct dirent *file; listing && (file = readdir(listing));) {
        AUTO_FREE char *part = text_format("%s%s", path[1] ? entry : "/", file->d_name);
        char real[PATH_MAX];
        /* Neither links nor "..", which lead elsewhere. */
        if (realpath(part, real) && strcmp(real, part) == 0)
            share_around_hidden(confinement, part, true);
    }
    if (listing)
        closedir(listing);
}

void confinement_share(struct confinement *confinement, const char *path)
{
    char real[PATH_MAX];

    if (realpath(path, real) && !is_within_any(real, &confinement->readable))
        share_around_hidden(confinement, real, false);
}

static void share_beside(struct confinement *confinement, const char *folder, const char *name)
{
    AUTO_FREE char *path = text_format("%s/../%s", folder, name);

    confinement_share(confinement, path);
}

/* A folder of programs, with what they need, and the same for those that its links lead to. */
static void share_installation(struct confinement *confinement, const char *folder)
{
    char real[PATH_MAX];

    if (!realpath(folder, real) || is_within_any(real, &confinement->readable) ||
        is_within_any(real, &confinement->hidden))
        return;
    for (size_t i = 0; strcmp(strrchr(real, '/') + 1, "shims") == 0 && i < COUNT_OF(beside_shims);
         i++)
        share_beside(confinement, real, beside_shims[i]);
    if (strcmp(strrchr(real, '/') + 1, "bin") != 0)
        return;
    confinement_share(confinement, real);
    for (size_t i = 0; i < COUNT_OF(beside_bin); i++)
        share_beside(confinement, real, beside_bin[i]);
    DIR *listing = is_within_any(real, &confinement->readable) ? opendir(real) : NULL;
    for (const struct dirent *file; listing && (file = readdir(listing));) {
        AUTO_FREE char *link = text_format("%s/%s", real, file->d_name);
        char target[PATH_MAX];
        if (file->d_type == DT_LNK && realpath(link, target))
            share_installation(confinement, dirname(target));
    }
    if (listing)
        closedir(listing);
}

void confinement_share_programs(struct confinement *confinement)
{
    const char *variable = getenv("PATH");
    AUTO_FREE char *folders = text_copy(variable ? variable : "");
    glob_t found = {0};

    glob(system_paths, GLOB_BRACE, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++)
        confinement_share(confinement, found.gl_pathv[i]);
    globfree(&found);
    for (char *rest = folders, *folder; (folder = strsep(&rest, ":"));)
        if (*folder == '/')
            share_installation(confinement, folder);
}

/* The teacher's command may name files elsewhere. A link might be a student's, and lead anywhere.
 */
static void share_named(struct confinement *confinement, const char *word, bool is_interpreter)
{
    struct stat status;
    char real[PATH_MAX];

    if (is_interpreter && *word == '/') {
        AUTO_FREE char *folder = text_copy(word);
        share_installation(confinement, dirname(folder));
    }
    if ((*word == '/' || strncmp(word, "../", 3) == 0) && lstat(word, &status) == 0 &&
        S_ISREG(status.st_mode) && realpath(word, real))
        share_around_hidden(confinement, real, true);
}

char *confinement_wrap(struct confinement *confinement, const json_t *program, const char *scratch)
{
    const json_t *command = json_object_get(program, "command");
    AUTO_FREE char *routerd = launch_find_routerd();
    AUTO(words) words = {0};
    struct buffer line = {0};
    size_t shared = confinement->readable.count;

    confinement_share(confinement, json_text_or(program, "folder", ""));
    for (size_t i = 0; i < json_array_size(command); i++)
        share_named(confinement, item_text(command, i), i == 0);
    words_add(&words, routerd);
    words_add(&words, CONFINE_OPTION);
    words_add(&words, scratch);
    for (size_t i = 0; i < confinement->readable.count; i++)
        if (text_is_utf8(confinement->readable.list[i]))
            words_add(&words, confinement->readable.list[i]);
    words_add(&words, "--");
    for (size_t i = 0; i < json_array_size(command); i++)
        words_add(&words, item_text(command, i));
    buffer_add_words(&line, &words);
    while (confinement->readable.count > shared)
        free(confinement->readable.list[--confinement->readable.count]);
    return line.data;
}

void confinement_free(struct confinement *confinement)
{
    words_free(&confinement->hidden);
    words_free(&confinement->readable);
}

char *scratch_make(const char *parent, struct error *error)
{
    char *path = text_format("%s/routerd-scratch-XXXXXX", parent);

    if (mkdtemp(path))
        return path;
    error_set(error, "cannot make the folder %s: %s", path, strerror(errno));
    free(path);
    return NULL;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)place;
    if (kind == FTW_DNR && chmod(path, 0700) == 0)
        scratch_remove(text_copy(path));
    remove(path);
    return 0;
}

void scratch_remove(char *path)
{
    if (path)
        nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
    free(path);
}
