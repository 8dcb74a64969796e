/* An error is one sentence for the user: where, what, and how to mend it. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>

#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

struct error {
    char message[1024];
    int status; /* the exit status that it calls for; error_set leaves 0, which means bad input */
};

void error_set(struct error *error, const char *format, ...) PRINTF_LIKE(2);
void error_set_list(struct error *error, const char *format, va_list arguments)
    __attribute__((format(printf, 2, 0)));

/* For a sentence that is only passed on: `error_of(...).message`. */
struct error error_of(const char *format, ...) PRINTF_LIKE(1);

/* Puts the place in front of the cause: "PLACE: cause". */
void error_locate(struct error *error, const char *format, ...) PRINTF_LIKE(2);

/* Puts the way out behind the cause: "cause; ADVICE". */
void error_advise(struct error *error, const char *format, ...) PRINTF_LIKE(2);

/* Where the cause of a failure is of no interest. */
#define IGNORE_ERROR (&(struct error){0})

/* For `return fail(error, ...)`. Macros, so that static analysis sees the false. */
#define fail(error, ...) (error_set(error, __VA_ARGS__), false)
#define fail_at(error, ...) (error_locate(error, __VA_ARGS__), false)
