/* LSAs as they are on the wire, which is also how the database keeps them. */
#pragma once

#include "routerd/routing/ip_message.h"
#include "routerd/routing/ospf/wire.h"

/* Which LSA it is (RFC 2328, 12.1). */
struct lsa_key {
    uint32_t type;
    uint32_t id;
    uint32_t origin;
};

/* Which version of it. */
struct lsa_instance {
    int32_t sequence;
    uint16_t checksum;
    uint16_t age;
};

struct router_link {
    uint32_t id;
    uint32_t data;
    uint8_t type;
    uint16_t metric;
};

/* A walk through the links of a router-LSA. Set `lsa` and zero the rest. */
struct link_walk {
    const uint8_t *lsa;
    size_t offset;
    unsigned count;
    struct router_link link;
};

static inline size_t ospf_lsa_length(const uint8_t *header)
{
    return get16(header + LSA_AT_LENGTH);
}

static inline bool ospf_lsa_type_is_known(uint32_t type)
{
    return type >= LSA_ROUTER && type <= LSA_EXTERNAL;
}

/* Of a network-, summary- or external LSA, whose ID may have host bits set (appendix E). */
static inline bool ospf_lsa_prefix(const uint8_t *lsa, struct prefix *prefix)
{
    return prefix_from_netmask(get32(lsa + LSA_AT_ID), get32(lsa + LSA_AT_MASK), prefix);
}

static inline uint32_t ospf_lsa_metric(const uint8_t *lsa)
{
    return get32(lsa + LSA_AT_METRIC) & LS_INFINITY;
}

struct lsa_key ospf_lsa_key(const uint8_t *header);
struct lsa_instance ospf_lsa_instance(const uint8_t *header);

/* Above 0 if `a` is the more recent, 0 if they are the same. */
int ospf_lsa_compare(struct lsa_instance a, struct lsa_instance b);

/* Whether its checksum is right and its body fits its type. It must have the length that it says.
 */
bool ospf_lsa_is_sound(const uint8_t *lsa);
void ospf_lsa_set_checksum(uint8_t *lsa);

/* Whether they say the same about the network (13.2), their ages aside. */
bool ospf_lsa_same_contents(const uint8_t *a, const uint8_t *b);

/* False after the last link, or at one that the LSA has no room for. */
bool link_walk_next(struct link_walk *walk);
