#include "routerd/routing/guest/terms.h"

#include "routerd/routing/ospf/wire.h"
#include "routerd/routing/ripv2/wire.h"

#include <stdio.h>

enum { AUTH_NONE, AUTH_PASSWORD, AUTH_DIGEST };
enum { OSPF_AT_KEY = OSPF_AT_AUTH + 2, OSPF_OPTION_NSSA = 0x08, HELLO_AT_DESIGNATED = 12 };
enum { RIP_PASSWORD = 2, RIP_AT_PASSWORD = 4, RIP_AT_KEY = 6 };

/* A sound start takes fewer hellos or descriptions than this. */
enum { ATTEMPTS = 4 };

#define TIMERS "hello=%us dead=%us"
#define DISAGREE(found, what, format, ours_, theirs_)                                              \
    ((found)->kind = (what), snprintf((found)->ours, sizeof(found)->ours, format, ours_),          \
     snprintf((found)->theirs, sizeof(found)->theirs, format, theirs_))

static void read_hello(struct terms *terms, const uint8_t *header)
{
    const uint8_t *hello = header + OSPF_HEADER;
    bool is_lonely = get16(header + OSPF_AT_LENGTH) <= OSPF_HEADER + HELLO_FIXED;

    terms->version = header[0];
    terms->router_id = get32(header + OSPF_AT_ROUTER);
    terms->area = get32(header + OSPF_AT_AREA);
    terms->authentication = get16(header + OSPF_AT_AUTH_TYPE);
    terms->secret = terms->authentication == AUTH_PASSWORD ? get64(header + OSPF_AT_AUTH)
                    : terms->authentication == AUTH_DIGEST ? header[OSPF_AT_KEY]
                                                           : 0;
    terms->area_options = hello[HELLO_AT_OPTIONS] & (OSPF_OPTION_E | OSPF_OPTION_NSSA);
    terms->hello_seconds = get16(hello + HELLO_AT_INTERVAL);
    terms->dead_seconds = get32(hello + HELLO_AT_DEAD);
    terms->has_elected = get32(hello + HELLO_AT_DESIGNATED) != 0;
    terms->lonely_hellos = is_lonely ? terms->lonely_hellos + 1 : 0;
    terms->is_beginning |= is_lonely;
}

void terms_read_ospf(struct terms *terms, const struct terms *other, const struct ip_packet *packet,
                     usec_t now)
{
    const uint8_t *header = packet->payload, *body = header + OSPF_HEADER;
    size_t length = packet->payload_length - OSPF_HEADER;

    if (header[OSPF_AT_TYPE] == OSPF_HELLO && length >= HELLO_FIXED) {
        read_hello(terms, header);
        terms->stated_at = now;
        terms->hellos_without_election =
            other->has_elected && !terms->has_elected ? terms->hellos_without_election + 1 : 0;
    } else if (header[OSPF_AT_TYPE] == OSPF_DESCRIPTION && length >= DD_FIXED) {
        terms->mtu = get16(body);
        terms->opening_bids = body[DD_AT_FLAGS] & DD_INIT ? terms->opening_bids + 1 : 0;
        terms->is_beginning = terms->opening_bids > 0;
    }
}

void terms_read_rip(struct terms *terms, const struct ip_packet *packet, usec_t now)
{
    const uint8_t *message = packet->payload + UDP_HEADER, *first = message + RIP_HEADER;
    bool is_signed = packet->payload_length >= UDP_HEADER + RIP_HEADER + RIP_ENTRY &&
                     get16(first) == RIP_FAMILY_AUTHENTICATION;

    terms->version = message[1];
    terms->authentication = !is_signed                                  ? AUTH_NONE
                            : get16(first + RIP_AT_TAG) == RIP_PASSWORD ? AUTH_PASSWORD
                                                                        : AUTH_DIGEST;
    terms->secret =
        terms->authentication == AUTH_PASSWORD
            ? name_hash((const char *)first + RIP_AT_PASSWORD, RIP_ENTRY - RIP_AT_PASSWORD)
        : is_signed ? first[RIP_AT_KEY]
                    : 0;
    /* One update may take many messages. */
    if (terms->stated_at && now - terms->stated_at > SECOND / 2) {
        terms->pauses[1] = terms->pauses[0];
        terms->pauses[0] = now - terms->stated_at;
    }
    terms->stated_at = now;
}

static const char *authentication_of(const struct terms *terms)
{
    return terms->authentication == AUTH_NONE       ? "none"
           : terms->authentication == AUTH_PASSWORD ? "a password"
                                                    : "a key";
}

