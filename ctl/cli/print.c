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

const char *color(enum color wanted)
{
    static const char *const escapes[] = {"\033[0m", "\033[1m", "\033[32m", "\033[31m", "\033[33m"};
    const char *terminal = getenv("TERM");

    if (getenv("NO_COLOR") || !terminal || strcmp(terminal, "dumb") == 0 || !isatty(STDOUT_FILENO))
        return "";
    return escapes[wanted];
}
