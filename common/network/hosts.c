#include "common/network/hosts.h"

#include "common/base/json.h"

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

enum { HOST_MAX_BYTES = 200 };

static bool is_word(const char *text, size_t length)
{
    return length > 0 && strchr(LETTERS ":", text[0]) && strspn(text, LETTERS ":.-") == length;
}

bool host_check(const char *host, struct error *error)
{
    const char *at = strchr(host, '@');
    const char *name = at ? at + 1 : host;

    if (strlen(host) <= HOST_MAX_BYTES && is_word(name, strlen(name)) &&
        (!at || is_word(host, (size_t)(at - host))))
        return true;
    return fail(error,
                "host \"%.80s\" must be a name or address as ssh takes it, such as alpha, "
                "me@alpha or 2001:db8::1",
                host);
}

bool hosts_check(const json_t *json, struct error *error)
{
    const json_t *hosts = json_object_get(json, "hosts");
    const char *own = json_text_or(json, "host", "");
    bool is_listed = false;

    if (!hosts)
        return true;
    for (size_t i = 0; i < json_array_size(hosts); i++) {
        const char *host = item_text(hosts, i);
        if (!host)
            return fail(error, "\"hosts\" must list names, in quotes");
        if (!host_check(host, error))
            return false;
        is_listed |= strcmp(host, own) == 0;
    }
    return is_listed ||
           fail(error, "\"hosts\" must be a list that includes this router's \"host\"");
}
