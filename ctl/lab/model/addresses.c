#include "ctl/lab/model/addresses.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/network/gateway.h"
#include "common/network/prefix_table.h"

enum { PLAN_LENGTH = 8, BLOCK_LENGTH = 16, BLOCK_LENGTH_MAX = 28 };

bool looks_like_address(const char *word)
{
    return strchr(word, ':') || (strchr(word, '.') && !word[strspn(word, "0123456789./")]);
}

bool lab_find_address(const struct lab *lab, const char *word, struct prefix *address,
                      struct error *error)
{
    if (!looks_like_address(word))
        return lab_find(lab, word, &(node_t){0}, error);
    return (strchr(word, '/') ? prefix_parse : ip_parse)(word, address, error);
}

struct planned_area {
    uint32_t id;
    struct prefix block; /* none so far, if zeroed */
    uint32_t hosts;      /* addresses given or passed over */
};

struct plan {
    json_t **configs; /* by name */
    size_t count;
    const json_t *movable;
    bool aggregates;
    struct planned_area *areas; /* sorted */
    size_t area_count;
    struct prefix_table taken; /* addresses and blocks */
};

static int compare_configs(const void *a, const void *b)
{
    return name_compare(json_text_or(*(json_t *const *)a, "name", ""),
                        json_text_or(*(json_t *const *)b, "name", ""));
}

static int compare_areas(const void *a, const void *b)
{
    const struct planned_area *left = a, *right = b;

    return (left->id > right->id) - (left->id < right->id);
}

static uint32_t area_of(const struct plan *plan, const json_t *link)
{
    return plan->aggregates ? (uint32_t)member_count(link, "area") : 0;
}

static struct planned_area *find_area(const struct plan *plan, uint32_t id)
{
    return bsearch(&(struct planned_area){.id = id}, plan->areas, plan->area_count,
                   sizeof *plan->areas, compare_areas);
}

static void list_areas(struct plan *plan)
{
    size_t count = 1, capacity = 0;

    RESERVE(plan->areas, capacity, count);
    for (size_t i = 0; i < plan->count; i++) {
        MEMBER_FOREACH (json_object_get(plan->configs[i], "neighbors"), name, link) {
            RESERVE(plan->areas, capacity, count + 1);
            plan->areas[count].id = area_of(plan, link);
            count += plan->areas[count].id != plan->areas[count - 1].id;
        }
    }
    qsort(plan->areas, count, sizeof *plan->areas, compare_areas);
    for (size_t i = 0; i < count; i++)
        if (i == 0 || plan->areas[i].id != plan->areas[plan->area_count - 1].id)
            plan->areas[plan->area_count++] = plan->areas[i];
}

/* False if it is taken already. */
static bool take(struct plan *plan, const struct prefix *prefix)
{
    if (prefix_table_match(&plan->taken, prefix) == prefix->length)
        return false;
    prefix_table_set(&plan->taken, prefix, prefix->length);
    return true;
}

/* Returns the length of the blocks that are in use, or 0. */
static unsigned note_what_is_given(struct plan *plan)
{
    unsigned length = 0;
    struct prefix prefix;

    for (size_t i = 0; i < plan->count; i++) {
        if (ip_parse(json_text_or(plan->configs[i], "ip", ""), &prefix, IGNORE_ERROR))
            take(plan, &prefix);
        MEMBER_FOREACH (json_object_get(plan->configs[i], "blocks"), key, id) {
            struct planned_area *area = find_area(plan, (uint32_t)json_integer_value(id));
            if (!area || !plan->aggregates || !prefix_parse(key, &area->block, IGNORE_ERROR))
                continue;
            take(plan, &area->block);
            length = area->block.length;
        }
    }
    return length;
}

