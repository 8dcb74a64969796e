#include "ctl/lab/start/capacity.h"

#include "common/base/file.h"
#include "common/base/memory.h"
#include "common/network/settings.h"
#include "common/network/traits.h"
#include "ctl/topology/graph.h"

#include <sys/resource.h>
#include <unistd.h>

/* Measured, and rounded up: a router with its kernel share and the buffers of a busy start. */
enum { BYTES_PER_PROCESS = 340 << 10 };
enum { DESCRIPTORS_NEEDED = 96 };

#define UNLIMITED UINT64_MAX

/* The number after `label` in a file; UNLIMITED if there is none, as for a limit of "max". */
static uint64_t read_number(const char *folder, const char *file, const char *label)
{
    AUTO_FREE char *path = text_format("%s/%s", folder, file);
    AUTO(buffer) text = {0};
    const char *found =
        file_read(path, 1 << 20, &text, IGNORE_ERROR) ? strstr(text.data, label) : NULL;
    char *end;

    if (!found)
        return UNLIMITED;
    uint64_t number = strtoull(found + strlen(label), &end, 10);
    return end > found + strlen(label) ? number : UNLIMITED;
}

static uint64_t room(uint64_t limit, uint64_t used)
{
    if (limit == UNLIMITED || used == UNLIMITED)
        return limit;
    return limit > used ? limit - used : 0;
}

struct tightest {
    uint64_t room;
    const char *name;
};

static void consider(struct tightest *tightest, uint64_t room_left, const char *name)
{
    if (room_left < tightest->room)
        *tightest = (struct tightest){room_left, name};
}

/* Where a control group keeps one limit, and what counts against it. */
struct cgroup_limit {
    const char *controller; /* in version 1; empty in version 2 */
    const char *limit_file;
    const char *usage_file;
    const char *usage_label;
    const char *name;
};

static const struct cgroup_limit process_limits[] = {
    {"", "pids.max", "pids.current", "", "the control group's pids.max (TasksMax under systemd)"},
    {"pids", "pids.max", "pids.current", "", "the control group's pids.max"},
    {0}};
static const struct cgroup_limit memory_limits[] = {
    {"", "memory.max", "memory.stat", "anon ", "the control group's memory.max"},
    {"memory", "memory.limit_in_bytes", "memory.stat", "total_rss ",
     "the control group's memory.limit_in_bytes"},
    {0}};

/* Every group from ours up to the root may set a limit. A container sees its own as the root. */
static void consider_cgroups(struct tightest *tightest, const struct cgroup_limit *limit)
{
    AUTO(buffer) own = {0};

    file_read("/proc/self/cgroup", 1 << 16, &own, IGNORE_ERROR);
    for (; limit->name; limit++) {
        AUTO_FREE char *label = text_format(":%s:", limit->controller);
        const char *line = strstr(buffer_text(&own), label);
        const char *group = line ? line + strlen(label) : "";
        AUTO_FREE char *folder = text_format("/sys/fs/cgroup/%s%.*s", limit->controller,
                                             (int)strcspn(group, "\n"), group);
        for (; strlen(folder) >= strlen("/sys/fs/cgroup"); *strrchr(folder, '/') = '\0')
            consider(tightest,
                     room(read_number(folder, limit->limit_file, ""),
                          read_number(folder, limit->usage_file, limit->usage_label)),
                     limit->name);
    }
}

static uint64_t resource_limit(int resource)
{
    struct rlimit limit;

    return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY ? limit.rlim_cur
                                                                               : UNLIMITED;
}

/* What the average router knows of the network. */
struct knowledge {
    uint64_t destinations;
    uint64_t links;
};

/* Its own area, in which there are about as many routers a link as anywhere, and the blocks. */
static struct knowledge knowledge_by_area(const struct topology *topology)
{
    size_t count = topology->link_count;
    AUTO_FREE double *areas = allocate(count, sizeof *areas);
    uint64_t squares = 0, blocks = 0;

    for (size_t i = 0; i < count; i++)
        areas[i] = topology->links[i].area;
    numbers_sort(areas, count);
    for (size_t first = 0, end = 0; first < count; first = end, blocks++) {
        while (end < count && areas[end] == areas[first])
            end++;
        squares += (end - first) * (end - first);
    }
    return (struct knowledge){squares / count * topology->names.count / count + blocks,
                              squares / count};
}

static struct knowledge knowledge_of(const struct topology *topology,
                                     const struct settings *settings)
{
    struct knowledge known = {topology->names.count, topology->link_count};
    uint64_t prefixes = 0;

    if (settings_aggregate(settings) && topology->link_count)
        known = knowledge_by_area(topology);
    else if (!settings_route_names(settings) && traits_of(settings)->has_policy)
        known = (struct knowledge){0};
    /* A router's address comes on top of its name. */
    if (!settings_route_names(settings))
        known.destinations *= 2;
    for (node_t node = 0; node < topology->names.count; node++)
        prefixes += json_array_size(topology->nodes[node].prefixes);
    known.destinations += 2 * prefixes;
    return known;
}

