/* ctl announce, withdraw */
#include "ctl/cli/lab_options.h"
#include "ctl/lab/change/operations.h"

static bool change_prefixes(struct call *call, struct lab *lab)
{
    const char *router = call->arguments[0];
    bool withdraws = strcmp(call->command->name, "withdraw") == 0, is_static = false;
    json_auto_t *prefixes = json_object();
    AUTO(buffer) text = {0};
    struct prefix prefix;

    for (const char **word = call->arguments + 1; *word; word++) {
        if (!prefix_parse(*word, &prefix, call->error))
            return false;
        json_object_set_new(prefixes, prefix_text(&prefix).text, json_true());
    }
    bool ok = lab_announce(lab, router, prefixes, withdraws, &is_static, call->error);
    json_t *list = json_keys(prefixes);
    if (json_array_size(list) > 4)
        buffer_printf(&text, "%zu prefixes", json_array_size(list));
    else
        buffer_add_joined(&text, list, ", ");
    return conclude_change(
        call, lab, ok,
        json_pack("{ssso}", "router", router, withdraws ? "withdrawn" : "announced", list),
        "%s %s %s%s", router, withdraws ? "withdraws" : "announces", buffer_text(&text),
        is_static ? ", and the static tables follow" : "");
}

static const struct command_option options[] = {WAIT_OPTIONS, {0}};

const struct command announce_commands[] = {
    {.name = "announce",
     .usage = "ROUTER PREFIX...",
     .summary = "make a router the origin of IPv4 or IPv6 prefixes",
     .details = "Packets follow the longest prefix that covers their address. A prefix that\n"
                "another router announces too is anycast, or a hijack; \"ctl check\" tells who is\n"
                "drawn where.",
     .example = "ctl announce F 192.0.2.0/24 --wait",
     .options = options,
     .on_lab = change_prefixes},
    {.name = "withdraw",
     .usage = "ROUTER PREFIX...",
     .summary = "take announcements back",
     .example = "ctl withdraw F 192.0.2.0/24 --wait",
     .options = options,
     .on_lab = change_prefixes},
    {0},
};
