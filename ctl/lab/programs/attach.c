#include "ctl/lab/programs/attach.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/network/gateway.h"
#include "ctl/lab/change/change.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/turn.h"
#include "ctl/lab/namespaces/hosts_file.h"
#include "ctl/lab/namespaces/namespaces.h"

bool lab_find_here(const struct lab *lab, const char *name, node_t *router, struct error *error)
{
    bool ok = lab_find(lab, name, router, error);

    if (ok && !lab_is_local(lab, *router))
        return fail(error,
                    "router %s is on another machine, or run by systemd; run this there, as the "
                    "router's user",
                    name);
    return ok;
}

/* The router's config, or NULL if the change fails. */
static const struct config *find_attachable(struct lab_change *change, const char *name,
                                            node_t *router)
{
    if (change_goes_on(change))
        change->has_failed = !lab_find_here(change->lab, name, router, change->error);
    const struct config *config = change_router(change, name);
    if (config->daemon)
        change_refuse(change,
                      "%s has a daemon, whose namespace comes and goes with it; \"ctl exec\" "
                      "runs a program there",
                      name);
    return change_goes_on(change) ? config : NULL;
}

/* Whether the router has its TUN device, once it no longer waits for that. With `anew` it first
 * lets go of any that it has, which is of a namespace whose holder was killed. */
static bool ask_for_device(struct lab *lab, node_t router, bool anew, bool *has_device,
                           struct error *error)
{
    for (;; anew = false, clock_pause(MILLISECOND)) {
        json_auto_t *reply = NULL;
        bool ok = lab_ask(lab, router, json_pack("{sssb}", "request", "programs", "reopen", anew),
                          0, &reply, error);
        const json_t *device = json_object_get(reply, "device");
        *has_device = member_is_true(device, "open");
        if (!member_is_true(device, "pending"))
            return ok;
    }
}

/* False if it has a sound one already, or the change fails. */
static bool make_namespace(struct lab_change *change, node_t router)
{
    struct lab *lab = change->lab;
    const char *name = lab_router_name(lab, router);
    const struct prefix *ip = &change->model.ips[router];
    bool has_device;
    struct error why;

    change->has_failed = !ask_for_device(lab, router, false, &has_device, change->error);
    if (!mesh_ip_is_valid(ip_number(ip)))
        change_refuse(change, "cannot attach %s: its address %s is outside 10.0.0.0/8", name,
                      ip_text(ip).text);
    if (!change_goes_on(change) || (has_device && holder_pid(&lab->folder, name)))
        return false;
    namespaces_end(lab, &router, 1);
    if (!holder_start(&lab->folder, name, ip_number(ip), NULL, &why))
        change_refuse(change, "cannot attach %s: %s. \"ctl expose\" needs no privilege", name,
                      why.message);
    return change_goes_on(change);
}

/* Every attached router needs the addresses of all, also of those that were started by hand. */
static void draft_attachments(struct lab_change *change, json_t *directory, const json_t *attached)
{
    size_t count = 0;

    for (node_t router = 0; router < change->model.member_count; router++) {
        const char *name = lab_router_name(change->lab, router);
        if (!change->model.configs[router].addressing.attached_as &&
            !json_object_get(attached, name))
            continue;
        change_patch(change, name,
                     json_pack("{s{s{sO}}sO}", "programs", "attached", name,
                               json_object_get(directory, name), "directory", directory));
        if (++count > ATTACHED_MAX)
            change_refuse(change, "at most %d routers can be attached at once", ATTACHED_MAX);
    }
}

bool lab_attach(struct lab *lab, const char *const *names, size_t count, json_t *attached,
                struct error *error)
{
    AUTO_FREE node_t *made = allocate(count, sizeof *made);
    size_t made_count = 0;
    json_auto_t *directory = NULL;
    struct lab_change change;
    node_t router = NO_NODE;

    change_begin(&change, lab, NULL, 0, error);
    if (change_goes_on(&change))
        change.has_failed =
            !lab_directory(lab, &directory, error) || !hosts_file_write(lab, directory, error);
    json_auto_t *hosts = host_names_of(directory);
    for (size_t i = 0; i < count && find_attachable(&change, names[i], &router); i++) {
        const char *host = json_text_or(hosts, names[i], "");
        if (!json_object_get(attached, names[i]) && make_namespace(&change, router))
            made[made_count++] = router;
        json_object_set_new(attached, names[i],
                            json_pack("{sOss*}", "ip", json_object_get(directory, names[i]),
                                      "host_name", strcmp(host, names[i]) != 0 ? host : NULL));
    }
    if (change_goes_on(&change))
        draft_attachments(&change, directory, attached);
    /* The turn goes on, and with it the routers' numbers, until they have their devices. */
    lab_begin_turn_here(lab, IGNORE_ERROR);
    bool ok = change_end(&change);
    if (!ok)
        namespaces_end(lab, made, made_count);
    for (size_t i = 0; ok && i < made_count; i++) {
        bool has_device;
        ok = ask_for_device(lab, made[i], true, &has_device, error) &&
             (has_device || refuse(error, EXIT_NO_ANSWER,
                                   "router %s cannot take its TUN device; its log says why",
                                   lab_router_name(lab, made[i])));
    }
    lab_end_turn(lab);
    return ok;
}

bool lab_detach(struct lab *lab, const char *const *names, size_t count, json_t *detached,
                struct error *error)
{
    AUTO_FREE node_t *routers = allocate(count, sizeof *routers);
    const struct config *config;
    struct lab_change change;

    change_begin(&change, lab, names, count, error);
    for (size_t i = 0; i < count && (config = find_attachable(&change, names[i], &routers[i]));
         i++) {
        if (!config->addressing.attached_as)
            note("%s was not attached", names[i]);
        else if (!json_object_get(change.drafts, names[i]))
            json_array_append_new(detached, json_string(names[i]));
        change_patch(&change, names[i], json_pack("{s{sn}}", "programs", "attached"));
    }
    lab_begin_turn_here(lab, IGNORE_ERROR);
    bool ok = change_end(&change);
    if (ok)
        namespaces_end(lab, routers, count);
    lab_end_turn(lab);
    return ok;
}
