/* ctl vc */
#include "common/base/memory.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/print.h"
#include "ctl/commands/send/patience.h"
#include "ctl/lab/model/clock.h"

#include <stdio.h>

/* A cut link or a paused router holds a release up until the dead interval has passed. */
#define RELEASE_PATIENCE (3 * SECOND)
#define SETUP_PATIENCE (10 * SECOND)

static void print_opened(const json_t *request, const json_t *reply)
{
    AUTO(buffer) path = {0};
    uint64_t rate = (uint64_t)member_count(request, "rate");

    buffer_add_joined(&path, json_object_get(reply, "path"), " → ");
    printf("circuit %s is open: %s", json_text_or(reply, "id", ""), buffer_text(&path));
    if (rate)
        printf(", with %s reserved", rate_text(rate).text);
    printf("\nsetup took %.3f ms and its header has %lld bytes; a datagram needs no setup and %lld "
           "bytes\n",
           member_number(reply, "setup_ms"), member_count(reply, "header_bytes"),
           member_count(reply, "datagram_header_bytes"));
}

static bool check_no_router_twice(const struct call *call, const json_t *route)
{
    for (size_t i = 0; i < json_array_size(route); i++)
        for (size_t earlier = 0; earlier < i; earlier++)
            if (json_equal(json_array_get(route, i), json_array_get(route, earlier)))
                return fail(call->error, "--via: a circuit cannot pass %s twice",
                            item_text(route, i));
    return true;
}

static bool open_circuit(struct call *call, struct lab *lab)
{
    struct call ends = *call;
    AUTO(send_options) sending = {0};
    json_auto_t *reply = NULL;

    ends.arguments++;
    ends.argument_count--;
    if (!send_options_parse(&ends, lab, "circuit_open", &sending) ||
        !request_add_rate(call, sending.request) ||
        !check_no_router_twice(call, json_object_get(sending.request, "route")))
        return false;
    json_t *request = sending.request;
    json_object_set_new(request, "to", json_string(sending.to));
    json_object_set_new(request, "reliable", json_boolean(option_given(call, "--reliable")));
    json_object_set_new(request, "reconnect", json_boolean(option_given(call, "--reconnect")));
    if (!ask_patiently(lab, &sending, SETUP_PATIENCE, NULL, &reply, call->error))
        return false;
    if (call->json)
        print_json(json_incref(reply));
    else
        print_opened(request, reply);
    return true;
}

static bool holds_circuit(struct lab *lab, node_t router, const char *id)
{
    json_auto_t *entries = lab_try_to_ask(lab, router, json_pack("{ss}", "request", "circuits"));

    ITEM_FOREACH (entries, i, entry)
        if (strcmp(json_text_or(entry, "id", ""), id) == 0)
            return true;
    return false;
}

/* The release goes hop by hop, so each router is asked until it has let go. */
static void await_release(struct lab *lab, const char *id, const json_t *path)
{
    usec_t deadline = lab_now(lab) + RELEASE_PATIENCE;
    bool has_waited_longer = false;

    for (size_t i = 1; i < json_array_size(path);) {
        const char *name = item_text(path, i);
        if (!holds_circuit(lab, names_find(&lab->names, name), id)) {
            i++;
        } else if (lab_now(lab) < deadline) {
            lab_sleep(lab, MILLISECOND);
        } else if (!has_waited_longer) {
            has_waited_longer = true;
            deadline += patience_for_links(lab, MODE_DATAGRAM, 0);
        } else {
            note("the release has yet to reach %s; \"ctl wait\" waits for it", name);
            return;
        }
    }
}

static bool close_circuit(struct call *call, struct lab *lab)
{
    const char *id = call->arguments[1];
    const char *colon = strrchr(id, ':');
    AUTO_FREE char *name = text_copy_part(id, colon ? (size_t)(colon - id) : 0);
    node_t source = names_find(&lab->names, name);
    json_auto_t *request = json_pack("{ssss}", "request", "circuit_close", "id", id);
    json_t *reply = NULL;

    if (source == NO_NODE || !request)
        return fail(call->error, "no circuit \"%s\"; \"ctl show circuits\" lists them", id);
    if (!lab_ask(lab, source, json_incref(request), 0, &reply, call->error))
        return false;
    await_release(lab, id, json_object_get(reply, "path"));
    const char *why_not = json_text_or(reply, "note", NULL);
    return why_not ? print_sentence(call, true, reply, "nothing to close: %s", why_not)
                   : print_sentence(call, true, reply, "circuit %s is closed", id);
}

static const struct command_option options[] = {
    {"--via", "R,R...", "pass exactly these routers, whatever the tables say"},
    {"--rate", "R", "reserve this rate each way on every link, such as 2Mbit"},
    {"--reliable", NULL, "lose and reorder nothing, and hold the sender back"},
    {"--reconnect", NULL, "set the circuit up again when it breaks"},
    {"--timeout", "D", "how long the setup may take (default: 10s, and what slow links need)"},
    FLOW_OPTION,
    {0},
};

static bool run_vc(struct call *call)
{
    if (strcmp(call->arguments[0], "open") == 0 && call->argument_count == 3)
        return with_lab(call, open_circuit);
    if (strcmp(call->arguments[0], "close") != 0 || call->argument_count != 2)
        return fail(call->error, "usage: ctl vc open A B, or ctl vc close ID");
    for (const struct command_option *option = options; option->name; option++)
        if (option_given(call, option->name))
            return fail(call->error, "%s is for \"ctl vc open\"", option->name);
    return with_lab(call, close_circuit);
}

const struct command circuit_commands[] = {
    {.name = "vc",
     .usage = "open A B | close ID",
     .least_arguments = 2,
     .summary = "open or close a virtual circuit",
     .details =
         "A circuit follows the routes when it is opened and then keeps its path. Send over\n"
         "it, from either end, with --vc ID on ping and traffic. \"ctl show circuits\" lists\n"
         "the labels.",
     .example = "ctl vc open A F --rate 2Mbit",
     .options = options,
     .run = run_vc},
    {0},
};
