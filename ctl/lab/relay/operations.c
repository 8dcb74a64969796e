/* The operations that relay.h lists. Each runs in a process of its own. */
#include "common/base/file.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "ctl/lab/change/commit.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/turn.h"
#include "ctl/lab/relay/relay.h"
#include "ctl/lab/start/process.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <unistd.h>

struct operation {
    const char *lab_name;
    struct error error;
    struct lab lab;
    bool is_system;
    int stream;
    json_t *asked;
    node_t router;
    json_t *reply;
    bool has_replied; /* by itself */
};

static bool list_members(struct operation *operation)
{
    struct lab *lab = &operation->lab;
    json_t *list;

    if (!lab_read_hosts(lab, &list, &operation->error))
        return false;
    json_t *routers = json_object();
    for (node_t router = 0; router < lab->names.count; router++)
        json_object_set_new(
            routers, lab_router_name(lab, router),
            json_pack("[ib]", lab_pid(lab, router), lab_presence(lab, router) == ROUTER_PAUSED));
    json_object_update_new(operation->reply, json_pack("{soso*ss}", "routers", routers, "list",
                                                       list, "version", ROUTERD_VERSION));
    return true;
}

static bool list_configs(struct operation *operation)
{
    json_t *routers = json_object();

    for (node_t router = 0; router < operation->lab.names.count; router++) {
        AUTO(config) config = {0};
        struct error error;
        bool loaded = lab_saved_config(&operation->lab, router, &config, &error);
        json_object_set_new(routers, lab_router_name(&operation->lab, router),
                            loaded ? json_incref(config.json) : json_string(error.message));
    }
    json_object_set_new(operation->reply, "routers", routers);
    return true;
}

static int watched_stream;

static void leave_if_hung_up(int signal_number)
{
    struct pollfd peer = {.fd = watched_stream};

    (void)signal_number;
    if (poll(&peer, 1, 0) == 1)
        _exit(EXIT_SUCCESS);
}

/* Routers stop a ping or a flow when their client hangs up, so we must when ours does. */
static void leave_with_client(int stream)
{
    watched_stream = stream;
    sigaction(SIGIO, &(struct sigaction){.sa_handler = leave_if_hung_up, .sa_flags = SA_RESTART},
              NULL);
    fcntl(stream, F_SETOWN, getpid());
    fcntl(stream, F_SETFL, O_ASYNC);
    leave_if_hung_up(SIGIO);
}

struct asking {
    int stream;
    size_t *index_of; /* by router: its place in the operation's list */
};

static void send_answer(int stream, size_t index, const struct answer *answer)
{
    AUTO(buffer) line = {0};

    buffer_printf(&line, "%zu %d ", index, (int)answer->outcome);
    if (answer->outcome == ASK_ANSWERED)
        buffer_add(&line, answer->text, answer->length);
    /* An answer of several lines stays one; to JSON a carriage return is as blank. */
    for (char *at = line.data; (at = strchr(at, '\n'));)
        *at = '\r';
    buffer_add_char(&line, '\n');
    write_all(stream, line.data, line.length);
}

static void forward_answer(void *context, const struct answer *answer)
{
    const struct asking *asking = context;

    send_answer(asking->stream, asking->index_of[answer->router], answer);
}

static bool ask(struct operation *operation)
{
    const json_t *names = json_object_get(operation->asked, "routers");
    struct asking asking = {operation->stream,
                            allocate(operation->lab.names.count, sizeof(size_t))};
    AUTO_FREE node_t *routers = allocate(json_array_size(names), sizeof *routers);
    struct inquiry inquiry = {.routers = routers,
                              .request = json_text_or(operation->asked, "request", ""),
                              .patience = member_count(operation->asked, "patience_us"),
                              .take = forward_answer,
                              .context = &asking};

    leave_with_client(operation->stream);
    for (size_t i = 0; i < json_array_size(names); i++) {
        const char *name = item_text(names, i);
        node_t router = name ? names_find(&operation->lab.names, name) : NO_NODE;
        if (router == NO_NODE) {
            send_answer(operation->stream, i, &(struct answer){.outcome = ASK_DEAD});
            continue;
        }
        routers[inquiry.count++] = router;
        asking.index_of[router] = i;
    }
    lab_ask_many(&operation->lab, &inquiry);
    free(asking.index_of);
    operation->has_replied = true;
    return true;
}

