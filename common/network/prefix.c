#include "common/network/prefix.h"

#include <arpa/inet.h>
#include <endian.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct prefix ip_from_bytes(int version, const void *bytes)
{
    uint64_t words[2];
    uint32_t number;

    if (version == 4) {
        memcpy(&number, bytes, sizeof number);
        return ip_from_number(be32toh(number));
    }
    memcpy(words, bytes, sizeof words);
    return (struct prefix){{be64toh(words[0]), be64toh(words[1])}, 6, 128};
}

void ip_to_bytes(const struct prefix *address, void *bytes)
{
    const uint64_t words[2] = {htobe64(address->bits[0]), htobe64(address->bits[1])};

    if (address->version == 4)
        memcpy(bytes, words, 4);
    else
        memcpy(bytes, words, 16);
}

static uint64_t top_bits(uint64_t word, unsigned count)
{
    return count >= 64 ? word : word & ~(UINT64_MAX >> count);
}

struct prefix prefix_cut(const struct prefix *prefix, unsigned length)
{
    return (struct prefix){{top_bits(prefix->bits[0], length),
                            top_bits(prefix->bits[1], length > 64 ? length - 64 : 0)},
                           prefix->version,
                           (uint8_t)length};
}

struct prefix prefix_first_host(const struct prefix *prefix)
{
    struct prefix host = *prefix;

    host.length = (uint8_t)(8 * ip_size(prefix->version));
    if (prefix->length < host.length && prefix->version == 4)
        host.bits[0] |= (uint64_t)1 << 32;
    else if (prefix->length < host.length)
        host.bits[1] |= 1;
    return host;
}

int prefix_compare(const void *a, const void *b)
{
    const struct prefix *left = a, *right = b;

    if (left->version != right->version)
        return left->version - right->version;
    for (int word = 0; word < 2; word++)
        if (left->bits[word] != right->bits[word])
            return left->bits[word] < right->bits[word] ? -1 : 1;
    return left->length - right->length;
}

struct prefix_text ip_text(const struct prefix *address)
{
    struct prefix_text shown;
    uint8_t bytes[16];

    ip_to_bytes(address, bytes);
    inet_ntop(address->version == 4 ? AF_INET : AF_INET6, bytes, shown.text, sizeof shown.text);
    return shown;
}

struct prefix_text ip_number_text(uint32_t number)
{
    struct prefix address = ip_from_number(number);

    return ip_text(&address);
}

struct prefix_text prefix_text(const struct prefix *prefix)
{
    struct prefix_text shown = ip_text(prefix);
    size_t length = strlen(shown.text);

    snprintf(shown.text + length, sizeof shown.text - length, "/%u", prefix->length);
    return shown;
}

static bool read_address(const char *text, size_t length, struct prefix *address)
{
    char copy[INET6_ADDRSTRLEN] = "";
    uint8_t bytes[16];
    int version = memchr(text, ':', length) ? 6 : 4;

    if (length >= sizeof copy)
        return false;
    memcpy(copy, text, length);
    if (inet_pton(version == 4 ? AF_INET : AF_INET6, copy, bytes) != 1)
        return false;
    *address = ip_from_bytes(version, bytes);
    return true;
}

bool ip_parse(const char *text, struct prefix *address, struct error *error)
{
    return read_address(text, strlen(text), address) ||
           fail(error, "\"%.60s\" is not an IP address such as 192.0.2.1 or 2001:db8::1", text);
}

bool prefix_parse(const char *text, struct prefix *prefix, struct error *error)
{
    size_t before = strcspn(text, "/");
    struct prefix address;

    if (!read_address(text, before, &address))
        return fail(error, "\"%.60s\" is not a prefix such as 192.0.2.0/24 or 2001:db8::/32", text);
    if (!text[before])
        return fail(error, "prefix %s lacks its length; that one address is %s", text,
                    prefix_text(&address).text);
    const char *digits = text + before + 1;
    unsigned long length = strtoul(digits, NULL, 10);
    if (!*digits || digits[strspn(digits, "0123456789")] || length > address.length)
        return fail(error, "the length of prefix %.60s must be a number from 0 to %u", text,
                    address.length);
    *prefix = prefix_cut(&address, (unsigned)length);
    return prefix_agreement(prefix, &address) == 128 ||
           fail(error, "prefix %.60s has host bits set; its network is %s", text,
                prefix_text(prefix).text);
}

bool prefix_from_name(const char *name, struct prefix *prefix)
{
    return strchr(name, '/') && prefix_parse(name, prefix, IGNORE_ERROR) &&
           strcmp(prefix_text(prefix).text, name) == 0;
}
