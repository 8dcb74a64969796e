/* Why packets that arrive take this path, and not one by another neighbour. */
#include "common/network/traits.h"
#include "ctl/judge/offers.h"
#include "ctl/judge/why.h"
#include "ctl/task/words.h"

enum { NEIGHBORS_TOLD = 12, BRANCHES_TOLD = 3 };

struct choice {
    struct question *question;
    const struct walk *walk;
    const struct config *config; /* the source's */
    const struct way *way;
    const char *entry; /* of its table */
    json_t *offers;    /* NULL unless its protocol says how it ranks them */
    const char *rule;
    cost_t cost;
};

/* Whether the source has a shorter prefix for the address: by this neighbour, unless NO_NODE. */
static bool has_shorter_match(const struct choice *choice, node_t neighbor)
{
    const struct walk *walk = choice->walk;
    const struct live_tables *tables = &walk->snapshot->tables;
    node_t source = choice->question->source;

    for (size_t i = 0; i < walk->cover_count && walk->covers[i] != choice->way->entry; i++) {
        const struct live_route *route = live_route(tables, source, walk->covers[i]);
        if (route && (neighbor == NO_NODE || live_goes_via(tables, source, route, neighbor)))
            return true;
    }
    return false;
}

/* All that can be said where the protocol says nothing: what the neighbour's table holds. */
static json_t *offer_as_seen(const struct choice *choice, const struct arc *arc)
{
    const struct way *theirs = &choice->walk->ways[arc->to];
    cost_t cost = cost_add(arc->cost, walk_stated_cost(choice->walk, arc->to));

    return json_pack("{sssoss}", "via", question_name(choice->question, arc->to), "cost",
                     cost_to_json(cost), "reason",
                     cost < COST_INFINITY                           ? "seen"
                     : theirs->route || theirs->fate == FATE_UNSEEN ? "no cost"
                                                                    : "no route");
}

static void reject(struct choice *choice, const struct arc *arc, json_t *rejected)
{
    struct question *question = choice->question;
    const char *source = choice->config->name, *name = question_name(question, arc->to);
    const json_t *ranked = offer_of(choice->offers, name);
    json_auto_t *offer = ranked ? json_deep_copy(ranked) : offer_as_seen(choice, arc);
    /* Where routers hold a map, a neighbour tells all the same. */
    json_auto_t *theirs = ranked && !traits_of(&choice->config->settings)->holds_map &&
                                  snapshot_has_table(&question->snapshot, arc->to)
                              ? lab_offers(question->lab, arc->to, choice->entry)
                              : NULL;
    const json_t *told = offer_of(theirs, source);
    const json_t *used = offer_of(choice->offers, question_name(question, choice->way->next));

    if (json_is_null(json_object_get(offer, "cost")) && has_shorter_match(choice, arc->to))
        json_object_set_new(offer, "reason", json_string("shorter prefix"));
    if (strcmp(offer_reason(offer, told), "kept back") == 0 &&
        cost_add(arc->cost, choice->walk->ways[arc->to].cost) < choice->cost)
        choice->rule = "policy";
    json_array_append_new(rejected, json_pack("{sssOsoss}", "via", name, "cost",
                                              json_object_get(offer, "cost"), "reason",
                                              offer_describe(source, offer, told, used), "kind",
                                              offer_reason(offer, told)));
}

static json_t *list_rejected(struct choice *choice)
{
    const struct walk *walk = choice->walk;
    node_t source = choice->question->source;
    json_t *rejected = json_array();

    ARC_FOREACH (arc, walk->graph, source)
        if (choice->way->route && !live_is_down(&walk->snapshot->tables, source, arc->to) &&
            !live_goes_via(&walk->snapshot->tables, source, choice->way->route, arc->to))
            reject(choice, arc, rejected);
    json_array_sort(rejected, offers_compare);
    return rejected;
}

/* Sets the rule, unless it is the protocol's, and says it. */
static void tell_rule(struct choice *choice)
{
    struct question *question = choice->question;
    const struct config *config = choice->config;
    const struct protocol_traits *traits = traits_of(&config->settings);
    struct cause fixed = cause_of_fixed_route(choice->walk, question->source);

    if (fixed.kind)
        question_cite(question, "", &fixed);
    else if (traits->is_static)
        question_say(question, "The route is static: it was the best when the lab started.");
    else if (config->daemon || config->routing_program)
        question_say(question, "%s's %s chose the route, and does not say why.", config->name,
                     config->daemon ? "daemon" : "routing program");
    else if (strcmp(choice->rule, "policy") == 0)
        question_say(question, "Policy chose the route, although another costs no more.");
    else if (strcmp(choice->rule, "area") == 0)
        question_say(question,
                     "The order of areas chose the route, although another costs no more.");
    else
        question_say(question, "That is the least %s among what its neighbours offer.",
                     settings_count_hops(&config->settings) ? "number of hops" : "cost");
    if (fixed.kind || traits->is_static)
        choice->rule = "fixed";
    else if (config->daemon || config->routing_program)
        choice->rule = config->daemon ? "daemon" : "program";
    else if (choice->way->entry == choice->walk->default_route)
        choice->rule = "default route";
    else if (has_shorter_match(choice, NO_NODE))
        choice->rule = "longest prefix";
}

