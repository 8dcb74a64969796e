#include "routerd/forwarding/directory.h"

#include "common/network/ip_routing.h"
#include "routerd/forwarding/fib.h"

const char *directory_name(const struct router *router, uint32_t ip)
{
    const struct addressing *addressing = &router->config.addressing;

    return ip == ip_number(&addressing->ip) ? router->config.name
                                            : addressing_find_name(addressing, ip);
}

const char *directory_label(const struct router *router, uint32_t ip, struct prefix_text *space)
{
    const char *name = directory_name(router, ip);

    if (name)
        return name;
    *space = ip_number_text(ip);
    return space->text;
}

static const char *routed_name(const struct router *router, uint32_t ip)
{
    return settings_route_names(&router->config.settings) ? directory_name(router, ip) : NULL;
}

node_t directory_destination(struct router *router, const struct prefix *prefix)
{
    const char *name = prefix->length == 32 ? routed_name(router, ip_number(prefix)) : NULL;

    if (name)
        return names_add(&router->names, name, strlen(name));
    if (is_link_network(prefix))
        return NO_NODE;
    struct prefix_text text = prefix_text(prefix);
    return names_add(&router->names, text.text, strlen(text.text));
}

node_t directory_match(const struct router *router, uint32_t ip)
{
    const char *name = routed_name(router, ip);
    node_t node = name ? names_find(&router->names, name) : NO_NODE;
    struct prefix address = ip_from_number(ip);

    return fib_route(router->fib, node) || node_set_has(&router->fib->pinned, node)
               ? node
               : fib_match(router, &address);
}