/* From a few routers to all that they reach. */
static uint64_t mean_hops(const struct topology *topology)
{
    enum { SAMPLES = 8 };
    size_t count = topology->names.count;
    AUTO_FREE cost_t *costs = allocate(count, sizeof *costs);
    uint64_t sum = 0, pairs = 1;
    AUTO(graph) graph = {0};

    graph_build_planned(&graph, topology);
    graph_count_hops(&graph);
    for (size_t sample = 0; count && sample < SAMPLES; sample++) {
        graph_costs_to(&graph, (node_t)(sample * count / SAMPLES), costs);
        for (node_t node = 0; node < count; node++) {
            sum += costs[node] < COST_INFINITY ? (uint64_t)(costs[node] / COST_UNIT) : 0;
            pairs += costs[node] < COST_INFINITY;
        }
    }
    return 1 + sum / pairs;
}

/* The routers of a large lab store a path to a router as one hop more than another path. */
static bool paths_are_shared(const struct topology *topology, const struct settings *settings)
{
    for (node_t node = 0; node < topology->names.count; node++)
        if (topology->nodes[node].as || topology->nodes[node].prefixes)
            return false;
    return settings_route_names(settings) && !settings->stepped;
}

/* What a router keeps for each destination, and for each link or the two offers that cross it. */
static uint64_t table_bytes(const struct topology *topology, const struct settings *settings)
{
    struct knowledge known = knowledge_of(topology, settings);
    const struct protocol_traits *traits = traits_of(settings);
    /* An offer that can expire has its time with it. */
    uint64_t per_link = traits->bytes_per_link + (settings->expiry ? 8 : 0);

    if (traits->bytes_per_link_and_hop && !paths_are_shared(topology, settings))
        per_link += traits->bytes_per_link_and_hop * mean_hops(topology);
    return known.destinations * traits->bytes_per_destination + known.links * per_link;
}

/* Of a limit that the whole machine shares, its other processes keep this part. */
static uint64_t spare_some(uint64_t room_left)
{
    return room_left == UNLIMITED ? UNLIMITED : room_left - room_left / 16;
}

/* For the average router. Each figure includes the namespace and the processes that watch over it.
 */
static uint64_t daemon_bytes(const struct topology *topology)
{
    static const uint64_t bytes[] = {[DAEMON_BIRD] = 4 << 20, [DAEMON_FRR] = 24 << 20};
    uint64_t sum = 0;

    for (node_t node = 0; node < topology->names.count; node++)
        sum += bytes[topology->nodes[node].daemon];
    return sum ? sum / topology->names.count : 0;
}

/* For the average router, ctl's copy of its config included. */
static uint64_t virtual_router_bytes(const struct topology *topology)
{
    enum { FOR_ITSELF = 10 << 10, FOR_EACH_LINK = 6 << 10 };

    return FOR_ITSELF + FOR_EACH_LINK * topology->link_count / (topology->names.count + 1);
}

bool capacity_check(const struct topology *topology, size_t running, bool is_virtual,
                    struct error *error)
{
    uint64_t routers = topology->names.count > running ? topology->names.count - running : 0;
    struct settings settings;

    if (!settings_resolve(topology->settings, &settings, error))
        return false;
    uint64_t own = is_virtual ? virtual_router_bytes(topology) : BYTES_PER_PROCESS;
    uint64_t bytes = routers * (own + table_bytes(topology, &settings) + daemon_bytes(topology));
    uint64_t tasks = read_number("/proc", "loadavg", "/");
    uint64_t free_kb = read_number("/proc", "meminfo", "MemAvailable:");
    struct tightest processes = {UNLIMITED, ""};
    struct tightest memory = {free_kb == UNLIMITED ? UNLIMITED : spare_some(free_kb * 1024),
                              "available memory"};

    consider(&processes, spare_some(room(read_number("/proc/sys/kernel", "pid_max", ""), tasks)),
             "kernel.pid_max");
    consider(&processes,
             spare_some(room(read_number("/proc/sys/kernel", "threads-max", ""), tasks)),
             "kernel.threads-max");
    if (geteuid() != 0)
        consider(&processes, room(resource_limit(RLIMIT_NPROC), 1), "ulimit -u");
    consider_cgroups(&processes, process_limits);
    consider_cgroups(&memory, memory_limits);
    processes.room = room(processes.room, 1); /* the launcher */
    if (!is_virtual && routers > processes.room)
        return fail(error,
                    "%zu routers need as many processes, but %s leaves room for %zu; with "
                    "--virtual they need one",
                    (size_t)routers, processes.name, (size_t)processes.room);
    if (bytes > memory.room)
        return fail(error, "%zu routers need about %zu MB, but %s leaves room for %zu MB%s",
                    (size_t)routers, (size_t)(bytes >> 20), memory.name,
                    (size_t)(memory.room >> 20),
                    settings_route_names(&settings)
                        ? "; with --set destinations=prefixes, areas or pv need far less"
                        : "");
    if (resource_limit(RLIMIT_NOFILE) < DESCRIPTORS_NEEDED)
        return fail(error, "ctl needs %d open files, but ulimit -n allows %zu", DESCRIPTORS_NEEDED,
                    (size_t)resource_limit(RLIMIT_NOFILE));
    return true;
}
