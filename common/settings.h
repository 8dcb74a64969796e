/* Lab-wide settings. Files keep only those that the user gave, as a JSON object; this resolves
 * such an object against the defaults. */
#pragma once

#include "common/cost.h"
#include "common/names.h"
#include "common/units.h"

enum protocol_kind {
    PROTOCOL_LS,
    PROTOCOL_DV,
    PROTOCOL_RIP,
    PROTOCOL_PV,
    PROTOCOL_CENTRAL,
    PROTOCOL_STATIC,
};
extern const char *const protocol_words[];

enum horizon { HORIZON_OFF, HORIZON_SPLIT, HORIZON_POISON };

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

struct settings {
    int protocol; /* enum protocol_kind */
    int metric;   /* enum metric */
    usec_t hello;
    usec_t dead;
    bool carrier;
    bool ecmp;
    bool stepped;
    uint64_t hop_limit;
    uint64_t seed;

    /* Distance vector */
    int horizon; /* enum horizon */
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
};

/* `given` may be NULL. An unknown setting is an error. */
bool settings_resolve(const json_t *given, struct settings *settings, struct error *error);

/* Checks one KEY=VALUE and puts it into `given`. */
bool settings_assign(json_t *given, const char *assignment, struct error *error);
