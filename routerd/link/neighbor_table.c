#include "routerd/link/neighbor_table.h"

#include "common/base/memory.h"
#include "routerd/link/emulation.h"
#include "routerd/link/inbound.h"
#include "routerd/link/interface.h"

struct neighbor *neighbor_table_find_node(const struct router *router, node_t node)
{
    NEIGHBOR_FOREACH (neighbor, router)
        if (neighbor->node == node && !neighbor->retired)
            return neighbor;
    return NULL;
}

struct neighbor *neighbor_table_find_address(const struct router *router,
                                             const struct address *address)
{
    size_t low = 0;
    size_t high = router->config.neighbor_count;

    while (low < high) {
        size_t middle = (low + high) / 2;
        int order = address_compare(address, &router->by_address[middle]->config.address);
        if (order == 0)
            return router->by_address[middle];
        if (order < 0)
            high = middle;
        else
            low = middle + 1;
    }
    return NULL;
}

static int compare_addresses(const void *a, const void *b)
{
    return address_compare(&(*(struct neighbor *const *)a)->config.address,
                           &(*(struct neighbor *const *)b)->config.address);
}

static void release(struct neighbor *neighbor)
{
    timer_cancel(&neighbor->router->timers, &neighbor->timer);
    hello_repeats_forget(&neighbor->repeats);
    emulation_free(neighbor);
    inbound_free(neighbor);
    interface_free(neighbor);
}

static void retire(struct neighbor *neighbor)
{
    neighbor_say_goodbye(neighbor);
    neighbor->config.status = LINK_DOWN;
    neighbor_down(neighbor, "the config changed");
    release(neighbor);
    neighbor->retired = true;
}

/* No port below `*lowest` is free. */
static struct neighbor *add_neighbor(struct router *router, node_t node, size_t *lowest)
{
    size_t port = *lowest;

    while (port < router->neighbor_count && !router->neighbors[port]->retired)
        port++;
    if (port == router->neighbor_count) {
        router->neighbors = reallocate(router->neighbors, port + 1, sizeof *router->neighbors);
        router->neighbors[router->neighbor_count++] = allocate(1, sizeof **router->neighbors);
    }
    *lowest = port;
    *router->neighbors[port] =
        (struct neighbor){.router = router, .node = node, .port = (port_t)port};
    return router->neighbors[port];
}

static void report_changes(const struct neighbor *neighbor, const struct neighbor_config *new)
{
    if (neighbor->config.status != new->status) {
        const char *state = link_status_words[new->status];
        AUTO_FREE char *text = text_format("link to %s is set %s", new->name, state);
        report(neighbor->router,
               &(struct report){EVENT_NOTICE, neighbor, .link_state = state, .text = text});
    }
    if (neighbor->config.quality.cost != new->quality.cost)
        report_notice(neighbor->router, "link to %s now costs %s", new->name,
                      cost_text(new->quality.cost).text);
}

static void configure(struct neighbor *neighbor, const struct neighbor_config *config)
{
    const struct settings *settings = &neighbor->router->config.settings;

    if (neighbor->session) {
        report_changes(neighbor, config);
        neighbor_link_changing(neighbor, config);
    }
    neighbor->config = *config;
    /* The config's copy of the name goes when the config is replaced. */
    neighbor->config.name = router_name_of(neighbor->router, neighbor->node);
    neighbor->cost = settings_count_hops(settings) ? COST_UNIT : config->quality.cost;
    emulation_configure(neighbor);
    inbound_configure(neighbor);
    if (config->status == LINK_DOWN && neighbor->session)
        neighbor_down(neighbor, "the link is down");
    neighbor_start(neighbor);
}

bool neighbor_table_learn_names(struct names *names, const struct config *config,
                                struct error *error)
{
    names_add(names, config->name, strlen(config->name));
    for (size_t i = 0; i < config->neighbor_count; i++) {
        const char *name = config->neighbors[i].name;
        if (names_add(names, name, strlen(name)) == NO_NODE)
            return fail(error, "neighbour %s: the name has the hash of another, or is one too many",
                        name);
    }
    return true;
}

void neighbor_table_update(struct router *router)
{
    const struct config *config = &router->config;
    struct neighbor **kept = allocate(config->neighbor_count, sizeof *kept);
    size_t port = 0;

    NEIGHBOR_FOREACH (neighbor, router) {
        const struct neighbor_config *new = config_neighbor(config, neighbor->config.name);
        if (neighbor->retired)
            continue;
        if (new &&address_compare(&new->address, &neighbor->config.address) == 0 &&
            new->area == neighbor->config.area)
            kept[new - config->neighbors] = neighbor;
        else
            retire(neighbor);
    }
    for (size_t i = 0; i < config->neighbor_count; i++) {
        if (!kept[i])
            kept[i] =
                add_neighbor(router, names_find(&router->names, config->neighbors[i].name), &port);
        configure(kept[i], &config->neighbors[i]);
    }
    qsort(kept, config->neighbor_count, sizeof *kept, compare_addresses);
    free(router->by_address);
    router->by_address = kept;
}

void neighbor_table_free(struct router *router)
{
    NEIGHBOR_FOREACH (neighbor, router) {
        if (!neighbor->retired)
            release(neighbor);
        free(neighbor);
    }
    free(router->neighbors);
    free(router->by_address);
}
