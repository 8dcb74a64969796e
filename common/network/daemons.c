#include "common/network/daemons.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/network/config.h"

#include <unistd.h>

#define USUAL_PLACES "/usr/sbin:/usr/local/sbin:/usr/lib/frr:/usr/libexec/frr:/usr/bin"
#define RIP_STANDARD_EXPIRY (180 * SECOND) /* RFC 2453, 3.8 */
#define FRR_UPDATE_LEAST (5 * SECOND)

const char *const daemon_words[] = {"none", "bird", "frr", NULL};

static bool check_abilities(const struct config *config, struct error *error)
{
    static const char *const beyond[][2] = {
        {"routes", "take fixed routes; add them in its own config"},
        {"lies", "lie about costs"},
        {"routing_program", "share its router with a routing program"},
        {"programs", "be attached or exposed; \"ctl exec\" runs a program at its router"}};
    const struct settings *settings = &config->settings;
    const char *daemon = daemon_words[config->daemon];

    if (!settings_speak_ip(settings))
        return fail(error, "%s does not speak %s; use --protocol ospf or ripv2", daemon,
                    protocol_words[settings->protocol]);
    if (config->external)
        return fail(error, "an external router cannot have a daemon");
    if (!config->addressing.ip.version)
        return fail(error, "%s needs the router's \"ip\"", daemon);
    for (size_t i = 0; i < COUNT_OF(beyond); i++)
        if (json_object_size(json_object_get(config->json, beyond[i][0])))
            return fail(error, "%s cannot %s", daemon, beyond[i][1]);
    if (settings_are_adaptive(settings))
        return fail(error, "%s cannot follow metric %s", daemon, metric_words[settings->metric]);
    if (config->daemon == DAEMON_FRR && settings->protocol == PROTOCOL_RIPV2 &&
        (settings->update < FRR_UPDATE_LEAST || settings->expiry < FRR_UPDATE_LEAST))
        return fail(error, "frr takes no update or expiry below 5s");
    return true;
}

bool daemon_read(struct config *config, struct error *error)
{
    const json_t *word = json_object_get(config->json, "daemon");
    const json_t *own = json_object_get(config->json, "daemon_config");

    if (word && !choice_parse(json_scalar_text(word).text, daemon_words, &config->daemon, error))
        return fail_at(error, "daemon");
    config->daemon_config = json_string_value(own);
    if (own && (!config->daemon || !config->daemon_config || config->daemon_config[0] != '/'))
        return fail(error, "\"daemon_config\" must be a full path, beside a \"daemon\"");
    return !config->daemon || check_abilities(config, error);
}

void daemon_allow_standard_timers(json_t *config)
{
    json_t *given = json_object_get(config, "settings");
    struct settings settings;

    if (json_object_get(given, "expiry") || !settings_resolve(given, &settings, IGNORE_ERROR) ||
        settings.protocol != PROTOCOL_RIPV2 || settings.expiry >= RIP_STANDARD_EXPIRY)
        return;
    given = json_copy(given);
    json_object_set_new(given, "update", json_string(duration_text(settings.update).text));
    json_object_set_new(given, "expiry", json_string(duration_text(RIP_STANDARD_EXPIRY).text));
    json_object_set_new(config, "settings", given);
}

static bool costs_differ(const struct config *old, const struct config *new)
{
    for (size_t i = 0; i < new->neighbor_count; i++) {
        const struct neighbor_config *before = config_neighbor(old, new->neighbors[i].name);
        if (before && before->quality.cost != new->neighbors[i].quality.cost)
            return true;
    }
    return false;
}

bool daemon_check_change(const struct config *old, const struct config *new, struct error *error)
{
    if (old->daemon != new->daemon || !members_are_equal(old->json, new->json, "daemon_config") ||
        (new->daemon && !members_are_equal(old->json, new->json, "ip")))
        return fail(error, "a running router cannot change its daemon; restart it");
    if (new->daemon_config &&
        (costs_differ(old, new) || !members_are_equal(old->json, new->json, "prefixes")))
        return fail(error, "%s takes its costs and prefixes from your own %s",
                    daemon_words[new->daemon], new->daemon_config);
    return true;
}

char *daemon_program_path(const char *program)
{
    const char *given = getenv("PATH");
    AUTO_FREE char *places = text_format("%s:" USUAL_PLACES, given ? given : "");
    char *path = NULL;

    for (char *rest = places, *place; !path && (place = strsep(&rest, ":"));) {
        path = text_format("%s/%s", place, program);
        if (place[0] != '/' || access(path, X_OK) != 0) {
            free(path);
            path = NULL;
        }
    }
    return path;
}

bool daemon_check_installed(enum daemon_kind kind, struct error *error)
{
    AUTO_FREE char *path = daemon_program_path(kind == DAEMON_BIRD ? "bird" : "zebra");

    return path != NULL || fail(error, "%s is not installed; on Debian its package is %s",
                                daemon_words[kind], kind == DAEMON_BIRD ? "bird2" : "frr");
}
