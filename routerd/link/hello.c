#include "routerd/link/hello.h"

#include "common/base/random.h"
#include "routerd/core/request.h"
#include "routerd/link/emulation.h"

#include <inttypes.h>

uint64_t hello_digest(const char *text, size_t length)
{
    uint64_t digest = length;
    uint64_t word = 0;

    for (; length >= sizeof word; text += sizeof word, length -= sizeof word) {
        memcpy(&word, text, sizeof word);
        digest = ((digest << 23 | digest >> 41) ^ word) * 0x9e3779b97f4a7c15u;
    }
    while (length > 0)
        word = word << 8 | (unsigned char)text[--length];
    return random_mix(random_mix(digest) ^ word) | 1;
}

void hello_write(struct neighbor *neighbor, bool ask)
{
    struct router *router = neighbor->router;
    const struct config *config = &router->config;
    struct buffer *out = neighbor_begin_datagram(neighbor, "hello");

    buffer_add_text(out, ",\"from\":");
    buffer_add_quoted(out, config->name);
    buffer_add_text(out, ",\"protocol\":");
    buffer_add_quoted(out, protocol_words[config->settings.protocol]);
    /* Jitter can part two hellos by twice its size. */
    buffer_add_count(
        out, "dead_ms",
        (uint64_t)((config->settings.dead + 2 * neighbor->config.quality.jitter) / MILLISECOND));
    buffer_add_count(out, "window", channel_window_to_offer(router));
    if (router->host.carrier_domain)
        buffer_add_count(out, "carrier", router->host.carrier_domain);
    if (neighbor->config.quality.delay || neighbor->config.quality.jitter)
        buffer_printf(out, ",\"delay_us\":%" PRId64 ",\"jitter_us\":%" PRId64,
                      neighbor->config.quality.delay, neighbor->config.quality.jitter);
    if (neighbor->config.area)
        buffer_printf(out, ",\"area\":%u", neighbor->config.area);
    if (config->as)
        buffer_printf(out, ",\"as\":%u", config->as);
    if (protocol_traits[config_protocol(config)].has_queries)
        buffer_add_text(out, ",\"queries\":true");
    if (router->rank)
        buffer_add_count(out, "rank", router->rank);
    if (router->roster_count)
        buffer_add_count(out, "roster", router->roster_count);
    if (ask)
        buffer_add_text(out, ",\"ask\":true");
    buffer_add_char(out, '}');
}

static usec_t duration_or_zero(const struct token *object, const char *key)
{
    uint64_t duration = token_count_or(object, key, 0);

    return duration <= DURATION_MOST ? (usec_t)duration : 0;
}

bool hello_check_match(const struct neighbor *neighbor, const struct token *hello,
                       struct error *error)
{
    const char *ours = protocol_words[neighbor->router->config.settings.protocol];
    const struct token *name = token_member(hello, "from");
    const struct token *protocol = token_member(hello, "protocol");
    uint64_t area = token_count_or(hello, "area", 0);

    if (!token_equals(name, neighbor->config.name))
        return fail(error, "name mismatch: the router at %s calls itself %.*s",
                    address_text(&neighbor->config.address).text, (int)name->length, name->text);
    if (!token_equals(protocol, ours))
        return fail(error, "protocol mismatch: it runs %.*s and this router runs %s",
                    (int)protocol->length - 2, protocol->text + 1, ours);
    if (area != neighbor->config.area)
        return fail(error, "area mismatch: it puts the link in area %u and this router in %u",
                    (unsigned)area, neighbor->config.area);
    return true;
}

json_t *hello_describe_mismatch(const struct neighbor *neighbor, const struct token *hello)
{
    const char *keys[] = {"from", "protocol"}, *kinds[] = {"name", "protocol"};
    const char *ours[] = {neighbor->config.name,
                          protocol_words[neighbor->router->config.settings.protocol]};

    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const struct token *theirs = token_member(hello, keys[i]);
        if (!token_equals(theirs, ours[i]))
            return json_pack("{ssssso*}", "kind", kinds[i], "ours", ours[i], "theirs",
                             json_stringn(theirs->text + 1, theirs->length - 2));
    }
    return json_pack("{sssoso}", "kind", "area", "ours", json_sprintf("%u", neighbor->config.area),
                     "theirs", json_sprintf("%u", (unsigned)token_count_or(hello, "area", 0)));
}

void hello_adopt_terms(struct neighbor *neighbor, const struct token *hello)
{
    uint64_t dead_ms = token_count_or(hello, "dead_ms", 0);

    neighbor->peer_dead = dead_ms && dead_ms <= 4 * 86400000
                              ? (usec_t)dead_ms * MILLISECOND
                              : neighbor->router->config.settings.dead;
    neighbor->peer_delay = duration_or_zero(hello, "delay_us");
    neighbor->peer_jitter = duration_or_zero(hello, "jitter_us");
    neighbor->peer_carrier_domain = token_count_or(hello, "carrier", 0);
    neighbor->peer_as = (uint32_t)token_count_or(hello, "as", 0);
    neighbor->peer_rank = (uint32_t)token_count_or(hello, "rank", 0);
    neighbor->shares_roster = neighbor_is_local(neighbor) && neighbor->router->roster_count &&
                              token_count_or(hello, "roster", 0) == neighbor->router->roster_count;
    neighbor->peer_answers_queries = token_says(hello, "queries");
    channel_set_window(neighbor, token_count_or(hello, "window", UINT64_MAX));
}
