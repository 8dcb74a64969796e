/* ctl status, logs */
#include "common/base/memory.h"
#include "common/base/text.h"
#include "ctl/cli/print.h"
#include "ctl/cli/table.h"
#include "ctl/lab/model/model.h"
#include "ctl/topology/graph.h"

#include <stdio.h>

/* {"name", "running", "frozen": [ROUTER...]}, or NULL if the lab has none. Frozen are the running
 * routers that it can no longer give a table. */
static json_t *describe_controller(struct lab_model *model)
{
    if (!traits_of(&model->settings)->has_controller || model->member_count == 0)
        return NULL;
    const char *name = model->settings.controller;
    const struct topology *topology = &model->topology;
    node_t controller = names_find(&topology->names, name);
    json_t *frozen = json_array();
    AUTO(graph) graph = {0};

    /* Routers outside the lab cannot be asked, and get the benefit of the doubt. */
    for (node_t node = (node_t)model->member_count; node < topology->names.count; node++)
        model->running[node] = true;
    graph_build(&graph, topology, model->running);
    AUTO_FREE node_t *parts = graph_parts(&graph, model->running);
    bool runs = controller != NO_NODE && model->running[controller];
    for (node_t router = 0; router < model->member_count; router++)
        if (model->running[router] && (!runs || parts[router] != parts[controller]))
            json_array_append_new(frozen, json_string(topology_name(topology, router)));
    return json_pack("{sssbso}", "name", name, "running", runs, "frozen", frozen);
}

static void print_controller(const json_t *controller)
{
    const char *name = json_text_or(controller, "name", "");
    AUTO(buffer) frozen = {0};

    buffer_add_joined(&frozen, json_object_get(controller, "frozen"), ", ");
    if (!member_is_true(controller, "running"))
        printf("%sthe controller, %s, is not running: all tables are frozen%s\n", color(COLOR_BAD),
               name, color(COLOR_PLAIN));
    else if (frozen.length)
        printf("%sthe controller, %s, cannot reach %s, whose tables are frozen%s\n",
               color(COLOR_BAD), name, frozen.data, color(COLOR_PLAIN));
    else
        printf("the controller is %s\n", name);
}

static json_t *describe_router(struct lab *lab, const struct lab_model *model, node_t router)
{
    static const char *const words[] = {"dead", "paused", "running"};
    const struct config *config = &model->configs[router];
    bool is_known = config->json;
    pid_t pid = lab_pid(lab, router);
    enum presence presence = model->running[router] ? ROUTER_RUNNING : lab_presence(lab, router);

    return json_pack("{ss so sb ss? ss ss? ss? ss* ss*}", "name", lab_router_name(lab, router),
                     "pid", pid > 0 ? json_integer(pid) : json_null(), "alive", pid != 0, "address",
                     model->topology.nodes[router].address, "state",
                     config->external && !pid ? "external" : words[presence], "protocol",
                     is_known ? protocol_words[config_protocol(config)] : NULL, "ip",
                     is_known ? ip_text(&model->ips[router]).text : NULL, "daemon",
                     config->daemon ? daemon_words[config->daemon] : NULL, "host",
                     lab_host_name(lab, router));
}

static void print_status(json_t *routers, bool has_hosts, bool has_ips)
{
    AUTO_FREE char *columns = text_format("ROUTER=name|STATE|PID|ADDRESS|PROTOCOL%s%s",
                                          has_hosts ? "|HOST" : "", has_ips ? "|IP" : "");
    ITEM_FOREACH (routers, index, row)
        if (json_object_get(row, "daemon"))
            json_object_set_new(row, "protocol",
                                json_sprintf("%s:%s", json_text_or(row, "protocol", "-"),
                                             json_text_or(row, "daemon", "")));
    table_print(table_of(routers, columns));
}

static bool show_status(struct call *call, struct lab *lab)
{
    AUTO(lab_model) model = {0};

    if (!lab_model_glance(lab, &model, call->error))
        return false;
    json_auto_t *routers = json_array();
    for (node_t router = 0; router < model.member_count; router++)
        json_array_append_new(routers, describe_router(lab, &model, router));
    json_auto_t *controller = describe_controller(&model);
    bool ok = lab_check_hosts(lab, call->error);
    if (ok && call->json)
        print_json(json_pack("{sOsssO*so}", "routers", routers, "lab", lab->name, "controller",
                             controller, "mismatches", mismatches_to_json(&model)));
    else if (ok)
        print_status(routers, lab_spans_machines(lab),
                     !settings_route_names(&model.settings) || settings_speak_ip(&model.settings));
    if (ok && controller && !call->json)
        print_controller(controller);
    fflush(stdout);
    mismatches_note(&model, NO_NODE);
    return ok;
}

/* By the time that each line begins with, and otherwise as written. */
static int compare_lines(const void *a, const void *b)
{
    const char *first = *(const char *const *)a;
    const char *second = *(const char *const *)b;
    int order = strncmp(first, second, strlen("2000-01-01T00:00:00.000000Z"));

    return order ? order : (first > second) - (first < second);
}

static void print_lines(const struct call *call, struct buffer *text, uint64_t most)
{
    AUTO_FREE char **lines = allocate(text->length / 2 + 1, sizeof *lines);
    json_auto_t *list = json_array();
    size_t count = 0;

    for (char *rest = text->data, *line; (line = strsep(&rest, "\n"));)
        if (*line)
            lines[count++] = line;
    qsort(lines, count, sizeof *lines, compare_lines);
    for (size_t i = count > most ? count - most : 0; i < count; i++) {
        text_make_printable(lines[i]);
        if (call->json)
            json_array_append_new(list, json_string(lines[i]));
        else
            puts(lines[i]);
    }
    if (call->json)
        print_json(json_pack("{sO}", "lines", list));
}

static bool show_logs(struct call *call, struct lab *lab)
{
    size_t count = call->argument_count ? call->argument_count : lab->names.count;
    AUTO(buffer) text = {0};
    uint64_t most = UINT64_MAX;

    if (!option_count(call, "--lines", 0, UINT32_MAX, &most))
        return false;
    for (size_t i = 0; i < count; i++) {
        node_t router = (node_t)i;
        if ((call->argument_count && !lab_find(lab, call->arguments[i], &router, call->error)) ||
            !lab_read_log(lab, router, &text, call->error))
            return false;
    }
    print_lines(call, &text, most);
    return true;
}

const struct command inspect_commands[] = {
    {.name = "status",
     .usage = "",
     .summary = "list the routers with their state, process and address",
     .example = "ctl status --json",
     .on_lab = show_status},
    {.name = "logs",
     .usage = "[ROUTER]...",
     .summary = "print the routers' logs, merged by time",
     .example = "ctl logs A B --lines 20",
     .options = (const struct command_option[]){{"--lines", "N", "only the last N lines"}, {0}},
     .on_lab_even_dead = show_logs},
    {0},
};
