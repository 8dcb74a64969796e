/* Lab-wide settings. Files keep only those that the user gave, as a JSON object; this resolves
 * such an object against the defaults. */
#pragma once

#include "common/base/units.h"
#include "common/network/cost.h"
#include "common/network/names.h"
#include "common/network/traits.h"

enum horizon { HORIZON_OFF, HORIZON_SPLIT, HORIZON_POISON };

enum remember { REMEMBER_ALL, REMEMBER_BEST };

enum metric {
    METRIC_COST,
    METRIC_HOPS,
    METRIC_DELAY,
    METRIC_BANDWIDTH,
    METRIC_DISTANCE,
    METRIC_RELIABILITY,
    METRIC_LOAD,
    METRIC_MEASURED_DELAY,
};
extern const char *const metric_words[];

enum destinations { DESTINATIONS_NAMES, DESTINATIONS_PREFIXES };

enum algorithm { ALGORITHM_DIJKSTRA, ALGORITHM_FLOYD_WARSHALL };

enum { STUB_AREAS_MAX = 32 };

struct area_list {
    bool is_all;
    size_t count;
    uint32_t areas[STUB_AREAS_MAX];
};

struct settings {
    int protocol;     /* enum protocol_kind */
    int metric;       /* enum metric */
    int destinations; /* enum destinations */
    usec_t hello;
    usec_t dead;
    bool carrier;
    bool ecmp;
    bool stepped;
    uint64_t hop_limit;
    uint64_t seed;
    usec_t work; /* in virtual time: for each routing datagram that a router reads */

    /* Distance vector */
    int horizon;  /* enum horizon */
    int remember; /* enum remember */
    bool triggered;
    bool forced;
    bool holddown;
    cost_t infinity;
    usec_t update; /* 0: grows with the table */
    usec_t expiry; /* 0: a route lasts as long as its neighbour */

    /* Link state */
    usec_t refresh;
    usec_t max_age;
    uint64_t max_sequence;
    bool reroute;
    struct area_list stub;

    /* Central */
    char controller[NAME_MAX_BYTES + 1]; /* empty: not given */
    int algorithm;                       /* enum algorithm */

    /* Limits on a routing program */
    usec_t program_time;     /* for one answer */
    uint64_t program_memory; /* in MB */
    uint64_t program_chain;  /* messages in a row, each in answer to the last */

    /* Adaptive metrics */
    usec_t measure;
    bool damping;
};

bool settings_area_is_stub(const struct settings *settings, uint32_t area);

static inline const struct protocol_traits *traits_of(const struct settings *settings)
{
    return &protocol_traits[settings->protocol];
}

/* Whether the links carry the packets of the RFCs; see ip_routing.h. */
static inline bool settings_speak_ip(const struct settings *settings)
{
    return traits_of(settings)->speaks_ip;
}

/* Whether a distance-vector router keeps only the routes that it uses. */
static inline bool settings_forget_offers(const struct settings *settings)
{
    return settings->remember == REMEMBER_BEST;
}

static inline bool settings_route_names(const struct settings *settings)
{
    return settings->destinations == DESTINATIONS_NAMES;
}

/* Whether each area's addresses are announced to the others as one block. */
static inline bool settings_aggregate(const struct settings *settings)
{
    return !settings_route_names(settings) && traits_of(settings)->aggregates;
}

static inline bool settings_count_hops(const struct settings *settings)
{
    return traits_of(settings)->counts_hops || settings->metric == METRIC_HOPS;
}

static inline bool settings_are_adaptive(const struct settings *settings)
{
    return settings->metric == METRIC_LOAD || settings->metric == METRIC_MEASURED_DELAY;
}

/* `given` may be NULL. An unknown setting is an error. */
bool settings_resolve(const json_t *given, struct settings *settings, struct error *error);

/* The key of the nth setting, or NULL after the last. `words` become its choices, or NULL. */
const char *settings_key(size_t index, const char *const **words);

/* Checks one KEY=VALUE and puts it into `given`. */
bool settings_assign(json_t *given, const char *assignment, struct error *error);

/* Drops the settings that are null, and spells each choice as the manual does: "DV" becomes "dv".
 */
void settings_tidy(json_t *given);
