#include "ctl/picture/scene.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/network/settings.h"
#include "common/network/traits.h"
#include "ctl/picture/layout.h"
#include "ctl/picture/svg.h"
#include "ctl/topology/export.h"

#include <stdio.h>

const char *const router_state_words[] = {"running", "paused", "dead", "outside"};

/* Sorts by kind, then number, then router. */
struct membership {
    uint32_t is_area, number;
    node_t router;
};

static int compare_memberships(const void *a, const void *b)
{
    const struct membership *first = a, *second = b;

    if (first->is_area != second->is_area)
        return first->is_area ? 1 : -1;
    if (first->number != second->number)
        return first->number < second->number ? -1 : 1;
    return (first->router > second->router) - (first->router < second->router);
}

static size_t list_memberships(const struct topology *topology, struct membership *list)
{
    bool has_areas = false;
    size_t count = 0;

    for (node_t node = 0; node < topology->names.count; node++)
        if (topology->nodes[node].as)
            list[count++] = (struct membership){false, topology->nodes[node].as, node};
    for (size_t i = 0; i < topology->link_count; i++)
        has_areas |= topology->links[i].area != 0;
    for (size_t i = 0; has_areas && i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        list[count++] = (struct membership){true, link->area, link->source};
        list[count++] = (struct membership){true, link->area, link->target};
    }
    qsort(list, count, sizeof *list, compare_memberships);
    return count;
}

static void add_region(struct scene *scene, const struct settings *settings,
                       const struct membership *list, size_t count)
{
    struct region *region = &scene->regions[scene->region_count];
    const char *remark = !list->is_area                                  ? ""
                         : list->number == 0                             ? " (backbone)"
                         : settings_area_is_stub(settings, list->number) ? " (stub)"
                                                                         : "";

    *region =
        (struct region){.is_as = !list->is_area,
                        .number = list->number,
                        .color = list->number ? 1 + scene->region_count % (REGION_COLORS - 1) : 0,
                        .members = allocate(count, sizeof *region->members)};
    snprintf(region->label, sizeof region->label, "%s %u%s", list->is_area ? "area" : "AS",
             list->number, remark);
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || list[i].router != list[i - 1].router)
            region->members[region->count++] = list[i].router;
        scene->routers[list[i].router].regions |= (uint64_t)1 << scene->region_count % 64;
    }
    scene->region_count++;
}

static void find_regions(struct scene *scene, const struct settings *settings)
{
    const struct topology *topology = scene->topology;
    AUTO_FREE struct membership *list =
        allocate(topology->names.count + 2 * topology->link_count, sizeof *list);
    size_t count = list_memberships(topology, list);

    scene->regions = allocate(count, sizeof *scene->regions);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && list[end].is_area == list[first].is_area &&
               list[end].number == list[first].number)
            end++;
        add_region(scene, settings, list + first, end - first);
    }
}

bool region_has_link(const struct scene *scene, const struct region *region,
                     const struct topology_link *link)
{
    const struct topology_node *nodes = scene->topology->nodes;

    if (!region->is_as)
        return link->area == region->number;
    return nodes[link->source].as == region->number && nodes[link->target].as == region->number;
}

/* A border router is in two areas, or has links both within its AS and out of it. */
static void find_borders(struct scene *scene)
{
    const struct topology *topology = scene->topology;
    AUTO_FREE const struct topology_link **latest = allocate(topology->names.count, sizeof *latest);

    for (size_t i = 0; i < 2 * topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i / 2];
        node_t end = i % 2 ? link->target : link->source;
        const struct topology_link *other = latest[end] ? latest[end] : link;
        struct region own = {.is_as = true, .number = topology->nodes[end].as};
        scene->routers[end].is_border |=
            other->area != link->area || (own.number && region_has_link(scene, &own, link) !=
                                                            region_has_link(scene, &own, other));
        latest[end] = link;
    }
}

/* "5ms", or "5ms/9ms" where the way back differs. */
void scene_describe_link(const struct scene *scene, const struct topology_link *link,
                         struct buffer *text)
{
    static const struct {
        const char *key, *gap, *before, *after;
    } wordings[] = {{"delay", " · ", "", ""},       {"jitter", " ", "±", ""},
                    {"loss", " · ", "", " loss"},   {"rate", " · ", "", ""},
                    {"queue", " · ", "queue ", ""}, {"loss_burst", " · ", "in runs of ", ""}};

