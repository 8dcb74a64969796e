#include "common/network/gateway.h"

#include "common/base/json.h"
#include "common/base/units.h"

#include <arpa/inet.h>
#include <stdio.h>

json_t *programs_attached(const json_t *config)
{
    return json_object_get(json_object_get(config, "programs"), "attached");
}

json_t *programs_exposed(const json_t *config)
{
    return json_object_get(json_object_get(config, "programs"), "exposed");
}

uint32_t mesh_ip_read(const json_t *value)
{
    struct in_addr parsed;

    if (!json_is_string(value) || inet_pton(AF_INET, json_string_value(value), &parsed) != 1)
        return 0;
    uint32_t ip = ntohl(parsed.s_addr);
    return mesh_ip_is_valid(ip) ? ip : 0;
}

static bool read_router(const json_t *json, const char *key, const char **name, struct error *error)
{
    *name = json_text_or(json, key, "");
    return name_check(*name, strlen(*name), error) || fail_at(error, "%s", key);
}

static bool read_endpoint(const json_t *json, const char *key, struct address *address,
                          struct error *error)
{
    return address_parse(json_text_or(json, key, ""), address, error) || fail_at(error, "%s", key);
}

static bool read_ip(const json_t *json, const char *key, struct prefix *ip, struct error *error)
{
    *ip = (struct prefix){0};
    return !json_object_get(json, key) || ip_parse(json_text_or(json, key, ""), ip, error) ||
           fail_at(error, "%s", key);
}

struct exposure_key exposure_key(uint32_t id)
{
    struct exposure_key key;

    snprintf(key.text, sizeof key.text, "%u", id);
    return key;
}

bool exposure_read(const char *id, const json_t *json, struct exposure *exposure,
                   struct error *error)
{
    static const char *const keys[] = {"from", "listen", "to", "target", "from_ip", "to_ip", NULL};
    uint64_t number;

    if (!count_parse(id, 0, UINT32_MAX, &number, error))
        return false;
    exposure->id = (uint32_t)number;
    return json_check_keys(json, keys, error) &&
           read_router(json, "from", &exposure->from, error) &&
           read_router(json, "to", &exposure->to, error) &&
           read_ip(json, "from_ip", &exposure->from_ip, error) &&
           read_ip(json, "to_ip", &exposure->to_ip, error) &&
           read_endpoint(json, "listen", &exposure->listen, error) &&
           read_endpoint(json, "target", &exposure->target, error);
}

static bool check_size(const json_t *object, const char *key, size_t most, struct error *error)
{
    if (object && !json_is_object(object))
        return fail(error, "\"%s\" must be an object", key);
    return json_object_size(object) <= most || fail(error, "at most %zu can be %s", most, key);
}

static bool check_members(const json_t *programs, struct error *error)
{
    json_t *attached = json_object_get(programs, "attached");
    json_t *exposed = json_object_get(programs, "exposed");
    struct exposure exposure;

    if (!check_size(attached, "attached", ATTACHED_MAX, error) ||
        !check_size(exposed, "exposed", EXPOSED_MAX, error))
        return false;
    MEMBER_FOREACH (attached, key, value) {
        if (!name_check(key, strlen(key), error))
            return fail_at(error, "attached");
        if (!mesh_ip_read(value))
            return fail(error, "attached: %s needs an address in 10.0.0.0/8", key);
    }
    MEMBER_FOREACH (exposed, key, value)
        if (!exposure_read(key, value, &exposure, error))
            return fail_at(error, "exposed %s", key);
    return true;
}

bool programs_check(const json_t *programs, struct error *error)
{
    static const char *const keys[] = {"attached", "exposed", NULL};

    return !programs ||
           (json_check_keys(programs, keys, error) && check_members(programs, error)) ||
           fail_at(error, "programs");
}
