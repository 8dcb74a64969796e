/* What the values of a record say about a node or a link. */
#include "common/network/address.h"
#include "common/network/prefix.h"
#include "ctl/topology/keys.h"

#include <arpa/inet.h>
#include <math.h>

bool number_parse(const char *text, double *number)
{
    const char *rest = decimal_parse(text, number);

    return rest && !*rest && isfinite(*number);
}

/* The key may mean something else to the tool that wrote the file, so the way out is named. */
static bool refuse(const struct slot *slot, struct error *error)
{
    error_advise(error, "--ignore %s leaves it out", slot->key);
    return fail_at(error, "%s", slot->key);
}

/* A node may be described many times, as in each of its rows of a table. */
static bool agrees(bool is_same, const struct slot *slot, struct error *error)
{
    return is_same ||
           fail(error, "%s \"%.60s\" is not what was given for it before", slot->key, slot->value);
}

/* Spreadsheets and data frames write 7 as 7.0. */
static bool take_count(const struct slot *slot, uint32_t *count, struct error *error)
{
    uint64_t whole;
    double number;

    if (!slot->value)
        return true;
    if (number_parse(slot->value, &number) && number >= 0 && number <= UINT32_MAX &&
        number == floor(number))
        whole = (uint64_t)number;
    else if (!count_parse(slot->value, 0, UINT32_MAX, &whole, error))
        return refuse(slot, error);
    bool is_same = !*count || *count == whole;
    *count = (uint32_t)whole;
    return agrees(is_same, slot, error);
}

static bool take_switch(const struct slot *slot, bool *on, struct error *error)
{
    static const char *const words[] = {"false", "true", "off", "on", "no", "yes", "0", "1", NULL};
    int index = slot->value ? word_index(slot->value, words) : 0;

    *on |= index % 2 == 1;
    return index >= 0 || fail(error, "\"%s\" is not true or false", slot->value) ||
           refuse(slot, error);
}

/* "[1, 2]", "(1, 2)", "1,2" or "1 2". */
static bool pair_parse(const char *text, double *x, double *y)
{
    text = decimal_parse(text + strspn(text, "[( "), x);
    return text && decimal_parse(text + strspn(text, ", "), y) && isfinite(*x) && isfinite(*y);
}

static bool take_pair(const struct slot *slots, double *x, double *y)
{
    return slots[0].value && slots[1].value && number_parse(slots[0].value, x) &&
           number_parse(slots[1].value, y);
}

/* Maps mark an unknown place in many ways, so one that is no pair of numbers is simply absent. */
static void take_position(const struct slot *slots, struct topology_node *node)
{
    double x, y;

    if (node->has_position)
        return;
    node->has_position =
        take_pair(&slots[SLOT_LONGITUDE], &x, &y) ||
        (slots[SLOT_POSITION].value && pair_parse(slots[SLOT_POSITION].value, &x, &y)) ||
        take_pair(&slots[SLOT_X], &x, &y);
    node->has_position = node->has_position && fabs(x) < 1e15 && fabs(y) < 1e15;
    if (node->has_position) {
        node->x = x;
        node->y = y;
    }
}

static bool take_object(const struct slot *slot, const char *example, json_t **object,
                        struct error *error)
{
    if (!slot->value)
        return true;
    json_t *given = json_loads(slot->value, 0, NULL);
    bool is_same = !*object || json_equal(*object, given);
    json_decref(*object);
    *object = given;
    if (json_is_object(given))
        return agrees(is_same, slot, error);
    error_set(error, "expected %s, not %.60s", example, slot->value);
    return refuse(slot, error);
}

/* A JSON list, or prefixes between commas, semicolons or spaces. A node that is given twice has
 * those of both. Data sets use the same key for how many there are, which is passed over. */
static bool take_prefixes(const struct slot *slot, json_t **list, struct error *error)
{
    static const char separators[] = "[]\"',; \t\n";
    const char *text = slot->value;
    struct prefix prefix;
    double count;

    if (!text || number_parse(text, &count))
        return true;
    while (*(text += strspn(text, separators))) {
        AUTO_FREE char *word = text_copy_part(text, strcspn(text, separators));
        text += strlen(word);
        if (!prefix_parse(word, &prefix, error))
            return refuse(slot, error);
        if (!*list)
            *list = json_array();
        json_array_append_new(*list, json_string(prefix_text(&prefix).text));
    }
    return true;
}