static void tell_entry(const struct choice *choice)
{
    if (choice->way->entry == choice->walk->default_route)
        question_say(choice->question,
                     "%s has no route of its own there, and takes its default route.",
                     choice->config->name);
    else if (choice->walk->is_by_address)
        question_say(choice->question, "It goes by %s, %s.", choice->entry,
                     has_shorter_match(choice, NO_NODE)
                         ? "the longest of its prefixes that cover the address"
                         : "its only prefix that covers the address");
}

static bool leaks_to(const struct choice *choice, node_t router, node_t neighbor)
{
    struct question *question = choice->question;

    if (!snapshot_has_table(&question->snapshot, router) ||
        !question->snapshot.model.configs[router].addressing.leaks)
        return false;
    json_auto_t *offers = lab_offers(question->lab, router, choice->entry);
    return strcmp(json_text_or(offer_of(offers, question_name(question, neighbor)), "told", ""),
                  "leak") == 0;
}

/* What shapes the path beyond the source. */
static void tell_of_the_way(struct choice *choice)
{
    struct question *question = choice->question;

    for (size_t i = 1; i < question->length; i++) {
        node_t router = question->path[i];
        struct cause fixed = cause_of_fixed_route(choice->walk, router);
        struct cause lie = cause_of_lie(choice->walk, choice->way->entry, router);
        struct cause leak = {.kind = CAUSE_LEAK, .router = router};
        bool leaks = leaks_to(choice, router, question->path[i - 1]);
        if (fixed.kind)
            question_cite(question, "On the way, ", &fixed);
        if (lie.kind || leaks)
            question_cite(question, "On the way, ", leaks ? &leak : &lie);
        if (choice->offers && strcmp(choice->rule, "fixed") != 0 &&
            (leaks || (lie.kind && choice->way->route->cost != choice->cost)))
            choice->rule = leaks ? "leak" : "lie";
    }
}

static void tell_of_links(const struct choice *choice)
{
    struct question *question = choice->question;
    size_t branches = 0, count;

    for (size_t i = 0; i + 1 < question->length; i++) {
        node_t router = question->path[i], next = question->path[i + 1];
        const node_t *via = walk_next_hops(choice->walk, router, &count);
        const struct topology_link *link =
            &question->snapshot.model.topology.links[walk_link(choice->walk, router, next)->link];
        uint32_t loss = (link->source == router ? link->forward : link->reverse).loss;
        AUTO(buffer) others = {0};
        for (size_t hop = 0; hop < count; hop++)
            if (via[hop] != next && walk_link(choice->walk, router, via[hop]))
                buffer_printf(&others, "%s%s", others.length ? " and " : "",
                              question_name(question, via[hop]));
        if (others.length && branches++ < BRANCHES_TOLD)
            question_say(question, "%s also sends some flows by %s, and those arrive too.",
                         question_name(question, router), others.data);
        if (loss)
            question_say(question, "Link %s–%s loses %g%% of them.",
                         question_name(question, router), question_name(question, next),
                         100.0 * loss / LOSS_ALL);
    }
}

static void tell_rejected(struct question *question, const json_t *rejected)
{
    size_t count = json_array_size(rejected);

    for (size_t i = 0; i < count && i < NEIGHBORS_TOLD; i++)
        question_say(question, "Not by %s: %s.",
                     json_text_or(json_array_get(rejected, i), "via", ""),
                     json_text_or(json_array_get(rejected, i), "reason", ""));
    if (count > NEIGHBORS_TOLD)
        question_say(question, "Nor by %zu more, which --json lists.", count - NEIGHBORS_TOLD);
}

static void tell_choice(struct choice *choice)
{
    struct question *question = choice->question;
    cost_t believed = choice->way->route->cost;
    AUTO_FREE char *path = question_path(question);

    question_say(question, "%s reaches %s by %s, at cost %s.", choice->config->name,
                 question->snapshot.target.word, path, cost_text(choice->cost).text);
    tell_entry(choice);
    tell_rule(choice);
    tell_of_the_way(choice);
    if (believed != choice->cost && believed < COST_INFINITY && strcmp(choice->rule, "fixed") != 0)
        question_say(question, "%s's table gives the cost as %s.", choice->config->name,
                     cost_text(believed).text);
    tell_of_links(choice);
}

void explain_route(struct question *question)
{
    const struct way *way = &question->walk.ways[question->source];
    struct choice choice = {.question = question,
                            .walk = &question->walk,
                            .config = &question->snapshot.model.configs[question->source],
                            .way = way,
                            .rule = "own",
                            .cost = way->cost};
    struct buffer command = {0};

    if (way->route) {
        choice.entry = question_name(question, way->entry);
        choice.offers = lab_offers(question->lab, question->source, choice.entry);
        choice.rule = json_text_or(choice.offers, "rule", "least cost");
        if (settings_are_adaptive(&choice.config->settings))
            choice.cost = way->route->cost;
    }
    json_t *rejected = list_rejected(&choice);
    if (way->route)
        tell_choice(&choice);
    else
        question_say(question, "Packets for %s are %s's own.", question->snapshot.target.word,
                     choice.config->name);
    tell_rejected(question, rejected);
    buffer_add_text(&command, choice.offers ? "ctl show distances " : "ctl show tree ");
    buffer_add_word(&command, choice.offers ? choice.config->name : question->snapshot.target.word);
    json_object_update_new(question->answer,
                           json_pack("{sosssoso}", "cost", cost_to_json(choice.cost), "rule",
                                     choice.rule, "rejected", rejected, "command",
                                     json_of_buffer(&command)));
    json_decref(choice.offers);
}
