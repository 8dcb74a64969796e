#include "ctl/lab/start/up.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/lab/key.h"
#include "common/lab/launch.h"
#include "common/network/node_set.h"
#include "ctl/lab/model/clock.h"
#include "ctl/lab/model/plan.h"
#include "ctl/lab/model/prepare.h"
#include "ctl/lab/namespaces/guests.h"
#include "ctl/lab/namespaces/namespaces.h"
#include "ctl/lab/observe/wait.h"
#include "ctl/lab/start/capacity.h"
#include "ctl/lab/start/process.h"
#include "ctl/lab/start/routing_program.h"
#include "ctl/task/interrupt.h"
#include "ctl/topology/graph.h"

#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <unistd.h>

/* The lock file first: it is what makes the others be cleared away. */
static bool enrol(const struct lab *lab, const json_t *config, struct error *error)
{
    const char *name = json_text_or(config, "name", "");
    int lock = openat(lab->folder.descriptor, router_file_name(name, ".lock").text,
                      O_WRONLY | O_CREAT | O_CLOEXEC, 0600);

    if (lock < 0)
        return fail(error, "cannot write in %s: %s", lab->folder.path, strerror(errno));
    close(lock);
    AUTO_FREE char *path = router_file_path(&lab->folder, name, ".json");
    return config_save(path, config, false, error);
}

/* Renumbers a breadth-first order so that each branch of its tree lies in one piece. */
static void keep_branches_together(node_t *order, const node_t *parents, size_t count)
{
    AUTO_FREE node_t *sizes = allocate(count, sizeof *sizes);
    AUTO_FREE node_t *next_free = allocate(count, sizeof *next_free);
    AUTO_FREE node_t *routers =
        memcpy(allocate(count, sizeof *routers), order, count * sizeof *order);
    node_t placed = 0;

    for (size_t i = count; i-- > 0;) {
        sizes[i]++;
        if (parents[i] != NO_NODE)
            sizes[parents[i]] += sizes[i];
    }
    for (size_t i = 0; i < count; i++) {
        node_t *place = parents[i] == NO_NODE ? &placed : &next_free[parents[i]];
        order[*place] = routers[i];
        next_free[i] = *place + 1;
        *place += sizes[i];
    }
}

/* Every router but the first of its part of the network has a neighbour that was launched before
 * it, from which routerd/routing/startup/bootstrap.c builds its tree. A large lab's routers also
 * number their destinations in this order, and those that a failure touches should lie together. */
static node_t *launch_order(const struct topology *topology)
{
    node_t *order = allocate(topology->names.count, sizeof *order);
    AUTO_FREE node_t *parents = allocate(topology->names.count, sizeof *parents);
    AUTO(node_set) listed = {0};
    AUTO(graph) graph = {0};

    graph_build(&graph, topology, NULL);
    for (node_t next = 0, root = 0; next < topology->names.count; next++) {
        while (next == listed.count && node_set_has(&listed, root))
            root++;
        if (next == listed.count) {
            order[next] = root;
            parents[next] = NO_NODE;
            node_set_add(&listed, root);
        }
        ARC_FOREACH (arc, &graph, order[next]) {
            if (!node_set_has(&listed, arc->to)) {
                order[listed.count] = arc->to;
                parents[listed.count] = next;
            }
            node_set_add(&listed, arc->to);
        }
    }
    /* Path vector would lose more by it in its first sweeps than it gains. */
    if (topology->names.count >= LAUNCH_RANKED_FROM &&
        !protocol_traits[protocol_given(topology->settings)].has_policy)
        keep_branches_together(order, parents, topology->names.count);
    return order;
}

bool lab_start_new_routers(struct lab *lab, const json_t *configs, struct launch *launch,
                           struct error *error)
{
    struct machine *machine = lab->machines[0];

    if (machine->transport->delegate) {
        bool ok = machine->transport->delegate(machine, "launch",
                                               json_pack("{sO}", "configs", configs), NULL, error);
        lab_relist(lab);
        return ok || fail_as(error, EXIT_USAGE);
    }
    for (size_t i = 0; i < json_array_size(configs); i++)
        if (!enrol(lab, json_array_get(configs, i), error))
            return false;
    lab_relist(lab);

    AUTO_FREE node_t *routers = allocate(json_array_size(configs), sizeof *routers);
    size_t count = 0;
    ITEM_FOREACH (configs, index, config)
        if (!member_is_true(config, "external"))
            routers[count++] = names_find(&lab->names, json_text_or(config, "name", ""));
    return count == 0 || launch_begin(launch, lab, routers, count, error);
}

static bool start_all(struct lab *lab, const struct topology *topology, const json_t *configs,
                      struct launch *launch, struct error *error)
{
    AUTO_FREE node_t *order = launch_order(topology);
    json_auto_t *ordered = json_array();
    bool has_own = false;

