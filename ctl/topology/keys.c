#include "ctl/topology/keys.h"

#include <ctype.h>
#include <stdio.h>

/* By slot. Of several keys for one, the first that a record has counts. */
struct keys {
    const char *words[5];
};

static const struct keys link_keys[LINK_SLOTS] = {
    [SLOT_COST] = {{"cost", "weight", "metric"}},
    [SLOT_DELAY] = {{"delay", "latency"}},
    [SLOT_JITTER] = {{"jitter"}},
    [SLOT_LOSS] = {{"loss", "packet_loss"}},
    [SLOT_RATE] = {{"rate", "linkspeedraw", "bandwidth", "capacity"}},
    [SLOT_QUEUE] = {{"queue"}},
    [SLOT_LOSS_BURST] = {{"loss_burst"}},
    [SLOT_IN_ORDER] = {{"in_order"}},
    [SLOT_AREA] = {{"area"}},
    [SLOT_STATE] = {{"state"}},
    [SLOT_RELATION] = {{"relation"}},
    [SLOT_DISTANCE] = {{"dist", "distance"}},
};

static const struct keys node_keys[NODE_SLOTS] = {
    [SLOT_NAME] = {{"name", "label"}},
    [SLOT_ADDRESS] = {{"address"}},
    [SLOT_HOST] = {{"host"}},
    [SLOT_AS] = {{"as"}},
    [SLOT_EXTERNAL] = {{"external"}},
    [SLOT_DAEMON] = {{"daemon"}},
    [SLOT_ROUTES] = {{"routes"}},
    [SLOT_EXTRAS] = {{"routerd"}},
    [SLOT_PREFIXES] = {{"prefixes"}},
    [SLOT_POSITION] = {{"pos"}},
    [SLOT_LONGITUDE] = {{"longitude", "lon", "lng", "long"}},
    [SLOT_LATITUDE] = {{"latitude", "lat"}},
    [SLOT_X] = {{"x"}},
    [SLOT_Y] = {{"y"}},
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

int word_index(const char *word, const char *const *words)
{
    for (int i = 0; words[i]; i++)
        if ((*word | ' ') == (*words[i] | ' ') && strcasecmp(word, words[i]) == 0)
            return i;
    return -1;
}

static bool look_up(const char *word, enum subject subject, struct meaning *meaning)
{
    const struct keys *keys = subject == OF_LINK ? link_keys : node_keys;

    for (int slot = 0; slot < (subject == OF_LINK ? LINK_SLOTS : NODE_SLOTS); slot++) {
        int rank = word_index(word, keys[slot].words);
        if (rank >= 0) {
            *meaning = (struct meaning){slot, rank, ""};
            if (slot == SLOT_RATE && strcmp(word, "linkspeedraw") == 0)
                memcpy(meaning->unit, "bit", 4);
            return true;
        }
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
    if (!look_up(word, OF_LINK, meaning))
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
    struct plain_key plain = key_plain(key);

    if (subject == OF_NODE)
        return look_up(plain.text, OF_NODE, meaning);
    bool reversed = text_starts_with(plain.text, "reverse_");
    char *word = plain.text + (reversed ? strlen("reverse_") : 0);
    if (!look_up(word, OF_LINK, meaning) && !look_up_with_unit(word, key, meaning))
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
    MEMBER_FOREACH ((json_t *)options, given, value)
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
    json_t *seen = draft->unknown_keys[subject];

    if (json_object_get(seen, key))
        return json_string_value(json_object_get(seen, key));
    if (draft->format == FORMAT_DOT || is_chosen(draft, key))
        return NULL;
    const char *meant = key_meant(key, subject == OF_LINK ? link_spellings : node_spellings);
    if (json_object_size(seen) < 1000)
        json_object_set_new_nocheck(seen, key, meant ? json_string(meant) : json_null());
    return meant;
}

bool fill_slots(struct draft *draft, enum subject subject, struct slot *slots)
{
    struct meaning meaning;
    bool has_slips = false;

    for (struct attribute at = {0}; record_next(&draft->record, &at);) {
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
    for (struct attribute at = {0}; has_slips && record_next(&draft->record, &at);) {
        bool is_unknown = !is_ignored(draft, at.key) && !key_meaning(at.key, subject, &meaning);
        const char *meant = is_unknown ? slip_of(draft, at.key, subject) : NULL;
        if (meant && key_meaning(meant, subject, &meaning) && !slots[meaning.slot].value)
            return refuse_slip(at.key, meant, draft->error);
    }
    return true;
}
