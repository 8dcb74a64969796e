/* The character references of HTML, which GML uses for all that is not ASCII. */
#include "ctl/topology/formats/formats.h"

#include <utf8proc.h>

enum { LATIN1_FIRST = 0xa0, LONGEST_NAME = 9 };

static const char *const markup_names[] = {"amp", "lt", "gt", "quot", "apos"};
static const char markup_characters[] = "&<>\"'";
static const char *const latin1_names[] = {
    "nbsp",   "iexcl",  "cent",   "pound",  "curren", "yen",    "brvbar", "sect",   "uml",
    "copy",   "ordf",   "laquo",  "not",    "shy",    "reg",    "macr",   "deg",    "plusmn",
    "sup2",   "sup3",   "acute",  "micro",  "para",   "middot", "cedil",  "sup1",   "ordm",
    "raquo",  "frac14", "frac12", "frac34", "iquest", "Agrave", "Aacute", "Acirc",  "Atilde",
    "Auml",   "Aring",  "AElig",  "Ccedil", "Egrave", "Eacute", "Ecirc",  "Euml",   "Igrave",
    "Iacute", "Icirc",  "Iuml",   "ETH",    "Ntilde", "Ograve", "Oacute", "Ocirc",  "Otilde",
    "Ouml",   "times",  "Oslash", "Ugrave", "Uacute", "Ucirc",  "Uuml",   "Yacute", "THORN",
    "szlig",  "agrave", "aacute", "acirc",  "atilde", "auml",   "aring",  "aelig",  "ccedil",
    "egrave", "eacute", "ecirc",  "euml",   "igrave", "iacute", "icirc",  "iuml",   "eth",
    "ntilde", "ograve", "oacute", "ocirc",  "otilde", "ouml",   "divide", "oslash", "ugrave",
    "uacute", "ucirc",  "uuml",   "yacute", "thorn",  "yuml"};

/* 0 if the name stands for no character. */
static uint32_t character_named(const char *name)
{
    if (*name == '#') {
        char *rest;
        bool hexadecimal = name[1] == 'x' || name[1] == 'X';
        unsigned long code = strtoul(name + 1 + hexadecimal, &rest, hexadecimal ? 16 : 10);
        return *rest || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff) ? 0 : (uint32_t)code;
    }
    for (size_t i = 0; i < COUNT_OF(markup_names); i++)
        if (strcmp(name, markup_names[i]) == 0)
            return (uint32_t)markup_characters[i];
    for (uint32_t i = 0; i < COUNT_OF(latin1_names); i++)
        if (strcmp(name, latin1_names[i]) == 0)
            return LATIN1_FIRST + i;
    return 0;
}

void buffer_add_unescaped(struct buffer *buffer, const char *text, size_t length)
{
    for (const char *end = text + length; text < end; text++) {
        char name[LONGEST_NAME + 1] = "";
        uint8_t bytes[4];
        size_t room = (size_t)(end - text) < sizeof name ? (size_t)(end - text) : sizeof name;
        const char *semicolon = *text == '&' ? memchr(text, ';', room) : NULL;
        if (semicolon)
            memcpy(name, text + 1, (size_t)(semicolon - text - 1));
        uint32_t character = semicolon ? character_named(name) : 0;
        if (character) {
            buffer_add(buffer, bytes, (size_t)utf8proc_encode_char((int32_t)character, bytes));
            text = semicolon;
        } else {
            buffer_add_char(buffer, *text);
        }
    }
}