/* An address or a host. */
static bool take_text(const struct slot *slot, char **text, struct error *error)
{
    if (!slot->value)
        return true;
    if (slot->meaning.slot == SLOT_ADDRESS
            ? !address_parse(slot->value, &(struct address){0}, error)
            : !name_check(slot->value, strlen(slot->value), error))
        return refuse(slot, error);
    *text = *text ? *text : text_copy(slot->value);
    return agrees(strcmp(*text, slot->value) == 0, slot, error);
}

static bool take_word(const struct slot *slot, const char *const *words, int *choice,
                      struct error *error)
{
    int before = *choice;

    if (slot->value && !choice_parse(key_plain(slot->value).text, words, choice, error) &&
        !choice_parse(slot->value, words, choice, error))
        return refuse(slot, error);
    return agrees(!before || before == *choice, slot, error);
}

bool take_node_attributes(struct draft *draft, struct draft_node *node)
{
    struct topology_node *details = &node->details;
    struct error *error = draft->error;
    struct slot slots[NODE_SLOTS] = {0};

    if (!fill_slots(draft, OF_NODE, slots))
        return false;
    const char *name = slots[SLOT_NAME].value;
    if (name && !node->name && !(node->name = text_composed(name)))
        node->name = text_copy(name);
    take_position(slots, details);
    return take_text(&slots[SLOT_ADDRESS], &details->address, error) &&
           take_text(&slots[SLOT_HOST], &details->host, error) &&
           take_count(&slots[SLOT_AS], &details->as, error) &&
           take_switch(&slots[SLOT_EXTERNAL], &details->external, error) &&
           take_word(&slots[SLOT_DAEMON], daemon_words, &details->daemon, error) &&
           take_prefixes(&slots[SLOT_PREFIXES], &details->prefixes, error) &&
           take_object(&slots[SLOT_ROUTES], "{\"DESTINATION\": \"NEIGHBOUR\"}", &details->routes,
                       error) &&
           take_object(&slots[SLOT_EXTRAS], "{\"leak\": true}", &details->extras, error) &&
           (!details->extras || json_check_keys(details->extras, extra_keys, error) ||
            refuse(&slots[SLOT_EXTRAS], error));
}

static bool take_cost(const struct draft *draft, const struct topology_link *link, const char *key,
                      const char *value, cost_t *cost, struct error *error)
{
    const char *source = draft_node_label(draft, link->source),
               *target = draft_node_label(draft, link->target);
    struct error cause;
    double number;
    const char *rest = decimal_parse(value, &number);

    if (!*value)
        return fail(error,
                    "%s of link %.128s–%.128s is null or empty; give a number, or leave the "
                    "key out for a cost of 1",
                    key, source, target);
    if (!cost_from_number(rest && !*rest ? number : NAN, cost, &cause))
        return fail(error, "%s \"%.40s\" of link %.128s–%.128s %s", key, value, source, target,
                    cause.message);
    *cost = llround(number * COST_UNIT * FINE);
    return true;
}

/* A fault waits for the settings, which may come last and may choose a metric without costs. */
static void take_own_cost(struct draft *draft, const struct topology_link *link,
                          const struct slot *slot, cost_t *cost)
{
    if (slot->value && !draft->bad_cost_line &&
        !take_cost(draft, link, slot->key, slot->value, cost, &draft->bad_cost))
        draft->bad_cost_line = draft->line;
}

/* Counts the links that have a number under the first key that looked like a cost. */
static void look_for_cost(struct draft *draft)
{
    struct tally *hint = &draft->cost_hint;
    double number;

    for (struct attribute at = {0}; record_next(&draft->record, &at);) {
        if (number_parse(at.value, &number) && number > 0 &&
            (hint->count ? strcmp(at.key, hint->example) == 0 : key_suggests_cost(at.key))) {
            tally_add(hint, draft->line, at.key, NULL);
            return;
        }
    }
}

static bool take_chosen_cost(struct draft *draft, struct topology_link *link)
{
    struct suggestion near = {.typed = draft->options->cost_from};

    link->forward.cost = link->reverse.cost = 0;
    for (struct attribute at = {0}; record_next(&draft->record, &at);) {
        bool reversed = strncasecmp(at.key, "reverse_", 8) == 0 && is_chosen(draft, at.key + 8);
        cost_t *cost = is_chosen(draft, at.key) ? &link->forward.cost
                       : reversed               ? &link->reverse.cost
                                                : NULL;
        if (cost && !*cost && *at.value &&
            !take_cost(draft, link, at.key, at.value, cost, draft->error)) {
            error_advise(draft->error, "without it, this link gets the median of the others");
            return false;
        }
        if (!cost && draft->link_count == 0)
            suggestion_offer(&near, at.key);
    }
    if (near.best)
        buffer_add_text(&draft->near_key, suggestion_phrase(&near));
    if (!link->reverse.cost)
        link->reverse.cost = link->forward.cost;
    return true;
}

