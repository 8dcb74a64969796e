#include "ctl/experiment/lecture/explain.h"

#include "common/base/memory.h"
#include "common/network/traits.h"
#include "ctl/experiment/lecture/algorithms.h"
#include "ctl/experiment/lecture/rounds.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/model.h"

const char *const method_words[] = {"dijkstra", "bellman-ford", "floyd-warshall", NULL};

/* The output grows with the square of the routers, and for Floyd-Warshall with the cube. */
static size_t most_routers(const struct question *question)
{
    return question->method == FLOYD_WARSHALL ? 100 : 1000;
}

static bool find_on_map(const struct map *map, const char *name, node_t *node, struct error *error)
{
    *node = names_find(&map->names, name);
    return *node != NO_NODE || fail(error, "no router \"%s\" on this map%s", name,
                                    names_suggest(&map->names, name).phrase);
}

static bool read_preferred(const struct map *map, const char *text, node_t *preferred,
                           size_t *count, struct error *error)
{
    for (size_t length; *text; text += length + (text[length] == ',')) {
        length = names_first_in_list(&map->names, text);
        AUTO_FREE char *name = text_copy_part(text, length);
        if (!find_on_map(map, name, &preferred[(*count)++], error))
            return fail_at(error, "--prefer");
    }
    return true;
}

static json_t *work(struct map *map, const struct question *question, const struct search *search)
{
    json_t *routers = json_array();
    json_t *explanation = json_pack("{ssss?sbsoss*}", "algorithm", method_words[question->method],
                                    "router", question->router, "towards", search->towards,
                                    "routers", routers, "overruled_by", map->overruled_by);

    for (node_t node = 0; node < map->names.count; node++)
        json_array_append_new(routers, json_string(names_text(&map->names, node)));
    if (search->towards)
        map_reverse(map);
    if (question->method == FLOYD_WARSHALL)
        work_floyd_warshall(map, explanation);
    else
        (question->method == DIJKSTRA ? work_dijkstra : work_bellman_ford)(search, explanation);
    return explanation;
}

static bool explain_map(struct map *map, const struct question *question, json_t **explanation,
                        struct error *error)
{
    const char *prefer = question->prefer ? question->prefer : "";
    AUTO_FREE node_t *preferred = allocate(strlen(prefer), sizeof *preferred);
    struct search search = {.map = map,
                            .towards = question->towards && question->method != FLOYD_WARSHALL,
                            .has_one_next_hop = !map->settings.ecmp,
                            .preferred = preferred};
    bool is_valid =
        (!question->router || find_on_map(map, question->router, &search.source, error)) &&
        read_preferred(map, prefer, preferred, &search.preferred_count, error);

    if (is_valid)
        *explanation = work(map, question, &search);
    return is_valid;
}

bool explain_topology(const struct topology *topology, const struct question *question,
                      json_t **explanation, struct error *error)
{
    AUTO(map) map = {0};

    return map_from_topology(&map, topology, NULL, most_routers(question), error) &&
           explain_map(&map, question, explanation, error);
}

static bool read_database(struct lab *lab, node_t router, const struct question *question,
                          struct map *map, struct error *error)
{
    json_auto_t *database = NULL;
    bool ok = lab_ask(lab, router, json_pack("{ss}", "request", "lsdb"), 0, &database, error);
    /* The router lists its lowest area first. */
    const json_t *first = json_object_iter_value(json_object_iter(database));
    uint32_t area = question->has_area ? question->area : (uint32_t)member_count(first, "area");

    return ok && map_from_database(map, database, area, most_routers(question), error);
}

static bool read_links(struct lab *lab, const struct question *question, struct map *map,
                       struct error *error)
{
    AUTO(lab_model) model = {0};

    return lab_model_read(lab, &model, error) &&
           map_from_topology(map, &model.topology, model.running, most_routers(question), error);
}

static bool read_map(struct lab *lab, node_t router, const struct question *question,
                     struct map *map, struct error *error)
{
    struct lab_model model;

    if (!lab_model_read_some(lab, &router, 1, &model, error))
        return false;
    const struct config *config = &model.configs[router];
    bool is_built_in = !config->routing_program && !config->daemon;
    bool shows_map = is_built_in && traits_of(&config->settings)->holds_map;

    map->settings = config->settings;
    if (!shows_map)
        note("under %s a router %s no map, so this uses the lab's links as they are now",
             config->routing_program ? "a program"
             : config->daemon        ? daemon_words[config->daemon]
                                     : protocol_words[config->settings.protocol],
             is_built_in ? "holds" : "shows");
    lab_model_free(&model);
    return shows_map ? read_database(lab, router, question, map, error)
                     : read_links(lab, question, map, error);
}

/* Both list their next hops in the same order. A daemon may not tell its cost. */
static bool routes_agree(const json_t *found, const json_t *live)
{
    const json_t *cost = json_object_get(live, "cost");

    if (!found || json_is_null(live))
        return !found && json_is_null(live);
    return (json_is_null(cost) || json_equal(cost, json_object_get(found, "cost"))) &&
           json_equal(json_object_get(live, "via"), json_object_get(found, "via"));
}

static bool compare_with_tables(struct lab *lab, node_t router, const struct map *map,
                                json_t *explanation, struct error *error)
{
    bool towards = member_is_true(explanation, "towards");
    json_auto_t *differs = json_object();
    AUTO(live_tables) tables = {0};
    bool ok = lab_tables(lab, &lab->names, towards ? NULL : &router, 1, &tables, error);

    for (node_t node = 0; ok && node < map->names.count; node++) {
        const char *name = names_text(&map->names, node);
        node_t other = names_find(&lab->names, name);
        if (other == NO_NODE || !tables.by_router[towards ? other : router].answered)
            continue;
        json_auto_t *live =
            route_to_json(&tables, towards ? other : router, towards ? router : other);
        if (!routes_agree(json_object_get(json_object_get(explanation, "routes"), name), live))
            json_object_set(differs, name, live);
    }
    if (json_object_size(differs))
        json_object_set(explanation, "differs", differs);
    return ok;
}

bool explain_lab(struct lab *lab, const struct question *question, json_t **explanation,
                 struct error *error)
{
    AUTO(map) map = {0};
    node_t router = NO_NODE;
    bool ok = !question->router || lab_find(lab, question->router, &router, error);

    *explanation = NULL;
    return ok &&
           (question->router ? read_map(lab, router, question, &map, error)
                             : read_links(lab, question, &map, error)) &&
           explain_map(&map, question, explanation, error) &&
           (question->method == FLOYD_WARSHALL || !settings_route_names(&map.settings) ||
            compare_with_tables(lab, router, &map, *explanation, error));
}
