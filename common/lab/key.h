/* The lab key: the secret with which routers seal their datagrams (routerd/link/auth.h).
 *
 * It lives in a file of 64 hexadecimal digits. Configs, command lines, logs and errors hold only
 * the file's path. */
#pragma once

#include "common/base/file.h"
#include "common/network/config.h"

enum { KEY_BYTES = 32 };

struct key {
    bool present;
    uint8_t bytes[KEY_BYTES];
};

/* Refuses a file that other users can read or write. */
bool key_read(const char *path, struct key *key, struct error *error);

/* As a file that only its owner can read. */
void files_add_key(struct file_set *files, const char *path, enum file_right right,
                   const struct key *key);

/* Reads the file, or makes it with a random key if there is none, and says which. */
bool key_provide(const char *path, struct key *key, bool *made, struct error *error);

/* Anyone on a real network can forge a source address, so only loopback may go without a key. */
bool key_check_addresses(const struct config *config, struct error *error);

/* Checks the addresses and reads the config's "key_file", if it has one. A relative path starts
 * from the folder of `config_path`, or from the current one if that is NULL. */
bool key_of_config(const struct config *config, const char *config_path, struct key *key,
                   struct error *error);
