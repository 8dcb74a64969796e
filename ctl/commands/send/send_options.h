/* What ping, trace and traffic share: turning the command line into the part of a request that says
 * where packets go and how (routerd/services/send_options.h). */
#pragma once

#include "common/network/switching.h"
#include "ctl/cli/command.h"
#include "ctl/lab/model/ask.h"

#define FLOW_OPTION                                                                                \
    {                                                                                              \
        "--flow", "N", "flow number, which picks among equal-cost paths (default: 0)"              \
    }
#define SEND_OPTIONS                                                                               \
    {"--vc", "ID", "send over this virtual circuit"},                                              \
        {"--via", "R,R...", "source routing: pass exactly these routers"},                         \
        {"--mode", "M",                                                                            \
         "datagram, source, flood, flood-hops, flood-path, hot-potato, random or adaptive"},       \
        {"--hop-limit", "N", "links that a packet may cross (default: covers the network)"},       \
        FLOW_OPTION

struct send_options {
    node_t source; /* NO_NODE with --all */
    const char *from;
    const char *to;        /* NULL: everyone */
    struct prefix address; /* if `to` is one, and no router's name */
    int mode;              /* enum mode */
    json_t *request;
};

/* Reads A, B, --all, --timeout and SEND_OPTIONS. Free them whatever the result. */
bool send_options_parse(const struct call *call, struct lab *lab, const char *request,
                        struct send_options *sending);

static inline void send_options_free(struct send_options *sending)
{
    json_decref(sending->request);
}

/* The router at which the packets arrive; for an address, it sends a ping to see. */
bool send_options_find_end(const struct call *call, struct lab *lab,
                           const struct send_options *sending, node_t *router);

/* Each puts the option's value into the request under `key`, if it was given. */
bool request_add_count(const struct call *call, const char *option, uint64_t least, uint64_t most,
                       json_t *request, const char *key);
bool request_add_duration(const struct call *call, const char *option, json_t *request,
                          const char *key);
bool request_add_rate(const struct call *call, json_t *request);

/* Replaces the addresses of routers whose names a router did not know, in a list of names. */
void name_unknown_routers(const struct lab *lab, json_t *names);

/* Why a ping got no reply, from the router's account of it. */
void explain_lost_ping(const struct lab *lab, const struct send_options *sending, json_t *failure,
                       struct error *sentence);

/* The sentences of `ctl why` as one text, if the packets follow the tables and those show why they
 * get no answer; else NULL. */
json_t *explain_by_tables(struct lab *lab, const struct send_options *sending);
