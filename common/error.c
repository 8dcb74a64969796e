#include "common/error.h"

#include "common/text.h"

#include <stdarg.h>
#include <stdio.h>

void error_set(struct error *error, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    /* Messages quote bad input, and end up in JSON and on terminals. */
    text_make_printable(error->message);
}

void error_locate(struct error *error, const char *format, ...)
{
    struct error cause = *error;
    struct error place;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(place.message, sizeof place.message, format, arguments);
    va_end(arguments);
    error_set(error, "%s: %s", place.message, cause.message);
}
