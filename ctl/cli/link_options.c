#include "ctl/cli/link_options.h"

#include <stdio.h>
#include <string.h>

const char *link_option_text(const struct call *call, const char *key)
{
    char option[32];

    snprintf(option, sizeof option, "--%s", key);
    for (char *gap; (gap = strchr(option, '_'));)
        *gap = '-';
    return option_text(call, option);
}

bool link_options_read(const struct call *call, struct link_quality *quality)
{
    for (const char *const *key = link_quality_keys + 1; *key; key++) {
        const char *text = link_option_text(call, *key);
        if (text && !link_quality_set(quality, *key, text, call->error))
            return false;
    }
    return true;
}
