#include "ctl/lab/change/change.h"

#include "common/base/memory.h"
#include "ctl/lab/change/commit.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/turn.h"

/* Returns how many of the names are routers. */
static size_t find_routers(const struct lab *lab, const char *const *names, size_t count,
                           node_t *routers)
{
    size_t found = 0;

    for (size_t i = 0; i < count; i++)
        if (names[i] && (routers[found] = names_find(&lab->names, names[i])) != NO_NODE)
            found++;
    return found;
}

void change_begin(struct lab_change *change, struct lab *lab, const char *const *names,
                  size_t count, struct error *error)
{
    AUTO_FREE node_t *routers = allocate(count + 1, sizeof *routers);

    *change = (struct lab_change){lab, error, !lab_begin_turn(lab, error), .drafts = json_object()};
    /* Listing a large lab takes longer than changing a link, so only a miss is worth it. */
    if (change_goes_on(change) && names && find_routers(lab, names, count, routers) < count)
        lab_relist(lab);
    if (change_goes_on(change) && names)
        change->has_failed = !lab_model_read_some(
            lab, routers, find_routers(lab, names, count, routers), &change->model, error);
    else
        change_read_all(change);
}

void change_read_all(struct lab_change *change)
{
    if (!change_goes_on(change))
        return;
    lab_model_free(&change->model);
    lab_relist(change->lab);
    change->has_failed = !lab_model_read(change->lab, &change->model, change->error);
}

void change_refuse(struct lab_change *change, const char *format, ...)
{
    va_list arguments;

    if (!change_goes_on(change))
        return;
    va_start(arguments, format);
    error_set_list(change->error, format, arguments);
    va_end(arguments);
    change->has_failed = true;
}

node_t change_find(struct lab_change *change, const char *name)
{
    node_t router = NO_NODE;

    if (change_goes_on(change))
        change->has_failed = !lab_find(change->lab, name, &router, change->error);
    return router;
}

const struct config *change_router(struct lab_change *change, const char *name)
{
    static const struct config none = {.name = ""};
    node_t router = change_find(change, name);

    if (change_goes_on(change) && change->model.topology.nodes[router].external &&
        !lab_pid(change->lab, router))
        change->has_failed = !refuse_absent(change->lab, router, ASK_DEAD, change->error);
    return change_goes_on(change) ? &change->model.configs[router] : &none;
}

void change_patch(struct lab_change *change, const char *name, json_t *patch)
{
    if (change_goes_on(change) && !json_object_get(change->drafts, name))
        json_object_set_new(
            change->drafts, name,
            json_deep_copy(change->model.configs[names_find(&change->lab->names, name)].json));
    if (change_goes_on(change))
        json_merge_patch(json_object_get(change->drafts, name), patch);
    json_decref(patch);
}

bool change_end(struct lab_change *change)
{
    if (change_goes_on(change))
        change->has_failed = !commit(change->lab, change->model.configs, change->drafts,
                                     change->is_dry_run, change->error);
    lab_end_turn(change->lab);
    lab_model_free(&change->model);
    json_decref(change->drafts);
    return !change->has_failed;
}
