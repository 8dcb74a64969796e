/* What a router's config says about real programs, under "programs":
 *
 *   "attached": {ROUTER: IP}    the router itself, if it is attached
 *   "exposed": {ID: {"from": ROUTER, "listen": ADDRESS, "to": ROUTER, "target": ADDRESS}}
 *                               kept by the routers at both ends. Where names are not routed, it
 *                               has their addresses too, as "from_ip" and "to_ip".
 *
 * Being in the config, both outlast a restart, and no packet can make a router send to an address
 * that its user has not named. */
#pragma once

#include "common/network/address.h"
#include "common/network/names.h"
#include "common/network/prefix.h"
#include "common/network/switching.h"

#include <jansson.h>

/* Routers have addresses in 10.0.0.0/16, or where areas have blocks in 10.0.0.0/8. */
#define MESH_NETWORK 0x0a000000u
#define MESH_NETMASK 0xffff0000u

enum {
    ATTACHED_MAX = 256,
    EXPOSED_MAX = 64,          /* at one router */
    EXPOSE_CLIENTS_MAX = 8192, /* of exposed programs: entering at one router, and leaving at one */
    EXPOSE_HEADER = 16,
    EXPOSE_PAYLOAD_MAX = PAYLOAD_MAX - EXPOSE_HEADER,
};

/* The texts point into the config. */
struct exposure {
    uint32_t id;
    const char *from;
    const char *to;
    struct prefix from_ip;
    struct prefix to_ip;
    struct address listen;
    struct address target;
};

/* Takes the value of "programs", or NULL. */
bool programs_check(const json_t *programs, struct error *error);

/* Of a whole config. NULL if there are none. */
json_t *programs_attached(const json_t *config);
json_t *programs_exposed(const json_t *config);

struct exposure_key {
    char text[12];
};

struct exposure_key exposure_key(uint32_t id);
bool exposure_read(const char *id, const json_t *json, struct exposure *exposure,
                   struct error *error);

static inline bool mesh_ip_is_valid(uint32_t ip)
{
    return ip > MESH_NETWORK && ip < (MESH_NETWORK | 0xffffffu);
}

/* In host order; 0 unless the value is an address that an attached router can have. */
uint32_t mesh_ip_read(const json_t *value);
