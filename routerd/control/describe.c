/* What ctl's model of the lab needs to know of a router:
 *
 *   {"config": CONFIG, "key": FINGERPRINT?, "unmet": {NEIGHBOUR: true}?,
 *    "mismatches": {NEIGHBOUR: {"kind": WORD, "ours": TEXT, "theirs": TEXT}}?, "router_id": IP?}
 *
 * Unmet are the neighbours that are not up although the link is. Mismatches are those that configs
 * do not show; ctl/lab/model/mismatch.c has the words. The router ID is that of a daemon's hellos.
 */
#include "common/base/json.h"
#include "routerd/core/request.h"
#include "routerd/routing/protocol.h"

#include <sodium.h>

/* Enough to tell two keys apart, and of no use for finding one. */
static json_t *fingerprint_of(const struct key *key)
{
    static const unsigned char purpose[] = "routerd key fingerprint";
    unsigned char hash[crypto_generichash_BYTES_MIN];

    if (!key->present)
        return NULL;
    crypto_generichash(hash, sizeof hash, purpose, sizeof purpose, key->bytes, KEY_BYTES);
    return json_sprintf("key %02x%02x%02x", hash[0], hash[1], hash[2]);
}

static void handle_describe(void *state, struct request *request)
{
    struct router *router = state;
    json_auto_t *unmet = json_object();

    NEIGHBOR_FOREACH (neighbor, router)
        if (!neighbor->retired && !neighbor_is_up(neighbor) && neighbor->config.status == LINK_UP)
            json_object_set_new(unmet, neighbor->config.name, json_true());
    json_t *reply = json_pack("{sO so* sO*}", "config", router->config.json, "key",
                              fingerprint_of(&router->host.key), "unmet",
                              json_object_size(unmet) ? unmet : NULL);
    if (router->protocol->describe)
        router->protocol->describe(feature_state(router, FEATURE_ROUTING), reply);
    NEIGHBOR_FOREACH (neighbor, router)
        if (!neighbor->retired && neighbor->disagreement)
            json_object_set(member_object(reply, "mismatches"), neighbor->config.name,
                            neighbor->disagreement);
    request_reply(request, reply);
}

static const struct request_handler requests[] = {{"describe", handle_describe}, {0}};

const struct feature describe_feature = {.requests = requests};
