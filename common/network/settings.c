#include "common/network/settings.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/network/ip_routing.h"

#include <strings.h>

const char *const metric_words[] = {"cost",      "hops",           "delay",
                                    "bandwidth", "distance",       "reliability",
                                    "load",      "measured-delay", NULL};
static const char *const destination_words[] = {"names", "prefixes", NULL};
static const char *const horizon_words[] = {"off", "split", "poison", NULL};
static const char *const remember_words[] = {"all", "best", NULL};
static const char *const algorithm_words[] = {"dijkstra", "floyd-warshall", NULL};
static const char *const switch_words[] = {"off", "on", NULL};

enum setting_type { SWITCH, CHOICE, DURATION, COUNT, COST, NAME, AREAS };

struct setting {
    const char *key;
    enum setting_type type;
    size_t offset;
    const char *const *words;
    uint64_t least;
    uint64_t most;
};

#define FIELD(name, kind) .key = #name, .type = (kind), .offset = offsetof(struct settings, name)

static const struct setting table[] = {
    {FIELD(protocol, CHOICE), .words = protocol_words},
    {FIELD(metric, CHOICE), .words = metric_words},
    {FIELD(destinations, CHOICE), .words = destination_words},
    {FIELD(hello, DURATION), .least = MILLISECOND},
    {FIELD(dead, DURATION), .least = 2 * MILLISECOND},
    {FIELD(carrier, SWITCH)},
    {FIELD(ecmp, SWITCH)},
    {FIELD(stepped, SWITCH)},
    {FIELD(hop_limit, COUNT), .least = 1, .most = UINT16_MAX},
    {FIELD(seed, COUNT), .most = INT64_MAX},
    {FIELD(work, DURATION)},
    {FIELD(horizon, CHOICE), .words = horizon_words},
    {FIELD(triggered, SWITCH)},
    {FIELD(forced, SWITCH)},
    {FIELD(remember, CHOICE), .words = remember_words},
    {FIELD(holddown, SWITCH)},
    {FIELD(infinity, COST)},
    {FIELD(update, DURATION), .least = MILLISECOND},
    {FIELD(expiry, DURATION), .least = MILLISECOND},
    {FIELD(refresh, DURATION), .least = 10 * MILLISECOND},
    {FIELD(max_age, DURATION), .least = 20 * MILLISECOND},
    {FIELD(max_sequence, COUNT), .least = 3, .most = INT32_MAX},
    {FIELD(reroute, SWITCH)},
    {FIELD(stub, AREAS)},
    {FIELD(controller, NAME)},
    {FIELD(algorithm, CHOICE), .words = algorithm_words},
    {FIELD(program_time, DURATION), .least = 100 * MILLISECOND},
    {FIELD(program_memory, COUNT), .least = 1, .most = 1 << 20},
    {FIELD(program_chain, COUNT), .least = 10, .most = 1000000000},
    {FIELD(measure, DURATION), .least = 10 * MILLISECOND},
    {FIELD(damping, SWITCH)},
};

static const struct settings defaults = {
    .hello = SECOND,
    .dead = 4 * SECOND,
    .carrier = true,
    .ecmp = true,
    .seed = 1,
    .work = 20,
    .horizon = HORIZON_POISON,
    .triggered = true,
    .forced = true,
    .infinity = COST_INFINITY,
    .refresh = 1800 * SECOND,
    .max_age = 3600 * SECOND,
    .max_sequence = INT32_MAX,
    .reroute = true,
    .program_time = 5 * SECOND,
    .program_memory = 512,
    .program_chain = 10000,
    .measure = SECOND,
    .damping = true,
};

const char *settings_key(size_t index, const char *const **words)
{
    if (index >= COUNT_OF(table))
        return NULL;
    *words = table[index].type == SWITCH ? switch_words : table[index].words;
    return table[index].key;
}

