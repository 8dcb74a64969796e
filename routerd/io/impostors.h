/* Any user of the machine can bind a loopback address that is free, such as a dead router's, and
 * can forge the source of a datagram. But they cannot read the lab's folder, nor packets that are
 * not theirs. So each router keeps a random password in its lock file, and those of the same folder
 * end their datagrams to it with that. Any other neighbour without a key is believed only while its
 * socket belongs to our user or to root, or if the config calls it external. */
#pragma once

#include "routerd/io/daemon.h"

/* Returns the router's new password, or 0 if the disk has no room for it. */
uint64_t password_publish(const struct daemon *daemon);

/* As `password_of` and `vouch_for` of struct host. */
uint64_t password_of(void *daemon, const struct neighbor *neighbor);
bool is_no_impostor(void *daemon, const struct neighbor *neighbor);
