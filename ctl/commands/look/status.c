/* ctl status, logs */
#include "common/base/memory.h"
#include "common/base/text.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/print.h"
#include "ctl/cli/table.h"
#include "ctl/commands/look/controller.h"

#include <stdio.h>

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

static void print_status(const json_t *routers, bool has_hosts, bool has_ips)
{
    const char *const keys[] = {
        "name", "state", "pid", "address", "protocol", has_hosts ? "host" : "ip", "ip"};
    char *headings = text_format("ROUTER|STATE|PID|ADDRESS|PROTOCOL%s%s", has_hosts ? "|HOST" : "",
                                 has_ips ? "|IP" : "");
    struct table table = table_with(headings);

    for (size_t i = 0; i < json_array_size(routers); i++) {
        for (size_t column = 0; column < table.columns; column++) {
            const json_t *value = json_object_get(json_array_get(routers, i), keys[column]);
            const char *daemon = strcmp(keys[column], "protocol") == 0
                                     ? json_text_or(json_array_get(routers, i), "daemon", "")
                                     : "";
            table_cell(&table, "%s%s%s",
                       !value || json_is_null(value) ? "-" : json_scalar_text(value).text,
                       *daemon ? ":" : "", daemon);
        }
    }
    table_print(&table);
    free(headings);
}

static int show_status(struct call *call, struct lab *lab)
{
    struct lab_model model;
    int status = lab_model_glance(lab, &model, call->error);

    if (status != EXIT_DONE)
        return status;
    json_t *routers = json_array();
    for (node_t router = 0; router < model.member_count; router++)
        json_array_append_new(routers, describe_router(lab, &model, router));
    json_t *controller = describe_controller(&model);
    status = lab_check_hosts(lab, call->error);
    if (status == EXIT_DONE && call->json)
        print_json(json_pack("{sOsssO*so}", "routers", routers, "lab", lab->name, "controller",
                             controller, "mismatches", mismatches_to_json(&model)));
    else if (status == EXIT_DONE)
        print_status(routers, lab_spans_machines(lab),
                     !settings_route_names(&model.settings) || settings_speak_ip(&model.settings));
    if (status == EXIT_DONE && controller && !call->json)
        print_controller(controller);
    fflush(stdout);
    mismatches_note(&model, NO_NODE);
    json_decref(controller);
    json_decref(routers);
    lab_model_free(&model);
    return status;
}

static int run_status(struct call *call)
{
    return with_lab(call, show_status);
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
    char **lines = allocate(text->length / 2 + 1, sizeof *lines);
    json_t *list = json_array();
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
    json_decref(list);
    free(lines);
}

static int run_logs(struct call *call)
{
    struct buffer text = {0};
    struct error error;
    struct lab lab;
    uint64_t most = UINT64_MAX;

    if (!option_count(call, "--lines", 0, UINT32_MAX, &most, &error))
        return bad_input(call, &error);
    int status = lab_open_even_dead(call->lab_name, &lab, call->error);
    if (status != EXIT_DONE)
        return status;
    for (node_t router = 0;
         status == EXIT_DONE && call->argument_count == 0 && router < lab.names.count; router++)
        status = lab_read_log(&lab, router, &text, call->error);
    for (size_t i = 0; status == EXIT_DONE && i < call->argument_count; i++) {
        node_t router;
        status = lab_find(&lab, call->arguments[i], &router, call->error);
        if (status == EXIT_DONE)
            status = lab_read_log(&lab, router, &text, call->error);
    }
    if (status == EXIT_DONE)
        print_lines(call, &text, most);
    buffer_free(&text);
    lab_close(&lab);
    return status;
}

static const struct command commands[] = {
    {.name = "status",
     .usage = "",
     .summary = "list the routers with their state, process and address",
     .example = "ctl status --json",
     .run = run_status},
    {.name = "logs",
     .usage = "[ROUTER]...",
     .most_arguments = ANY_NUMBER,
     .summary = "print the routers' logs, merged by time",
     .example = "ctl logs A B --lines 20",
     .options = (const struct command_option[]){{"--lines", "N", "only the last N lines"}, {0}},
     .run = run_logs},
    {0},
};

const struct command_family inspect_family = {"Look", commands};
