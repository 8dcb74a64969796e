#include "routerd/forwarding/circuit/signal.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "routerd/forwarding/circuit/calls.h"
#include "routerd/link/neighbor_table.h"

#include <stdio.h>

enum {
    PATH_ROUTERS_MAX = 1024,
    PATH_BYTES_MAX = 32 << 10,
    /* A neighbour that leaves this many messages unacknowledged gets no new circuits. */
    BACKLOG_MAX = 2048,
};

static const char *const ending_words[] = {"closed", "refused", "broken"};

static bool is_backed_up(const struct neighbor *neighbor)
{
    return neighbor->channel.last_queued - neighbor->channel.acknowledged > BACKLOG_MAX;
}

static json_t *message_about(const struct circuit *circuit, const char *type)
{
    return json_pack("{sssssI}", "type", type, "id", circuit->id, "call",
                     (json_int_t)circuit->call);
}

static void send_with_label(const struct leg *leg, json_t *message)
{
    json_object_set_new(message, "label", json_integer(leg->own_label));
    if (leg->circuit->reliable)
        json_object_set_new(message, "first", json_integer(leg->first));
    json_object_set(message, "path", leg->circuit->path);
    channel_send_json(leg->neighbor, message);
}

static void send_release(const struct circuit *circuit, struct neighbor *to, enum ending ending,
                         const char *why)
{
    json_t *message = message_about(circuit, "circuit_release");

    json_object_set_new(message, "cause", json_string(ending_words[ending]));
    json_object_set_new(message, "reason", json_string(why));
    channel_send_json(to, message);
}

static bool path_has(const json_t *path, const char *name)
{
    for (size_t i = 0; i < json_array_size(path); i++)
        if (strcmp(item_text(path, i), name) == 0)
            return true;
    return false;
}

static bool check_next_hop(const struct circuit *circuit, const struct neighbor *next,
                           struct error *error)
{
    const char *name = next->router->config.name;

    if (!neighbor_is_up(next))
        return fail(error, "link %s–%s is down", name, next->config.name);
    if (path_has(circuit->path, next->config.name))
        return fail(error, "the routes to %s loop from %s back to %s", circuit->destination, name,
                    next->config.name);
    if (is_backed_up(next))
        return fail(error, "link %s–%s is behind with its messages", name, next->config.name);
    return entry_fits(circuit, next, error);
}

static const struct route *circuit_route(const struct circuit *circuit)
{
    const struct router *router = circuit->all->router;

    return circuit->address.version
               ? fib_way_out(router->fib, fib_match(router, &circuit->address))
               : fib_lookup(router, name_hash(circuit->destination, strlen(circuit->destination)));
}

/* The neighbour that stands at this place in the circuit's route, or NULL. */
static struct neighbor *listed_hop(const struct circuit *circuit, size_t place)
{
    const struct router *router = circuit->all->router;
    const char *name = item_text(circuit->route, place);

    return name ? neighbor_table_find_node(router, names_find(&router->names, name)) : NULL;
}

bool signal_has_way(const struct circuit *circuit)
{
    const struct neighbor *listed = listed_hop(circuit, 1);

    return circuit->route ? listed && neighbor_is_up(listed) : circuit_route(circuit) != NULL;
}

static struct neighbor *follow_route(const struct circuit *circuit, struct error *error)
{
    struct neighbor *next = listed_hop(circuit, json_array_size(circuit->path));

    error_set(error, "%s has no link to the next router of the path",
              circuit->all->router->config.name);
    return next && check_next_hop(circuit, next, error) ? next : NULL;
}

/* The hop that a datagram would take, or failing that another of equal cost. */
static struct neighbor *choose_next_hop(const struct circuit *circuit, struct error *error)
{
    const struct router *router = circuit->all->router;
    uint64_t source = name_hash(circuit->source, strlen(circuit->source));
    uint64_t destination = name_hash(circuit->destination, strlen(circuit->destination));
    const struct route *route = circuit_route(circuit);

    error_set(error, "%s has no route to %s", router->config.name, circuit->destination);
    if (!route)
        return NULL;
    size_t first = flow_choice(router, route, source, destination, circuit->flow);
    for (size_t i = 0; i < route->via_count; i++) {
        struct neighbor *next = router->neighbors[route_via(route)[(first + i) % route->via_count]];
        if (check_next_hop(circuit, next, error))
            return next;
    }
    return NULL;
}

