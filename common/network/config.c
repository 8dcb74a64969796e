#include "common/network/config.h"

#include "common/base/file.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/network/gateway.h"
#include "common/network/hosts.h"
#include "common/network/ip_routing.h"

enum { CONFIG_MAX_BYTES = 32 << 20, BORDER_SEQUENCES_MIN = 32 };

static bool read_address(const json_t *object, const char *key, struct address *address,
                         struct error *error)
{
    const json_t *value = json_object_get(object, key);

    if (!value)
        return fail(error, "\"%s\" is missing; give one such as \"127.0.0.1:7000\"", key);
    return address_parse(json_scalar_text(value).text, address, error) || fail_at(error, "%s", key);
}

static bool read_number(const json_t *object, const char *key, uint32_t *number,
                        struct error *error)
{
    const json_t *value = json_object_get(object, key);
    uint64_t count = 0;

    if (value && !count_parse(json_scalar_text(value).text, 0, UINT32_MAX, &count, error))
        return fail_at(error, "%s", key);
    *number = (uint32_t)count;
    return true;
}

static bool read_flag(const json_t *object, const char *key, bool *flag, struct error *error)
{
    const json_t *value = json_object_get(object, key);

    *flag = json_is_true(value);
    return !value || json_is_boolean(value) || fail(error, "\"%s\" must be true or false", key);
}

static bool read_choice(const json_t *object, const char *key, const char *const *words,
                        int *choice, struct error *error)
{
    const json_t *value = json_object_get(object, key);

    *choice = 0;
    return !value || choice_parse(json_scalar_text(value).text, words, choice, error) ||
           fail_at(error, "%s", key);
}

static bool read_link_ip(const json_t *value, uint32_t *ip, struct error *error)
{
    struct prefix address = {0};

    if (value && !ip_parse(json_scalar_text(value).text, &address, error))
        return fail_at(error, "ip");
    *ip = ip_number(&address);
    return address.version != 6 || fail(error, "ip: a link's address must be IPv4");
}

static bool read_quality(const json_t *json, struct link_quality *quality, struct error *error)
{
    *quality = (struct link_quality){.cost = COST_UNIT};
    for (const char *const *key = link_quality_keys; *key; key++) {
        const json_t *value = json_object_get(json, *key);
        if (value && !link_quality_set(quality, *key, json_scalar_text(value).text, error))
            return false;
    }
    return true;
}

static bool check_inbound(const json_t *json, struct error *error)
{
    struct link_quality quality;

    return !json ||
           (json_check_keys(json, link_quality_keys + 1, error) &&
            read_quality(json, &quality, error)) ||
           fail_at(error, "inbound");
}

bool config_inbound(const struct config *config, const char *neighbor, struct link_quality *quality)
{
    const json_t *entry = json_object_get(json_object_get(config->json, "neighbors"), neighbor);
    const json_t *inbound = json_object_get(entry, "inbound");

    return read_quality(inbound, quality, IGNORE_ERROR) && json_object_size(inbound);
}

static bool read_neighbor(const json_t *json, struct neighbor_config *neighbor, struct error *error)
{
    static const char *const keys[] = {"address",  LINK_QUALITY_KEYS, "state", "area", "relation",
                                       "external", "inbound",         "ip",    NULL};
    int status;
    int relation;

    if (!name_check(neighbor->name, strlen(neighbor->name), error) ||
        !json_check_keys(json, keys, error) ||
        !read_address(json, "address", &neighbor->address, error) ||
        !read_link_ip(json_object_get(json, "ip"), &neighbor->ip, error) ||
        !read_number(json, "area", &neighbor->area, error) ||
        !read_flag(json, "external", &neighbor->external, error) ||
        !read_choice(json, "state", link_status_words, &status, error) ||
        !read_choice(json, "relation", relation_words, &relation, error))
        return false;
    neighbor->status = (enum link_status)status;
    neighbor->relation = (enum relation)relation;
    return read_quality(json, &neighbor->quality, error) &&
           check_inbound(json_object_get(json, "inbound"), error);
}

