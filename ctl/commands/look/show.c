/* ctl show */
#include "ctl/commands/look/show.h"

#include "ctl/cli/print.h"
#include "ctl/judge/offers.h"
#include "ctl/lab/model/ask.h"

#include <stdio.h>

/* Routers are asked and printed this many at a time, so that a large lab needs little memory. */
enum { BATCH = 128 };

static const char *const topics[] = {"routes",   "distances", "neighbors", "lsdb",
                                     "circuits", "counters",  "paths",     "links",
                                     "tree",     "prefixes",  NULL};

void showing_begin_router(struct showing *showing, node_t router)
{
    const char *name = lab_router_name(showing->lab, router);
    AUTO(buffer) quoted = {0};

    buffer_add_quoted(&quoted, name);
    if (showing->call->json && showing->shown == 0)
        printf("{\"%s\": {%s: ", showing->topic, quoted.data);
    else if (showing->call->json)
        printf(", %s: ", quoted.data);
    else if (!showing->is_single)
        printf("%s%srouter %s%s\n", showing->shown ? "\n" : "", color(COLOR_BOLD), name,
               color(COLOR_PLAIN));
    showing->shown++;
}

static void end_json(const struct showing *showing, node_t last)
{
    json_auto_t *infinite = showing->is_single && showing->has_infinity
                                ? lab_explain_infinities(showing->lab, last)
                                : NULL;

    fputs(infinite ? "}, \"infinite\": " : "}", stdout);
    json_dumpf(infinite, stdout, JSON_STYLE | JSON_COMPACT);
    puts("}");
}

static bool show_range(struct showing *showing, node_t first, node_t end)
{
    bool are_routes =
        strcmp(showing->topic, "routes") == 0 || strcmp(showing->topic, "prefixes") == 0;
    bool ok = true;

    while (ok && first < end) {
        node_t routers[BATCH];
        size_t count = 0;
        while (count < BATCH && first < end)
            routers[count++] = first++;
        ok = (are_routes ? show_routes : show_reply)(showing, routers, count);
    }
    if (showing->call->json && showing->shown)
        end_json(showing, end - 1);
    else if (showing->call->json && lab_is_empty(showing->lab))
        printf("{\"%s\": {}}\n", showing->topic);
    if (showing->has_prefixes)
        note("\"ctl show prefixes\" lists the routes to prefixes");
    return ok;
}

static bool show_topic(struct call *call, struct lab *lab)
{
    const char *word =
        strcmp(call->arguments[0], "neighbours") == 0 ? "neighbors" : call->arguments[0];
    struct showing showing = {
        .call = call, .lab = lab, .topic = word, .is_single = call->arguments[1] != NULL};
    node_t router = 0;
    int topic;

    if (!choice_parse(word, topics, &topic, call->error))
        return false;
    if (strcmp(word, "tree") == 0 && !showing.is_single)
        return fail(call->error, "say which destination, as in: ctl show tree A");
    if (strcmp(word, "tree") == 0)
        return show_tree(call, lab, call->arguments[1]);
    bool ok =
        (!showing.is_single || lab_find(lab, call->arguments[1], &router, call->error)) &&
        show_range(&showing, router, showing.is_single ? router + 1 : (node_t)lab->names.count);
    if (ok && showing.shown && !showing.is_single)
        lab_note_paused(lab, "it is left out");
    if (!ok || showing.shown || lab_is_empty(lab))
        return ok;
    return refuse_absent(lab, router, lab->was_paused[router] ? ASK_PAUSED : ASK_DEAD, call->error);
}

const struct command show_commands[] = {
    {.name = "show",
     .usage = "TOPIC [ROUTER]",
     .summary = "print a table of one router, or of all that run",
     .details = "Topics:\n"
                "  routes      the forwarding table\n"
                "  prefixes    its routes to IP prefixes\n"
                "  tree        the next hops of all routers towards ROUTER, or an address\n"
                "  distances   the cost to each destination by each first hop\n"
                "  neighbors   the state of each link\n"
                "  links       packets, bytes, queue and drops of each link\n"
                "  lsdb        the link-state database\n"
                "  paths       the whole path to each destination, under pv\n"
                "  circuits    the virtual circuits that pass through\n"
                "  counters    messages, packets and drops",
     .example = "ctl show routes A",
     .on_lab = show_topic},
    {0},
};
