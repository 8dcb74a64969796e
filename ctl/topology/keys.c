#include "ctl/topology/keys.h"

#include "common/base/memory.h"
#include "common/base/text.h"

#include <ctype.h>
#include <stdio.h>

struct key {
    const char *word;
    int slot;
    const char *unit;
};

#define KEY(name, place) .word = (name), .slot = (place)

static const struct key link_keys[] = {
    {KEY("cost", SLOT_COST)},
    {KEY("weight", SLOT_COST)},
    {KEY("metric", SLOT_COST)},
    {KEY("delay", SLOT_DELAY)},
    {KEY("latency", SLOT_DELAY)},
    {KEY("jitter", SLOT_JITTER)},
    {KEY("loss", SLOT_LOSS)},
    {KEY("packet_loss", SLOT_LOSS)},
    {KEY("rate", SLOT_RATE)},
    {KEY("linkspeedraw", SLOT_RATE), .unit = "bit"},
    {KEY("bandwidth", SLOT_RATE)},
    {KEY("capacity", SLOT_RATE)},
    {KEY("queue", SLOT_QUEUE)},
    {KEY("loss_burst", SLOT_LOSS_BURST)},
    {KEY("in_order", SLOT_IN_ORDER)},
    {KEY("area", SLOT_AREA)},
    {KEY("state", SLOT_STATE)},
    {KEY("relation", SLOT_RELATION)},
    {KEY("dist", SLOT_DISTANCE)},
    {KEY("distance", SLOT_DISTANCE)},
    {0},
};

static const struct key node_keys[] = {
    {KEY("name", SLOT_NAME)},
    {KEY("label", SLOT_NAME)},
    {KEY("address", SLOT_ADDRESS)},
    {KEY("host", SLOT_HOST)},
    {KEY("as", SLOT_AS)},
    {KEY("external", SLOT_EXTERNAL)},
    {KEY("daemon", SLOT_DAEMON)},
    {KEY("routes", SLOT_ROUTES)},
    {KEY("routerd", SLOT_EXTRAS)},
    {KEY("prefixes", SLOT_PREFIXES)},
    {KEY("pos", SLOT_POSITION)},
    {KEY("longitude", SLOT_LONGITUDE)},
    {KEY("lon", SLOT_LONGITUDE)},
    {KEY("lng", SLOT_LONGITUDE)},
    {KEY("long", SLOT_LONGITUDE)},
    {KEY("latitude", SLOT_LATITUDE)},
    {KEY("lat", SLOT_LATITUDE)},
    {KEY("x", SLOT_X)},
    {KEY("y", SLOT_Y)},
    {0},
};

/* The keys that a slip must not lose. */
static const char *const link_spellings[] = {
    "cost",           "weight",       "metric",       "delay",         "jitter",
    "loss",           "rate",         "queue",        "loss_burst",    "area",
    "state",          "relation",     "dist",         "reverse_cost",  "reverse_delay",
    "reverse_jitter", "reverse_loss", "reverse_rate", "reverse_queue", NULL};
static const char *const node_spellings[] = {"name",   "label", "address",  "as",     "external",
                                             "routes", "host",  "prefixes", "daemon", NULL};

/* Words in their own right that happen to lie next to one of ours. */
static const char *const no_slips[] = {"date",    "height", "host", "cost", "router",
                                       "labels",  "dst",    "dest", "post", "hosts",
                                       "metrics", "stats",  NULL};

static const char *const unit_words[] = {
    "us",     "µs",     "ms",     "s",    "bit",     "kbit",         "mbit",
    "gbit",   "tbit",   "bps",    "kbps", "mbps",    "gbps",         "bit/s",
    "kbit/s", "mbit/s", "gbit/s", "%",    "percent", "km",           "packets",
    "ns",     "usec",   "msec",   "sec",  "seconds", "milliseconds", "microseconds",
    "kb/s",   "mb/s",   "gb/s",   "kb",   "mb",      "gb",           "pct",
    NULL};

struct plain_key key_plain(const char *key)
{
    struct plain_key plain = {{0}};
    size_t length = 0;

    for (bool gap = false; *key; key++) {
        if (strchr(" \t\n_-()[]:", *key)) {
            gap = length > 0;
            continue;
        }
        if (length + 3 > sizeof plain.text)
            return (struct plain_key){{0}};
        if (gap || (*key == '%' && length))
            plain.text[length++] = '_';
        plain.text[length++] = (char)tolower((unsigned char)*key);
        gap = false;
    }
    return plain;
}

static bool look_up(const char *word, const struct key *keys, struct meaning *meaning)
{
    for (const struct key *key = keys; key->word; key++) {
        if (key->word[0] != word[0] || strcmp(key->word, word) != 0)
            continue;
        *meaning = (struct meaning){key->slot, (size_t)(key - keys), ""};
        if (key->unit)
            snprintf(meaning->unit, sizeof meaning->unit, "%s", key->unit);
        return true;
    }
    return false;
}

/* What follows an impairment in brackets is its unit, even one that will be refused. A cost has
 * none, so there it is a remark. */