static bool check_distinct(const struct config *config, const struct neighbor_config *neighbor,
                           struct error *error)
{
    if (strcmp(neighbor->name, config->name) == 0)
        return fail(error, "a router cannot be its own neighbour");
    if (address_compare(&neighbor->address, &config->listen) == 0)
        return fail(error, "its address is the one that this router listens on");
    if (neighbor->address.any.sa_family != config->listen.any.sa_family)
        return fail(error, "its address and this router's must both be IPv4 or both IPv6");
    return true;
}

static int compare_addresses(const void *left, const void *right)
{
    const struct neighbor_config *a = *(struct neighbor_config *const *)left;
    const struct neighbor_config *b = *(struct neighbor_config *const *)right;
    int order = address_compare(&a->address, &b->address);

    return order ? order : (a > b) - (a < b);
}

static int compare_names(const void *left, const void *right)
{
    return strcmp((*(struct neighbor_config *const *)left)->name,
                  (*(struct neighbor_config *const *)right)->name);
}

/* A packet's source address is all that tells which neighbour sent it. */
static bool index_neighbors(struct config *config, struct error *error)
{
    size_t count = config->neighbor_count;
    const struct neighbor_config **index = config->by_name = allocate(count, sizeof *index);

    for (size_t i = 0; i < count; i++)
        index[i] = &config->neighbors[i];
    qsort(index, count, sizeof *index, compare_addresses);
    for (size_t i = 1; i < count; i++)
        if (address_compare(&index[i - 1]->address, &index[i]->address) == 0)
            return fail(error, "neighbour %s: %s is also the address of %s", index[i]->name,
                        address_text(&index[i]->address).text, index[i - 1]->name);
    qsort(index, count, sizeof *index, compare_names);
    return true;
}

static bool read_neighbors(json_t *json, struct config *config, struct error *error)
{
    if (json && !json_is_object(json))
        return fail(error, "\"neighbors\" must be an object, as in "
                           "{\"B\": {\"address\": \"127.0.0.1:7002\"}}");
    if (json_object_size(json) > NEIGHBORS_MAX)
        return fail(error, "%zu neighbours are too many; the limit is %d", json_object_size(json),
                    NEIGHBORS_MAX);
    config->neighbors = allocate(json_object_size(json), sizeof *config->neighbors);
    MEMBER_FOREACH (json, name, value) {
        struct neighbor_config *neighbor = &config->neighbors[config->neighbor_count++];
        neighbor->name = name;
        if (!read_neighbor(value, neighbor, error) || !check_distinct(config, neighbor, error))
            return fail_at(error, "neighbour %s", name);
    }
    return index_neighbors(config, error);
}

bool config_cost(const json_t *value, cost_t *cost)
{
    double number = json_number_value(value);

    if (!json_is_number(value) || number < 0 || number > 1e15)
        return false;
    *cost = json_is_integer(value) ? json_integer_value(value) * COST_UNIT
                                   : ((cost_t)(number * 2 * COST_UNIT) + 1) / 2;
    return true;
}

static bool check_next_hop(const struct config *config, const json_t *hop, struct error *error)
{
    return (json_is_string(hop) && config_neighbor(config, json_string_value(hop))) ||
           fail(error, "\"%s\" is not a neighbour of %s", json_scalar_text(hop).text, config->name);
}

static bool check_route(const struct config *config, const json_t *route, struct error *error)
{
    cost_t cost;

    if (json_is_false(route))
        return true;
    if (json_is_string(route))
        return check_next_hop(config, route, error);
    if (json_array_size(route) < 2 || !config_cost(json_array_get(route, 0), &cost))
        return fail(error, "expected \"NEIGHBOUR\", [COST, \"NEIGHBOUR\"] or false, not %s",
                    json_scalar_text(route).text);
    for (size_t i = 1; i < json_array_size(route); i++)
        if (!check_next_hop(config, json_array_get(route, i), error))
            return false;
    return true;
}

static bool check_lie(const struct config *config, const json_t *lie, struct error *error)
{
    cost_t cost;

    (void)config;
    return (config_cost(lie, &cost) && cost <= COST_LINK_MAX) ||
           fail(error, "%s is not a cost from 0 to 1000000000", json_scalar_text(lie).text);
}

