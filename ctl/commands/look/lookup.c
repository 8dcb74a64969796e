/* ctl lookup */
#include "ctl/cli/print.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/model.h"

#include <stdio.h>

static bool read_address(const struct call *call, struct lab *lab, struct prefix *address)
{
    node_t named = names_find(&lab->names, call->arguments[1]);

    if (ip_parse(call->arguments[1], address, call->error))
        return true;
    return named != NO_NODE && lab_router_address(lab, named, address, call->error);
}

static void print_match(const char *router, const char *address, const json_t *match)
{
    AUTO(buffer) via = {0};

    buffer_add_joined(&via, json_object_get(match, "via"), " or ");
    printf("%s matches %s", address, json_text_or(match, "prefix", ""));
    if (via.length && json_is_null(json_object_get(match, "cost")))
        printf(", via %s\n", via.data);
    else if (via.length)
        printf(", via %s at cost %s\n", via.data,
               json_scalar_text(json_object_get(match, "cost")).text);
    else
        printf(", which %s %s\n", router,
               json_object_get(match, "discard") ? "discards" : "announces");
}

static bool look_up(struct call *call, struct lab *lab)
{
    const char *name = call->arguments[0];
    struct prefix address;
    json_auto_t *match = NULL;
    node_t router;

    if (!lab_find(lab, name, &router, call->error) || !read_address(call, lab, &address))
        return false;
    struct prefix_text text = ip_text(&address);
    bool ok = lab_ask(lab, router, json_pack("{ssss}", "request", "lookup", "address", text.text),
                      0, &match, call->error);
    if (ok && call->json)
        print_json(json_incref(match));
    else if (ok)
        print_match(name, text.text, match);
    return ok;
}

const struct command lookup_commands[] = {
    {.name = "lookup",
     .usage = "ROUTER ADDRESS",
     .summary = "ask a router for its longest prefix that covers an address",
     .details = "The exit status is 1 if it has none.",
     .example = "ctl lookup A 192.0.2.1",
     .on_lab = look_up},
    {0},
};
