#include "common/network/relevance.h"

#include "common/base/memory.h"

#include <string.h>

/* Each field is a list of words. A key without a row matters everywhere, and one with several must
 * meet them all. */
static const struct scope {
    const char *keys;
    const char *protocols; /* NULL: all; "aggregated" for those that announce areas as blocks */
    const char *metrics;   /* NULL: all */
    const char *except;    /* protocols and metrics; "stepped" for a lab that runs in rounds */
} scopes[] = {
    {"horizon triggered forced remember infinity", .protocols = "dv rip"},
    {"update expiry", .protocols = "dv rip ripv2"},
    {"holddown", .protocols = "dv"},
    {"refresh", .protocols = "ls central ospf"},
    {"max_age max_sequence", .protocols = "ls central"},
    {"reroute stub", .protocols = "ls"},
    {"controller algorithm", .protocols = "central"},
    {"measure damping", .metrics = "load measured-delay"},
    {"triggered update expiry refresh max_age", .except = "stepped"},
    {"stepped", .except = "static"},
    {"metric", .except = "rip ripv2"},

    /* Of links and nodes */
    {"cost", .except = "rip ripv2 hops measured-delay"},
    {"area", .protocols = "ls ospf aggregated"},
    {"as relation", .protocols = "pv"},
};

static bool lists(const char *words, const char *word)
{
    size_t length = strlen(word);

    for (const char *at = words; at && length && (at = strstr(at, word)); at++)
        if ((at == words || at[-1] == ' ') && (at[length] == ' ' || at[length] == '\0'))
            return true;
    return false;
}

static bool is_within(const struct scope *scope, const struct settings *settings, struct error *why)
{
    const char *protocol = protocol_words[settings->protocol];
    const char *metric = metric_words[settings->metric];

    bool is_listed = lists(scope->protocols, protocol) ||
                     (settings_aggregate(settings) && lists(scope->protocols, "aggregated"));

    if ((scope->protocols && !is_listed) || lists(scope->except, protocol))
        return fail(why, "means nothing to protocol %s", protocol);
    if ((scope->metrics && !lists(scope->metrics, metric)) || lists(scope->except, metric))
        return fail(why, "means nothing to metric %s", metric);
    if (settings->stepped && lists(scope->except, "stepped"))
        return fail(why, "means nothing in a stepped lab, where only rounds count");
    return true;
}

bool key_matters(const struct settings *settings, const char *key, struct error *why)
{
    for (const struct scope *scope = scopes; scope < scopes + COUNT_OF(scopes); scope++)
        if (lists(scope->keys, key) && !is_within(scope, settings, why))
            return false;
    return true;
}

void settings_note_idle(const json_t *given, const struct settings *settings,
                        void (*note)(const char *format, ...) PRINTF_LIKE(1))
{
    struct error why;

    MEMBER_FOREACH ((json_t *)given, key, value)
        if (!key_matters(settings, key, &why))
            note("setting %s %s", key, why.message);
}
