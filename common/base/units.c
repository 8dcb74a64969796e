#include "common/base/units.h"

#include "common/base/buffer.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

struct unit {
    const char *suffix;
    double scale;
};

struct quantity {
    const char *kind;
    const char *examples;
    const char *largest;
    double most;
    const struct unit *units;
};

/* The micro sign, and the Greek letter that looks like it. */
static const struct unit time_units[] = {{"us", 1},   {"µs", 1},     {"μs", 1},     {"usec", 1},
                                         {"ms", 1e3}, {"msec", 1e3}, {"s", 1e6},    {"sec", 1e6},
                                         {"m", 60e6}, {"min", 60e6}, {"h", 3600e6}, {NULL, 0}};
static const struct unit rate_units[] = {
    {"bit", 1},      {"kbit", 1e3}, {"Mbit", 1e6}, {"Gbit", 1e9}, {"Tbit", 1e12},  {"bps", 1},
    {"kbps", 1e3},   {"Mbps", 1e6}, {"Gbps", 1e9}, {"bit/s", 1},  {"kbit/s", 1e3}, {"Mbit/s", 1e6},
    {"Gbit/s", 1e9}, {"kb/s", 1e3}, {"Mb/s", 1e6}, {"Gb/s", 1e9}, {NULL, 0}};
static const struct unit loss_units[] = {{"%", 1e4}, {NULL, 0}};

static const struct quantity durations = {"duration", "250ms or 2s", "24h", 86400e6, time_units};
static const struct quantity rates = {"rate", "64kbit or 10Mbit", "1000Tbit", 1e15, rate_units};
static const struct quantity losses = {"loss", "1% or 0.5%", "100%", LOSS_ALL, loss_units};

const char *decimal_parse(const char *text, double *number)
{
    char *rest;

    *number = strtod(text, &rest);
    /* strtod also takes "inf", "nan", hexadecimal and leading space. */
    if (rest == text || strspn(text, "+-0123456789.eE") < (size_t)(rest - text))
        return NULL;
    return rest;
}

static bool quantity_parse(const struct quantity *quantity, const char *text, uint64_t *value,
                           struct error *error)
{
    double number;
    const char *suffix = decimal_parse(text, &number);

    *value = 0;
    if (!suffix || number < 0)
        return fail(error, "\"%s\" is not a %s such as %s", text, quantity->kind,
                    quantity->examples);
    suffix += strspn(suffix, " ");
    if (number == 0 && !*suffix)
        return true;
    if (!*suffix)
        return fail(error, "\"%s\" needs a unit, as in %s", text, quantity->examples);
    /* Letter case is free in a unit, except where it tells bytes from bits. "10MBPS" does not. */
    if (strstr(suffix, "Bps") || strstr(suffix, "B/s"))
        return fail(error, "\"%s\" counts bytes; give a %s such as %s", text, quantity->kind,
                    quantity->examples);
    for (const struct unit *unit = quantity->units; unit->suffix; unit++) {
        if (strcasecmp(suffix, unit->suffix) != 0)
            continue;
        if (number * unit->scale > quantity->most)
            return fail(error, "\"%s\" is more than %s", text, quantity->largest);
        *value = (uint64_t)(number * unit->scale * 2 + 1) / 2;
        if (*value == 0 && number > 0)
            return fail(error, "\"%s\" is too small to tell from 0", text);
        return true;
    }
    return fail(error, "\"%s\" has an unknown unit; give a %s such as %s", text, quantity->kind,
                quantity->examples);
}

bool duration_parse(const char *text, usec_t *duration, struct error *error)
{
    uint64_t value;

    if (!quantity_parse(&durations, text, &value, error))
        return false;
    *duration = (usec_t)value;
    return true;
}

bool rate_parse(const char *text, uint64_t *rate, struct error *error)
{
    return quantity_parse(&rates, text, rate, error);
}

bool loss_parse(const char *text, uint32_t *loss, struct error *error)
{
    uint64_t value;

    if (!quantity_parse(&losses, text, &value, error))
        return false;
    *loss = (uint32_t)value;
    return true;
}

static bool whole_parse(const char *text, uint64_t *whole)
{
    size_t digits = strspn(text, "0123456789");
    double number;

    if (digits == 0 || digits > 19)
        return false;
    if (!text[digits] ||
        (text[digits] == '.' && strspn(text + digits + 1, "0") == 1 && !text[digits + 2])) {
        *whole = strtoull(text, NULL, 10);
        return true;
    }
    /* "1.000" is a thousand in much of the world, so only an exponent may follow other digits. */
    const char *rest = strpbrk(text, "eE") ? decimal_parse(text, &number) : NULL;
    if (!rest || *rest || number > 0x1p53)
        return false;
    *whole = (uint64_t)number;
    return (double)*whole == number;
}

bool count_parse(const char *text, uint64_t least, uint64_t most, uint64_t *count,
                 struct error *error)
{
    uint64_t value;

    if (!whole_parse(text, &value) || value < least || value > most)
        return fail(error, "\"%s\" is not a whole number from %" PRIu64 " to %" PRIu64, text, least,
                    most);
    *count = value;
    return true;
}

static bool spells(const char *text, const char *word)
{
    for (const char *first = word; *word; word++) {
        if (*word == '-' && word > first)
            text += *text == '-' || *text == '_' || *text == ' ';
        else if (tolower((unsigned char)*text++) != tolower((unsigned char)*word))
            return false;
    }
    return !*text;
}

bool choice_parse(const char *text, const char *const *words, int *choice, struct error *error)
{
    AUTO(buffer) list = {0};

    for (int i = 0; words[i]; i++) {
        if (spells(text, words[i])) {
            *choice = i;
            return true;
        }
    }
    for (int i = 0; words[i]; i++)
        buffer_printf(&list, "%s%s", i == 0 ? "" : words[i + 1] ? ", " : " or ", words[i]);
    error_set(error, "\"%s\" is not %s", text, buffer_text(&list));
    return false;
}

static struct unit_text in_unit(uint64_t value, double scale, const char *suffix)
{
    struct unit_text shown;

    snprintf(shown.text, sizeof shown.text, "%.15g%s", (double)value / scale, suffix);
    return shown;
}

struct unit_text duration_text(usec_t duration)
{
    if (duration >= SECOND)
        return in_unit((uint64_t)duration, 1e6, "s");
    return in_unit((uint64_t)duration, 1e3, "ms");
}

struct unit_text rate_text(uint64_t rate)
{
    const struct unit *unit = rate_units;

    while (unit->scale < 1e12 && (double)rate >= unit[1].scale)
        unit++;
    return in_unit(rate, unit->scale, unit->suffix);
}

struct unit_text loss_text(uint32_t loss)
{
    return in_unit(loss, 1e4, "%");
}

static int compare_numbers(const void *a, const void *b)
{
    double first = *(const double *)a, second = *(const double *)b;

    return (first > second) - (first < second);
}

void numbers_sort(double *numbers, size_t count)
{
    qsort(numbers, count, sizeof *numbers, compare_numbers);
}
