#include "common/network/addressing.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/units.h"
#include "common/network/gateway.h"
#include "common/network/names.h"

static bool read_ipv4(const json_t *value, struct prefix *ip, struct error *error)
{
    return ip_parse(json_scalar_text(value).text, ip, error) &&
           (ip->version == 4 || fail(error, "a router's own address must be IPv4"));
}

static bool read_ip(json_t *value, struct addressing *addressing, struct error *error)
{
    return read_ipv4(value, &addressing->ip, error);
}

static bool read_prefixes(json_t *list, struct addressing *addressing, struct error *error)
{
    size_t count = json_array_size(list);

    if (!json_is_array(list))
        return fail(error, "expected a list such as [\"192.0.2.0/24\"]");
    if (count > PREFIXES_MAX)
        return fail(error, "%zu are too many; the limit is %d", count, PREFIXES_MAX);
    addressing->prefixes = allocate(count, sizeof *addressing->prefixes);
    for (size_t i = 0; i < count; i++)
        if (!prefix_parse(json_scalar_text(json_array_get(list, i)).text,
                          &addressing->prefixes[addressing->prefix_count++], error))
            return false;
    return true;
}

static bool read_blocks(json_t *object, struct addressing *addressing, struct error *error)
{
    uint64_t area;

    if (!json_is_object(object))
        return fail(error, "expected an object such as {\"10.1.0.0/16\": 1}");
    addressing->blocks = allocate(json_object_size(object), sizeof *addressing->blocks);
    MEMBER_FOREACH (object, key, value) {
        struct area_block *block = &addressing->blocks[addressing->block_count++];
        if (!prefix_parse(key, &block->prefix, error))
            return false;
        if (!count_parse(json_scalar_text(value).text, 0, UINT32_MAX, &area, error))
            return fail_at(error, "the area of %s", key);
        block->area = (uint32_t)area;
    }
    return true;
}

static int compare_entries(const void *a, const void *b)
{
    const struct directory_entry *left = a, *right = b;

    return (left->router > right->router) - (left->router < right->router);
}

static int compare_entry_ips(const void *a, const void *b)
{
    const struct directory_entry *const *left = a, *const *right = b;

    return ((*left)->ip > (*right)->ip) - ((*left)->ip < (*right)->ip);
}

static bool index_directory(struct addressing *addressing, struct error *error)
{
    size_t count = addressing->directory_count;
    const struct directory_entry **by_ip = allocate(count, sizeof *by_ip);

    addressing->directory_by_ip = by_ip;
    for (size_t i = 0; i < count; i++)
        by_ip[i] = &addressing->directory[i];
    qsort(by_ip, count, sizeof *by_ip, compare_entry_ips);
    for (size_t i = 1; i < count; i++)
        if (by_ip[i]->ip == by_ip[i - 1]->ip)
            return fail(error, "%s and %s have the same address", by_ip[i - 1]->name,
                        by_ip[i]->name);
    return true;
}

static bool read_directory(json_t *object, struct addressing *addressing, struct error *error)
{
    struct prefix ip;

    if (!json_is_object(object))
        return fail(error, "expected an object such as {\"B\": \"10.0.0.2\"}");
    addressing->directory = allocate(json_object_size(object), sizeof *addressing->directory);
    MEMBER_FOREACH (object, name, value) {
        if (!read_ipv4(value, &ip, error))
            return fail_at(error, "%s", name);
        addressing->directory[addressing->directory_count++] =
            (struct directory_entry){name_hash(name, strlen(name)), name, ip_number(&ip)};
    }
    qsort(addressing->directory, addressing->directory_count, sizeof *addressing->directory,
          compare_entries);
    return index_directory(addressing, error);
}