/* An object with a value for each of some other routers. An empty one gives NULL. */
static bool read_by_router(const struct config *config, const char *key, json_t **object,
                           bool (*check)(const struct config *, const json_t *, struct error *),
                           struct error *error)
{
    json_t *given = json_object_get(config->json, key);

    if (given && !json_is_object(given))
        return fail(error, "\"%s\" must be an object with routers' names as keys", key);
    MEMBER_FOREACH (given, name, value) {
        if (strcmp(name, config->name) == 0)
            return fail(error, "%s: %s is this router itself", key, name);
        if (!name_check(name, strlen(name), error) || !check(config, value, error))
            return fail_at(error, "%s: %s", key, name);
    }
    *object = json_object_size(given) ? given : NULL;
    return true;
}

bool config_lie(const struct config *config, const char *about, cost_t *cost)
{
    return config_cost(json_object_get(config->lies, about), cost) ||
           config_cost(json_object_get(config->lies, DEFAULT_ROUTE), cost);
}

/* A border router that starts its numbers over changes the summaries of the others, which uses up
 * theirs. With too few numbers that never ends. */
static bool check_sequence_space(const struct config *config, struct error *error)
{
    const struct settings *settings = &config->settings;

    for (size_t i = 1; i < config->neighbor_count; i++)
        if (traits_of(settings)->has_areas && settings->max_sequence < BORDER_SEQUENCES_MIN &&
            config->neighbors[i].area != config->neighbors[0].area)
            return fail(error, "setting max_sequence must be at least %d at a border between areas",
                        BORDER_SEQUENCES_MIN);
    return true;
}

static bool read_routing_program(struct config *config, struct error *error)
{
    static const char *const keys[] = {"command", "folder", NULL};
    json_t *program = json_object_get(config->json, "routing_program");
    const json_t *command = json_object_get(program, "command");
    const json_t *folder = json_object_get(program, "folder");
    bool is_well_formed = json_array_size(command) > 0 && (!folder || json_is_string(folder));
    const struct protocol_traits *traits = traits_of(&config->settings);

    if (!program)
        return true;
    for (size_t i = 0; i < json_array_size(command); i++)
        is_well_formed &= json_is_string(json_array_get(command, i));
    if (!is_well_formed)
        return fail(error, "\"routing_program\" must be like "
                           "{\"command\": [\"python3\", \"router.py\"], \"folder\": \"/srv\"}");
    if (!traits->is_program && !traits->message_type)
        return fail(error, "a routing program can run beside ls, dv, rip or pv, but not %s",
                    protocol_words[config->settings.protocol]);
    config->routing_program = program;
    return json_check_keys(program, keys, error) || fail_at(error, "routing_program");
}

static bool read_routing(struct config *config, struct error *error)
{
    if (strcmp(config->name, DEFAULT_ROUTE) == 0)
        return fail(error, "the name " DEFAULT_ROUTE " is kept for default routes");
    if (traits_of(&config->settings)->has_controller && !*config->settings.controller)
        return fail(error, "protocol central needs the setting controller=ROUTER");
    return check_sequence_space(config, error) && read_routing_program(config, error) &&
           read_by_router(config, "routes", &config->routes, check_route, error) &&
           read_by_router(config, "lies", &config->lies, check_lie, error) &&
           ip_routing_check(config, error);
}

static bool read_config(json_t *json, struct config *config, struct error *error)
{
    static const char *const keys[] = {
        "version",      "name",
        "listen",       "settings",
        "neighbors",    "as",
        "routes",       "pos",
        "host",         "key_file",
        "flags",        "external",
        "lies",         "replaced_routes",
        "given_routes", "routing_program",
        "daemon",       "daemon_config",
        "hosts",        "programs",
        "ip",           "prefixes",
        "blocks",       "directory",
        "roas",         "leak",
        NULL,
    };
    uint32_t version;

    if (!read_number(json, "version", &version, error))
        return false;
    if (version > CONFIG_VERSION)
        return fail(error, "version %u is newer than this release reads (%d)", version,
                    CONFIG_VERSION);
    if (!json_object_get(json, "name") &&
        (json_object_get(json, "links") || json_object_get(json, "edges")))
        return fail(error, "this is a topology, not one router's config; "
                           "\"ctl up\" runs it and \"ctl configs\" splits it");
    if (!json_check_keys(json, keys, error) ||
        !read_flag(json, "external", &config->external, error))
        return false;
    config->name = json_text_or(json, "name", NULL);
    if (!config->name)
        return fail(error, "\"name\" must be the router's name, in quotes");
    return name_check(config->name, strlen(config->name), error) &&
           read_address(json, "listen", &config->listen, error) &&
           read_number(json, "as", &config->as, error) &&
           settings_resolve(json_object_get(json, "settings"), &config->settings, error) &&
           read_neighbors(json_object_get(json, "neighbors"), config, error) &&
           addressing_read(json, &config->addressing, error) && read_routing(config, error) &&
           daemon_read(config, error) && hosts_check(json, error) &&
           programs_check(json_object_get(json, "programs"), error);
}

