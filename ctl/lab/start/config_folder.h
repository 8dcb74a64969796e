/* Writing planned configs to a folder, for people or systemd to run.
 *
 * Each router gets FOLDER/NAME.json. If they are on several machines, that is a link into
 * FOLDER/HOST, which holds all that the machine needs: its configs and a copy of the key. */
#pragma once

#include "common/base/error.h"
#include "ctl/topology/topology.h"

struct config_folder {
    json_t *configs; /* {ROUTER: PATH} */
    json_t *hosts;   /* {HOST: {"folder": PATH, "routers": [NAME]}}; empty for one machine */
    char *key_path;  /* NULL: the lab has no key */
};

/* `key_path` may be NULL: a key is then kept in the folder, if the addresses call for one. Nothing
 * is written unless the topology is sound. Free `written` whatever the result. */
bool config_folder_write(const struct topology *topology, const char *folder, const char *key_path,
                         struct config_folder *written, struct error *error);
void config_folder_free(struct config_folder *written);
