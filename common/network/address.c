#include "common/network/address.h"

#include "common/base/units.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

bool address_parse(const char *text, struct address *address, struct error *error)
{
    const char *colon = strrchr(text, ':');
    bool is_v6 = text[0] == '[' && colon && colon[-1] == ']';
    char host[INET6_ADDRSTRLEN + 2] = "";
    uint64_t port = 0;

    if (colon && count_parse(colon + 1, 1, UINT16_MAX, &port, error))
        snprintf(host, sizeof host, "%.*s", (int)(colon - text) - 2 * is_v6, text + is_v6);
    memset(address, 0, sizeof *address);
    address->any.sa_family = is_v6 ? AF_INET6 : AF_INET;
    *(is_v6 ? &address->v6.sin6_port : &address->v4.sin_port) = htons((uint16_t)port);
    return inet_pton(address->any.sa_family, strcmp(host, "localhost") == 0 ? "127.0.0.1" : host,
                     is_v6 ? (void *)&address->v6.sin6_addr : &address->v4.sin_addr) == 1 ||
           fail(error, "\"%s\" is not an address and port such as 127.0.0.1:7000 or [::1]:7000",
                text);
}

struct address_text address_text(const struct address *address)
{
    bool v6 = address->any.sa_family == AF_INET6;
    struct address_text shown;
    char host[INET6_ADDRSTRLEN];

    if (v6)
        inet_ntop(AF_INET6, &address->v6.sin6_addr, host, sizeof host);
    else
        inet_ntop(AF_INET, &address->v4.sin_addr, host, sizeof host);
    snprintf(shown.text, sizeof shown.text, v6 ? "[%s]:%u" : "%s:%u", host, address_port(address));
    return shown;
}

socklen_t address_size(const struct address *address)
{
    return address->any.sa_family == AF_INET6 ? sizeof address->v6 : sizeof address->v4;
}

uint16_t address_port(const struct address *address)
{
    return ntohs(address->any.sa_family == AF_INET6 ? address->v6.sin6_port : address->v4.sin_port);
}

bool address_is_loopback(const struct address *address)
{
    if (address->any.sa_family == AF_INET6)
        return IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
    return ntohl(address->v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

int address_compare(const struct address *a, const struct address *b)
{
    if (a->any.sa_family != b->any.sa_family)
        return a->any.sa_family - b->any.sa_family;
    if (address_port(a) != address_port(b))
        return address_port(a) - address_port(b);
    if (a->any.sa_family == AF_INET6)
        return memcmp(&a->v6.sin6_addr, &b->v6.sin6_addr, sizeof a->v6.sin6_addr);
    return memcmp(&a->v4.sin_addr, &b->v4.sin_addr, sizeof a->v4.sin_addr);
}
