#include "ctl/lab/change/difference.h"

#include "common/base/json.h"
#include "common/network/names.h"

static json_t *link_end(const json_t *planned, const char *near, const char *far)
{
    return json_object_get(json_object_get(json_object_get(planned, near), "neighbors"), far);
}

static void list_routers_only_in(json_t *planned, const json_t *other, const char *verb,
                                 json_t *changes)
{
    MEMBER_FOREACH (planned, name, config)
        if (!json_object_get(other, name))
            json_array_append_new(changes, json_pack("{ssss}", "change", verb, "router", name));
}

static void list_links_only_in(json_t *planned, const json_t *other, const char *verb,
                               json_t *changes)
{
    MEMBER_FOREACH (planned, near, config)
        MEMBER_FOREACH (json_object_get(config, "neighbors"), far, end)
            if (name_compare(near, far) < 0 && !link_end(other, near, far))
                json_array_append_new(changes,
                                      json_pack("{sss[ss]}", "change", verb, "link", near, far));
}

/* Takes over the change, and lists it only if it sets something. */
static void list_change(json_t *changes, json_t *change)
{
    if (json_object_size(json_object_get(change, "set")) > 0)
        json_array_append(changes, change);
    json_decref(change);
}

static void list_link_change(const json_t *before, const json_t *after, const char *near,
                             const char *far, json_t *changes)
{
    json_t *forward =
        json_merge_difference(link_end(before, near, far), link_end(after, near, far));
    json_auto_t *reverse =
        json_merge_difference(link_end(before, far, near), link_end(after, far, near));
    json_t *one_way = json_equal(forward, reverse) ? NULL : json_true();

    list_change(changes, json_pack("{sss[ss]so*so}", "change", "change", "link", near, far,
                                   "one_way", one_way, "set", forward));
    if (one_way)
        list_change(changes, json_pack("{sss[ss]sosO}", "change", "change", "link", far, near,
                                       "one_way", one_way, "set", reverse));
}

json_t *difference_list(json_t *before, json_t *after, json_t *settings,
                        const char *const *unlisted)
{
    json_t *changes = json_array();

    list_change(changes, json_pack("{sssO?}", "change", "change", "set", settings));
    list_links_only_in(before, after, "remove", changes);
    list_routers_only_in(before, after, "remove", changes);
    list_routers_only_in(after, before, "add", changes);
    list_links_only_in(after, before, "add", changes);
    MEMBER_FOREACH (after, name, config) {
        if (!json_object_get(before, name))
            continue;
        json_t *set = json_merge_difference(json_object_get(before, name), config);
        for (const char *const *key = unlisted; *key; key++)
            json_object_del(set, *key);
        list_change(changes, json_pack("{ssssso}", "change", "change", "router", name, "set", set));
        MEMBER_FOREACH (json_object_get(config, "neighbors"), far, end)
            if (name_compare(name, far) < 0 && link_end(before, name, far))
                list_link_change(before, after, name, far, changes);
    }
    return changes;
}
