/* The file "hosts" in a lab's folder, which programs at routers see as /etc/hosts. It exists from
 * the first `ctl attach` or `ctl exec` on. */
#pragma once

#include "ctl/lab/model/lab.h"

#define HOSTS_FILE_NAME "hosts"

/* For a directory, {ROUTER: IP}: what programs call each router and no other, {ROUTER: HOST}. */
json_t *host_names_of(json_t *directory);

bool hosts_file_exists(const struct lab *lab);

/* Both write in place, since running programs have the file mounted. The first needs a turn. */
bool hosts_file_write(const struct lab *lab, json_t *directory, struct error *error);
bool hosts_file_follow_lab(struct lab *lab, struct error *error);
