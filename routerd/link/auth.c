#include "routerd/link/auth.h"

#include "common/base/memory.h"
#include "routerd/core/timer.h"
#include "routerd/link/header.h"

#include <sodium.h>

enum { NUMBER_BYTES = 8, MAC_BYTES = 16, CHALLENGE_BURST = 4 };
#define CHALLENGE_INTERVAL (10 * MILLISECOND)

struct auth {
    /* One for each direction, so that nothing can be sent back or moved to another link. */
    uint8_t sending_key[KEY_BYTES];
    uint8_t receiving_key[KEY_BYTES];
    uint64_t epoch;
    uint64_t counter;
    struct buffer sealed;

    uint64_t peer_epoch; /* 0: none is believed */
    uint64_t highest;
    uint64_t seen[REPLAY_WINDOW / 64]; /* a ring of bits, by counter */
    uint64_t question;                 /* 0: none is open */
    struct rate_limit questions;
};

static uint64_t draw_nonzero(void)
{
    uint64_t number = 0;

    while (!number)
        randombytes_buf(&number, sizeof number);
    return number;
}

static void derive(const struct key *key, const char *from, const char *to, uint8_t *derived)
{
    /* No name holds a newline. */
    AUTO_FREE char *link = text_format("routerd seal 1\n%s\n%s", from, to);

    crypto_generichash(derived, KEY_BYTES, (const uint8_t *)link, strlen(link), key->bytes,
                       KEY_BYTES);
}

struct auth *auth_create(const struct key *key, const char *own_name, const char *peer_name)
{
    struct auth *auth = allocate(1, sizeof *auth);

    derive(key, own_name, peer_name, auth->sending_key);
    derive(key, peer_name, own_name, auth->receiving_key);
    auth->epoch = draw_nonzero();
    return auth;
}

void auth_free(struct auth *auth)
{
    if (!auth)
        return;
    buffer_free(&auth->sealed);
    sodium_memzero(auth, sizeof *auth);
    free(auth);
}

const void *auth_sign(struct auth *auth, const void *bytes, size_t length)
{
    struct buffer *sealed = &auth->sealed;
    uint8_t numbers[2 * NUMBER_BYTES];
    uint8_t mac[MAC_BYTES];

    put64(numbers, auth->epoch);
    put64(numbers + NUMBER_BYTES, ++auth->counter);
    buffer_truncate(sealed, 0);
    buffer_add(sealed, bytes, length);
    buffer_add(sealed, numbers, sizeof numbers);
    crypto_generichash(mac, sizeof mac, (const uint8_t *)sealed->data, sealed->length,
                       auth->sending_key, KEY_BYTES);
    buffer_add(sealed, mac, sizeof mac);
    return sealed->data;
}

static bool is_genuine(const struct auth *auth, const uint8_t *bytes, size_t length)
{
    uint8_t mac[MAC_BYTES];

    if (length <= AUTH_BYTES)
        return false;
    crypto_generichash(mac, sizeof mac, bytes, length - MAC_BYTES, auth->receiving_key, KEY_BYTES);
    return crypto_verify_16(mac, bytes + length - MAC_BYTES) == 0;
}

static uint64_t *word_of(struct auth *auth, uint64_t counter)
{
    return &auth->seen[counter % REPLAY_WINDOW / 64];
}

static uint64_t bit_of(uint64_t counter)
{
    return (uint64_t)1 << counter % 64;
}

/* False if the counter was seen before, or is too far behind to tell. */
static bool admit_counter(struct auth *auth, uint64_t counter)
{
    if (counter > auth->highest) {
        uint64_t ahead = counter - auth->highest;
        for (uint64_t back = 0; back < ahead && back < REPLAY_WINDOW; back++)
            *word_of(auth, counter - back) &= ~bit_of(counter - back);
        auth->highest = counter;
    }
    if (auth->highest - counter >= REPLAY_WINDOW || *word_of(auth, counter) & bit_of(counter))
        return false;
    *word_of(auth, counter) |= bit_of(counter);
    return true;
}

/* Whatever was sent before the answer may have been delivered to an earlier life of ours. */
static void believe(struct auth *auth, uint64_t epoch, uint64_t counter)
{
    auth->peer_epoch = epoch;
    auth->highest = counter;
    memset(auth->seen, 0xff, sizeof auth->seen);
}

/* A question stays the same until it is answered, so that a slow answer still counts. */
static uint64_t next_question(struct auth *auth, usec_t now)
{
    if (!rate_limit_take(&auth->questions, now, CHALLENGE_INTERVAL, CHALLENGE_BURST))
        return 0;
    if (!auth->question)
        auth->question = draw_nonzero();
    return auth->question;
}

static void write_reply(struct auth_reply *reply, uint64_t question, uint64_t answer)
{
    reply->is_due = question || answer;
    reply->bytes[0] = CHALLENGE_MARK;
    put64(reply->bytes + 1, question);
    put64(reply->bytes + 1 + NUMBER_BYTES, answer);
}

enum auth_verdict auth_check(struct auth *auth, const uint8_t *bytes, size_t length, usec_t now,
                             struct auth_reply *reply)
{
    reply->is_due = false;
    if (!is_genuine(auth, bytes, length))
        return AUTH_FORGED;
    length -= AUTH_BYTES;
    uint64_t epoch = get64(bytes + length);
    uint64_t counter = get64(bytes + length + NUMBER_BYTES);
    bool is_believed = epoch && epoch == auth->peer_epoch;

    if (is_believed && !admit_counter(auth, counter))
        return AUTH_REPLAYED;
    if (length != CHALLENGE_BYTES || bytes[0] != CHALLENGE_MARK) {
        if (is_believed)
            return AUTH_FRESH;
        write_reply(reply, next_question(auth, now), 0);
        return AUTH_UNPROVEN;
    }
    bool answers = auth->question && get64(bytes + 1 + NUMBER_BYTES) == auth->question;
    bool proves = answers && !is_believed;
    if (answers)
        auth->question = 0;
    if (proves)
        believe(auth, epoch, counter);
    write_reply(reply, is_believed || proves ? 0 : next_question(auth, now), get64(bytes + 1));
    return proves ? AUTH_PROOF : AUTH_CHALLENGE;
}
