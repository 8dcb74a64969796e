#include "ctl/judge/target.h"

#include "common/network/gateway.h"
#include "ctl/lab/model/addresses.h"
#include "ctl/lab/model/model.h"

static const char *router_behind(struct lab *lab, const struct prefix *address)
{
    struct prefix ip = ip_untwinned(address);
    AUTO(lab_model) model = {0};
    const char *name = NULL;

    if (ip.version == 4 && ip.length == 32 && mesh_ip_is_valid(ip_number(&ip)))
        lab_model_read_some(lab, NULL, 0, &model, IGNORE_ERROR);
    for (node_t router = 0; router < model.member_count; router++)
        if (prefix_equals(&model.ips[router], &ip) && settings_route_names(&model.settings))
            name = lab_router_name(lab, router);
    return name;
}

bool lab_find_target(struct lab *lab, const char *word, struct target *target, struct error *error)
{
    node_t router = names_find(&lab->names, word);
    struct prefix address;

    *target = (struct target){.word = word, .name = word};
    if (router != NO_NODE && lab_needs_address(lab, router, &address))
        target->address = address;
    if (router != NO_NODE || !looks_like_address(word))
        return true;
    if (!lab_find_address(lab, word, &address, error))
        return false;
    if (!(target->name = router_behind(lab, &address)))
        target->address = address;
    return true;
}

json_t *target_entries(const struct target *target)
{
    struct prefix address = target->address;
    json_t *entries = json_pack("[s]", DEFAULT_ROUTE);

    if (!address.version)
        json_array_append_new(entries, json_string(target->name));
    if (address.length == 128)
        address = ip_untwinned(&address);
    for (unsigned length = 0; address.version && length <= address.length; length++) {
        struct prefix cover = prefix_cut(&address, length);
        json_array_append_new(entries, json_string(prefix_text(&cover).text));
    }
    return entries;
}
