#include "common/lab/key.h"

#include "common/base/json.h"
#include "common/base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <sodium.h>
#include <sys/stat.h>
#include <unistd.h>

enum { KEY_DIGITS = 2 * KEY_BYTES, KEY_FILE_MAX_BYTES = 256 };

static bool start_sodium(struct error *error)
{
    return sodium_init() >= 0 || fail(error, "libsodium cannot start");
}

/* Root may hand a key to a service through a group or an ACL, as systemd's credentials do. */
static bool is_private(const struct stat *status)
{
    bool is_handed_down = status->st_uid == 0 && geteuid() != 0;

    return !(status->st_mode & (is_handed_down ? 0026 : 0066));
}

static bool decode(const char *text, size_t length, struct key *key)
{
    size_t mark = length >= 3 && memcmp(text, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
    size_t decoded = 0;

    return sodium_hex2bin(key->bytes, KEY_BYTES, text + mark, length - mark, " \t\r\n", &decoded,
                          NULL) == 0 &&
           decoded == KEY_BYTES;
}

static bool read_open_file(int file, const char *path, struct key *key, struct error *error)
{
    char text[KEY_FILE_MAX_BYTES];
    struct stat status;

    if (fstat(file, &status) != 0 || !S_ISREG(status.st_mode))
        return fail(error, "not a regular file");
    if (!is_private(&status))
        return fail(error, "other users have access to it; run: chmod 600 %s", path);
    ssize_t length = read(file, text, sizeof text);
    if (length < 0)
        return fail(error, "%s", strerror(errno));
    key->present = length == status.st_size && decode(text, (size_t)length, key);
    sodium_memzero(text, sizeof text);
    return key->present ||
           fail(error, "it must hold %d hexadecimal digits and nothing else", KEY_DIGITS);
}

bool key_read(const char *path, struct key *key, struct error *error)
{
    *key = (struct key){0};
    if (!start_sodium(error))
        return false;
    /* Without O_NONBLOCK, a FIFO would hang here. */
    int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file < 0)
        return fail(error, "key file %s: %s", path, strerror(errno));
    bool valid = read_open_file(file, path, key, error) || fail_at(error, "key file %s", path);
    close(file);
    return valid;
}

void files_add_key(struct file_set *files, const char *path, enum file_right right,
                   const struct key *key)
{
    char digits[KEY_DIGITS + 1];
    struct buffer text = {.data = digits, .length = sizeof digits};

    sodium_bin2hex(digits, sizeof digits, key->bytes, KEY_BYTES);
    digits[KEY_DIGITS] = '\n';
    files_add(files, &(struct file_change){path, right, &text, .mode = 0600, .is_durable = true});
}

bool key_provide(const char *path, struct key *key, bool *made, struct error *error)
{
    *made = access(path, F_OK) != 0 && errno == ENOENT;
    if (!*made)
        return key_read(path, key, error);
    if (!start_sodium(error))
        return false;
    randombytes_buf(key->bytes, KEY_BYTES);
    key->present = true;
    struct file_set files = {0};
    files_add_key(&files, path, FILE_CREATE, key);
    bool written = files_write(&files, error);
    files_free(&files);
    return written;
}

static bool check_loopback(const struct address *address, struct error *error)
{
    return address_is_loopback(address) ||
           fail(error,
                "%s is not a loopback address, so the lab needs a key; "
                "give --key-file FILE, or \"key_file\" in the config",
                address_text(address).text);
}

bool key_check_addresses(const struct config *config, struct error *error)
{
    const json_t *path = json_object_get(config->json, "key_file");

    if (path)
        return json_string_length(path) > 0 ||
               fail(error, "\"key_file\" must be a path, in quotes");
    if (!check_loopback(&config->listen, error))
        return false;
    for (size_t i = 0; i < config->neighbor_count; i++)
        if (!check_loopback(&config->neighbors[i].address, error))
            return fail_at(error, "neighbour %s", config->neighbors[i].name);
    return true;
}

bool key_of_config(const struct config *config, const char *config_path, struct key *key,
                   struct error *error)
{
    const char *given = json_text_or(config->json, "key_file", NULL);
    const char *slash = config_path ? strrchr(config_path, '/') : NULL;

    *key = (struct key){0};
    if (!key_check_addresses(config, error))
        return false;
    if (!given)
        return true;
    if (given[0] == '/' || !slash)
        return key_read(given, key, error);
    AUTO_FREE char *path = text_format("%.*s/%s", (int)(slash - config_path), config_path, given);
    return key_read(path, key, error);
}
