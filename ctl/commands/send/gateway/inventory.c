#include "ctl/commands/send/gateway/inventory.h"

#include "ctl/lab/model/ask.h"

static json_t *request(void)
{
    return json_pack("{ss}", "request", "programs");
}

static void count_in(struct inventory *inventory, const char *router, const json_t *config)
{
    json_t *ip = json_object_get(programs_attached(config), router);

    if (ip)
        json_object_set(inventory->attached, router, ip);
    json_object_update(inventory->exposed, programs_exposed(config));
}

bool inventory_take(const struct call *call, struct lab *lab, struct inventory *inventory)
{
    *inventory = (struct inventory){.lab = lab};
    if (!lab_ask_all(lab, request(), &inventory->replies, call->error))
        return false;
    inventory->attached = json_object();
    inventory->exposed = json_object();
    for (node_t router = 0; router < lab->names.count; router++) {
        struct config saved;
        if (inventory->replies[router]) {
            count_in(inventory, lab_router_name(lab, router), inventory->replies[router]);
        } else if (lab_saved_config(lab, router, &saved, IGNORE_ERROR)) {
            count_in(inventory, lab_router_name(lab, router), saved.json);
            config_free(&saved);
        }
    }
    return true;
}

void inventory_free(struct inventory *inventory)
{
    lab_replies_free(inventory->lab, inventory->replies);
    json_decref(inventory->attached);
    json_decref(inventory->exposed);
}

json_t *inventory_reply(const struct inventory *inventory, const char *router)
{
    node_t node = names_find(&inventory->lab->names, router);

    return node == NO_NODE ? NULL : inventory->replies[node];
}

bool programs_ask(const struct call *call, struct lab *lab, node_t router, json_t **reply)
{
    return lab_ask(lab, router, request(), 0, reply, call->error);
}
