#include "ctl/topology/decode.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>

/* A file can state its encoding by a byte-order mark or in an XML declaration. Nothing is guessed.
 */
static const char *stated_encoding(const struct buffer *bytes, const char *given, char declared[32])
{
    const char *start = buffer_text(bytes);

    if (bytes->length >= 4 &&
        (memcmp(start, "\xff\xfe\0\0", 4) == 0 || memcmp(start, "\0\0\xfe\xff", 4) == 0))
        return "UTF-32";
    if (strncmp(start, "\xff\xfe", 2) == 0 || strncmp(start, "\xfe\xff", 2) == 0)
        return "UTF-16";
    if (strncmp(start, "\xef\xbb\xbf", 3) == 0)
        return "UTF-8";
    if (given)
        return given;
    /* .NET declares UTF-16 for what it saves as UTF-8. */
    if (sscanf(start, "<?xml version = %*s encoding = %*1[\"']%31[A-Za-z0-9_.-]", declared) == 1 &&
        strncasecmp(declared, "utf", 3) != 0)
        return declared;
    return "UTF-8";
}

static bool convert(const struct buffer *bytes, const char *encoding, struct buffer *text,
                    struct error *error)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    size_t left = bytes->length, room = 4 * left + 16;
    char *from = bytes->data, *to = buffer_room(text, room);

    buffer_end_at(text, to);
    if ((intptr_t)converter == -1)
        return fail(error, "unknown encoding \"%s\"; \"iconv -l\" lists them", encoding);
    int trouble = iconv(converter, &from, &left, &to, &room) == (size_t)-1 ? errno : 0;
    /* Some character sets hold a letter back, in case an accent follows. */
    iconv(converter, NULL, NULL, &to, &room);
    iconv_close(converter);
    buffer_end_at(text, to);
    if (trouble == EINVAL)
        return fail(error,
                    "the file is cut off in the middle of a %s character, or needs another "
                    "--encoding",
                    encoding);
    return !trouble ||
           fail(error,
                "byte 0x%02x is not %s, and the file does not say what it is; save it as UTF-8, or "
                "name its character set, as in --encoding windows-1252",
                (unsigned char)*from, encoding);
}

/* Drops the marks of files that were joined, and the end-of-file character of DOS. Stops at a NUL.
 */
static bool tidy(struct buffer *text, size_t *line)
{
    char *kept = text->data, *at = kept, *end = at + text->length;

    while (end > at && end[-1] == '\x1a')
        end--;
    for (*line = 1; at < end && *at; at++) {
        if (*at == '\xef' && strncmp(at, "\ufeff", 3) == 0 &&
            (kept == text->data || kept[-1] == '\n')) {
            at += 2;
        } else if (*at != '\r' || at[1] != '\n') {
            *kept = (char)(*at == '\r' ? '\n' : *at);
            *line += *kept++ == '\n';
        }
    }
    buffer_end_at(text, kept);
    return at >= end;
}

bool decode_text(const struct buffer *bytes, const char *encoding, struct buffer *text,
                 size_t *line, struct error *error)
{
    char declared[32];
    bool converted = convert(bytes, stated_encoding(bytes, encoding, declared), text, error);

    if (!tidy(text, line))
        return fail(error, "the file holds a byte that is not text; if it is UTF-16 without a "
                           "mark, say --encoding UTF-16LE");
    *line = converted ? 0 : *line;
    return converted;
}