/* A unit may hold a factor: 5 in units of 10us. */
static char *with_unit(double number, const char *unit)
{
    double factor;
    const char *rest = decimal_parse(unit, &factor);

    return text_format("%.15g%s", rest ? number * factor : number, rest ? rest : unit);
}

static bool take_impairment(const struct draft *draft, const struct slot *slot,
                            struct link_quality *quality)
{
    int place = slot->meaning.slot % SLOT_REVERSE;
    const char *unit = slot->meaning.unit;
    double number;
    bool bare = number_parse(slot->value, &number);

    if (bare && !*unit && is_chosen(draft, slot->key))
        return true;
    AUTO_FREE char *text = bare ? with_unit(number, unit) : text_copy(slot->value);
    bool valid = link_quality_set(quality, link_quality_keys[place], text, draft->error);
    if (!valid && bare && number > 0 && place < SLOT_QUEUE && !*unit)
        error_advise(draft->error, "--unit %s=UNIT gives the whole file one", slot->key);
    if (!valid)
        error_advise(draft->error, "--ignore %s leaves it out", slot->key);
    return valid;
}

/* OSPF writes area 1 as 0.0.0.1. */
static bool take_area(const struct slot *slot, uint32_t *area, struct error *error)
{
    struct in_addr dotted;

    if (!slot->value || inet_pton(AF_INET, slot->value, &dotted) != 1)
        return take_count(slot, area, error);
    *area = ntohl(dotted.s_addr);
    return true;
}

static bool take_distance(const struct slot *slot, double *distance, struct error *error)
{
    if (!slot->value)
        return true;
    if (*slot->meaning.unit && strcasecmp(slot->meaning.unit, "km") != 0)
        return fail(error, "%s is in km, and takes no other unit", slot->key);
    if (!number_parse(slot->value, distance) || *distance < 0 || *distance > 1e15)
        return fail(error, "\"%s\" is not a distance", slot->value) || refuse(slot, error);
    /* Two routers in one building are a known distance apart, and 0 means unknown. */
    *distance = fmax(*distance, 0.001);
    return true;
}

static bool take_details(struct draft *draft, const struct slot *slots, struct topology_link *link)
{
    int status = 0, relation = 0;

    for (int slot = 0; slot < 2 * SLOT_REVERSE; slot++) {
        if (slot == SLOT_REVERSE)
            link->reverse = link->forward;
        if (slot % SLOT_REVERSE != SLOT_COST && slots[slot].value &&
            !take_impairment(draft, &slots[slot],
                             slot < SLOT_REVERSE ? &link->forward : &link->reverse))
            return false;
    }
    if (!take_word(&slots[SLOT_STATE], link_status_words, &status, draft->error) ||
        !take_word(&slots[SLOT_RELATION], relation_words, &relation, draft->error))
        return false;
    link->status = (enum link_status)status;
    link->relation = (enum relation)relation;
    return take_area(&slots[SLOT_AREA], &link->area, draft->error) &&
           take_distance(&slots[SLOT_DISTANCE], &link->distance, draft->error);
}

bool take_link_attributes(struct draft *draft, struct draft_link *link)
{
    struct topology_link *details = &link->details;
    struct slot slots[LINK_SLOTS] = {0};

    if (!fill_slots(draft, OF_LINK, slots) || !take_details(draft, slots, details))
        return fail_at(draft->error, "link %.128s–%.128s", draft_node_label(draft, details->source),
                       draft_node_label(draft, details->target));
    for (int slot = SLOT_REVERSE; slot < 2 * SLOT_REVERSE; slot++)
        if (slots[slot].value)
            link->direction = DIRECTION_BOTH;
    if (draft->options->cost_from)
        return take_chosen_cost(draft, details);
    draft->has_costs |= slots[SLOT_COST].value != NULL;
    if (!draft->has_costs)
        look_for_cost(draft);
    details->forward.cost = COST_UNIT * FINE;
    take_own_cost(draft, details, &slots[SLOT_COST], &details->forward.cost);
    details->reverse.cost = details->forward.cost;
    take_own_cost(draft, details, &slots[SLOT_REVERSE + SLOT_COST], &details->reverse.cost);
    return true;
}
