#include "common/network/traits.h"

#include "common/base/json.h"
#include "common/network/ip_routing.h"

const char *const protocol_words[] = {"ls",     "dv",   "rip",   "pv",      "central",
                                      "static", "ospf", "ripv2", "program", NULL};

#define UNMEASURED .bytes_per_destination = 190, .bytes_per_link = 70

const struct protocol_traits protocol_traits[] = {
    [PROTOCOL_LS] = {"link state", .holds_map = true, .floods_lsas = true, .has_areas = true,
                     .aggregates = true, .message_type = "lsas", .bytes_per_destination = 90,
                     .bytes_per_link = 16},
    [PROTOCOL_DV] = {"distance vector", .has_infinity = true, .has_queries = true,
                     .aggregates = true, .message_type = "vector", .bytes_per_destination = 70,
                     .bytes_per_link = 24},
    [PROTOCOL_RIP] = {"RIP", .has_infinity = true, .counts_hops = true, .aggregates = true,
                      .message_type = "vector", UNMEASURED},
    [PROTOCOL_PV] = {"path vector", .has_policy = true, .message_type = "paths",
                     .bytes_per_destination = 130, .bytes_per_link = 96,
                     .bytes_per_link_and_hop = 8},
    [PROTOCOL_CENTRAL] = {"central control", .holds_map = true, .floods_lsas = true,
                          .has_controller = true, .routers_max = CENTRAL_ROUTERS_MAX, UNMEASURED},
    [PROTOCOL_STATIC] = {"static routes", .is_static = true, .routers_max = 1000, UNMEASURED},
    [PROTOCOL_OSPF] = {"OSPF", .holds_map = true, .needs_equal_timers = true, .speaks_ip = true,
                       UNMEASURED},
    [PROTOCOL_RIPV2] = {"RIPv2", .has_infinity = true, .counts_hops = true, .speaks_ip = true,
                        .hops_max = RIP_HOPS_MAX, UNMEASURED},
    [PROTOCOL_PROGRAM] = {"routing program", .is_program = true, UNMEASURED},
};

int protocol_given(const json_t *settings)
{
    int protocol;

    return choice_parse(json_text_or(settings, "protocol", ""), protocol_words, &protocol,
                        IGNORE_ERROR)
               ? protocol
               : PROTOCOL_LS;
}

void protocol_leave_to_programs(json_t *settings)
{
    json_object_set_new(settings, "protocol", json_string(protocol_words[PROTOCOL_PROGRAM]));
}

json_t *traits_to_json(int protocol)
{
    const struct protocol_traits *traits = &protocol_traits[protocol];

    return json_pack("{ss ss sb sb sb}", "name", protocol_words[protocol], "title", traits->title,
                     "holdsMap", traits->holds_map, "hasAreas", traits->has_areas, "hasPolicy",
                     traits->has_policy);
}
