#include "ctl/judge/target.h"

#include "common/network/gateway.h"
#include "ctl/lab/model/addresses.h"

static const char *router_behind(const struct lab *lab, const struct prefix *address)
{
    struct prefix ip = ip_untwinned(address);
    bool is_ours = ip.version == 4 && ip.length == 32 && mesh_ip_is_valid(ip_number(&ip));
    struct config config;
    struct error ignored;

    for (node_t router = 0; is_ours && router < lab->names.count; router++) {
        if (!lab_saved_config(lab, router, &config, &ignored))
            continue;
        struct prefix own = router_ip(&config, router);
        is_ours = settings_route_names(&config.settings);
        config_free(&config);
        if (is_ours && prefix_equals(&own, &ip))
            return lab_router_name(lab, router);
    }
    return NULL;
}

int lab_find_target(const struct lab *lab, const char *word, struct target *target,
                    struct error *error)
{
    node_t router = names_find(&lab->names, word);
    bool is_address =
        strchr(word, ':') || (strchr(word, '.') && !word[strspn(word, "0123456789./")]);
    struct prefix address;

    *target = (struct target){.word = word, .name = word};
    if (router != NO_NODE && lab_needs_address(lab, router, &address))
        target->address = address;
    if (router != NO_NODE || !is_address)
        return EXIT_DONE;
    if (!(strchr(word, '/') ? prefix_parse : ip_parse)(word, &address, error))
        return EXIT_USAGE;
    if (!(target->name = router_behind(lab, &address)))
        target->address = address;
    return EXIT_DONE;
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
