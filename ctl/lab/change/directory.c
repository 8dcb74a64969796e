#include "ctl/lab/change/directory.h"

#include "common/base/json.h"
#include "common/network/gateway.h"
#include "ctl/lab/change/change.h"
#include "ctl/lab/model/addresses.h"

/* Its own, or the next that is free. */
static json_t *take_address(const struct lab *lab, node_t router, json_t *taken)
{
    struct config config = {0};
    struct error ignored;

    lab_saved_config(lab, router, &config, &ignored);
    struct prefix ip = router_ip(&config, router);
    config_free(&config);
    while (json_object_get(taken, ip_text(&ip).text))
        ip = ip_from_number(ip_number(&ip) + 1);
    json_object_set_new(taken, ip_text(&ip).text, json_true());
    return json_string(ip_text(&ip).text);
}

json_t *directory_make(const struct lab *lab, json_t *attached)
{
    json_t *directory = json_object();
    json_t *taken = json_object();
    const char *name;
    json_t *ip;

    json_object_foreach (attached, name, ip)
        json_object_set_new(taken, json_string_value(ip), json_true());
    for (node_t router = 0; router < lab->names.count; router++) {
        name = lab_router_name(lab, router);
        ip = json_incref(json_object_get(attached, name));
        json_object_set_new(directory, name, ip ? ip : take_address(lab, router, taken));
    }
    json_decref(taken);
    return directory;
}

json_t *directory_patch(const struct lab *lab, node_t router, json_t *directory)
{
    json_t *patch = json_copy(directory);
    struct config config = {0};
    struct error ignored;
    const char *name, *other;
    json_t *ip, *others_ip;

    lab_saved_config(lab, router, &config, &ignored);
    json_object_foreach (json_object_get(config.json, "directory"), name, ip) {
        if (json_object_get(directory, name))
            continue;
        json_object_foreach (directory, other, others_ip)
            if (json_equal(ip, others_ip))
                json_object_set_new(patch, name, json_null());
    }
    config_free(&config);
    return patch;
}

json_t *directory_of_attached(const struct lab *lab)
{
    json_t *attached = json_object();
    struct config config;
    struct error ignored;

    for (node_t router = 0; router < lab->names.count; router++) {
        if (!lab_saved_config(lab, router, &config, &ignored))
            continue;
        json_t *ip = json_object_get(programs_attached(config.json), config.name);
        if (ip)
            json_object_set(attached, config.name, ip);
        config_free(&config);
    }
    return attached;
}

static bool goes_by_place(const struct lab *lab, const json_t *directory)
{
    for (node_t router = 0; router < lab->names.count; router++)
        if (mesh_ip_read(json_object_get(directory, lab_router_name(lab, router))) !=
            MESH_NETWORK + 1 + router)
            return false;
    return true;
}

static bool has_saved_ip(const struct lab *lab, node_t router, const json_t *ip)
{
    struct config config = {0};
    struct error ignored;

    lab_saved_config(lab, router, &config, &ignored);
    bool has = json_equal(json_object_get(config.json, "ip"), ip);
    config_free(&config);
    return has;
}

int directory_spread(struct lab *lab, json_t *attached, struct error *error)
{
    json_t *directory = directory_make(lab, attached);
    bool writes_ips = !goes_by_place(lab, directory);
    int status = EXIT_DONE;

    for (node_t router = 0; status == EXIT_DONE && router < lab->names.count; router++) {
        const char *name = lab_router_name(lab, router);
        json_t *ip = json_object_get(directory, name);
        bool needs_ip = writes_ips && !has_saved_ip(lab, router, ip);
        json_t *own =
            json_object_get(attached, name) ? directory_patch(lab, router, directory) : NULL;
        if (needs_ip || own)
            status = lab_patch_locked(
                lab, router, json_pack("{sO*so*}", "ip", needs_ip ? ip : NULL, "directory", own),
                error);
    }
    json_decref(directory);
    return status;
}
