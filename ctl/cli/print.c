#include "ctl/cli/print.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

void print_json(json_t *value)
{
    json_dumpf(value, stdout, JSON_STYLE);
    putchar('\n');
    json_decref(value);
}

bool print_result(const struct call *call, bool ok, json_t *result,
                  void (*for_people)(const json_t *result))
{
    if (ok && call->json)
        print_json(json_incref(result));
    else if (ok)
        for_people(result);
    json_decref(result);
    return ok;
}

bool print_sentence(const struct call *call, bool ok, json_t *result, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    if (ok && call->json) {
        print_json(json_incref(result));
    } else if (ok) {
        vprintf(format, arguments);
        putchar('\n');
    }
    va_end(arguments);
    json_decref(result);
    return ok;
}

const char *color(enum color wanted)
{
    static const char *const escapes[] = {"\033[0m", "\033[1m", "\033[32m", "\033[31m", "\033[33m"};
    const char *terminal = getenv("TERM");

    if (getenv("NO_COLOR") || !terminal || strcmp(terminal, "dumb") == 0 || !isatty(STDOUT_FILENO))
        return "";
    return escapes[wanted];
}
