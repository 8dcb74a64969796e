#include "routerd/link/tally.h"

#include "routerd/core/request.h"
#include "routerd/link/emulation.h"

#define TALLY_INTERVAL (250 * MILLISECOND)

/* A notice of lateness holds this long, and is repeated after half of it. */
#define LATENESS_HOLDS (2 * MILLISECOND)

enum form { TALLY, ANSWER, LATENESS };
enum { AT_FORM = 1, AT_SESSION = 4, AT_ECHO = 12, AT_COUNT = 20, TALLY_SIZE = 28 };

/* It skips the emulation, so that it follows the very packets that it counts. */
static void send_tally(struct neighbor *neighbor, enum form form, uint64_t count)
{
    uint8_t bytes[TALLY_SIZE] = {KIND_TALLY, (uint8_t)form};

    put64(bytes + AT_SESSION, neighbor->session);
    put64(bytes + AT_ECHO, neighbor->peer_session);
    put64(bytes + AT_COUNT, count);
    if (neighbor->config.status == LINK_UP)
        interface_send(neighbor, bytes, sizeof bytes);
}

static void on_timer(void *owner)
{
    struct neighbor *neighbor = owner;
    struct tally *tally = emulation_tally(neighbor);

    if (tally->answered == tally->sent)
        return;
    send_tally(neighbor, TALLY, tally->sent);
    tally_schedule(neighbor, tally);
}

void tally_schedule(struct neighbor *neighbor, struct tally *tally)
{
    /* A router of the user's need not know of tallies. */
    if (neighbor->config.external)
        return;
    tally->timer.fire = on_timer;
    tally->timer.owner = neighbor;
    timer_set(&neighbor->router->timers, &tally->timer, neighbor->router->now + TALLY_INTERVAL);
}

void tally_tell_lateness(struct neighbor *neighbor, struct tally *tally)
{
    const struct router *router = neighbor->router;

    if (neighbor->config.external || (router->now - tally->told.at < LATENESS_HOLDS / 2 &&
                                      router->lateness < tally->told.amount + LATENESS_LEAST))
        return;
    tally->told = (struct lateness){router->lateness, router->now};
    send_tally(neighbor, LATENESS, (uint64_t)router->lateness);
}

usec_t tally_lateness(const struct neighbor *neighbor)
{
    const struct lateness *heard = &emulation_tally(neighbor)->heard;

    return neighbor->router->now - heard->at < LATENESS_HOLDS ? heard->amount : 0;
}

void tally_reset(struct neighbor *neighbor, struct tally *tally)
{
    timer_cancel(&neighbor->router->timers, &tally->timer);
    *tally = (struct tally){.missing_ever = tally->missing_ever};
}

bool tally_receive(struct neighbor *from, const uint8_t *bytes, size_t length, uint64_t *dropped)
{
    struct tally *tally = emulation_tally(from);

    if (length != TALLY_SIZE || get64(bytes + AT_COUNT) > INT64_MAX / 65536)
        return false;
    if (!neighbor_is_up(from) || get64(bytes + AT_SESSION) != from->peer_session ||
        get64(bytes + AT_ECHO) != from->session)
        return true;
    uint64_t count = get64(bytes + AT_COUNT);
    if (bytes[AT_FORM] == LATENESS) {
        tally->heard =
            (struct lateness){count < DURATION_MOST ? (usec_t)count : 0, from->router->now};
        return true;
    }
    if (bytes[AT_FORM] == ANSWER) {
        if (count > tally->answered && count <= tally->sent)
            tally->answered = count;
        return true;
    }
    tally_follow_session(from, tally);
    if (count > tally->received + tally->missing) {
        uint64_t more = count - tally->received - tally->missing;
        tally->missing += more;
        tally->missing_ever += more;
        *dropped += more;
    }
    send_tally(from, ANSWER, count);
    return true;
}
