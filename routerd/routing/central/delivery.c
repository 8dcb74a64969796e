/* Tables on their way: {"type": "table", "version": N, "path": [CONTROLLER, ..., OWNER],
 * "routes": [[DESTINATION, COST, NEXT_HOP...]...]}. Only the latest for each owner is kept. */
#include "routerd/routing/central/central.h"

#include "common/base/memory.h"
#include "routerd/link/neighbor_table.h"

/* Of others' tables. The controller's own are bounded by CENTRAL_ROUTERS_MAX. */
enum { PENDING_BYTES_MAX = 128 << 20 };

/* Versions start from the controller's clock and rise by one, so a larger step shows a restart. */
enum { VERSION_STEP_MAX = 1000000 };

static void discard(struct central *central, node_t target)
{
    central->pending_bytes -= central->pending[target].text.length;
    buffer_free(&central->pending[target].text);
    node_set_remove(&central->waiting, target);
}

/* Makes the controller send again all tables that come to or through this router. */
static void report_afresh(struct central *central)
{
    central->ls.areas->needs_new_sequence = true;
    central->ls.areas->origination.due = true;
}

void delivery_queue(struct central *central, node_t target, node_t next_hop, uint64_t version,
                    const char *text, size_t length)
{
    struct router *router = central->ls.router;
    const struct neighbor *next = neighbor_table_find_node(router, next_hop);

    RESERVE(central->pending, central->pending_capacity, target + 1);
    struct pending_table *pending = &central->pending[target];
    if (!next || !neighbor_is_up(next) || (pending->text.length && pending->version > version))
        return;
    discard(central, target);
    if (!central->dispatches && central->pending_bytes + length > PENDING_BYTES_MAX) {
        report_complaint(router, "dropped the table for %s: too many wait to be passed on",
                         router_name_of(router, target));
        report_afresh(central);
        return;
    }
    *pending = (struct pending_table){.version = version, .port = next->port};
    buffer_add(&pending->text, text, length);
    central->pending_bytes += length;
    node_set_add(&central->waiting, target);
}

/* The first router from `from` on whose table waits for the port, or NO_NODE. */
static node_t next_waiting(const struct central *central, port_t port, node_t from)
{
    for (node_t target = from; central->waiting.count && target < central->pending_capacity;
         target++)
        if (node_set_has(&central->waiting, target) && central->pending[target].port == port)
            return target;
    return NO_NODE;
}

bool delivery_is_waiting(const struct central *central, const struct neighbor *to)
{
    return next_waiting(central, to->port, 0) != NO_NODE;
}

bool delivery_compose(struct central *central, const struct neighbor *to, struct buffer *out)
{
    node_t target = next_waiting(central, to->port, 0);

    if (target == NO_NODE)
        return false;
    buffer_add(out, central->pending[target].text.data, central->pending[target].text.length);
    discard(central, target);
    return true;
}

void delivery_forget_port(struct central *central, port_t port)
{
    for (node_t target = 0; (target = next_waiting(central, port, target)) != NO_NODE;)
        discard(central, target);
}

/* NO_NODE if the entry is malformed. A next hop that is no longer in the config is left out. */
static node_t install_entry(struct router *router, const struct token *entry)
{
    const struct token *items[2];
    size_t count = 0;
    cost_t cost;

    token_items(entry, items, COUNT_OF(items));
    node_t destination = token_node(items[0], &router->names);
    if (destination == NO_NODE || destination == SELF || !token_cost(items[1], &cost) ||
        cost == COST_INFINITY)
        return NO_NODE;
    AUTO_FREE port_t *via = allocate(entry->span, sizeof *via);
    for (const struct token *hop = items[1]; (hop = token_next(entry, hop));) {
        const struct neighbor *neighbor =
            neighbor_table_find_node(router, token_node(hop, &router->names));
        if (neighbor)
            via[count++] = neighbor->port;
    }
    fib_set(router, destination, cost, via, count);
    return destination;
}

