#include "ctl/commands/send/send_options.h"

#include "common/base/json.h"
#include "ctl/commands/send/patience.h"
#include "ctl/commands/send/source_route.h"
#include "ctl/judge/why.h"
#include "ctl/lab/model/addresses.h"
#include "ctl/lab/model/clock.h"
#include "ctl/lab/model/model.h"
#include "ctl/lab/observe/tables.h"

#include <stdlib.h>

bool request_add_count(const struct call *call, const char *option, uint64_t least, uint64_t most,
                       json_t *request, const char *key)
{
    uint64_t value = 0;

    if (!option_count(call, option, least, most, &value))
        return false;
    if (option_given(call, option))
        json_object_set_new(request, key, json_integer((json_int_t)value));
    return true;
}

static bool set_positive(json_t *request, const char *key, const char *option, uint64_t value,
                         struct error *error)
{
    json_object_set_new(request, key, json_integer((json_int_t)value));
    return value > 0 || fail(error, "%s must be above 0", option);
}

bool request_add_duration(const struct call *call, const char *option, json_t *request,
                          const char *key)
{
    usec_t value = 0;

    return !option_given(call, option) ||
           (option_duration(call, option, &value) &&
            set_positive(request, key, option, (uint64_t)value, call->error));
}

bool request_add_rate(const struct call *call, json_t *request)
{
    uint64_t rate = 0;

    return !option_given(call, "--rate") ||
           (option_rate(call, "--rate", &rate) &&
            set_positive(request, "rate", "--rate", rate, call->error));
}

static bool read_mode(const struct call *call, struct send_options *sending)
{
    const char *word = option_text(call, "--mode");
    const char *circuit = option_text(call, "--vc");
    bool via = option_given(call, "--via");

    sending->mode = via ? MODE_SOURCE : MODE_DATAGRAM;
    if (!option_choice(call, "--mode", mode_words, &sending->mode))
        return false;
    if (via && sending->mode != MODE_SOURCE)
        return fail(call->error, "--via is source routing, and does not go with --mode %s", word);
    if (circuit &&
        (word || via || option_given(call, "--hop-limit") || option_given(call, "--flow")))
        return fail(call->error,
                    "a circuit has its own path; leave out --mode, --via, --hop-limit and "
                    "--flow with --vc");
    json_object_set_new(sending->request, "mode", json_string(mode_words[sending->mode]));
    return !circuit ||
           json_object_set_new(sending->request, "circuit", json_string(circuit)) == 0 ||
           fail(call->error, "--vc: the circuit's name is not UTF-8");
}

static bool check_ends(const struct call *call, const struct send_options *sending)
{
    const char *command = call->command->name;
    bool all = option_given(call, "--all");

    if (all && (sending->mode == MODE_SOURCE || option_given(call, "--vc")))
        return fail(call->error, "--all does not go with a circuit or a source route");
    if (sending->from && !sending->to && !mode_floods(sending->mode))
        return fail(call->error,
                    "name two routers, as in: ctl %s A F; only a flood goes from one to all",
                    command);
    if (all && sending->to)
        return fail(call->error, "--all is for every pair; leave out the routers");
    return all || sending->from ||
           fail(call->error, "name two routers, as in: ctl %s A F; or give --all", command);
}

static void add_address(const struct send_options *sending, const char *name,
                        const struct prefix *address)
{
    json_object_set_new(member_object(sending->request, "addresses"), name,
                        json_string(ip_text(address).text));
}

/* Tells the address of a router whose name is not routed. False if it is routed. */
static bool address_router(struct lab *lab, const struct send_options *sending, node_t router)
{
    struct prefix address;

    if (!lab_needs_address(lab, router, &address))
        return false;
    add_address(sending, lab_router_name(lab, router), &address);
    return true;
}

static bool take_address(const struct call *call, struct lab *lab, struct send_options *sending)
{
    struct prefix address;
    struct target target;

    if (!lab_find_address(lab, sending->to, &address, call->error))
        return false;
    address = prefix_first_host(&address);
    struct prefix_text host = ip_text(&address);
    lab_find_target(lab, host.text, &target, call->error);
    sending->address = target.address;
    if (target.name) {
        sending->to = lab_router_name(lab, names_find(&lab->names, target.name));
        return true;
    }
    if (sending->mode != MODE_DATAGRAM || option_given(call, "--vc") ||
        strcmp(call->command->name, "vc") == 0)
        return fail(call->error,
                    "only datagrams follow the tables to an address; name a router instead of %s",
                    sending->to);
    add_address(sending, sending->to, &sending->address);
    return true;
}

/* It may be a router of another machine, which only the tables know. */
static bool check_destination(const struct call *call, struct lab *lab,
                              struct send_options *sending)
{
    node_t router = names_find(&lab->names, sending->to);
    AUTO(live_tables) tables = {0};
    struct prefix address;

    if (router != NO_NODE) {
        address_router(lab, sending, router);
        return true;
    }
    if (prefix_parse(sending->to, &address, IGNORE_ERROR))
        return take_address(call, lab, sending);
    bool ok = lab_tables(lab, &lab->names, &sending->source, 1, &tables, call->error);
    bool known = names_find(&tables.names, sending->to) != NO_NODE;
    return ok && (known || take_address(call, lab, sending));
}

