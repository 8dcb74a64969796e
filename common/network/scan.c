#include "common/network/scan.h"

#include "common/base/memory.h"

#include <endian.h>

enum { TEXT_MAX = 1 << 27 };

/* Each step of the scan returns where it stopped, or NULL on a syntax error. */

static const char *skip_space(const char *at, const char *end)
{
    while (at < end && (unsigned char)*at <= ' ' &&
           (*at == ' ' || *at == '\n' || *at == '\r' || *at == '\t'))
        at++;
    return at;
}

static const char *skip_digits(const char *at, const char *end)
{
    const char *first = at;

    while (at < end && *at >= '0' && *at <= '9')
        at++;
    return at > first ? at : NULL;
}

static const char *skip_number(const char *at, const char *end)
{
    at = skip_digits(at + (*at == '-'), end);
    if (at && at < end && *at == '.')
        at = skip_digits(at + 1, end);
    if (at && at + 1 < end && (*at == 'e' || *at == 'E'))
        at = skip_digits(at + 1 + (at[1] == '+' || at[1] == '-'), end);
    return at;
}

/* To the next quote, backslash or control character. Eight bytes are tested at once, since a loop
 * over the bytes of a name ends where the processor does not expect it. */
static inline const char *skip_plain(const char *at, const char *end)
{
    const uint64_t ones = UINT64_MAX / 255;

    for (uint64_t word; end - at >= 8; at += 8) {
        memcpy(&word, at, 8);
        word = le64toh(word);
        /* A subtraction borrows into the top bit of a byte that is lower. */
        uint64_t found =
            (((word ^ '"' * ones) - ones) | ((word ^ '\\' * ones) - ones) | (word - ' ' * ones)) &
            ~word & 0x80 * ones;
        if (found)
            return at + __builtin_ctzll(found) / 8;
    }
    while (at < end && (unsigned char)*at >= ' ' && *at != '"' && *at != '\\')
        at++;
    return at;
}

static const char *skip_string(const char *at, const char *end, bool *escaped)
{
    for (at++; (at = skip_plain(at, end)) < end && *at != '"'; at += 2) {
        if (*at != '\\' || at + 1 == end)
            return NULL;
        *escaped = true;
    }
    return at < end ? at + 1 : NULL;
}

static const char *skip_word(const char *at, const char *end, const char *word)
{
    size_t length = strlen(word);

    return (size_t)(end - at) >= length && memcmp(at, word, length) == 0 ? at + length : NULL;
}

struct pass {
    struct scanner *scanner;
    const char *end;
    size_t count; /* of tokens */
};

static inline void add_token(struct pass *pass, struct token token)
{
    struct scanner *scanner = pass->scanner;

    if (pass->count == scanner->capacity)
        RESERVE(scanner->tokens, scanner->capacity, pass->count + 64);
    scanner->tokens[pass->count++] = token;
}

static inline const char *read_string(struct pass *pass, const char *start)
{
    bool escaped = false;
    const char *at = skip_string(start, pass->end, &escaped);

    if (at)
        add_token(pass, (struct token){start, (uint32_t)(at - start), 1, TOKEN_STRING, escaped});
    return at;
}

static inline const char *read_scalar(struct pass *pass, const char *start)
{
    enum token_type type = TOKEN_NUMBER;
    const char *at;

    if (*start == '"')
        return read_string(pass, start);
    if (*start <= '9') {
        at = skip_number(start, pass->end);
    } else {
        type = *start == 'n' ? TOKEN_NULL : *start == 't' ? TOKEN_TRUE : TOKEN_FALSE;
        at = skip_word(start, pass->end, *start == 'n' ? "null" : *start == 't' ? "true" : "false");
    }
    if (at)
        add_token(pass, (struct token){start, (uint32_t)(at - start), 1, type, false});
    return at;
}

/* With its colon, up to the value. */
static inline const char *read_key(struct pass *pass, const char *at)
{
    if (*at != '"' || !(at = read_string(pass, at)) ||
        (at = skip_space(at, pass->end)) == pass->end || *at != ':')
        return NULL;
    return (at = skip_space(at + 1, pass->end)) < pass->end ? at : NULL;
}

/* The containers that are open, by the numbers of their tokens. */
struct nesting {
    uint32_t tokens[DEEP_SCAN_DEPTH_MAX];
    char closers[DEEP_SCAN_DEPTH_MAX + 1]; /* by depth */
};

const struct token *scan_to_depth(struct scanner *scanner, const char *text, size_t length,
                                  size_t deepest)
{
    if (length == 0 || length > TEXT_MAX)
        return NULL;
    const char *end = text + length;
    struct pass pass = {scanner, end, 0};
    struct nesting open;
    size_t depth = 0;

    open.closers[0] = '\0';
    for (const char *at = text; (at = skip_space(at, end)) < end; at++) {
        if (open.closers[depth] == '}' && !(at = read_key(&pass, at)))
            return NULL;
        if (*at == '[' || *at == '{') {
            if (depth == deepest)
                return NULL;
            open.tokens[depth] = (uint32_t)pass.count;
            open.closers[++depth] = *at == '[' ? ']' : '}';
            add_token(&pass,
                      (struct token){.text = at, .type = *at == '[' ? TOKEN_ARRAY : TOKEN_OBJECT});
            const char *inside = skip_space(at + 1, end);
            if (inside == end || *inside != open.closers[depth])
                continue;
            at = inside;
        } else if (!(at = read_scalar(&pass, at))) {
            return NULL;
        }
        /* Closing brackets, up to the comma before the next value. */
        while ((at = skip_space(at, end)) < end && *at != ',') {
            if (depth == 0 || *at++ != open.closers[depth])
                return NULL;
            struct token *container = &scanner->tokens[open.tokens[--depth]];
            container->length = (uint32_t)(at - container->text);
            container->span = (uint32_t)pass.count - open.tokens[depth];
        }
        if (at == end || depth == 0)
            return at == end && depth == 0 ? scanner->tokens : NULL;
    }
    return NULL;
}