bool delivery_install(struct central *central)
{
    struct router *router = central->ls.router;
    AUTO(scanner) scanner = {0};
    AUTO(node_set) listed = {0};
    const struct token *entries =
        scan(&scanner, buffer_text(&central->own_routes), central->own_routes.length);
    bool well_formed = true;

    TOKEN_FOREACH (entry, entries) {
        node_t destination = install_entry(router, entry);
        if (destination == NO_NODE)
            well_formed =
                token_refuse(&router->flaw, "a route", entry, "[DESTINATION, COST, NEXT HOP...]");
        else
            node_set_add(&listed, destination);
    }
    for (node_t destination = SELF + 1; destination < router->names.count; destination++)
        if (!node_set_has(&listed, destination))
            fib_set(router, destination, COST_INFINITY, NULL, 0);
    return well_formed;
}

static bool take_own_table(struct central *central, uint64_t version, const struct token *routes)
{
    /* It was overtaken on another path, or the controller has restarted with its clock set back.
     * Either way the next table will be right. */
    if (version <= central->version) {
        central->version = 0;
        report_afresh(central);
        return true;
    }
    /* If the clock was set back, this is a late table from before the restart. */
    if (central->version && version - central->version > VERSION_STEP_MAX)
        report_afresh(central);
    central->version = version;
    central->tables_received++;
    buffer_truncate(&central->own_routes, 0);
    buffer_add(&central->own_routes, routes->text, routes->length);
    return delivery_install(central);
}

static bool is_plain(const struct token *token)
{
    const char *digits = token->text + (token->text[0] == '-');

    if (token->type == TOKEN_NUMBER)
        return token->length < 19 && !memchr(token->text, 'e', token->length) &&
               !memchr(token->text, 'E', token->length) &&
               (digits[0] != '0' || digits + 1 == token->text + token->length || digits[1] == '.');
    for (size_t i = 0; token->type == TOKEN_STRING && i < token->length; i++)
        if (token->text[i] == '\\' || token->text[i] & 0x80)
            return false;
    return true;
}

/* A table goes on as it came, and our scanner is more lenient than the next reader may be. */
static bool is_fit_to_pass_on(const struct token *message, struct error *flaw)
{
    for (const struct token *token = message; token < message + message->span; token++) {
        if (is_plain(token))
            continue;
        json_auto_t *value = token_json(token);
        if (!value)
            return token_refuse(flaw, "a value", token, "valid JSON");
    }
    return true;
}

bool delivery_receive(void *state, struct neighbor *from, const struct token *message)
{
    struct router *router = from->router;
    const struct token *path = token_member(message, "path");
    const struct token *routes = token_member(message, "routes");
    const struct token *previous = NULL;
    const struct token *here = token_next(path, NULL);
    uint64_t version;

    if (!token_count(token_member(message, "version"), &version))
        return token_refuse(&router->flaw, "\"version\"", token_member(message, "version"),
                            "a whole number");
    if (!token_is(routes, TOKEN_ARRAY))
        return token_refuse(&router->flaw, "\"routes\"", routes, "a list");
    if (!token_is(path, TOKEN_ARRAY) || !token_equals(here, router->config.settings.controller))
        return token_refuse(&router->flaw, "\"path\"", path,
                            "a list that begins at the controller");
    for (; here && !token_equals(here, router->config.name); here = token_next(path, here))
        previous = here;
    /* Our first place on the path must follow the sender, so that no table can go in circles. */
    if (!here || !token_equals(previous, from->config.name))
        return token_refuse(&router->flaw, "\"path\"", path,
                            "one that leads from the sender to this router");
    const struct token *next = token_next(path, here);
    if (!next)
        return take_own_table(state, version, routes);
    if (!is_fit_to_pass_on(message, &router->flaw))
        return false;
    while (token_next(path, here))
        here = token_next(path, here);
    node_t target = token_node(here, &router->names);
    if (target != NO_NODE)
        delivery_queue(state, target, token_node(next, &router->names), version, message->text,
                       message->length);
    return target != NO_NODE || token_refuse(&router->flaw, "the end of \"path\"", here, "a name");
}