/* The default that routers would choose is far more than such a flood needs. */
static void limit_naive_flood(const struct lab *lab, json_t *request)
{
    if (!json_object_get(request, "hop_limit") && lab->names.count > 1)
        json_object_set_new(request, "hop_limit", json_integer((json_int_t)lab->names.count - 1));
}

bool send_options_parse(const struct call *call, struct lab *lab, const char *request,
                        struct send_options *sending)
{
    *sending = (struct send_options){.source = NO_NODE,
                                     .from = call->arguments[0],
                                     .to = call->argument_count > 1 ? call->arguments[1] : NULL,
                                     .request = json_pack("{ss}", "request", request)};
    json_t *body = sending->request;
    if (!read_mode(call, sending) || !check_ends(call, sending) ||
        !request_add_count(call, "--flow", 0, UINT32_MAX, body, "flow") ||
        !request_add_count(call, "--hop-limit", 1, UINT16_MAX, body, "hop_limit") ||
        !request_add_duration(call, "--timeout", body, "timeout_us"))
        return false;
    if (mode_floods(sending->mode))
        json_object_set_new(body, "flow", json_integer((uint32_t)lab_draw_number(lab)));
    if (sending->mode == MODE_FLOOD_HOPS)
        limit_naive_flood(lab, body);
    if (sending->from && !lab_find(lab, sending->from, &sending->source, call->error))
        return false;
    for (node_t router = 0;
         !sending->from && router < lab->names.count && address_router(lab, sending, router);)
        router++;
    if (!sending->to)
        return true;
    if (!check_destination(call, lab, sending))
        return false;
    json_object_set_new(body, "to", json_pack("[s]", sending->to));
    return sending->mode != MODE_SOURCE || source_route_plan(call, lab, sending);
}

static const char *name_in_lab(const struct lab *lab, const char *name)
{
    node_t router = name[0] == '#' && names_find(&lab->names, name) == NO_NODE
                        ? names_find_hash(&lab->names, strtoull(name + 1, NULL, 16))
                        : NO_NODE;

    return router == NO_NODE ? name : lab_router_name(lab, router);
}

bool send_options_find_end(const struct call *call, struct lab *lab,
                           const struct send_options *sending, node_t *router)
{
    json_auto_t *reply = NULL;
    struct error why;

    if (!sending->address.version)
        return lab_find(lab, sending->to, router, call->error);
    struct send_options ping = *sending;
    ping.request = json_copy(sending->request);
    json_object_update_new(ping.request, json_pack("{sssi}", "request", "ping", "count", 3));
    bool ok = ask_patiently(lab, &ping, REPLY_PATIENCE, NULL, &reply, call->error);
    json_decref(ping.request);
    const char *end = json_text_or(json_object_get(reply, "reply"), "at", NULL);
    explain_lost_ping(lab, sending, json_object_get(reply, "failure"), &why);
    return ok &&
           (end ? lab_find(lab, name_in_lab(lab, end), router, call->error)
                : refuse(call->error, EXIT_REFUSED, "%s", why.message)) &&
           (*router != sending->source ||
            fail(call->error, "a flow needs two different routers, and %s is %s's own", sending->to,
                 sending->from));
}

void name_unknown_routers(const struct lab *lab, json_t *names)
{
    ITEM_FOREACH (names, index, name)
        if (json_is_string(name))
            json_array_set_new(names, index,
                               json_string(name_in_lab(lab, json_string_value(name))));
}

void explain_lost_ping(const struct lab *lab, const struct send_options *sending, json_t *failure,
                       struct error *sentence)
{
    const char *cause = json_text_or(failure, "cause", "timeout");
    const char *at = name_in_lab(lab, json_text_or(failure, "at", "a router"));
    const char *to = sending->to ? sending->to : "anyone";

    if (strcmp(cause, "timeout") == 0)
        error_set(sentence, "no reply from %s in time", sending->to ? to : "some routers");
    else if (strcmp(cause, "no_route") == 0)
        error_set(sentence, "%s has no route to %s", at, to);
    else if (strcmp(cause, "hop_limit") == 0)
        error_set(sentence, "the hop limit ran out at %s", at);
    else if (strcmp(cause, "link_down") == 0)
        error_set(sentence, "the next link is down at %s", at);
    else if (strcmp(cause, "queue_full") == 0)
        error_set(sentence, "the queue is full at %s", at);
    else if (strcmp(cause, "no_circuit") == 0)
        error_set(sentence, "the circuit is not open");
    else
        error_set(sentence, "dropped at %s (%s)", at, cause);
}

json_t *explain_by_tables(struct lab *lab, const struct send_options *sending)
{
    bool follows_tables = sending->to && sending->mode == MODE_DATAGRAM &&
                          !json_object_get(sending->request, "circuit");

    return follows_tables ? lab_why_no_reply(lab, sending->from, sending->to) : NULL;
}