static bool read_roas(json_t *object, struct addressing *addressing, struct error *error)
{
    struct prefix prefix;
    uint64_t as, length;
    size_t capacity = 0;

    if (!json_is_object(object))
        return fail(error, "expected an object such as {\"192.0.2.0/24\": {\"64500\": 24}}");
    MEMBER_FOREACH (object, key, origins) {
        if (!prefix_parse(key, &prefix, error))
            return false;
        if (!json_is_object(origins))
            return fail(error, "%s needs an object of AS numbers and greatest lengths", key);
        MEMBER_FOREACH (origins, origin, value) {
            if (!count_parse(origin, 0, UINT32_MAX, &as, error) ||
                !count_parse(json_scalar_text(value).text, prefix.length,
                             8 * ip_size(prefix.version), &length, error))
                return fail_at(error, "%s", key);
            RESERVE(addressing->roas, capacity, addressing->roa_count + 1);
            addressing->roas[addressing->roa_count++] =
                (struct roa){prefix, (uint32_t)as, (uint8_t)length};
        }
    }
    return true;
}

static bool read_leak(json_t *value, struct addressing *addressing, struct error *error)
{
    addressing->leaks = json_is_true(value);
    return json_is_boolean(value) || fail(error, "expected true or false");
}

bool addressing_read(const json_t *config, struct addressing *addressing, struct error *error)
{
    static const struct {
        const char *key;
        bool (*read)(json_t *value, struct addressing *addressing, struct error *error);
    } parts[] = {{"ip", read_ip},         {"prefixes", read_prefixes},
                 {"blocks", read_blocks}, {"directory", read_directory},
                 {"roas", read_roas},     {"leak", read_leak}};
    json_t *attached = json_object_get(programs_attached(config), json_text_or(config, "name", ""));

    *addressing = (struct addressing){.attached_as = mesh_ip_read(attached)};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        json_t *value = json_object_get(config, parts[i].key);
        if (value && !parts[i].read(value, addressing, error))
            return fail_at(error, "%s", parts[i].key);
    }
    return true;
}

static void free_directory(struct addressing *addressing)
{
    if (addressing->borrows_directory)
        return;
    free(addressing->directory);
    free(addressing->directory_by_ip);
}

void addressing_borrow_directory(struct addressing *addressing, const struct addressing *lender)
{
    free_directory(addressing);
    addressing->directory = lender->directory;
    addressing->directory_by_ip = lender->directory_by_ip;
    addressing->borrows_directory = true;
}

void addressing_free(struct addressing *addressing)
{
    free(addressing->prefixes);
    free(addressing->blocks);
    free_directory(addressing);
    free(addressing->roas);
}

json_t *addressing_prefixes_to_json(const struct addressing *addressing)
{
    json_t *list = addressing->prefix_count ? json_array() : NULL;

    for (size_t i = 0; i < addressing->prefix_count; i++)
        json_array_append_new(list, json_string(prefix_text(&addressing->prefixes[i]).text));
    return list;
}

const struct area_block *addressing_block_around(const struct addressing *addressing,
                                                 const struct prefix *prefix)
{
    for (size_t i = 0; i < addressing->block_count; i++) {
        const struct area_block *block = &addressing->blocks[i];
        if (block->prefix.length < prefix->length && prefix_covers(&block->prefix, prefix))
            return block;
    }
    return NULL;
}

struct prefix addressing_find(const struct addressing *addressing, uint64_t router)
{
    const struct directory_entry *entry =
        addressing->directory_count
            ? bsearch(&(struct directory_entry){.router = router}, addressing->directory,
                      addressing->directory_count, sizeof *entry, compare_entries)
            : NULL;

    return entry ? ip_from_number(entry->ip) : (struct prefix){0};
}

const char *addressing_find_name(const struct addressing *addressing, uint32_t ip)
{
    const struct directory_entry *wanted = &(struct directory_entry){.ip = ip};
    const struct directory_entry *const *found =
        addressing->directory_count
            ? bsearch(&wanted, addressing->directory_by_ip, addressing->directory_count,
                      sizeof *found, compare_entry_ips)
            : NULL;

    return found ? (*found)->name : NULL;
}

bool addressing_allows_origin(const struct addressing *addressing, const struct prefix *prefix,
                              uint32_t as)
{
    bool is_covered = false;

    for (size_t i = 0; i < addressing->roa_count; i++) {
        const struct roa *roa = &addressing->roas[i];
        if (!prefix_covers(&roa->prefix, prefix))
            continue;
        if (as && roa->as == as && prefix->length <= roa->max_length)
            return true;
        is_covered = true;
    }
    return !is_covered;
}
