/* Telling from routers' status reports whether a lab has settled.
 *
 * The reports need not be of one moment. Suppose each router was idle when it reported, each link
 * was in the state that it should be in, and no router reports having sent news that its neighbour
 * does not report having received. Then no router can ever be woken: the first to be would need a
 * message sent before its sender's report, and the counts rule that out. So one round of reports
 * can prove quiet, and only routers whose reports disagree need asking again.
 *
 * A daemon has no such counts, so news may have reached it just after its report. Where there are
 * daemons, the quiet must therefore hold for one more round. */
#pragma once

#include "common/network/node_set.h"
#include "common/network/scan.h"
#include "ctl/lab/model/ask.h"

/* The latest report of every router of a lab. */
struct reports {
    const struct names *routers;
    struct router_report *by_router;
    size_t count;
    struct scanner scanner;
};

struct verdict {
    struct node_set unsettled; /* whom to ask again */
    struct node_set deferring; /* whom to hurry, once nobody is unsettled */
    size_t running;
    bool expects_newcomers;
    bool has_failed_program;
    bool may_never_settle;  /* by what a daemon's router has overheard */
    bool has_unmet_links;   /* that nothing is known to keep down */
    bool awaits_unmet_link; /* and that is why it has not settled */
    struct wait_caveats caveats;
    double share_known; /* of all routers, by the average router */

    /* If set, gets {"router": NAME, "reason": TEXT} for each that is busy. */
    json_t *reasons;
};

void reports_init(struct reports *reports, const struct names *routers);
void reports_free(struct reports *reports);

/* The `take` of an inquiry for "status", with the reports as its context. */
void reports_take(void *context, const struct answer *answer);

enum presence reports_presence(const struct reports *reports, node_t router);

void reports_judge(const struct reports *reports, struct verdict *verdict);
void verdict_free(struct verdict *verdict);

static inline bool verdict_is_quiet(const struct verdict *verdict)
{
    return verdict->unsettled.count == 0 && verdict->deferring.count == 0;
}