    for (node_t i = 0; i < topology->names.count; i++) {
        json_array_append(ordered, json_array_get(configs, order[i]));
        has_own |= !topology->nodes[i].external;
    }
    return has_own || topology->names.count == 0
               ? lab_start_new_routers(lab, ordered, launch, error)
               : fail(error, "the topology has no router to start");
}

static bool add_key(const char *path, json_t *configs, struct error *error)
{
    struct key key;
    bool made;

    if (!path)
        return true;
    if (!key_provide(path, &key, &made, error))
        return false;
    if (made)
        note("made a new key in %s", path);
    /* ctl may restart a router from another folder. */
    AUTO_FREE char *absolute = realpath(path, NULL);
    json_auto_t *text = json_string(absolute);
    if (!text)
        return fail(error, "key file %s: its full path must be valid UTF-8", path);
    for (size_t i = 0; i < json_array_size(configs); i++)
        json_object_set(json_array_get(configs, i), "key_file", text);
    return true;
}

/* What the options put into every config. */
static bool add_options(const struct up_options *options, json_t *configs, struct error *error)
{
    return routing_program_assign(options->program, options->program_at, configs, error) &&
           guests_assign(&options->daemon_configs, configs, error) &&
           add_key(options->key_file, configs, error);
}

static bool write_record(const struct up_options *options, const struct topology *topology,
                         struct lab *lab, struct error *error)
{
    json_auto_t *templates = json_pack("[{sO}]", "settings", topology->settings);
    bool is_empty = topology->names.count == 0;
    size_t prefixes = topology->names.count;

    for (node_t node = 0; node < topology->names.count; node++)
        prefixes += json_array_size(topology->nodes[node].prefixes);
    json_auto_t *record = json_pack("{sIsO*}", "prefixes", (json_int_t)prefixes, "template",
                                    is_empty ? json_array_get(templates, 0) : NULL);
    /* Or the first router would get an address at random. */
    if (is_empty && options->is_virtual)
        json_object_set_new(record, "last_address", json_string("127.1.0.0:7280"));
    return (!is_empty || add_options(options, templates, error)) &&
           record_write(lab, record, error);
}

static bool launch_lab(const struct up_options *options, const struct topology *topology,
                       struct lab *lab, struct failure *failure)
{
    struct launch launch = {{-1, -1}};
    usec_t began = lab_now(lab);
    struct error *error = &failure->error;
    json_t *configs = capacity_check(topology, 0, options->is_virtual, error)
                          ? plan_configs(topology, options->is_virtual, error)
                          : NULL;

    interrupt_catch();
    lab_relist(lab);
    namespaces_end_all(lab);
    lab_folder_clear(&lab->folder);
    bool ok = configs && add_options(options, configs, error) &&
              write_record(options, topology, lab, error) &&
              (!options->is_virtual || launch_virtual_host(&launch, lab, error));
    lab->launched_at = options->is_virtual ? lab_now(lab) : began;
    ok = ok && start_all(lab, topology, configs, &launch, error);
    json_decref(configs);
    /* The configs of a large lab take hundreds of megabytes, which its routers now need. */
    malloc_trim(0);
    if (ok) {
        lab_folder_unlock(&lab->folder);
        ok = !options->waits || lab_wait_for_start(lab, options->timeout, failure);
    }
    if (ok && interrupted())
        ok = refuse(error, EXIT_REFUSED, "interrupted");
    if (!ok)
        lab_tear_down(lab);
    launch_end(&launch, ok);
    return ok;
}

bool lab_up(const char *name, struct topology *topology, const struct up_options *options,
            struct lab *lab, struct failure *failure)
{
    struct error *error = &failure->error;

    if (!routing_prepare(topology, false, error))
        return false;
    bool ok = lab_claim(lab, name, error);
    if (ok && lab_folder_is_live(&lab->folder))
        ok = fail(error,
                  "lab \"%s\" is running already; stop it with \"ctl down\", "
                  "or start another with --lab NAME",
                  lab->name);
    ok = ok && launch_lab(options, topology, lab, failure);
    if (!ok)
        lab_close(lab);
    return ok;
}

bool lab_copy(const struct lab *lab, const char *name, struct lab *copy, struct error *error)
{
    struct machine *host = lab->machines[0];

    if (!lab_clock_stands(lab))
        return fail(error, "only a virtual lab can be copied");
    json_auto_t *record = record_read(lab);
    bool ok = lab_claim(copy, name, error) &&
              (!lab_folder_is_live(&copy->folder) ||
               fail(error, "lab \"%s\" is running already", name)) &&
              record_write(copy, record, error) &&
              host->transport->delegate(host, "copy",
                                        json_pack("{sssi}", "lab", name, "pid", (int)getpid()),
                                        NULL, error);
    if (!ok) {
        lab_close(copy);
        return false;
    }
    lab_folder_unlock(&copy->folder);
    lab_reach_folder(copy);
    lab_relist(copy);
    return true;
}