bool signal_extend(struct circuit *circuit, struct error *error)
{
    if (json_array_size(circuit->path) >= PATH_ROUTERS_MAX)
        return fail(error, "a circuit can pass at most %d routers", PATH_ROUTERS_MAX);
    struct neighbor *next = (circuit->route ? follow_route : choose_next_hop)(circuit, error);
    if (!next)
        return false;
    entry_attach(circuit, DOWNSTREAM, next);
    /* As in TCP, so that a late packet of an earlier circuit falls outside the window. */
    circuit->legs[DOWNSTREAM].first =
        (uint32_t)random_mix(circuit->call ^ name_hash(circuit->id, strlen(circuit->id)));
    json_t *message = message_about(circuit, "circuit_setup");
    if (circuit->route)
        json_object_set(message, "route", circuit->route);
    json_object_set_new(message, "destination", json_string(circuit->destination));
    if (circuit->address.version)
        json_object_set_new(message, "address", json_string(ip_text(&circuit->address).text));
    if (circuit->rate)
        json_object_set_new(message, "rate", json_integer((json_int_t)circuit->rate));
    if (circuit->reliable)
        json_object_set_new(message, "reliable", json_true());
    if (circuit->flow)
        json_object_set_new(message, "flow", json_integer(circuit->flow));
    send_with_label(&circuit->legs[DOWNSTREAM], message);
    return true;
}

void signal_end(struct circuit *circuit, const struct neighbor *informed, enum ending ending,
                const char *why)
{
    for (const struct leg *leg = circuit->legs; leg < circuit->legs + 2; leg++) {
        if (!leg->neighbor || leg->neighbor == informed)
            continue;
        send_release(circuit, leg->neighbor, ending, why);
        entry_note_release(leg);
    }
    if (circuit->is_ours || (circuit->state == CIRCUIT_OPEN && !circuit->legs[DOWNSTREAM].neighbor))
        call_ended(circuit, ending, why);
    else
        entry_remove(circuit);
}

void signal_neighbor_down(void *state, struct neighbor *neighbor)
{
    struct circuits *all = state;
    struct error why;

    error_set(&why, "%s lost its neighbour %s", all->router->config.name, neighbor->config.name);
    for (struct circuit *circuit = all->newest, *next; circuit; circuit = next) {
        next = circuit->next;
        if (circuit->legs[UPSTREAM].neighbor == neighbor ||
            circuit->legs[DOWNSTREAM].neighbor == neighbor)
            signal_end(circuit, neighbor, ENDING_BROKEN, why.message);
    }
    entries_forget_link(all, neighbor);
}

/* Takes text that is not empty, fits, and needs no mending to be printed. */
static bool read_text(const struct token *string, char *out, size_t size)
{
    AUTO(buffer) text = {0};

    if (!token_unescape(string, &text) || !text.length || text.length >= size)
        return false;
    memcpy(out, text.data, text.length + 1);
    text_make_printable(out);
    return strlen(out) == text.length && strcmp(out, text.data) == 0;
}

static json_t *read_path(const struct token *list)
{
    char name[NAME_MAX_BYTES + 1];

    if (!token_is(list, TOKEN_ARRAY) || list->span < 2 || list->span - 1 > PATH_ROUTERS_MAX ||
        list->length > PATH_BYTES_MAX)
        return NULL;
    json_auto_t *path = json_array();
    TOKEN_FOREACH (item, list)
        if (!read_text(item, name, sizeof name) || json_array_append_new(path, json_string(name)))
            return NULL;
    return json_incref(path);
}

static bool refuse_member(struct neighbor *from, const struct token *message, const char *key,
                          const char *expected)
{
    return token_refuse(&from->router->flaw, key, token_member(message, key), expected);
}

static bool read_identity(struct neighbor *from, const struct token *message, struct circuit *terms)
{
    if (!read_text(token_member(message, "id"), terms->id, sizeof terms->id))
        return refuse_member(from, message, "id", "a short text");
    return token_count(token_member(message, "call"), &terms->call) ||
           refuse_member(from, message, "call", "a whole number");
}

/* Fills in `peer_label` and `first`. */
static bool read_link_terms(struct neighbor *from, const struct token *message, struct leg *terms)
{
    const struct token *first = token_given(token_member(message, "first"));
    uint64_t number = 0;

    if (first && !token_count(first, &number))
        return refuse_member(from, message, "first", "a whole number");
    terms->first = (uint32_t)number;
    bool valid = token_count(token_member(message, "label"), &number);
    terms->peer_label = (uint16_t)number;
    return (valid && number >= 1 && number <= UINT16_MAX) ||
           refuse_member(from, message, "label", "a whole number from 1 to 65535");
}

static bool read_address(const struct token *string, struct prefix *address)
{
    struct prefix_text text;

    return !string || (read_text(string, text.text, sizeof text.text) &&
                       ip_parse(text.text, address, IGNORE_ERROR));
}

static bool read_terms(struct neighbor *from, const struct token *message, struct circuit *terms)
{
    const struct token *rate = token_member(message, "rate");
    const struct token *flow = token_member(message, "flow");
    const struct token *route = token_given(token_member(message, "route"));
    uint64_t number = 0;

    if (!read_identity(from, message, terms))
        return false;
    if (token_given(rate) && !token_count(rate, &terms->rate))
        return refuse_member(from, message, "rate", "a whole number");
    if (token_given(flow) && !token_count(flow, &number))
        return refuse_member(from, message, "flow", "a whole number");
    if (!read_address(token_given(token_member(message, "address")), &terms->address))
        return refuse_member(from, message, "address", "an IP address");
    if (!read_text(token_member(message, "destination"), terms->destination,
                   sizeof terms->destination))
        return refuse_member(from, message, "destination", "a name");
    terms->flow = (uint32_t)number;
    terms->reliable = token_says(message, "reliable");
    terms->path = read_path(token_member(message, "path"));
    if (!terms->path)
        return refuse_member(from, message, "path", "a list of names");
    snprintf(terms->source, sizeof terms->source, "%s", item_text(terms->path, 0));
    terms->route = read_path(route);
    return !route || terms->route || refuse_member(from, message, "route", "a list of names");
}

