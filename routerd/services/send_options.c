#include "routerd/services/send_options.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "routerd/core/router.h"

static bool read_destinations(const struct router *router, const json_t *body,
                              struct send_options *options, struct error *error)
{
    const json_t *names = json_object_get(body, "to");
    bool is_datagram = options->envelope.kind == KIND_DATAGRAM && !json_object_get(body, "circuit");
    const json_t *addresses = is_datagram ? json_object_get(body, "addresses") : NULL;
    size_t count = json_array_size(names);

    if (count > ROUTERS_MAX || (!count && !kind_floods(options->envelope.kind)))
        return fail(error, "\"to\" must be a list of routers");
    options->destinations = allocate(count + 1, sizeof *options->destinations);
    options->addresses = allocate(count + 1, sizeof *options->addresses);
    for (size_t i = 0; i < count; i++) {
        const char *name = item_text(names, i);
        if (!name)
            return fail(error, "\"to\" must be a list of routers");
        /* Many routers get the same list. */
        if (count > 1 && strcmp(name, router->config.name) == 0)
            continue;
        const char *address = json_text_or(addresses, name, NULL);
        if (address && !ip_parse(address, &options->addresses[options->destination_count], error))
            return false;
        options->destinations[options->destination_count++] = name_hash(name, strlen(name));
    }
    if (!options->destination_count)
        options->destinations[options->destination_count++] = EVERYONE;
    send_options_aim(options, 0);
    return true;
}

static bool read_shares(const json_t *shares, struct send_options *options, struct error *error)
{
    double sum = 0;

    if (!shares)
        return true;
    if (json_array_size(shares) != options->destination_count)
        return fail(error, "\"shares\" must have a number for each destination");
    options->shares = allocate(options->destination_count, sizeof *options->shares);
    for (size_t i = 0; i < options->destination_count; i++)
        options->shares[i] = sum += json_number_value(json_array_get(shares, i));
    return true;
}

/* Steps of the golden ratio fall evenly on the shares, however many are taken. */
void send_options_aim_by_share(struct send_options *options, uint64_t number)
{
    size_t low = 0, high = options->destination_count - 1;
    double place = (double)(number * 0x9e3779b97f4a7c15u) * 0x1p-64 * options->shares[high];

    while (low < high) {
        size_t middle = (low + high) / 2;
        if (options->shares[middle] <= place)
            low = middle + 1;
        else
            high = middle;
    }
    send_options_aim(options, low);
}

static bool read_ports(const json_t *ports, struct send_options *options, struct error *error)
{
    size_t count = json_array_size(ports);

    if (count > SOURCE_ROUTE_MAX)
        return fail(error, "a source route can list at most %d links", SOURCE_ROUTE_MAX);
    options->ports = allocate(count + 1, sizeof *options->ports);
    for (size_t i = 0; i < count; i++) {
        const json_t *port = json_array_get(ports, i);
        if (!json_is_integer(port) || (uint64_t)json_integer_value(port) >= NO_PORT)
            return fail(error, "\"ports\" must be a list of port numbers");
        options->ports[i] = (port_t)json_integer_value(port);
    }
    options->envelope.ports = options->ports;
    options->envelope.port_count = count;
    return true;
}

static bool read_circuit(const struct router *router, const char *id, struct send_options *options,
                         struct error *error)
{
    const struct circuit *circuit = id ? circuit_find_end(router, id) : NULL;

    if (!id)
        return true;
    options->circuit_id = text_copy(id);
    options->envelope.kind = circuit && circuit->reliable ? KIND_RELIABLE : KIND_CIRCUIT;
    if (!circuit && !circuit_fate(router, id))
        return fail(error, "no circuit \"%s\" ends at %s; \"ctl show circuits\" lists them", id,
                    router->config.name);
    if (circuit &&
        (options->destination_count != 1 || options->destinations[0] != circuit->far_end))
        return fail(error, "circuit %s runs between %s and %s", id, circuit->source,
                    circuit->destination);
    return true;
}

bool send_options_read(const struct router *router, const json_t *body,
                       struct send_options *options, struct error *error)
{
    uint64_t flow = 0;
    uint64_t hop_limit = 0;
    int mode;

    *options = (struct send_options){0};
    if (!choice_parse(json_text_or(body, "mode", "datagram"), mode_words, &mode, error) ||
        !body_count(body, "flow", 0, UINT32_MAX, &flow, error) ||
        !body_count(body, "hop_limit", 1, UINT16_MAX, &hop_limit, error))
        return false;
    options->envelope = (struct envelope){.kind = (enum packet_kind)(KIND_DATAGRAM + mode),
                                          .flow = (uint32_t)flow,
                                          .hop_limit = (uint16_t)hop_limit};
    if (read_destinations(router, body, options, error) &&
        read_shares(json_object_get(body, "shares"), options, error) &&
        read_ports(json_object_get(body, "ports"), options, error) &&
        read_circuit(router, json_text_or(body, "circuit", NULL), options, error))
        return true;
    send_options_free(options);
    return false;
}

void send_options_free(struct send_options *options)
{
    free(options->destinations);
    free(options->addresses);
    free(options->shares);
    free(options->ports);
    free(options->circuit_id);
    *options = (struct send_options){0};
}

bool send_options_refresh(const struct router *router, struct send_options *options,
                          struct error *error)
{
    if (!options->circuit_id)
        return true;
    struct circuit *circuit = circuit_find_end(router, options->circuit_id);
    options->envelope.circuit = circuit;
    if (circuit) {
        options->envelope.kind = circuit->reliable ? KIND_RELIABLE : KIND_CIRCUIT;
        return true;
    }
    const char *fate = circuit_fate(router, options->circuit_id);
    return fail(error, "circuit %s %s", options->circuit_id, fate ? fate : "has ended");
}
