#include "routerd/link/interface.h"

#include "routerd/link/auth.h"
#include "routerd/link/inbound.h"
#include "routerd/link/ip_link.h"

static struct auth *auth_of(struct neighbor *neighbor)
{
    const struct router *router = neighbor->router;

    if (!neighbor->auth)
        neighbor->auth = auth_create(&router->host.key, router->config.name, neighbor->config.name);
    return neighbor->auth;
}

static void send_signed(struct neighbor *neighbor, const void *bytes, size_t length)
{
    const struct host *host = &neighbor->router->host;

    host->send(host->context, neighbor, auth_sign(auth_of(neighbor), bytes, length),
               length + AUTH_BYTES);
}

/* Whether the router may believe the datagram. */
static bool is_authentic(struct neighbor *neighbor, const uint8_t *bytes, size_t length)
{
    struct router *router = neighbor->router;
    const char *name = neighbor->config.name;
    struct auth_reply reply;
    enum auth_verdict verdict = auth_check(auth_of(neighbor), bytes, length, router->now, &reply);

    if (reply.is_due && neighbor->config.status == LINK_UP)
        send_signed(neighbor, reply.bytes, sizeof reply.bytes);
    switch (verdict) {
    case AUTH_FORGED:
        router->counters.bad_seals++;
        report_complaint(router,
                         "dropped a packet from %s's address with a wrong seal; "
                         "do both ends have the same key, and the same names for each other?",
                         name);
        break;
    case AUTH_REPLAYED:
        router->counters.replays++;
        report_complaint(router, "dropped a replay of a packet from %s", name);
        break;
    case AUTH_PROOF:
        /* The hellos that led to the challenge were dropped. */
        neighbor_start(neighbor);
        break;
    case AUTH_UNPROVEN:
        router->counters.unproven++;
        break;
    case AUTH_CHALLENGE:
    case AUTH_FRESH:
        break;
    }
    return verdict == AUTH_FRESH;
}

static void send_to_host(struct neighbor *neighbor, const void *bytes, size_t length)
{
    const struct host *host = &neighbor->router->host;

    if (host->key.present)
        send_signed(neighbor, bytes, length);
    else
        host->send(host->context, neighbor, bytes, length);
}

static bool takes_stamp(const struct neighbor *neighbor, const uint8_t *bytes, size_t length)
{
    return is_bare_ip(bytes) && neighbor_is_routerd(neighbor) && ip_is_routing(bytes, length);
}

static uint64_t stamp_of(uint64_t sender_session, uint64_t receiver_session)
{
    return random_mix(sender_session) ^ receiver_session;
}

/* Not inlined, so that data packets do not pay for its buffer. */
__attribute__((noinline)) static void send_stamped(struct neighbor *neighbor, const void *bytes,
                                                   size_t length)
{
    uint8_t stamped[PACKET_MAX + STAMP_BYTES];

    memcpy(stamped, bytes, length);
    put64(stamped + length, stamp_of(neighbor->session, neighbor->peer_session));
    send_to_host(neighbor, stamped, length + STAMP_BYTES);
}

/* Takes the stamp off, if there is one. False if it is that of another adjacency. */
static bool check_stamp(const struct neighbor *neighbor, const uint8_t *bytes, size_t *length)
{
    if (!takes_stamp(neighbor, bytes, *length) ||
        *length != (size_t)get16(bytes + IP_AT_LENGTH) + STAMP_BYTES)
        return true;
    *length -= STAMP_BYTES;
    return get64(bytes + *length) == stamp_of(neighbor->peer_session, neighbor->session);
}

void interface_send(struct neighbor *neighbor, const void *bytes, size_t length)
{
    struct router *router = neighbor->router;

    if (neighbor->arrives_from) {
        interface_deliver(neighbor->arrives_from, (uint8_t *)bytes, length);
        return;
    }
    if (router->tap)
        router->tap(neighbor, true, bytes, length);
    if (takes_stamp(neighbor, bytes, length) && length <= PACKET_MAX)
        send_stamped(neighbor, bytes, length);
    else
        send_to_host(neighbor, bytes, length);
}

static bool ends_with_password(const struct host *host, const uint8_t *bytes, size_t length)
{
    return host->password && length > sizeof host->password &&
           memcmp(bytes + length - sizeof host->password, &host->password, sizeof host->password) ==
               0;
}

void interface_receive(struct neighbor *neighbor, uint8_t *bytes, size_t length)
{
    if (neighbor->router->host.key.present) {
        if (!is_authentic(neighbor, bytes, length))
            return;
        length -= AUTH_BYTES;
    } else if (ends_with_password(&neighbor->router->host, bytes, length)) {
        length -= sizeof neighbor->password;
    } else if (neighbor->password && neighbor->router->host.password) {
        /* Until the two have met, it may not have known that this router runs. */
        neighbor->router->counters.from_strangers += neighbor_is_up(neighbor);
        return;
    } else if (!neighbor->is_vouched_for && !neighbor_vouch(neighbor)) {
        return;
    }
    if (!check_stamp(neighbor, bytes, &length))
        return;
    if (!neighbor->inbound || !inbound_take(neighbor, bytes, length))
        interface_deliver(neighbor, bytes, length);
}

void interface_deliver(struct neighbor *neighbor, uint8_t *bytes, size_t length)
{
    struct router *router = neighbor->router;
    bool link_is_up = neighbor->config.status == LINK_UP;

    if (router->tap && link_is_up)
        router->tap(neighbor, false, bytes, length);
    if (is_bare_ip(bytes))
        ip_link_receive(neighbor, bytes, length);
    else if (bytes[0] != '{')
        router->packets->receive(neighbor, bytes, length);
    else if (link_is_up)
        neighbor_receive(neighbor, (const char *)bytes, length);
}

void interface_free(struct neighbor *neighbor)
{
    auth_free(neighbor->auth);
    neighbor->auth = NULL;
}
