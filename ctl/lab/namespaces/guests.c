#include "ctl/lab/namespaces/guests.h"

#include "common/base/clock.h"
#include "common/base/file.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "ctl/lab/model/ask.h"

#include <errno.h>

#define START_PATIENCE (60 * SECOND)

/* A name may hold '=' too. */
static json_t *named_before_equals(const char *assignment, json_t *configs)
{
    for (size_t i = 0; i < json_array_size(configs); i++) {
        const char *name = json_text_or(json_array_get(configs, i), "name", "");

        if (text_starts_with(assignment, name) && assignment[strlen(name)] == '=')
            return json_array_get(configs, i);
    }
    return NULL;
}

static bool assign_config(const char *assignment, json_t *configs, struct error *error)
{
    json_t *config = named_before_equals(assignment, configs);
    const char *name = json_text_or(config, "name", NULL);

    if (!name)
        return fail(error, "expected a router of the topology, \"=\" and a file");
    if (!json_object_get(config, "daemon"))
        return fail(error, "%s has no daemon; add --daemon %s=bird or --daemon %s=frr", name, name,
                    name);
    char *path = realpath(assignment + strlen(name) + 1, NULL);
    if (!path)
        return fail(error, "%s", strerror(errno));
    bool is_set = json_object_set_new(config, "daemon_config", json_string(path)) == 0;
    free(path);
    return is_set || fail(error, "its full path must be valid UTF-8");
}

bool guests_assign(const struct words *daemon_configs, json_t *configs, struct error *error)
{
    unsigned checked = 1 << DAEMON_NONE;
    int kind;

    for (size_t i = 0; i < daemon_configs->count; i++)
        if (!assign_config(daemon_configs->list[i], configs, error))
            return fail_at(error, "--daemon-config %s", daemon_configs->list[i]);
    ITEM_FOREACH (configs, i, config) {
        if (daemon_configs->count)
            daemon_allow_standard_timers(config);
        if (!choice_parse(json_text_or(config, "daemon", "none"), daemon_words, &kind, error) ||
            (!(checked & 1u << kind) && !daemon_check_installed(kind, error)))
            return fail_at(error, "router %s", json_text_or(config, "name", ""));
        checked |= 1u << kind;
    }
    return true;
}

bool guest_is_at(const struct lab *lab, node_t router)
{
    AUTO(config) config = {0};

    return lab_is_local(lab, router) && lab_saved_config(lab, router, &config, IGNORE_ERROR) &&
           config.daemon;
}

/* So that birdc or vtysh, run right after a start or a change, finds the daemon up to date. */
static bool await_daemon(struct lab *lab, node_t router, bool may_configure, struct error *error)
{
    usec_t deadline = clock_now() + START_PATIENCE;

    for (;; clock_pause(10 * MILLISECOND)) {
        json_auto_t *reply = NULL;
        bool ok = lab_ask(lab, router,
                          json_pack("{sssb}", "request", "daemon", "may_configure", may_configure),
                          0, &reply, error);

        if (!ok || member_is_true(reply, "ready"))
            return ok;
        if (clock_now() > deadline)
            return refuse(error, EXIT_NO_ANSWER, "the daemon of %s does not get ready",
                          lab_router_name(lab, router));
    }
}

bool guest_prepare_visit(struct lab *lab, node_t router, const char *command, struct error *error)
{
    const char *given = getenv("PATH");
    bool is_its_tool = strstr(command, "vtysh") || strstr(command, "birdc");

    /* Debian keeps birdc where only root looks. */
    AUTO_FREE char *path = text_format("%s:/usr/sbin", given ? given : "/usr/bin:/bin");
    setenv("PATH", path, true);
    setenv("VTYSH_HISTFILE", "/run/frr/history", false);
    return lab_presence(lab, router) == ROUTER_PAUSED ||
           await_daemon(lab, router, is_its_tool, error);
}

static void signal_descendants(pid_t parent, int generation, int signal)
{
    AUTO_FREE char *path = text_format("/proc/%d/task/%d/children", (int)parent, (int)parent);
    AUTO(buffer) children = {0};
    char *rest;

    file_read(path, 1 << 16, &children, IGNORE_ERROR);
    const char *at = buffer_text(&children);
    for (long pid; (pid = strtol(at, &rest, 10)) > 0; at = rest) {
        struct process child = process_open((pid_t)pid);
        if (generation == 1)
            process_signal(&child, signal);
        else
            signal_descendants(child.pid, generation - 1, signal);
        process_close(&child);
    }
}

/* They are the router's grandchildren. Their parents must stay awake, to end them with it. */
void guest_signal(const struct lab *lab, node_t router, int signal)
{
    pid_t pid = guest_is_at(lab, router) ? lab_pid(lab, router) : 0;

    if (pid > 0)
        signal_descendants(pid, 2, signal);
}
