#include "ctl/lab/model/memo.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/network/traits.h"

#include <stdlib.h>

json_t *memo_read(const struct lab *lab)
{
    char *path = text_format("%s/" MEMO_FILE, lab->folder.path);
    json_t *memo = lab->folder.descriptor >= 0 ? json_load_file(path, 0, NULL) : NULL;

    free(path);
    return memo ? memo : json_object();
}

bool memo_write(const struct lab *lab, const json_t *memo, struct error *error)
{
    char *path = text_format("%s/" MEMO_FILE, lab->folder.path);
    bool saved = config_save(path, memo, false, error);

    free(path);
    return saved;
}

void memo_keep_given_routes(json_t *memo, const struct topology *topology)
{
    struct settings settings;
    struct error ignored;

    json_object_del(memo, "given_routes");
    if (!settings_resolve(topology->settings, &settings, &ignored) ||
        !traits_of(&settings)->is_static)
        return;
    json_t *given = json_object();
    for (node_t node = 0; node < topology->names.count; node++)
        json_object_set_new(given, topology_name(topology, node),
                            json_deep_copy(topology->nodes[node].routes));
    json_object_set_new(memo, "given_routes", given);
}

/* A computed route is a list, with its cost first. Those of `ctl route` are not. */
void memo_drop_computed_routes(const json_t *memo, struct topology *topology)
{
    const json_t *all_given = json_object_get(memo, "given_routes");

    for (node_t node = 0; all_given && node < topology->names.count; node++) {
        const json_t *given = json_object_get(all_given, topology_name(topology, node));
        json_t *own = json_object();
        const char *destination;
        json_t *route;
        json_object_foreach (topology->nodes[node].routes, destination, route) {
            json_t *kept = json_is_array(route) ? json_object_get(given, destination) : route;
            if (kept)
                json_object_set(own, destination, kept);
        }
        json_decref(topology->nodes[node].routes);
        topology->nodes[node].routes = own;
    }
}