    for (size_t i = 0; !scene->all_links.length && i < COUNT_OF(wordings); i++) {
        json_auto_t *forward = link_quality_get(&link->forward, wordings[i].key);
        json_auto_t *reverse = link_quality_get(&link->reverse, wordings[i].key);
        if (!forward && !reverse)
            continue;
        buffer_printf(text, "%s%s%s", text->length ? wordings[i].gap : "", wordings[i].before,
                      forward ? json_scalar_text(forward).text : "–");
        if (!json_equal(forward, reverse))
            buffer_printf(text, "/%s", reverse ? json_scalar_text(reverse).text : "–");
        buffer_add_text(text, wordings[i].after);
    }
}

static void find_common_impairments(struct scene *scene)
{
    const struct topology *topology = scene->topology;
    struct buffer first = {0}, other = {0};
    bool all_alike = topology->link_count > 2;

    for (size_t i = 0; all_alike && i < topology->link_count; i++) {
        buffer_truncate(&other, 0);
        scene_describe_link(scene, &topology->links[i], i ? &other : &first);
        all_alike = i == 0 || strcmp(buffer_text(&first), buffer_text(&other)) == 0;
    }
    scene->all_links = first;
    if (!all_alike)
        buffer_free(&scene->all_links);
    buffer_free(&other);
}

/* Where routers count hops or measure their links, the configured costs would mislead. */
static bool has_costs(const struct topology *topology, const struct settings *settings)
{
    for (size_t i = 0; i < topology->link_count; i++)
        if (topology->links[i].forward.cost != COST_UNIT ||
            topology->links[i].reverse.cost != COST_UNIT)
            return !settings_count_hops(settings) && !settings_are_adaptive(settings);
    return false;
}

void scene_of_topology(struct scene *scene, const struct topology *topology)
{
    struct settings settings;

    settings_resolve(topology->settings, &settings, IGNORE_ERROR);
    *scene = (struct scene){.topology = topology,
                            .routers = allocate(topology->names.count, sizeof *scene->routers),
                            .protocol = settings.protocol,
                            .has_costs = has_costs(topology, &settings),
                            .routes_names = settings_route_names(&settings)};
    for (node_t node = 0; node < topology->names.count; node++)
        scene->routers[node] = (struct scene_router){
            .state = topology->nodes[node].external ? STATE_OUTSIDE : STATE_RUNNING,
            .is_controller = traits_of(&settings)->has_controller &&
                             strcmp(settings.controller, topology_name(topology, node)) == 0};
    find_regions(scene, &settings);
    find_borders(scene);
    find_common_impairments(scene);
    lay_out(scene);
}

void scene_free(struct scene *scene)
{
    for (size_t i = 0; i < scene->region_count; i++)
        free(scene->regions[i].members);
    free(scene->regions);
    free(scene->routers);
    buffer_free(&scene->all_links);
}

static json_t *regions_to_json(const struct scene *scene)
{
    json_t *list = json_array();

    for (size_t i = 0; i < scene->region_count; i++) {
        const struct region *region = &scene->regions[i];
        json_t *members = json_array();
        for (size_t member = 0; member < region->count; member++)
            json_array_append_new(members, json_integer(region->members[member]));
        json_array_append_new(list, json_pack("{ss si so}", "label", region->label, "color",
                                              (int)region->color, "members", members));
    }
    return list;
}

json_t *scene_to_json(const struct scene *scene)
{
    json_t *json = topology_to_json(scene->topology);

    ITEM_FOREACH (json_object_get(json, "nodes"), index, each) {
        const struct scene_router *router = &scene->routers[index];
        json_object_update_new(
            each, json_pack("{s[ff] ss sb sb sb}", "at", router->at.x, router->at.y, "state",
                            router_state_words[router->state], "isBorder", router->is_border,
                            "isController", router->is_controller, "isLiar", router->is_liar));
    }
    ITEM_FOREACH (json_object_get(json, "links"), index, each) {
        struct buffer text = {0};
        scene_describe_link(scene, &scene->topology->links[index], &text);
        json_object_set_new(each, "caption", json_of_buffer(&text));
    }
    json_object_update_new(
        json, json_pack("{so so sb ss sb sf sf}", "protocol", traits_to_json(scene->protocol),
                        "regions", regions_to_json(scene), "hasCosts", scene->has_costs, "allLinks",
                        buffer_text(&scene->all_links), "routesNames", scene->routes_names,
                        "narrowing", scene->narrowing, "unit", scene->unit));
    return json;
}

void scene_of_lab(struct scene *scene, const struct lab *lab, const struct lab_model *model)
{
    scene_of_topology(scene, &model->topology);
    for (node_t node = 0; node < model->member_count; node++) {
        struct scene_router *router = &scene->routers[node];
        router->is_liar = model->configs[node].lies != NULL;
        if (model->running[node])
            router->state = STATE_RUNNING;
        else if (router->state != STATE_OUTSIDE)
            router->state = lab->was_paused[node] ? STATE_PAUSED : STATE_DEAD;
    }
}
