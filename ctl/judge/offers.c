#include "ctl/judge/offers.h"

#include "common/base/memory.h"
#include "ctl/lab/model/ask.h"

json_t *lab_offers(struct lab *lab, node_t router, const char *destination)
{
    json_t *reply = lab_try_to_ask(
        lab, router, json_pack("{ssss}", "request", "offers", "destination", destination));
    json_t *by_neighbor = json_object();

    ITEM_FOREACH (json_object_get(reply, "offers"), index, offer)
        json_object_set(by_neighbor, json_text_or(offer, "via", ""), offer);
    json_object_set_new(reply, "by_neighbor", by_neighbor);
    return reply;
}

const json_t *offer_of(const json_t *offers, const char *neighbor)
{
    return json_object_get(json_object_get(offers, "by_neighbor"), neighbor);
}

int offers_compare(const void *left, const void *right)
{
    const json_t *a = *(json_t *const *)left, *b = *(json_t *const *)right;
    int order = name_compare(json_text_or(a, "via", ""), json_text_or(b, "via", ""));

    return order ? order : strcmp(json_text_or(a, "kind", ""), json_text_or(b, "kind", ""));
}

/* Whether the neighbour knows better than the router why there is no offer. */
static bool offer_is_missing(const json_t *offer)
{
    return strcmp(json_text_or(offer, "reason", ""), "no offer") == 0;
}

const char *offer_reason(const json_t *offer, const json_t *told)
{
    const char *reason = json_text_or(offer, "reason", "overruled");

    if (!offer_is_missing(offer))
        return reason;
    reason = json_text_or(told, "told", reason);
    return strcmp(reason, "policy") == 0 ? "kept back" : reason;
}

/* $R is the router, $C the offer's cost, $M how much more that is than the route's, and $F and $U
 * whom the offer and the route come from. */
static const char *pattern_for(const char *reason)
{
    static const char *const patterns[][2] = {
        {"dearer", "it would cost $C, which is $M more"},
        {"tie", "it would also cost $C, but $R keeps only one next hop"},
        {"policy", "its path, at $C, comes from a $F, and $R prefers one from a $U"},
        {"longer AS path", "its path, at $C, crosses more ASes"},
        {"area",
         "its path, at $C, ranks lower: a route within an area comes first, then the backbone"},
        {"own prefix", "$R announces the prefix itself"},
        {"not yet taken", "it would cost $C, but $R has not taken that up yet"},
        {"no offer", "it offers no route"},
        {"infinity", "its cost has reached infinity"},
        {"hop bound", "its path has more hops than there are routers, so it must be a loop"},
        {"not remembered", "$R remembers only the route that it uses"},
        {"refused origin", "$R validates origins, and refuses that of its path"},
        {"held down", "the route is held down until the neighbours have answered"},
        {"loop in path", "its path leads back through $R or its AS"},
        {"poisoned", "it goes through $R itself, and so advertises infinity (poisoned reverse)"},
        {"split horizon", "it goes through $R itself, and so keeps silent (split horizon)"},
        {"outside the area", "its area does not learn of this destination"},
        {"kept back", "its policy keeps its route from $R"},
        {"lie", "it lies about its cost"},
        {"overruled", "it would cost $C, but a fixed route overrules it"},
        {"shorter prefix", "it offers only a shorter prefix"},
        {"seen", "by its table it would cost $C"},
        {"no cost", "it has a route, at a cost that it does not give"},
        {"no route", "it has no route"},
    };

    for (size_t i = 0; i < COUNT_OF(patterns); i++)
        if (strcmp(patterns[i][0], reason) == 0)
            return patterns[i][1];
    return reason;
}

json_t *offer_describe(const char *router, const json_t *offer, const json_t *told,
                       const json_t *used)
{
    cost_t cost = COST_INFINITY, best = 0;
    struct buffer out = {0};

    config_cost(json_object_get(offer, "cost"), &cost);
    config_cost(json_object_get(used, "cost"), &best);
    for (const char *at = pattern_for(offer_reason(offer, told)); *at; at++) {
        if (*at != '$')
            buffer_add_char(&out, *at);
        else if (*++at == 'C' || *at == 'M')
            buffer_add_text(&out, cost_text(*at == 'C' ? cost : cost - best).text);
        else
            buffer_add_text(&out, *at == 'R' ? router
                                             : json_text_or(*at == 'F' ? offer : used, "from",
                                                            "router of its own AS"));
    }
    if (!offer_is_missing(offer) && strcmp(json_text_or(told, "told", ""), "lie") == 0)
        buffer_add_text(&out, ", by its lie");
    return json_of_buffer(&out);
}

static json_t *ask_distances(struct lab *lab, node_t router)
{
    return lab_try_to_ask(lab, router,
                          json_pack("{sssb}", "request", "distances", "reasons", true));
}

static void explain_column(struct lab *lab, const char *router, json_t *table, const char *via,
                           json_t *explanations)
{
    json_auto_t *theirs = NULL, *by_kind = json_object();

    MEMBER_FOREACH (table, destination, row) {
        const json_t *offer = json_object_get(row, via);
        if (!json_is_null(json_object_get(offer, "cost")))
            continue;
        if (!theirs && !(theirs = ask_distances(lab, names_find(&lab->names, via))))
            theirs = json_object();
        const json_t *told = json_object_get(json_object_get(theirs, destination), router);
        const char *kind = offer_reason(offer, told);
        if (!json_object_get(by_kind, kind)) {
            json_object_set_new(by_kind, kind,
                                json_pack("{sssssos[]}", "via", via, "kind", kind, "reason",
                                          offer_describe(router, offer, told, NULL),
                                          "destinations"));
            json_array_append(explanations, json_object_get(by_kind, kind));
        }
        json_array_append_new(json_object_get(json_object_get(by_kind, kind), "destinations"),
                              json_string(destination));
    }
}

json_t *lab_explain_infinities(struct lab *lab, node_t router)
{
    json_t *table = ask_distances(lab, router), *explanations = json_array();

    MEMBER_FOREACH (json_object_iter_value(json_object_iter(table)), via, each)
        explain_column(lab, lab_router_name(lab, router), table, via, explanations);
    ITEM_FOREACH (explanations, index, each)
        json_sort_names(json_object_get(each, "destinations"));
    json_array_sort(explanations, offers_compare);
    json_decref(table);
    return explanations;
}
