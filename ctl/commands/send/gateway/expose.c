/* ctl expose and unexpose. An exposure is one entry in the configs of the routers at its ends. */
#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/base/random.h"
#include "ctl/cli/print.h"
#include "ctl/commands/send/gateway/inventory.h"
#include "ctl/lab/change/change.h"
#include "ctl/lab/model/clock.h"
#include "ctl/lab/model/model.h"
#include "ctl/task/interrupt.h"

#include <netdb.h>
#include <stdio.h>
#include <unistd.h>

/* Below the ports that the kernel hands out, so that nobody gets ours by chance while the router
 * is dead. */
enum { FIRST_PORT = 20000, PORT_COUNT = 12000, PORT_TRIES = 50 };

/* Not an exit status. */
enum { PORT_IS_TAKEN = -1 };

/* Names are looked up here, once: a router never waits for a resolver. */
static bool read_target(const char *text, struct address *target, struct error *error)
{
    const char *colon = strrchr(text, ':');
    struct addrinfo *found;
    uint64_t port;

    if (address_parse(text, target, error))
        return true;
    if (!colon || colon != strchr(text, ':') || text + strspn(text, "0123456789.") == colon ||
        !count_parse(colon + 1, 1, UINT16_MAX, &port, IGNORE_ERROR))
        return false;
    AUTO_FREE char *host = text_copy_part(text, (size_t)(colon - text));
    int cause = getaddrinfo(host, colon + 1, &(struct addrinfo){.ai_socktype = SOCK_DGRAM}, &found);
    if (cause == 0) {
        memcpy(target, found->ai_addr, found->ai_addrlen);
        freeaddrinfo(found);
    } else {
        error_set(error, "cannot find the host \"%s\": %s", host, gai_strerror(cause));
    }
    return cause == 0;
}

/* A bare port is one of 127.0.0.1. */
static bool read_listen(const char *text, struct address *listen, struct error *error)
{
    AUTO_FREE char *whole = text_format("127.0.0.1:%s", text);

    return address_parse(whole, listen, error) || address_parse(text, listen, error);
}

/* Both ends or neither. An entry of null takes the exposure away. */
static bool set_ends(const struct call *call, struct lab *lab, const struct exposure *exposure,
                     json_t *entry)
{
    const char *ends[] = {exposure->from, exposure->to};
    struct lab_change change;

    change_begin(&change, lab, ends, COUNT_OF(ends), call->error);
    for (size_t i = 0; i < COUNT_OF(ends); i++)
        if (names_find(&lab->names, ends[i]) != NO_NODE)
            change_patch(&change, change_router(&change, ends[i])->name,
                         json_pack("{s{s{sO}}}", "programs", "exposed",
                                   exposure_key(exposure->id).text, entry));
    return change_end(&change);
}

static bool check_entrance(const struct call *call, struct lab *lab,
                           const struct exposure *exposure)
{
    json_auto_t *reply = NULL;
    bool ok = programs_ask(call, lab, names_find(&lab->names, exposure->from), &reply);
    const json_t *entrance =
        json_object_get(json_object_get(reply, "entrances"), exposure_key(exposure->id).text);
    const char *problem = json_text_or(entrance, "problem", NULL);

    if (member_is_true(entrance, "in_use") && !option_given(call, "--listen"))
        return fail_as(call->error, PORT_IS_TAKEN);
    if (problem)
        return fail(call->error, "%s cannot listen on %s: %s", exposure->from,
                    address_text(&exposure->listen).text, problem);
    return ok;
}

static void add_ip(struct lab *lab, json_t *entry, const char *key, const char *name)
{
    node_t router = names_find(&lab->names, name);
    struct prefix address;

    if (router != NO_NODE && lab_needs_address(lab, router, &address))
        json_object_set_new(entry, key, json_string(ip_text(&address).text));
}

static bool establish(const struct call *call, struct lab *lab, const struct exposure *exposure)
{
    json_auto_t *entry = json_pack("{ssssssss}", "from", exposure->from, "listen",
                                   address_text(&exposure->listen).text, "to", exposure->to,
                                   "target", address_text(&exposure->target).text);

    add_ip(lab, entry, "from_ip", exposure->from);
    add_ip(lab, entry, "to_ip", exposure->to);
    if (!set_ends(call, lab, exposure, entry))
        return false;
    if (check_entrance(call, lab, exposure))
        return true;
    int status = call->error->status;
    set_ends(call, lab, exposure, json_null());
    return fail_as(call->error, status);
}

/* Whether the target is the entrance itself, so that a datagram would go round for ever. */
static bool is_circular(const struct exposure *exposure)
{
    static const struct in6_addr any;
    const struct address *listen = &exposure->listen;
    bool listens_everywhere = listen->any.sa_family == AF_INET6
                                  ? memcmp(&listen->v6.sin6_addr, &any, sizeof any) == 0
                                  : listen->v4.sin_addr.s_addr == INADDR_ANY;

    return address_compare(listen, &exposure->target) == 0 ||
           (listens_everywhere && address_is_loopback(&exposure->target) &&
            address_port(listen) == address_port(&exposure->target));
}