static struct circuit *find_call(const struct circuits *all, const struct neighbor *from,
                                 const struct circuit *wanted)
{
    for (struct circuit *circuit = all->newest; circuit; circuit = circuit->next)
        if (circuit->call == wanted->call && strcmp(circuit->id, wanted->id) == 0 &&
            (circuit->legs[UPSTREAM].neighbor == from ||
             circuit->legs[DOWNSTREAM].neighbor == from))
            return circuit;
    return NULL;
}

static void come_open(struct circuit *circuit)
{
    if (circuit->legs[UPSTREAM].neighbor)
        send_with_label(&circuit->legs[UPSTREAM], message_about(circuit, "circuit_accept"));
    if (circuit->is_ours || !circuit->legs[DOWNSTREAM].neighbor)
        call_opened(circuit);
    entry_set_state(circuit, CIRCUIT_OPEN);
}

static bool take_up(struct circuit *circuit, struct neighbor *from, const struct leg *link,
                    struct error *error)
{
    const char *name = from->router->config.name;

    if (path_has(circuit->path, name))
        return fail(error, "the routes to %s loop through %s", circuit->destination, name);
    if (!entry_fits(circuit, from, error))
        return false;
    json_array_append_new(circuit->path, json_string(name));
    entry_attach(circuit, UPSTREAM, from);
    circuit->legs[UPSTREAM].peer_label = link->peer_label;
    circuit->legs[UPSTREAM].first = link->first;
    if (strcmp(circuit->destination, name) != 0)
        return signal_extend(circuit, error);
    circuit->far_end = name_hash(circuit->source, strlen(circuit->source));
    come_open(circuit);
    return true;
}

static void answer_setup(struct circuits *all, struct neighbor *from, const struct circuit *terms,
                         const struct leg *link)
{
    struct error error;
    struct circuit *circuit = entry_add(all, terms, from, &error);

    if (circuit && take_up(circuit, from, link, &error))
        return;
    all->refused++;
    send_release(terms, from, ENDING_REFUSED, error.message);
    if (circuit)
        entry_remove(circuit);
}

static bool receive_setup(void *state, struct neighbor *from, const struct token *message)
{
    struct circuit terms = {0};
    struct leg link = {0};
    bool is_sound = read_link_terms(from, message, &link) && read_terms(from, message, &terms);

    /* Even a refusal would have to be stored; the source's timeout stands in for it. */
    if (is_sound && !is_backed_up(from) && !find_call(state, from, &terms))
        answer_setup(state, from, &terms, &link);
    json_decref(terms.path);
    json_decref(terms.route);
    return is_sound;
}

static bool receive_accept(void *state, struct neighbor *from, const struct token *message)
{
    struct circuit wanted = {0};
    struct leg link = {0};

    if (!read_identity(from, message, &wanted) || !read_link_terms(from, message, &link))
        return false;
    struct circuit *circuit = find_call(state, from, &wanted);
    /* Our release may have crossed it on the link. */
    if (!circuit || circuit->state == CIRCUIT_OPEN || circuit->legs[DOWNSTREAM].neighbor != from)
        return true;
    json_t *path = read_path(token_member(message, "path"));
    if (!path)
        return refuse_member(from, message, "path", "a list of names");
    json_decref(circuit->path);
    circuit->path = path;
    circuit->legs[DOWNSTREAM].peer_label = link.peer_label;
    circuit->legs[DOWNSTREAM].first = link.first;
    come_open(circuit);
    return true;
}

static bool receive_release(void *state, struct neighbor *from, const struct token *message)
{
    const struct token *cause = token_member(message, "cause");
    struct circuit wanted = {0};
    struct error why;

    if (!read_identity(from, message, &wanted))
        return false;
    if (!read_text(token_member(message, "reason"), why.message, sizeof why.message))
        error_set(&why, "%s released it", from->config.name);
    enum ending ending = token_equals(cause, "closed")    ? ENDING_CLOSED
                         : token_equals(cause, "refused") ? ENDING_REFUSED
                                                          : ENDING_BROKEN;
    struct circuit *circuit = find_call(state, from, &wanted);
    if (circuit)
        signal_end(circuit, from, ending, why.message);
    return true;
}

const struct message_handler signal_messages[] = {
    {"circuit_setup", receive_setup},
    {"circuit_accept", receive_accept},
    {"circuit_release", receive_release},
    {0},
};