/* "all", "none", "1,2", or a JSON list. */
static bool parse_areas(const char *text, struct area_list *list, struct error *error)
{
    static const char separators[] = "[], ";

    *list = (struct area_list){.is_all = strcasecmp(text, "all") == 0};
    if (list->is_all || strcasecmp(text, "none") == 0)
        return true;
    while (*(text += strspn(text, separators))) {
        AUTO_FREE char *word = text_copy_part(text, strcspn(text, separators));
        uint64_t area;
        text += strlen(word);
        if (!count_parse(word, 0, UINT32_MAX, &area, error))
            return false;
        if (area == 0)
            return fail(error, "area 0 is the backbone, which cannot be a stub");
        if (list->count == STUB_AREAS_MAX)
            return fail(error, "list at most %d areas, or say \"all\"", STUB_AREAS_MAX);
        list->areas[list->count++] = (uint32_t)area;
    }
    return true;
}

bool settings_area_is_stub(const struct settings *settings, uint32_t area)
{
    for (size_t i = 0; i < settings->stub.count; i++)
        if (settings->stub.areas[i] == area)
            return true;
    return settings->stub.is_all && area != 0;
}

/* The word of the manual for one that people also write. */
static const char *usual_word(const char *text)
{
    static const char *const others[] = {"true",
                                         "yes",
                                         "1",
                                         "false",
                                         "no",
                                         "0",
                                         "link-state",
                                         "distance-vector",
                                         "path-vector",
                                         "split-horizon",
                                         "poison-reverse",
                                         "poisoned-reverse",
                                         NULL};
    static const char *const usual[] = {"on", "on", "on", "off",   "off",    "off",
                                        "ls", "dv", "pv", "split", "poison", "poison"};
    int other;

    return choice_parse(text, others, &other, IGNORE_ERROR) ? usual[other] : text;
}

/* Its place in `words`. An error quotes the text as it was given. */
static bool parse_word(const char *text, const char *const *words, int *word, struct error *error)
{
    return choice_parse(text, words, word, error) ||
           choice_parse(usual_word(text), words, word, IGNORE_ERROR);
}

static bool parse_value(const struct setting *setting, const char *text, void *field,
                        struct error *error)
{
    int on;

    switch (setting->type) {
    case SWITCH:
        if (!parse_word(text, switch_words, &on, error))
            return false;
        *(bool *)field = on;
        return true;
    case CHOICE:
        return parse_word(text, setting->words, field, error);
    case DURATION:
        return duration_parse(text, field, error) &&
               (*(usec_t *)field >= (usec_t)setting->least ||
                fail(error, "must be at least %s", duration_text((usec_t)setting->least).text));
    case COUNT:
        return count_parse(text, setting->least, setting->most, field, error);
    case COST:
        return cost_parse(text, field, error);
    case NAME:
        if (!name_check(text, strlen(text), error))
            return false;
        memcpy(field, text, strlen(text) + 1);
        return true;
    case AREAS:
        return parse_areas(text, field, error);
    }
    return false;
}

static bool set(struct settings *settings, const char *key, const char *text, struct error *error)
{
    struct suggestion near = {.typed = key};

    for (const struct setting *row = table; row < table + COUNT_OF(table); row++)
        if (strcmp(row->key, key) == 0)
            return parse_value(row, text, (char *)settings + row->offset, error) ||
                   fail_at(error, "setting %s", key);
    for (size_t i = 0; i < COUNT_OF(table); i++)
        suggestion_offer(&near, table[i].key);
    return fail(error, "unknown setting \"%s\"%s", key, suggestion_phrase(&near));
}

/* Of two timers that belong together, the one that was not given follows the other. */
static bool pair_timers(const json_t *given, const char *const keys[2], usec_t *shorter,
                        usec_t *longer, usec_t ratio, struct error *error)
{
    if (!json_object_get(given, keys[1]))
        *longer = *shorter * ratio;
    else if (!json_object_get(given, keys[0]) && *shorter > *longer / ratio)
        *shorter = *longer / ratio;
    if (*longer <= *shorter)
        return fail(error, "setting %s (%s) must be longer than %s (%s)", keys[1],
                    duration_text(*longer).text, keys[0], duration_text(*shorter).text);
    return true;
}