/* Brings every key and text within to the one form that names have. */
static void compose_names(json_t *value)
{
    char *composed = json_is_string(value) ? text_composed(json_string_value(value)) : NULL;
    const char *key;
    json_t *inner;
    void *next;
    size_t i;

    if (composed)
        json_string_set(value, composed);
    free(composed);
    json_array_foreach (value, i, inner)
        compose_names(inner);
    json_object_foreach_safe (value, next, key, inner) {
        compose_names(inner);
        /* If both forms are there, one of them is an unknown router, and is reported as that. */
        if ((composed = text_composed(key)) && !json_object_get(value, composed)) {
            json_object_set(value, composed, inner);
            json_object_del(value, key);
        }
        free(composed);
    }
}

bool config_from_json(json_t *json, struct config *config, struct error *error)
{
    static const char *const with_names[] = {"name", "neighbors", "routes", "lies", "settings"};

    for (size_t i = 0; i < COUNT_OF(with_names); i++)
        compose_names(json_object_get(json, with_names[i]));
    *config = (struct config){.json = json_incref(json)};
    if (read_config(json, config, error))
        return true;
    config_free(config);
    return false;
}

bool config_patched(const struct config *base, const json_t *patch, struct config *config,
                    struct error *error)
{
    json_auto_t *json = json_deep_copy(base->json);

    json_merge_patch(json, patch);
    return config_from_json(json, config, error);
}

void config_free(struct config *config)
{
    json_decref(config->json);
    free(config->neighbors);
    free(config->by_name);
    addressing_free(&config->addressing);
    *config = (struct config){0};
}

const struct neighbor_config *config_neighbor(const struct config *config, const char *name)
{
    const struct neighbor_config *wanted = &(struct neighbor_config){.name = name};
    const struct neighbor_config **found =
        config->by_name ? bsearch(&wanted, config->by_name, config->neighbor_count, sizeof wanted,
                                  compare_names)
                        : NULL;

    return found ? *found : NULL;
}

/* Other languages write null for what is not set, and null or [] for an empty object. */
static void drop_empty_members(json_t *object)
{
    const char *key;
    json_t *value;
    void *next;

    json_object_foreach_safe (object, next, key, value)
        if (json_is_null(value) || (json_is_array(value) && json_array_size(value) == 0))
            json_object_del(object, key);
}

static void tidy(json_t *json)
{
    drop_empty_members(json);
    settings_tidy(json_object_get(json, "settings"));
    MEMBER_FOREACH (json_object_get(json, "neighbors"), name, neighbor)
        drop_empty_members(neighbor);
}

bool config_load(const char *path, struct config *config, struct error *error)
{
    AUTO(buffer) text = {0};
    json_error_t syntax;

    *config = (struct config){0};
    if (!file_read(path, CONFIG_MAX_BYTES, &text, error))
        return false;
    size_t mark = strncmp(buffer_text(&text), "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
    json_auto_t *json =
        json_loadb(buffer_text(&text) + mark, text.length - mark, JSON_REJECT_DUPLICATES, &syntax);
    if (!json)
        return fail(error, "%s:%d: %s", path, syntax.line, syntax.text);
    tidy(json);
    return config_from_json(json, config, error) || fail_at(error, "%s", path);
}

bool config_save(const char *path, const json_t *json, bool durable, struct error *error)
{
    AUTO(buffer) text = {0};

    buffer_add_pretty_json(&text, json);
    return file_replace(path, &text, durable, error);
}