static bool establish_anywhere(const struct call *call, struct lab *lab, struct exposure *exposure)
{
    struct random random = {(uint64_t)clock_now() ^ (uint64_t)getpid() << 40};
    bool picks_port = !option_given(call, "--listen");

    for (int tries = 0; tries < PORT_TRIES; tries++) {
        exposure->id = (uint32_t)random_next(&random);
        if (picks_port)
            exposure->listen.v4 = (struct sockaddr_in){
                .sin_family = AF_INET,
                .sin_addr = {htonl(INADDR_LOOPBACK)},
                .sin_port = htons((uint16_t)(FIRST_PORT + random_below(&random, PORT_COUNT)))};
        if (is_circular(exposure))
            continue;
        if (establish(call, lab, exposure))
            return true;
        if (call->error->status != PORT_IS_TAKEN)
            return false;
    }
    return fail(call->error, "found no free port; name one with --listen");
}

static bool programs_expose(struct call *call, struct lab *lab)
{
    struct exposure exposure = {.from = call->arguments[0], .to = call->arguments[1]};
    const char *listen = option_text(call, "--listen");

    if (!lab_require_real_clock(lab, "expose", call->error) ||
        !read_target(call->arguments[2], &exposure.target, call->error))
        return false;
    if (listen && !read_listen(listen, &exposure.listen, call->error))
        return fail_at(call->error, "--listen");
    if (listen && is_circular(&exposure))
        return fail(call->error, "--listen: %s is the target itself; use another port", listen);
    for (size_t i = 0; i < 2; i++) {
        node_t router;
        if (!lab_find(lab, call->arguments[i], &router, call->error) ||
            !programs_ask(call, lab, router, NULL))
            return false;
    }
    interrupt_catch();
    bool ok = establish_anywhere(call, lab, &exposure);
    print_sentence(
        call, ok,
        json_pack("{sssssi}", "listen", address_text(&exposure.listen).text, "target",
                  address_text(&exposure.target).text, "largest_payload", EXPOSE_PAYLOAD_MAX),
        "UDP sent to %s enters at %s and leaves at %s for %s (up to %d bytes a datagram)",
        address_text(&exposure.listen).text, exposure.from, exposure.to,
        address_text(&exposure.target).text, EXPOSE_PAYLOAD_MAX);
    interrupt_pass_on();
    return ok;
}

static bool unexpose(const struct call *call, struct lab *lab, json_t *exposed)
{
    json_auto_t *ended = json_array();
    struct exposure exposure;
    struct address listen;

    if (call->argument_count && !read_listen(call->arguments[0], &listen, call->error))
        return false;

    MEMBER_FOREACH (exposed, id, entry) {
        if (!exposure_read(id, entry, &exposure, IGNORE_ERROR) ||
            (call->argument_count && address_compare(&listen, &exposure.listen) != 0))
            continue;
        if (!set_ends(call, lab, &exposure, json_null()))
            return false;
        json_array_append(ended, json_object_get(entry, "listen"));
        if (!call->json)
            printf("%s no longer leads to %s\n", address_text(&exposure.listen).text,
                   address_text(&exposure.target).text);
    }
    if (call->argument_count && json_array_size(ended) == 0)
        return fail(call->error, "nothing is exposed on %s; \"ctl programs\" lists what is",
                    address_text(&listen).text);
    if (call->json)
        print_json(json_pack("{sO}", "unexposed", ended));
    return true;
}

static bool programs_unexpose(struct call *call, struct lab *lab)
{
    if (option_given(call, "--all") == (call->argument_count > 0))
        return fail(call->error, "give either the address that \"ctl expose\" printed, or --all");
    AUTO(inventory) inventory = {0};
    return inventory_take(call, lab, &inventory) && unexpose(call, lab, inventory.exposed);
}

static const struct command_option expose_options[] = {
    {"--listen", "ADDRESS", "where A listens: a port, or IP:PORT (default: a free local port)"},
    {0},
};

static const struct command_option unexpose_options[] = {
    {"--all", NULL, "everything that is exposed"},
    {0},
};

const struct command expose_commands[] = {
    {.name = "expose",
     .usage = "A B HOST:PORT",
     .summary = "carry a UDP program's traffic across the mesh",
     .details = "What clients send to the printed address enters at A and leaves at B for\n"
                "HOST:PORT, and replies come back. It needs no root and outlasts a restart.",
     .example = "ctl expose A F 127.0.0.1:5353",
     .options = expose_options,
     .on_lab = programs_expose},
    {.name = "unexpose",
     .usage = "[ADDRESS]",
     .summary = "undo expose, by the address or port that it printed",
     .example = "ctl unexpose 127.0.0.1:24817",
     .options = unexpose_options,
     .on_lab_even_dead = programs_unexpose},
    {0},
};