static bool hold_lock(struct operation *operation)
{
    char ignored;

    if (!lab_begin_turn_here(&operation->lab, &operation->error))
        return false;
    operation->has_replied = true;
    write_json(operation->stream, json_object());
    while (read(operation->stream, &ignored, 1) > 0)
        continue;
    return true;
}

static bool tear_down(struct operation *operation)
{
    json_object_set_new(operation->reply, "stopped",
                        json_integer((json_int_t)lab_tear_down(&operation->lab)));
    return lab_check_hosts(&operation->lab, &operation->error);
}

static bool patch(struct operation *operation)
{
    return commit_patch(&operation->lab, operation->router,
                        json_object_get(operation->asked, "patch"), &operation->error);
}

static bool read_log(struct operation *operation)
{
    AUTO(buffer) text = {0};
    json_t *lines = json_array();
    bool ok = lab_read_log(&operation->lab, operation->router, &text, &operation->error);

    for (char *rest = text.data, *line; (line = strsep(&rest, "\n"));) {
        text_make_printable(line);
        json_array_append_new(lines, json_string(line));
    }
    json_object_set_new(operation->reply, "lines", lines);
    return ok;
}

/* Started from here, a system router would run outside its unit and its sandbox. */
static bool start(struct operation *operation)
{
    if (operation->is_system && !lab_pid(&operation->lab, operation->router))
        return fail(&operation->error,
                    "router %s belongs to systemd; \"systemctl start routerd.target\" starts it",
                    lab_router_name(&operation->lab, operation->router));
    return operation->is_system ||
           lab_start_router(&operation->lab, operation->router, &operation->error);
}

static const struct operation_kind {
    const char *name;
    bool has_router;
    bool (*run)(struct operation *operation);
    bool (*act)(struct lab *lab, node_t router, struct error *error);
} kinds[] = {
    {"members", false, list_members, NULL},
    {"configs", false, list_configs, NULL},
    {"ask", false, ask, NULL},
    {"lock", false, hold_lock, NULL},
    {"down", false, tear_down, NULL},
    {"patch", true, patch, NULL},
    {"log", true, read_log, NULL},
    {"start", true, start, NULL},
    {"remove", true, NULL, lab_end_router},
    {"kill", true, NULL, lab_kill_router},
    {"pause", true, NULL, lab_pause_router},
    {"resume", true, NULL, lab_resume_router},
};

static bool run(struct operation *operation)
{
    const char *name = json_text_or(operation->asked, "errand", "");
    const struct operation_kind *kind = kinds;

    while (kind < kinds + COUNT_OF(kinds) && strcmp(kind->name, name) != 0)
        kind++;
    if (kind == kinds + COUNT_OF(kinds))
        return refuse(&operation->error, EXIT_NO_ANSWER,
                      "its ctl " ROUTERD_VERSION " is too old to know \"%s\"", name);
    if (!lab_open(operation->lab_name, LAB_HERE, &operation->lab, &operation->error))
        return false;
    bool ok = (!kind->has_router ||
               lab_find(&operation->lab, json_text_or(operation->asked, "router", ""),
                        &operation->router, &operation->error)) &&
              (kind->run ? kind->run(operation)
                         : kind->act(&operation->lab, operation->router, &operation->error));
    lab_close(&operation->lab);
    return ok;
}

void relay_serve_operation(const char *lab, bool is_system, int stream)
{
    struct operation operation = {.lab_name = lab, .is_system = is_system, .stream = stream};
    struct buffer line = {0};

    while (read_more(stream, &line) && line.data[line.length - 1] != '\n')
        continue;
    operation.asked = json_loadb(line.data, line.length, 0, NULL);
    buffer_free(&line);
    if (!operation.asked)
        return;
    operation.reply = json_object();
    bool ok = run(&operation);
    json_object_update_new(operation.reply,
                           json_pack("{siss*}", "status", exit_status(ok, &operation.error), "said",
                                     ok ? NULL : operation.error.message));
    if (!operation.has_replied)
        write_json(stream, json_incref(operation.reply));
    json_decref(operation.reply);
    json_decref(operation.asked);
}