static bool look_up_with_unit(char *word, const char *key, struct meaning *meaning)
{
    bool bracketed = strpbrk(key, "(["), counts_bytes = strstr(key, "Bps") || strstr(key, "B/s");
    char *gap = strrchr(word, '_');

    if (!gap)
        return false;
    *gap = '\0';
    const char *unit = strcmp(gap + 1, "percent") == 0 ? "%" : gap + 1;
    if (!look_up(word, link_keys, meaning))
        return false;
    if (meaning->slot == SLOT_COST)
        return bracketed;
    if (!(bracketed && meaning->slot < SLOT_QUEUE) && !text_is_among(unit, unit_words))
        return false;
    if (meaning->slot < SLOT_QUEUE)
        snprintf(meaning->unit, sizeof meaning->unit, "%s", counts_bytes ? "Bps" : unit);
    return true;
}

bool key_meaning(const char *key, enum subject subject, struct meaning *meaning)
{
    static const char reverse[] = "reverse_";
    struct plain_key plain = key_plain(key);

    if (subject == OF_NODE)
        return look_up(plain.text, node_keys, meaning);
    bool reversed = strncmp(plain.text, reverse, sizeof reverse - 1) == 0;
    char *word = plain.text + (reversed ? sizeof reverse - 1 : 0);
    if (!look_up(word, link_keys, meaning) && !look_up_with_unit(word, key, meaning))
        return false;
    if (reversed && meaning->slot >= SLOT_REVERSE)
        return false;
    meaning->slot += reversed ? SLOT_REVERSE : 0;
    return true;
}

bool key_suggests_cost(const char *key)
{
    static const char *const words[] = {"value",  "label",    "xlabel", "w",   "wt", "len",
                                        "length", "distance", "km",     "etx", NULL};
    struct plain_key plain = key_plain(key);

    return text_is_among(plain.text, words) || strstr(plain.text, "cost") ||
           strstr(plain.text, "weight") || strstr(plain.text, "metric");
}

/* What --unit or --ignore says about a key, whatever its letter case. */
static const json_t *option_for(const json_t *options, const char *key)
{
    const char *given;
    json_t *value;

    json_object_foreach ((json_t *)options, given, value)
        if (strcasecmp(given, key) == 0)
            return value;
    return NULL;
}

const char *unit_given(const struct draft *draft, const char *key)
{
    return json_string_value(option_for(draft->options->units, key));
}

bool is_ignored(const struct draft *draft, const char *key)
{
    return option_for(draft->options->ignored, key) != NULL;
}

const char *key_meant(const char *key, const char *const *known)
{
    struct suggestion near = {.typed = key};

    for (; *known; known++)
        suggestion_offer(&near, *known);
    return near.distance == 1 && !text_is_among(key_plain(key).text, no_slips) ? near.best : NULL;
}

bool refuse_slip(const char *key, const char *meant, struct error *error)
{
    return fail(error, "unknown key \"%s\"; did you mean \"%s\"? If not, say --ignore %s", key,
                meant, key);
}

/* Most files repeat a few unknown keys on every record, so each is judged once. */
static const char *slip_of(struct draft *draft, const char *key, enum subject subject)
{
    const char *cost_from = draft->options->cost_from;
    json_t *seen = draft->unknown_keys[subject];

    if (json_object_get(seen, key))
        return json_string_value(json_object_get(seen, key));
    if (draft->format == FORMAT_DOT || (cost_from && strcasecmp(key, cost_from) == 0))
        return NULL;
    const char *meant = key_meant(key, subject == OF_LINK ? link_spellings : node_spellings);
    if (json_object_size(seen) < 1000)
        json_object_set_new_nocheck(seen, key, meant ? json_string(meant) : json_null());
    return meant;
}

bool fill_slots(struct draft *draft, const struct record *record, enum subject subject,
                struct slot *slots, struct error *error)
{
    struct meaning meaning;
    bool has_slips = false;

    for (struct attribute at = {0}; record_next(record, &at);) {
        if (is_ignored(draft, at.key))
            continue;
        if (!key_meaning(at.key, subject, &meaning)) {
            has_slips |= slip_of(draft, at.key, subject) != NULL;
            continue;
        }
        bool is_cost = subject == OF_LINK && meaning.slot == SLOT_COST;
        if (!is_cost && !at.value[strspn(at.value, BLANKS)])
            continue;
        if (unit_given(draft, at.key))
            snprintf(meaning.unit, sizeof meaning.unit, "%s", unit_given(draft, at.key));
        struct slot *slot = &slots[meaning.slot];
        if (!slot->value || meaning.rank < slot->meaning.rank)
            *slot = (struct slot){at.key, at.value, meaning};
    }
    /* Beside the key that it resembles, a key is one in its own right. */
    for (struct attribute at = {0}; has_slips && record_next(record, &at);) {
        bool is_unknown = !is_ignored(draft, at.key) && !key_meaning(at.key, subject, &meaning);
        const char *meant = is_unknown ? slip_of(draft, at.key, subject) : NULL;
        if (meant && key_meaning(meant, subject, &meaning) && !slots[meaning.slot].value)
            return refuse_slip(at.key, meant, error);
    }
    return true;
}