static bool give_blocks(struct plan *plan, unsigned length, struct error *error)
{
    if (length < PLAN_LENGTH)
        for (length = BLOCK_LENGTH; (size_t)1 << (length - PLAN_LENGTH) < plan->area_count;)
            length++;
    uint32_t slots = length <= BLOCK_LENGTH_MAX ? 1u << (length - PLAN_LENGTH) : 0;
    uint32_t next = 0;
    for (struct planned_area *area = plan->areas; area < plan->areas + plan->area_count; area++) {
        for (uint32_t slot = area->id < slots ? area->id : next; !area->block.version;
             slot = next++) {
            if (slot >= slots)
                return fail(error, "10.0.0.0/8 has no block of addresses left for area %u",
                            area->id);
            struct prefix first = ip_from_number(MESH_NETWORK | slot << (32 - length));
            struct prefix block = prefix_cut(&first, length);
            if (take(plan, &block)) {
                area->block = block;
                break;
            }
        }
    }
    return true;
}

static bool give_ip(struct plan *plan, json_t *config, struct planned_area *home,
                    struct error *error)
{
    struct prefix ip;

    bool may_move = json_object_get(plan->movable, json_text_or(config, "name", "")) &&
                    json_object_size(json_object_get(config, "neighbors"));
    if (json_object_get(config, "ip") &&
        !(may_move && ip_parse(json_text_or(config, "ip", ""), &ip, error) &&
          !prefix_covers(&home->block, &ip)))
        return true;
    do
        ip = ip_from_number(ip_number(&home->block) + ++home->hosts);
    while (!take(plan, &ip));
    json_object_set_new(config, "ip", json_string(ip_text(&ip).text));
    return prefix_covers(&home->block, &ip) ||
           fail(error, "area %u has more routers than its block %s has addresses", home->id,
                prefix_text(&home->block).text);
}

static bool plan_router(struct plan *plan, json_t *config, struct error *error)
{
    json_auto_t *blocks = json_object();
    uint32_t home = 0;

    MEMBER_FOREACH (json_object_get(config, "neighbors"), name, link) {
        const struct planned_area *area = find_area(plan, area_of(plan, link));
        json_object_set_new(blocks, prefix_text(&area->block).text, json_integer(area->id));
        if (area->id && (!home || area->id < home))
            home = area->id;
    }
    if (json_object_size(blocks) > 1)
        json_object_set(config, "blocks", blocks);
    else
        json_object_del(config, "blocks");
    return give_ip(plan, config, find_area(plan, home), error);
}

/* A fixed route to a router becomes one to its address, unless there is such a one. */
static void readdress_routes(const struct plan *plan, json_t *config, const char *key)
{
    json_t *routes = json_object_get(config, key);

    for (size_t i = 0; json_object_size(routes) && i < plan->count; i++) {
        const char *name = json_text_or(plan->configs[i], "name", "");
        json_t *route = json_object_get(routes, name);
        if (!route || plan->configs[i] == config)
            continue;
        AUTO_FREE char *prefix = text_format("%s/32", json_text_or(plan->configs[i], "ip", ""));
        if (!json_object_get(routes, prefix))
            json_object_set(routes, prefix, route);
        json_object_del(routes, name);
    }
}

bool addresses_plan(json_t *configs, const json_t *movable, struct error *error)
{
    struct plan plan = {.count = json_array_size(configs), .movable = movable};
    struct settings settings;

    if (!settings_resolve(json_object_get(json_array_get(configs, 0), "settings"), &settings,
                          error))
        return false;
    plan.aggregates = settings_aggregate(&settings);
    plan.configs = allocate(plan.count, sizeof *plan.configs);
    for (size_t i = 0; i < plan.count; i++)
        plan.configs[i] = json_array_get(configs, i);
    qsort(plan.configs, plan.count, sizeof *plan.configs, compare_configs);
    list_areas(&plan);
    unsigned length = note_what_is_given(&plan);
    bool planned = give_blocks(&plan, plan.aggregates ? length : PLAN_LENGTH, error);
    for (size_t i = 0; planned && i < plan.count; i++)
        planned = plan_router(&plan, plan.configs[i], error);
    for (size_t i = 0; planned && !settings_route_names(&settings) && i < plan.count; i++) {
        readdress_routes(&plan, plan.configs[i], "routes");
        readdress_routes(&plan, plan.configs[i], "given_routes");
    }
    prefix_table_free(&plan.taken);
    free(plan.areas);
    free(plan.configs);
    return planned && (!settings_speak_ip(&settings) || ip_links_plan(configs, error));
}
