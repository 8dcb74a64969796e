/* The Internet checksum (RFC 1071), for the few IP headers that we make up ourselves. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Adds bytes to a running sum. Only the last piece may have an odd length. */
static inline uint32_t checksum_add(uint32_t sum, const void *bytes, size_t length)
{
    const uint8_t *octets = bytes;

    for (size_t i = 0; i < length; i++)
        sum += (uint32_t)octets[i] << (i % 2 ? 0 : 8);
    return sum;
}

/* In host order. */
static inline uint16_t checksum_finish(uint32_t sum)
{
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)~sum;
}
