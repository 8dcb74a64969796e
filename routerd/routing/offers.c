#include "routerd/routing/offers.h"

#include "common/base/json.h"
#include "routerd/core/request.h"

#define REASON_WORD(name, word) [REASON_##name] = (word),
static const char *const reason_words[] = {REASONS(REASON_WORD)};

struct inquiry {
    const struct router *router;
    account_for_offer *account;
    const void *context;
    struct buffer reply;
};

static bool leads_by(const struct route *route, const struct neighbor *neighbor)
{
    for (size_t i = 0; route && i < route->via_count; i++)
        if (route_via(route)[i] == neighbor->port)
            return true;
    return false;
}

static struct offer_account account_for(const struct inquiry *inquiry,
                                        const struct neighbor *neighbor, node_t destination)
{
    const struct fib *fib = inquiry->router->fib;
    const struct route *route = fib_learned_route(fib, destination);
    struct offer_account offer = {.cost = COST_INFINITY};

    if (destination != NO_NODE && destination != SELF)
        offer = inquiry->account(inquiry->context, neighbor, destination);
    if (fib_is_own(fib, destination))
        offer.reason = REASON_OWN_PREFIX;
    else if (leads_by(route, neighbor))
        offer.reason = NO_REASON;
    else if (!offer.reason && offer.cost == COST_INFINITY)
        offer.reason = REASON_NO_OFFER;
    else if (!offer.reason)
        offer.reason = reason_for_losing(
            rank_by(offer.cost, route ? route->cost : COST_INFINITY, REASON_DEARER));
    return offer;
}

static void write_offer(const struct neighbor *neighbor, const struct offer_account *offer,
                        struct buffer *out)
{
    buffer_add_text(out, "{\"via\":");
    buffer_add_quoted(out, neighbor->config.name);
    buffer_add_text(out, ",\"cost\":");
    buffer_add_cost(out, offer->cost);
    buffer_add_text(out, offer->reason ? ",\"reason\":" : ",\"reason\":null");
    if (offer->reason)
        buffer_add_quoted(out, reason_words[offer->reason]);
    if (offer->told)
        buffer_printf(out, ",\"told\":\"%s\"", reason_words[offer->told]);
    if (offer->from)
        buffer_printf(out, ",\"from\":\"%s\"", offer->from);
    buffer_add_char(out, '}');
}

static void write_offers(struct inquiry *inquiry, node_t destination)
{
    const struct route *route = fib_learned_route(inquiry->router->fib, destination);
    struct buffer *out = &inquiry->reply;
    const char *rule = "least cost";

    buffer_add_text(out, "\"offers\":[");
    NEIGHBOR_FOREACH (neighbor, inquiry->router) {
        if (!neighbor_is_up(neighbor))
            continue;
        struct offer_account offer = account_for(inquiry, neighbor, destination);
        buffer_add_comma(out);
        write_offer(neighbor, &offer, out);
        if (!route || offer.cost > route->cost)
            continue;
        if (offer.reason == REASON_AREA)
            rule = "area";
        if (offer.reason == REASON_POLICY || offer.reason == REASON_LONGER_AS_PATH)
            rule = "policy";
    }
    buffer_printf(out, "],\"rule\":\"%s\"", rule);
}

static void write_distances(struct inquiry *inquiry, bool with_reasons)
{
    const struct router *router = inquiry->router;
    struct buffer *out = &inquiry->reply;

    for (node_t destination = SELF + 1; destination < router->names.count; destination++) {
        if (names_is_vacant(&router->names, destination) ||
            (!names_is_prefix(&router->names, destination) &&
             !settings_route_names(&router->config.settings)))
            continue;
        buffer_add_comma(out);
        buffer_add_name(out, &router->names, destination);
        buffer_add_text(out, ":{");
        NEIGHBOR_FOREACH (neighbor, router) {
            if (!neighbor_is_up(neighbor))
                continue;
            struct offer_account offer = account_for(inquiry, neighbor, destination);
            buffer_add_comma(out);
            buffer_add_quoted(out, neighbor->config.name);
            buffer_add_char(out, ':');
            if (with_reasons)
                write_offer(neighbor, &offer, out);
            else
                buffer_add_cost(out, offer.cost);
        }
        buffer_add_char(out, '}');
    }
}

void offers_reply(const struct router *router, account_for_offer *account, const void *context,
                  struct request *request)
{
    struct inquiry inquiry = {router, account, context, {0}};
    const char *destination = json_text_or(request->body, "destination", "");

    buffer_add_char(&inquiry.reply, '{');
    if (strcmp(json_text_or(request->body, "request", ""), "offers") == 0)
        write_offers(&inquiry, names_find(&router->names, destination));
    else
        write_distances(&inquiry, member_is_true(request->body, "reasons"));
    buffer_add_char(&inquiry.reply, '}');
    request_reply_text(request, &inquiry.reply);
}
