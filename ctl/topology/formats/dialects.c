/* One row for each tool whose JSON or YAML is not node-link. */
#include "ctl/topology/formats/dialect.h"

#include <fnmatch.h>

static const json_t *at(const struct document *document, const char *path)
{
    return value_at(document->network, path);
}

static bool is_containerlab(const struct document *document)
{
    return json_is_object(at(document, "nodes")) && !at(document, "edges");
}

static bool is_gns3(const struct document *document)
{
    return at(document, "nodes.0.node_id") || value_at(document->root, "revision");
}

static bool is_miniedit(const struct document *document)
{
    return at(document, "hosts.0.opts") || at(document, "switches.0.opts");
}

/* In a node-link file with a plain list of switches, the number after two ends is a cost. */
static bool is_p4(const struct document *document)
{
    const char *end = json_string_value(at(document, "links.0.1"));

    if (end && document->network == value_at(document->root, "targets.multiswitch"))
        return true;
    return end && at(document, "switches") &&
           (json_is_object(at(document, "switches")) || fnmatch("*-p[0-9]*", end, 0) == 0);
}

static bool has_ports_and_costs(const struct document *document)
{
    return at(document, "routers") && json_array_size(at(document, "links.0")) == 6;
}

static bool is_meshviewer(const struct document *document)
{
    return at(document, "nodes.0.node_id") &&
           (at(document, "nodes.0.hostname") || !at(document, "nodes.0.name")) &&
           at(document, "links") && !at(document, "nodes.0.id");
}

/* It names its source, or has a cost or attributes in third place. */
static bool is_node_link(const json_t *link)
{
    const char *third = json_string_value(value_at(link, "2"));

    return link_end(link, false) && (json_is_object(link) || json_is_object(value_at(link, "2")) ||
                                     (third && strchr("+-.0123456789", *third)));
}

/* YAML with one of netlab's own keys, or with nodes or links in a form that node-link lacks. */
static bool is_netlab(const struct document *document)
{
    static const char *const marks[] = {"module", "provider", "plugin", "defaults.",
                                        "groups", "fabric",   "nodes."};
    const json_t *first = at(document, "links.0");
    const char *third = json_string_value(value_at(first, "2"));

    if (!document->is_yaml || at(document, "edges") || is_node_link(first))
        return false;
    MEMBER_FOREACH ((json_t *)document->network, key, unused)
        for (size_t i = 0; i < COUNT_OF(marks); i++)
            if (strncmp(key, marks[i], strlen(marks[i])) == 0)
                return true;
    return at(document, "nodes") && at(document, "links") &&
           ((first ? !json_is_array(first) : json_is_object(at(document, "links"))) || third ||
            json_is_object(at(document, "nodes")));
}

#define FIELDS(...)                                                                                \
    (const struct field[])                                                                         \
    {                                                                                              \
        __VA_ARGS__,                                                                               \
        {                                                                                          \
            0                                                                                      \
        }                                                                                          \
    }
#define AT(place, name)                                                                            \
    {                                                                                              \
        .path = (place), .key = (name)                                                             \
    }

static const struct dialect dialects[] = {
    {"a P4 topology", is_p4, .networks = {"", "topology", "targets.multiswitch"},
     .nodes = {"hosts", "switches", "routers"}, .end_pairs = {"0", "1"}, .port_mark = "-p",
     .link_defaults = "default",
     .link_fields = FIELDS({"2", "delay", "ms"}, {"3", "rate", "Mbit"}, AT("2.weight", "cost"),
                           AT("2.cost", "cost"), {"2.delay", "delay", "us"},
                           {"2.bw", "rate", "Mbit"}, {"2.loss", "loss", "%"},
                           AT("2.queue_length", "queue"), AT("2.max_queue_size", "queue"))},
    {"a containerlab topology", is_containerlab, .networks = {"topology"}, .nodes = {"nodes"},
     .ids = {"node"}, .end_lists = {"endpoints"}, .end_pairs = {"endpoint"}, .port_mark = ":",
     .link_fields = FIELDS(AT("vars.cost", "cost"), AT("vars.metric", "cost"))},
    {"a GNS3 project", is_gns3, .networks = {"topology"}, .nodes = {"nodes"},
     .ids = {"node_id", "id"}, .end_lists = {"nodes"},
     .end_pairs = {"source_node_id", "destination_node_id"}, .y_grows_down = true,
     .refused_of_links = {"filters.frequency_drop.0", "filters.corrupt.0", "filters.bpf.0"},
     .node_fields =
         FIELDS(AT("name", "name"), AT("properties.name", "name"), AT("x", "x"), AT("y", "y")),
     .link_fields = FIELDS({"filters.delay.0", "delay", "ms"}, {"filters.delay.1", "jitter", "ms"},
                           {"filters.packet_loss.0", "loss", "%"}, AT("suspend", "state"))},
    /* Mininet hands a bare delay to tc, which takes it for microseconds. */
    {"a MiniEdit topology", is_miniedit, .networks = {""},
     .nodes = {"hosts", "switches", "stations", "aps"}, .ids = {"opts.hostname"},
     .end_pairs = {"src", "dest"}, .y_grows_down = true,
     .node_fields = FIELDS(AT("x", "x"), AT("y", "y")),
     .link_fields = FIELDS({"opts.bw", "rate", "Mbit"}, {"opts.delay", "delay", "us"},
                           {"opts.jitter", "jitter", "us"}, {"opts.loss", "loss", "%"},
                           AT("opts.max_queue_size", "queue"))},
    {"routers and clients, with two ports and two costs a link", has_ports_and_costs,
     .networks = {""}, .nodes = {"routers", "clients"}, .end_pairs = {"0", "1"},
     .link_fields = FIELDS(AT("4", "cost"), AT("5", "reverse_cost"))},
    {"a Meshviewer map", is_meshviewer, .networks = {""}, .nodes = {"nodes"}, .ids = {"node_id"},
     .end_pairs = {"source", "target"},
     .node_fields =
         FIELDS(AT("hostname", "name"), AT("name", "name"), AT("location.longitude", "longitude"),
                AT("location.latitude", "latitude"))},
    {"a netlab topology", is_netlab, .networks = {""}, .nodes = {"nodes"}, .ids = {"name", "node"},
     .end_lists = {"", "interfaces"}, .is_netlab = true, .refused_of_nodes = {"ospf.area"},
     .node_fields = FIELDS(AT("as", "as"), AT("bgp.as", "as"), AT("prefixes", "prefixes"),
                           AT("routes", "routes")),
     .refused_of_links = {"tc.corrupt", "tc.duplicate", "tc.reorder"},
     .link_fields =
         FIELDS(AT("ospf.cost", "cost"), AT("isis.metric", "cost"), AT("isis.cost", "cost"),
                AT("cost", "cost"), AT("ospf.area", "area"), {"tc.rate", "rate", "kbit"},
                {"bandwidth", "rate", "kbit"}, {"tc.delay", "delay", "ms"},
                {"tc.jitter", "jitter", "ms"}, {"tc.loss", "loss", "%"})},
};

const struct dialect *find_dialect(struct document *document)
{
    for (const struct dialect *dialect = dialects; dialect < dialects + COUNT_OF(dialects);
         dialect++) {
        for (const char *const *path = dialect->networks; *path; path++) {
            document->network = value_at(document->root, *path);
            if (json_is_object(document->network) && dialect->recognise(document))
                return dialect;
        }
    }
    return NULL;
}
