/* Each new file is first written beside its path, as a draft. Only when all drafts are whole are
 * they renamed into place. */
#include "common/base/file.h"
#include "common/base/memory.h"
#include "common/base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <sodium.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

/* A hash of what we wrote. Where a file system cannot keep it, no file counts as unchanged. */
#define STAMP "user.routerd.written"

struct pending_file {
    enum file_right right;
    unsigned mode;
    bool is_durable;
    char *path;
    char *link;
    struct buffer text; /* without data if there is none */
    char *draft;
    struct stat old; /* all 0 if nothing is there */
    bool is_fed;     /* the text goes into what is there */
    bool is_set_aside;
};

static uint64_t hash_of(const char *bytes, size_t length)
{
    static const unsigned char key[crypto_shorthash_KEYBYTES];
    uint64_t hash;

    crypto_shorthash((unsigned char *)&hash, (const unsigned char *)bytes, length, key);
    return hash;
}

/* A file is held by a lock on a byte of its folder, which outlasts the replacing of the file. */
static int open_hold(const char *path, struct flock *lock)
{
    const char *name = strrchr(path, '/');
    AUTO_FREE char *folder = text_copy(path);
    int descriptor = open(dirname(folder), O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    lock->l_start = (off_t)(hash_of(name, strlen(name)) % INT_MAX);
    lock->l_len = 1;
    return descriptor;
}

void file_hold(const char *path)
{
    struct flock lock = {.l_type = F_RDLCK};

    fcntl(open_hold(path, &lock), F_OFD_SETLK, &lock);
}

static bool is_held(const char *path)
{
    struct flock lock = {.l_type = F_WRLCK};
    char real[PATH_MAX];
    int folder = realpath(path, real) ? open_hold(real, &lock) : -1;

    if (folder < 0)
        return false;
    bool held = fcntl(folder, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
    close(folder);
    return held;
}

/* It says just what is to be written, or just what we wrote. */
static bool is_no_loss(const struct pending_file *file)
{
    const struct buffer *text = &file->text;
    AUTO(buffer) old = {0};
    uint64_t stamp;
    bool is_stamped = file->right == FILE_RENEW &&
                      lgetxattr(file->path, STAMP, &stamp, sizeof stamp) == sizeof stamp;

    return S_ISREG(file->old.st_mode) &&
           (is_stamped || (size_t)file->old.st_size == text->length) &&
           file_read(file->path, (size_t)file->old.st_size, &old, IGNORE_ERROR) &&
           ((is_stamped && stamp == hash_of(old.data, old.length)) ||
            (text->data && old.length == text->length &&
             memcmp(old.data, text->data, text->length) == 0));
}

static bool cannot_write(const struct pending_file *file, struct error *error)
{
    return fail(error, "cannot write %s: %s", file->path, strerror(errno));
}

/* A link stays, and what it leads to is written. One into /proc leads to a file that is open, as
 * /dev/stdout does, and that file stays too. */
static bool follow_links(struct pending_file *file, struct error *error)
{
    char target[PATH_MAX];
    char folder[PATH_MAX];

    for (int links = 0; S_ISLNK(file->old.st_mode); links++) {
        char *copy = text_copy(file->path);
        ssize_t length = readlink(file->path, target, sizeof target);
        bool is_read = realpath(dirname(copy), folder) && length > 0;
        free(copy);
        errno = is_read ? ELOOP : errno;
        if (!is_read || links == 40)
            return cannot_write(file, error);
        if (text_starts_with(folder, "/proc/"))
            break;
        free(file->path);
        file->path = text_format("%s%s%.*s", *target == '/' ? "" : folder,
                                 *target == '/' ? "" : "/", (int)length, target);
        if (lstat(file->path, &file->old) != 0)
            file->old = (struct stat){0};
    }
    return true;
}

/* The rule. */
static bool decide(struct pending_file *file, struct error *error)
{
    if (lstat(file->path, &file->old) != 0)
        return errno == ENOENT || cannot_write(file, error);
    if (file->right == FILE_CREATE)
        return fail(error, "%s: it exists already, and is left as it is", file->path);
    if (file->right == FILE_REPLACE) {
        if (!follow_links(file, error))
            return false;
        file->is_fed = file->old.st_mode && !S_ISREG(file->old.st_mode);
        return !file->old.st_mode || access(file->path, W_OK) == 0 || cannot_write(file, error);
    }
    if (is_held(file->path))
        return fail(error,
                    "a router runs from %s; stop it first, as with \"ctl down\", or change the "
                    "running lab with \"ctl apply\"",
                    file->path);
    if (!S_ISREG(file->old.st_mode) && !S_ISLNK(file->old.st_mode))
        return fail(error, "%s is in the way, and is no file; choose another folder", file->path);
    /* Our links lead to files that we wrote, and what a link leads to is left alone. */
    file->is_set_aside =
        S_ISLNK(file->old.st_mode) ? getxattr(file->path, STAMP, NULL, 0) < 0 : !is_no_loss(file);
    return true;
}

/* Closes the descriptor. */
static bool fill(int descriptor, const struct pending_file *file)
{
    if (descriptor < 0)
        return false;
    bool written = write_all(descriptor, file->text.data, file->text.length) &&
                   (!file->is_durable || file->is_fed || fsync(descriptor) == 0);
    int cause = errno;
    bool closed = close(descriptor) == 0;
    errno = written ? errno : cause;
    return written && closed;
}

static bool write_draft(struct pending_file *file)
{
    bool inherits = file->old.st_mode && file->right == FILE_REPLACE;
    unsigned mode = inherits ? file->old.st_mode & 0777 : file->mode;

    file->draft = text_format("%s.%d.tmp", file->path, (int)getpid());
    /* Left by a process that had our number, and was killed. */
    unlink(file->draft);
    if (file->link)
        return symlink(file->link, file->draft) == 0;
    int draft = open(file->draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode ? mode : 0666);
    if (draft < 0)
        return false;
    if (inherits) {
        /* A router's sandbox forbids the call, and its files are its own. */
        if (file->old.st_uid != geteuid() || file->old.st_gid != getegid())
            (void)!fchown(draft, file->old.st_uid, file->old.st_gid);
        fchmod(draft, mode);
    }
    if (file->right == FILE_RENEW)
        fsetxattr(draft, STAMP, &(uint64_t){hash_of(file->text.data, file->text.length)},
                  sizeof(uint64_t), 0);
    return fill(draft, file);
}

static bool set_aside(const struct pending_file *file, struct buffer *notes)
{
    AUTO_FREE char *aside = text_format("%s.old", file->path);
    struct stat taken;

    for (size_t number = 2; lstat(aside, &taken) == 0; number++) {
        free(aside);
        aside = text_format("%s.old%zu", file->path, number);
    }
    bool renamed = rename(file->path, aside) == 0;
    if (renamed)
        buffer_printf(notes, "renamed %s to %s, to keep what it holds\n", file->path, aside);
    return renamed;
}

static bool put_in_place(struct pending_file *file, struct buffer *notes)
{
    if (file->is_fed)
        return fill(open(file->path, O_WRONLY | O_APPEND | O_NOCTTY | O_CLOEXEC), file);
    if (file->is_set_aside && !set_aside(file, notes))
        return false;
    if (!file->draft)
        return unlink(file->path) == 0 || errno == ENOENT;
    /* Two who make one key at once must not each think that theirs is it. Not every file system
     * has hard links. */
    if (file->right == FILE_CREATE && link(file->draft, file->path) == 0)
        return true;
    if ((file->right == FILE_CREATE && errno == EEXIST) || rename(file->draft, file->path) != 0)
        return false;
    free(file->draft);
    file->draft = NULL;
    return true;
}

bool files_write(struct file_set *set, struct error *error)
{
    struct pending_file *files = set->files;
    bool done = true;

    for (size_t i = 0; done && i < set->count; i++)
        done = decide(&files[i], error);
    for (size_t i = 0; done && i < set->count; i++)
        if (!files[i].is_fed && (files[i].text.data || files[i].link))
            done = write_draft(&files[i]) || cannot_write(&files[i], error);
    for (size_t i = 0; i < set->count; i++) {
        done = done && (put_in_place(&files[i], &set->notes) || cannot_write(&files[i], error));
        if (files[i].draft)
            unlink(files[i].draft);
    }
    return done;
}

void files_add(struct file_set *set, const struct file_change *change)
{
    RESERVE(set->files, set->capacity, set->count + 1);
    struct pending_file *file = &set->files[set->count++];
    *file = (struct pending_file){.right = change->right,
                                  .mode = change->mode,
                                  .is_durable = change->is_durable,
                                  .path = text_copy(change->path),
                                  .link = change->link ? text_copy(change->link) : NULL};
    if (change->text)
        buffer_add(&file->text, buffer_text(change->text), change->text->length);
}

void files_free(struct file_set *set)
{
    for (size_t i = 0; i < set->count; i++) {
        free(set->files[i].path);
        free(set->files[i].link);
        free(set->files[i].draft);
        buffer_free(&set->files[i].text);
    }
    free(set->files);
    buffer_free(&set->notes);
    *set = (struct file_set){0};
}

bool file_replace(const char *path, const struct buffer *text, bool durable, struct error *error)
{
    struct file_set set = {0};

    files_add(&set, &(struct file_change){.path = path, .text = text, .is_durable = durable});
    bool written = files_write(&set, error);
    files_free(&set);
    return written;
}
