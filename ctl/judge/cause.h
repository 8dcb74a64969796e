/* The first causes of lost packets and wrong routes, and the one place that puts them into words.
 */
#pragma once

#include "ctl/judge/best_path.h"
#include "ctl/judge/walk.h"

/* NAME, its word in JSON, what is the case, and a command that mends it or shows more.
 * $R is `router`, $O `other`, $D the destination, $N `figure`, $L `limit`, and $M how $R and $O
 * disagree. */
#define CAUSES(X)                                                                                  \
    X(UNKNOWN, "unknown", "the tables do not match the network", "wait")                           \
    /* In the network */                                                                           \
    X(DEAD, "dead", "$R is dead", "start $R")                                                      \
    X(PAUSED, "paused", "$R is paused", "resume $R")                                               \
    X(LINK_DOWN, "link down", "link $R–$O is down", "link $R $O up")                               \
    X(LINK_CUT, "link cut", "link $R–$O is cut", "link $R $O up")                                  \
    X(LINK_LOSS, "link loss", "link $R–$O loses every packet", "link $R $O --loss 0%")             \
    X(MISMATCH, "mismatch", "two ends disagree and so never met, on $M", "show neighbors $R")      \
    X(NOT_MET, "not met", "$R has not met its neighbour $O", "show neighbors $R")                  \
    X(APART, "apart", "no links join $R and $O", "add link $R $O")                                 \
    X(UNANNOUNCED, "unannounced", "no router's config announces $D", "show prefixes $R")           \
    X(ADDRESS_KEPT, "unannounced", "$R does not announce its address", "announce $R $D")           \
    /* In the rules */                                                                             \
    X(POLICY, "policy", "policy bars the way: $R does not pass its route on to $O",                \
      "show paths $R")                                                                             \
    X(REFUSED_ORIGIN, "refused origin", "$R validates origins, and refuses $O as that of $D",      \
      "validate $D --stop")                                                                        \
    X(AREAS, "areas", "the areas allow no path: the route is not passed on from $R to $O",         \
      "show routes $R")                                                                            \
    X(BLOCK, "block", "$R draws the packets for all of an area that is in pieces",                 \
      "show prefixes $R")                                                                          \
    X(INFINITY, "infinity", "the best path from $R costs $N, and infinity is $L",                  \
      "show distances $R")                                                                         \
    X(HOP_LIMIT, "hop limit", "the path has $N links, and the hop limit is $L",                    \
      "ping $R $D --hop-limit $N")                                                                 \
    /* In what someone did */                                                                      \
    X(FIXED_ROUTE, "fixed route", "$R has a fixed route to $D via $O", "route del $R $D")          \
    X(FIXED_DROP, "fixed route", "$R has a fixed route that drops packets for $D",                 \
      "route del $R $D")                                                                           \
    X(LIE_OF_PATH, "lie", "$R claims that its path to $O costs $N", "lie $R $O --stop")            \
    X(LIE_OF_LINK, "lie", "$R claims that its link to $O costs $N", "lie $R $O --stop")            \
    X(LIES, "lie", "$R advertises false costs", "lie $R --stop")                                   \
    X(LEAK, "leak", "$R passes on paths that its policy would keep back", "leak $R --stop")        \
    X(HIJACK, "hijack", "$R announces $D too", "withdraw $R $D")                                   \
    /* In who makes the tables */                                                                  \
    X(STATIC, "static", "static tables do not follow changes", "route list")                       \
    X(CONTROLLER_DEAD, "controller", "the controller, $R, does not run, so all tables are frozen", \
      "status")                                                                                    \
    X(CONTROLLER_APART, "controller",                                                              \
      "the controller, $R, cannot reach some routers, whose "                                      \
      "tables are frozen",                                                                         \
      "status")                                                                                    \
    X(STEPPED, "stepped", "routing waits for its next round", "step --settle")                     \
    X(PROGRAMS, "program", "the routing program decides so", "logs")                               \
    X(PROGRAM, "program", "the routing program at $R decides so", "logs $R")                       \
    X(DAEMON, "daemon", "the daemon at $R decides so", "logs $R")                                  \
    X(EXTERNAL, "external", "it rests with $R, an external router whose table cannot be read",     \
      "show neighbors")

enum cause_kind {
    NO_CAUSE,
#define CAUSE_NAME(name, word, text, command) CAUSE_##name,
    CAUSES(CAUSE_NAME)
#undef CAUSE_NAME
};

/* What a kind's texts do not mention is 0, so equal causes have equal fields. */
struct cause {
    enum cause_kind kind;
    node_t router, other;
    node_t destination; /* NO_NODE: the snapshot's target */
    cost_t figure, limit;
};

int cause_compare(const struct cause *a, const struct cause *b);

/* A clause, with no capital and no full stop. */
void cause_describe(const struct snapshot *snapshot, const struct cause *cause, struct buffer *out);

/* As one would type it. */
void cause_suggest(const struct snapshot *snapshot, const struct cause *cause, struct buffer *out);

/* {"kind", "router"?, "other"?, "text", "command"} */
json_t *cause_to_json(const struct snapshot *snapshot, const struct cause *cause);

/* Why the node does not run; NO_CAUSE if it does. */
struct cause cause_of_stop(const struct snapshot *snapshot, node_t node);

/* Why packets do not get from the router to its neighbour; NO_CAUSE if they do. */
struct cause cause_of_lost_hop(const struct snapshot *snapshot, node_t router, node_t next);

/* The router's fixed route for the walk's packets, or its lie that bears on an entry; NO_CAUSE if
 * it has none.
 */
struct cause cause_of_fixed_route(const struct walk *walk, node_t router);
struct cause cause_of_lie(const struct walk *walk, node_t destination, node_t router);

/* Why the router lacks the route that `best` promises it. Both are aimed at one destination. */
struct cause cause_of_wrong_route(const struct walk *walk, const struct best_paths *best,
                                  node_t router);

/* Why `best` promises the router no route, although there is a path. */
struct cause cause_of_rule(const struct best_paths *best, node_t router);
