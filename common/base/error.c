#include "common/base/error.h"

#include "common/base/text.h"

#include <stdarg.h>
#include <stdio.h>

void error_set_list(struct error *error, const char *format, va_list arguments)
{
    vsnprintf(error->message, sizeof error->message, format, arguments);
    /* Messages quote bad input, and end up in JSON and on terminals. */
    text_make_printable(error->message);
    error->status = 0;
}

void error_set(struct error *error, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    error_set_list(error, format, arguments);
    va_end(arguments);
}

struct error error_of(const char *format, ...)
{
    struct error error;
    va_list arguments;

    va_start(arguments, format);
    error_set_list(&error, format, arguments);
    va_end(arguments);
    return error;
}

void error_locate(struct error *error, const char *format, ...)
{
    struct error cause = *error;
    struct error place;
    va_list arguments;

    va_start(arguments, format);
    error_set_list(&place, format, arguments);
    va_end(arguments);
    error_set(error, "%s: %s", place.message, cause.message);
    error->status = cause.status;
}

void error_advise(struct error *error, const char *format, ...)
{
    struct error cause = *error;
    struct error advice;
    va_list arguments;

    va_start(arguments, format);
    error_set_list(&advice, format, arguments);
    va_end(arguments);
    error_set(error, "%s; %s", cause.message, advice.message);
    error->status = cause.status;
}