static const char *area_type_of(const struct terms *terms)
{
    return terms->area_options & OSPF_OPTION_E ? "a normal area"
           : terms->area_options               ? "an NSSA"
                                               : "a stub area";
}

static const char *network_type_of(const struct terms *terms)
{
    return terms->has_elected ? "broadcast" : "point-to-point";
}

/* An end that is on a broadcast network too elects as soon as it hears of the other's election. */
static bool differ_in_network_type(const struct terms *ours, const struct terms *theirs)
{
    const struct terms *electing = ours->has_elected ? ours : theirs;
    const struct terms *other = ours->has_elected ? theirs : ours;

    return electing->has_elected && other->hellos_without_election >= ATTEMPTS;
}

/* The end with the smaller MTU ignores the other's descriptions, unless it is told not to. */
static bool are_stuck_at_mtu(const struct terms *ours, const struct terms *theirs)
{
    const struct terms *smaller = ours->mtu < theirs->mtu ? ours : theirs;

    return smaller->mtu && ours->mtu != theirs->mtu && smaller->opening_bids >= ATTEMPTS / 2 + 1;
}

static void compare_ospf(const struct terms *ours, const struct terms *theirs,
                         struct disagreement *found)
{
    if (ours->router_id == theirs->router_id)
        DISAGREE(found, "router ID", "%.15s", ip_number_text(ours->router_id).text,
                 ip_number_text(theirs->router_id).text);
    else if (ours->area != theirs->area)
        DISAGREE(found, "area", "%.15s", ip_number_text(ours->area).text,
                 ip_number_text(theirs->area).text);
    else if (ours->area_options != theirs->area_options)
        DISAGREE(found, "area", "%s", area_type_of(ours), area_type_of(theirs));
    else if (ours->hello_seconds != theirs->hello_seconds ||
             ours->dead_seconds != theirs->dead_seconds)
        DISAGREE(found, "timers", "%.47s",
                 error_of(TIMERS, ours->hello_seconds, ours->dead_seconds).message,
                 error_of(TIMERS, theirs->hello_seconds, theirs->dead_seconds).message);
    else if (differ_in_network_type(ours, theirs))
        DISAGREE(found, "network type", "%s", network_type_of(ours), network_type_of(theirs));
    else if (are_stuck_at_mtu(ours, theirs))
        DISAGREE(found, "MTU", "%d", ours->mtu, theirs->mtu);
}

/* A digest cannot be checked without its key. But hellos that agree in all else, and that both ends
 * keep ignoring, must be signed with different ones. */
static bool differ_in_secret(const struct terms *ours, const struct terms *theirs)
{
    return ours->authentication == AUTH_PASSWORD || !ours->router_id
               ? ours->secret != theirs->secret
               : ours->authentication && ours->lonely_hellos >= ATTEMPTS &&
                     theirs->lonely_hellos >= ATTEMPTS;
}

struct disagreement terms_compare(const struct router *router, const struct terms *ours,
                                  const struct terms *theirs)
{
    const struct settings *settings = &router->config.settings;
    bool is_ospf = settings->protocol == PROTOCOL_OSPF;
    struct disagreement found = {0};

    if (is_ospf ? !terms_are_current(ours, router->now) || !terms_are_current(theirs, router->now)
                : !ours->stated_at || !theirs->stated_at)
        return found;
    if (ours->version != theirs->version)
        DISAGREE(&found, "version", "%d", ours->version, theirs->version);
    else if (ours->authentication != theirs->authentication)
        DISAGREE(&found, "authentication", "%s", authentication_of(ours),
                 authentication_of(theirs));
    else if (is_ospf)
        compare_ospf(ours, theirs, &found);
    found.never_rests = found.kind && strcmp(found.kind, "MTU") == 0;
    if (!found.kind && differ_in_secret(ours, theirs))
        DISAGREE(&found, "authentication", "%s", authentication_of(ours), "another");
    /* Updates come early or late by chance, so one in time does not do. */
    if (!found.kind && router->config.daemon_config &&
        terms_update_interval(ours) > settings->expiry * 3 / 4) {
        found.kind = "timers";
        snprintf(found.ours, sizeof found.ours, "updates %.0fs apart",
                 (double)terms_update_interval(ours) / SECOND);
        snprintf(found.theirs, sizeof found.theirs, "expiry=%s",
                 duration_text(settings->expiry).text);
    }
    return found;
}