/* The RFC leaves only the timers to choose. They keep its ratios, at a lab's pace. */
static void derive_ripv2(struct settings *settings)
{
    settings->horizon = HORIZON_POISON;
    settings->triggered = settings->forced = true;
    settings->holddown = false;
    settings->remember = REMEMBER_ALL;
    settings->infinity = (RIP_HOPS_MAX + 1) * COST_UNIT;
    if (!settings->update)
        settings->update = settings->expiry ? settings->expiry / 6 : 5 * SECOND;
    if (!settings->expiry)
        settings->expiry = 6 * settings->update;
}

static void derive_vector_defaults(const json_t *given, struct settings *settings)
{
    if (settings->protocol == PROTOCOL_RIPV2) {
        derive_ripv2(settings);
        return;
    }
    if (settings->protocol == PROTOCOL_RIP) {
        if (!json_object_get(given, "infinity"))
            settings->infinity = 16 * COST_UNIT;
        if (!settings->update)
            settings->update = 30 * SECOND;
        if (!settings->expiry)
            settings->expiry = 6 * settings->update;
    }
    if (!settings->update && settings->expiry)
        settings->update = settings->expiry / 6;
    /* Whoever picks among the classic remedies wants to see them work unaided. */
    if (!json_object_get(given, "holddown"))
        settings->holddown =
            settings->protocol == PROTOCOL_DV && !settings->stepped && settings->triggered &&
            settings->forced && !settings_forget_offers(settings) &&
            !json_object_get(given, "horizon") && !json_object_get(given, "infinity");
}

bool settings_resolve(const json_t *given, struct settings *settings, struct error *error)
{
    static const char *const neighbor_timers[] = {"hello", "dead"};
    static const char *const lsa_timers[] = {"refresh", "max_age"};
    *settings = defaults;
    if (given && !json_is_object(given))
        return fail(error, "\"settings\" must be a JSON object");
    MEMBER_FOREACH ((json_t *)given, key, value)
        if (!set(settings, key, json_scalar_text(value).text, error))
            return false;
    derive_vector_defaults(given, settings);
    if (settings->expiry && settings->expiry <= settings->update)
        return fail(error, "setting expiry (%s) must be longer than update (%s)",
                    duration_text(settings->expiry).text, duration_text(settings->update).text);
    if (settings_are_adaptive(settings) &&
        (settings->protocol == PROTOCOL_RIP || settings->protocol == PROTOCOL_STATIC))
        return fail(error, "protocol %s cannot follow metric %s; use ls, dv, pv or central",
                    protocol_words[settings->protocol], metric_words[settings->metric]);
    if (settings->holddown &&
        (!settings->triggered || !settings->forced || settings_forget_offers(settings)))
        return fail(error, "setting holddown=on needs triggered=on, forced=on and remember=all");
    return pair_timers(given, neighbor_timers, &settings->hello, &settings->dead, 4, error) &&
           pair_timers(given, lsa_timers, &settings->refresh, &settings->max_age, 2, error);
}

void settings_tidy(json_t *given)
{
    const char *const *words;
    const char *key;
    int word;

    for (size_t i = 0; (key = settings_key(i, &words)); i++) {
        const json_t *value = json_object_get(given, key);
        if (json_is_null(value))
            json_object_del(given, key);
        else if (words && json_is_string(value) &&
                 parse_word(json_string_value(value), words, &word, IGNORE_ERROR))
            json_object_set_new(given, key, json_string(words[word]));
    }
}

bool settings_assign(json_t *given, const char *assignment, struct error *error)
{
    const char *equals = strchr(assignment, '=');
    struct settings scratch = defaults;

    if (!equals)
        return fail(error, "setting \"%s\" is not of the form KEY=VALUE", assignment);
    AUTO_FREE char *key = text_copy_part(assignment, (size_t)(equals - assignment));
    bool valid = set(&scratch, key, equals + 1, error);
    if (valid)
        json_object_set_new(given, key, json_string(equals + 1));
    else if (strchr(equals + 1, '='))
        error_set(error, "\"%s\" holds several settings; give each its own --set", assignment);
    settings_tidy(given);
    return valid;
}
