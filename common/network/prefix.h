/* IPv4 and IPv6 prefixes. An address is a prefix of full length.
 *
 * As a destination, a prefix is a name like a router's: its text as prefix_text writes it. */
#pragma once

#include "common/base/error.h"

#include <stddef.h>
#include <stdint.h>

/* Zeroed is none. */
struct prefix {
    uint64_t bits[2]; /* from the top of bits[0] on; 0 beyond `length` */
    uint8_t version;  /* 4 or 6 */
    uint8_t length;
};

/* "192.0.2.0/24" or "2001:db8::/32". Host bits are an error. */
bool prefix_parse(const char *text, struct prefix *prefix, struct error *error);

/* "192.0.2.1" or "2001:db8::1". */
bool ip_parse(const char *text, struct prefix *address, struct error *error);

/* True only for a text exactly as prefix_text writes it. */
bool prefix_from_name(const char *name, struct prefix *prefix);

struct prefix_text {
    char text[52];
};

struct prefix_text prefix_text(const struct prefix *prefix);

/* Without the length. */
struct prefix_text ip_text(const struct prefix *address);
struct prefix_text ip_number_text(uint32_t number);

/* Bytes are in network order, 4 or 16 of them. */
struct prefix ip_from_bytes(int version, const void *bytes);
void ip_to_bytes(const struct prefix *address, void *bytes);

static inline size_t ip_size(int version)
{
    return version == 4 ? 4 : 16;
}

/* From a number in host order. */
static inline struct prefix ip_from_number(uint32_t number)
{
    return (struct prefix){{(uint64_t)number << 32, 0}, 4, 32};
}

static inline uint32_t ip_number(const struct prefix *ipv4)
{
    return (uint32_t)(ipv4->bits[0] >> 32);
}

/* The prefix of this length around a longer one. */
struct prefix prefix_cut(const struct prefix *prefix, unsigned length);

/* The address that a host would take: .1 of a network, or the only one. */
struct prefix prefix_first_host(const struct prefix *prefix);

/* How many bits of the 128 agree from the top. */
static inline unsigned prefix_agreement(const struct prefix *a, const struct prefix *b)
{
    uint64_t high = a->bits[0] ^ b->bits[0];
    uint64_t low = a->bits[1] ^ b->bits[1];

    return (unsigned)(high ? __builtin_clzll(high) : low ? 64 + __builtin_clzll(low) : 128);
}

/* A prefix covers itself. */
static inline bool prefix_covers(const struct prefix *outer, const struct prefix *inner)
{
    return outer->version == inner->version && outer->length <= inner->length &&
           prefix_agreement(outer, inner) >= outer->length;
}

static inline bool prefix_equals(const struct prefix *a, const struct prefix *b)
{
    return a->bits[0] == b->bits[0] && a->bits[1] == b->bits[1] && a->version == b->version &&
           a->length == b->length;
}

/* For qsort: IPv4 first, by address, and each prefix before those that it covers. */
int prefix_compare(const void *a, const void *b);
