/* The file "hosts" in a lab's folder, which programs at routers see as /etc/hosts. It exists from
 * the first `ctl attach` or `ctl exec` on, and its lock makes those who attach and detach take
 * turns. */
#pragma once

#include "ctl/lab/model/lab.h"

#define HOSTS_FILE_NAME "hosts"

/* Returns it open and locked, or -1. */
int hosts_file_claim(const struct lab *lab, struct error *error);

/* For a directory, {ROUTER: IP}: what programs call each router and no other, {ROUTER: HOST}. */
json_t *host_names_of(json_t *directory);

/* Writes in place, since running programs have the file mounted. */
bool hosts_file_write(int file, json_t *directory, struct error *error);

/* Writes it, unless it is there. */
bool hosts_file_provide(struct lab *lab, struct error *error);

/* After routers have come or gone: brings the file, if there is one, up to date. */
int hosts_file_follow_lab(struct lab *lab, struct error *error);
