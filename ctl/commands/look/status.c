/* ctl status, logs */
#include "common/base/memory.h"
#include "common/base/text.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/print.h"
#include "ctl/cli/table.h"
#include "ctl/commands/look/controller.h"
#include "ctl/lab/model/addresses.h"

#include <stdio.h>

static json_t *describe_router(struct lab *lab, node_t router, bool *routes_ips)
{
    static const char *const words[] = {"dead", "paused", "running"};
    enum presence presence = lab_presence(lab, router);
    pid_t pid = lab_pid(lab, router);
    struct config config;
    struct error error;
    bool known = lab_saved_config(lab, router, &config, &error);
    bool external = config.external && !pid;

    if (!known)
        note("%s", error.message);
    json_t *row = json_pack("{sssosbss?ssss?}", "name", lab_router_name(lab, router), "pid",
                            pid > 0 ? json_integer(pid) : json_null(), "alive", pid != 0, "address",
                            known ? address_text(&config.listen).text : NULL, "state",
                            external ? "external" : words[presence], "protocol",
                            known ? protocol_words[config_protocol(&config)] : NULL);
    struct prefix ip = router_ip(&config, router);
    json_object_set_new(row, "ip", known ? json_string(ip_text(&ip).text) : json_null());
    *routes_ips |= config.addressing.ip.version != 0;
    if (config.daemon)
        json_object_set_new(row, "daemon", json_string(daemon_words[config.daemon]));
    if (lab_host_name(lab, router))
        json_object_set_new(row, "host", json_string(lab_host_name(lab, router)));
    config_free(&config);
    return row;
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
    json_t *routers = json_array();
    json_t *controller = NULL;
    bool has_ips = false;

    for (node_t router = 0; router < lab->names.count; router++)
        json_array_append_new(routers, describe_router(lab, router, &has_ips));
    int status = lab_check_hosts(lab, call->error);
    if (status == EXIT_DONE)
        status = lab_controller(call, lab, &controller);
    if (status == EXIT_DONE && call->json)
        print_json(
            json_pack("{sOsssO*}", "routers", routers, "lab", lab->name, "controller", controller));
    else if (status == EXIT_DONE)
        print_status(routers, lab_spans_machines(lab), has_ips);
    if (controller && !call->json)
        print_controller(controller);
    json_decref(controller);
    json_decref(routers);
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
    int status = lab_open_remains(call->lab_name, &lab, call->error);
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
