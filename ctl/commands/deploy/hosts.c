/* ctl configs, hosts, relay */
#include "common/base/json.h"
#include "common/base/text.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/print.h"
#include "ctl/cli/table.h"
#include "ctl/cli/topology_options.h"
#include "ctl/lab/model/lab.h"
#include "ctl/lab/model/prepare.h"
#include "ctl/lab/relay/relay.h"
#include "ctl/lab/start/config_folder.h"

#include <stdio.h>

static void print_written(const struct config_folder *written, const char *folder)
{
    size_t count = json_object_size(written->configs);

    printf("wrote %zu config%s%s to %s; ", count, plural(count),
           written->key_path ? " and the lab's key" : "", folder);
    if (json_object_size(written->hosts) == 0) {
        puts("run each as \"routerd CONFIG\"");
        return;
    }
    puts("copy each host's folder to that host");
    struct table table = table_with("HOST|FOLDER|ROUTERS");
    MEMBER_FOREACH (written->hosts, host, host_folder) {
        table_cell(&table, "%s", host);
        table_cell(&table, "%s", json_text_or(host_folder, "folder", ""));
        table_value(&table, json_object_get(host_folder, "routers"));
    }
    table_print(table);
}

static bool run_configs(struct call *call)
{
    const char *folder = call->arguments[1];
    AUTO(topology) topology = {0};
    AUTO(config_folder) written = {0};

    if (!*folder)
        return fail(call->error, "the folder's name is empty");
    if (!call_topology(call, call->arguments[0], &topology) ||
        !routing_prepare(&topology, false, call->error) ||
        !config_folder_write(&topology, folder, option_text(call, "--key-file"), &written,
                             call->error))
        return false;
    if (call->json)
        print_json(json_pack("{sOsOso?}", "configs", written.configs, "hosts", written.hosts,
                             "key_file", json_string(written.key_path)));
    else
        print_written(&written, folder);
    return true;
}

static bool run_relay(struct call *call)
{
    return relay_serve(call->error);
}

static json_t *describe_host(const struct lab *lab, const struct machine *host)
{
    bool is_here = host->is_here;
    const char *name = !is_here ? host->name : lab->own_host ? lab->own_host : "localhost";
    json_int_t routers = 0;
    json_int_t running = 0;

    if (host->has_failed)
        return json_pack("{sssbss?}", "host", name, "here", is_here, "error",
                         host->problem.message);
    for (node_t router = 0; router < lab->names.count; router++) {
        routers += lab_machine(lab, router) == host;
        running += lab_machine(lab, router) == host && lab_pid(lab, router);
    }
    return json_pack("{sssbsIsIss}", "host", name, "here", is_here, "routers", routers, "running",
                     running, "version",
                     host == lab->machines[0]
                         ? ROUTERD_VERSION
                         : json_scalar_text(remote_fact(host, "version")).text);
}

static void write_host_cell(struct table *table, const json_t *row, const char *key)
{
    bool has_failed = json_object_get(row, "error");

    if (strcmp(key, "state") == 0)
        table_cell(table, has_failed ? "failed" : member_is_true(row, "here") ? "here" : "reached");
    else
        table_value(table, json_object_get(row, key));
    text_make_printable(table->cells[table->count - 1]);
}

static void print_hosts(const json_t *result)
{
    table_print(table_by(json_object_get(result, "hosts"), "HOST|STATE|ROUTERS|RUNNING|VERSION",
                         write_host_cell));
}

static bool show_hosts(struct call *call, struct lab *lab)
{
    if (lab->machine_count == 1 && lab->names.count == 0)
        return lab_not_running(lab, call->error);
    json_t *rows = json_array();

    for (size_t i = lab->folder.descriptor < 0; i < lab->machine_count; i++)
        json_array_append_new(rows, describe_host(lab, lab->machines[i]));
    bool ok = print_result(call, true, json_pack("{so}", "hosts", rows), print_hosts);
    for (size_t i = 0; i < lab->machine_count; i++)
        ok &= machine_check(lab->machines[i], call->error);
    return ok;
}

static bool run_hosts(struct call *call)
{
    return with_lab_as(call, LAB_UNCHECKED, show_hosts);
}

static const struct command_option configs_options[] = {
    TOPOLOGY_OPTIONS,
    {"--key-file", "FILE", "use this key, made if missing (default: a new one, if needed)"},
    {0},
};

const struct command host_commands[] = {
    {.name = "configs",
     .usage = "FILE DIR",
     .summary = "write one config for each router, to start them yourself",
     .details = "If the nodes' addresses are on several machines, DIR also gets a folder for each\n"
                "machine, with its configs and the lab's key.",
     .example = "ctl configs configs/six-routers.json mesh && routerd mesh/A.json",
     .options = configs_options,
     .run = run_configs},
    {.name = "hosts",
     .usage = "",
     .summary = "list the lab's machines, and whether ssh reaches them",
     .details = "The machines are those that the routers' configs name, or those in\n"
                "$ROUTERD_HOSTS. Every other command fails unless all of them answer.",
     .example = "ROUTERD_HOSTS=alpha,beta ctl hosts",
     .run = run_hosts},
    {.name = "relay",
     .usage = "",
     .summary = "serve another machine's ctl, which runs this over ssh",
     .details = "To let an ssh key do this and nothing else, begin its line in authorized_keys as\n"
                "the example does.",
     .example = "restrict,command=\"ctl relay\" ssh-ed25519 ...",
     .run = run_relay},
    {0},
};
