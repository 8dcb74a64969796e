#include "routerd/routing/lies.h"

bool lies_follow(struct router *router, json_t **told)
{
    json_t *lies = router->config.lies;
    const char *name;
    json_t *cost;

    if (lies == *told || json_equal(lies, *told))
        return false;
    json_decref(*told);
    *told = json_incref(lies);
    json_object_foreach (lies, name, cost)
        if (strcmp(name, DEFAULT_ROUTE) != 0)
            names_add(&router->names, name, strlen(name));
    return true;
}