void scanner_free(struct scanner *scanner)
{
    free(scanner->tokens);
    *scanner = (struct scanner){0};
}

json_t *token_json(const struct token *token)
{
    return token ? json_loadb(token->text, token->length, JSON_DECODE_ANY, NULL) : NULL;
}

bool token_refuse(struct error *error, const char *field, const struct token *value,
                  const char *expected)
{
    enum { SHOWN_MAX = 60 };

    if (!value)
        return fail(error, "%s is missing", field);
    return fail(error, "%s must be %s, not %.*s%s", field, expected,
                value->length < SHOWN_MAX ? (int)value->length : SHOWN_MAX, value->text,
                value->length > SHOWN_MAX ? "..." : "");
}

/* Adds nothing if the string has other escapes than those of quotes and backslashes. */
static bool unescape_simply(const struct token *string, struct buffer *out)
{
    char *first = buffer_room(out, string->length);
    char *next = first;

    for (const char *at = string->text + 1; at < string->text + string->length - 1; at++) {
        if (*at == '\\' && *++at != '"' && *at != '\\') {
            buffer_end_at(out, first);
            return false;
        }
        *next++ = *at;
    }
    buffer_end_at(out, next);
    return true;
}

bool token_unescape(const struct token *string, struct buffer *out)
{
    if (!token_is(string, TOKEN_STRING))
        return false;
    if (!string->escaped) {
        buffer_add(out, string->text + 1, string->length - 2);
        return true;
    }
    if (unescape_simply(string, out))
        return true;
    json_auto_t *decoded = token_json(string);
    if (decoded)
        buffer_add(out, json_string_value(decoded), json_string_length(decoded));
    return decoded != NULL;
}

bool token_equals(const struct token *string, const char *text)
{
    AUTO(buffer) decoded = {0};

    if (!token_is(string, TOKEN_STRING))
        return false;
    if (!string->escaped)
        return string->length == strlen(text) + 2 &&
               memcmp(string->text + 1, text, string->length - 2) == 0;
    return token_unescape(string, &decoded) && strcmp(buffer_text(&decoded), text) == 0;
}

node_t token_node(const struct token *string, struct names *names)
{
    AUTO(buffer) decoded = {0};

    if (!token_is(string, TOKEN_STRING))
        return NO_NODE;
    if (!string->escaped)
        return names_add(names, string->text + 1, string->length - 2);
    return token_unescape(string, &decoded)
               ? names_add(names, buffer_text(&decoded), decoded.length)
               : NO_NODE;
}

static double number_of(const struct token *number)
{
    AUTO_FREE char *text = text_copy_part(number->text, number->length);

    return strtod(text, NULL);
}

/* Many encoders know only floating point, and write 1.0 or 1e3 for a whole number. */
static bool inexact_count(double value, uint64_t *count)
{
    if (value < 0 || value > 0x1p53 || (double)(uint64_t)value != value)
        return false;
    *count = (uint64_t)value;
    return true;
}

bool token_count(const struct token *number, uint64_t *count)
{
    uint64_t value = 0;

    if (!token_is(number, TOKEN_NUMBER))
        return false;
    for (size_t i = 0; i < number->length; i++) {
        if (number->text[i] < '0' || number->text[i] > '9' || i == 19)
            return inexact_count(number_of(number), count);
        value = value * 10 + (uint64_t)(number->text[i] - '0');
    }
    *count = value;
    return value <= INT64_MAX;
}

/* Exponents and the long fractions of binary floating point, as other languages write them. */
static bool inexact_cost(const struct token *number, cost_t *cost)
{
    double value = number_of(number) * COST_UNIT;

    if (value < 0)
        return false;
    *cost = value < 1e18 ? (cost_t)(value + 0.5) : COST_INFINITY;
    return true;
}

bool token_cost(const struct token *number, cost_t *cost)
{
    cost_t value = 0;
    cost_t scale = COST_UNIT;
    bool in_fraction = false;

    *cost = COST_INFINITY;
    if (!token_is(number, TOKEN_NUMBER))
        return token_is(number, TOKEN_NULL);
    for (size_t i = 0; i < number->length; i++) {
        char digit = number->text[i];
        if (digit == '.') {
            in_fraction = true;
            continue;
        }
        if (digit < '0' || digit > '9' || scale == 1 || (!in_fraction && i == 15))
            return inexact_cost(number, cost);
        value = value * 10 + (digit - '0');
        if (in_fraction)
            scale /= 10;
    }
    *cost = value * scale;
    return true;
}
