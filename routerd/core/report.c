#include "routerd/core/report.h"

#include "routerd/core/router.h"

#include <stdarg.h>

enum { COMPLAINT_BURST = 5 };

void report(struct router *router, const struct report *event)
{
    for (uint32_t ids = router->listeners; ids; ids &= ids - 1) {
        const struct running_feature *feature = &router->features[__builtin_ctz(ids)];
        if (feature->hooks)
            feature->hooks->event(feature->state, event);
    }
}

void report_notice(struct router *router, const char *format, ...)
{
    struct error said;
    va_list arguments;

    va_start(arguments, format);
    error_set_list(&said, format, arguments);
    va_end(arguments);
    report(router, &(struct report){.kind = EVENT_NOTICE, .text = said.message});
}

void report_complaint(struct router *router, const char *format, ...)
{
    struct error said;
    va_list arguments;

    if (!rate_limit_take(&router->complaints, router->now, 10 * SECOND, COMPLAINT_BURST))
        return;
    va_start(arguments, format);
    error_set_list(&said, format, arguments);
    va_end(arguments);
    report_notice(router, "%s", said.message);
}
