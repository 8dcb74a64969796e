#include "ctl/commands/experiment/expect.h"

#include "ctl/cli/print.h"
#include "ctl/lab/observe/tables.h"
#include "ctl/lab/observe/wait.h"

/* The next hops must be just those named, in any order. */
static bool via_matches(const struct live_tables *tables, node_t router,
                        const struct live_route *route, const struct step *step)
{
    size_t found = 0;

    for (size_t i = 0; i < route->via_count; i++) {
        char **hop = step->words.list + 2;
        while (*hop && names_find(&tables->names, *hop) != live_via(tables, router, route)[i])
            hop++;
        found += *hop != NULL;
    }
    return step->words.count == 2 || (found == route->via_count && found == step->words.count - 2);
}

static bool judge_route(const struct live_tables *tables, node_t router, node_t destination,
                        const struct step *step, struct error *error)
{
    const struct live_route *route = live_route(tables, router, destination);
    struct buffer via = {0};

    if (!tables->by_router[router].answered)
        return fail(error, "%s is not running", step->words.list[0]);
    if (!route)
        return step->kind == STEP_EXPECT_NO_ROUTE || fail(error, "there is no route");
    if (step->kind == STEP_EXPECT_ROUTE && (!step->cost || step->cost == route->cost) &&
        via_matches(tables, router, route, step))
        return true;
    for (size_t i = 0; i < route->via_count; i++)
        buffer_printf(&via, " %s", names_text(&tables->names, live_via(tables, router, route)[i]));
    error_set(error, "the route has cost %s via%s", cost_text(route->cost).text, buffer_text(&via));
    buffer_free(&via);
    return false;
}

bool expect_route(const struct call *call, const struct step *step, struct error *error)
{
    struct live_tables tables = {0};
    struct failure failure = {0};
    struct lab lab;
    node_t router;
    node_t destination;
    bool met;

    if (lab_open(call->lab_name, &lab, error) != EXIT_DONE)
        return false;
    if (lab_wait(&lab, call->timeout, &failure) != EXIT_DONE)
        met = fail(error, "routing does not settle");
    else
        met = lab_find(&lab, step->words.list[0], &router, error) == EXIT_DONE &&
              lab_find(&lab, step->words.list[1], &destination, error) == EXIT_DONE &&
              lab_tables(&lab, &lab.names, &router, 1, &tables, error) == EXIT_DONE &&
              judge_route(&tables, router, destination, step, error);
    failure_tell(&failure);
    failure_clear(&failure);
    live_tables_free(&tables);
    lab_close(&lab);
    return met;
}

bool expect_loss(const json_t *packets, const struct step *step, struct error *error)
{
    double sent = json_number_value(json_object_get(packets, "sent"));
    double lost = sent - json_number_value(json_object_get(packets, "received"));
    /* Cross-multiplied, so that one packet in ten is exactly 10%. */
    double excess = lost * LOSS_ALL - sent * step->loss;

    if (sent == 0)
        return fail(error, "no packets were counted");
    return (excess > 0) - (excess < 0) == step->loss_order ||
           fail(error, "%.0f of %.0f packets were lost, which is %.3g%%", lost, sent,
                100 * lost / sent);
}

bool expect_path(const json_t *packets, const struct step *step, struct error *error)
{
    const json_t *path = json_object_get(packets, "path");
    struct buffer taken = {0};
    bool same = json_array_size(path) == step->words.count;

    for (size_t i = 0; same && i < step->words.count; i++)
        same = strcmp(json_scalar_text(json_array_get(path, i)).text, step->words.list[i]) == 0;
    if (same)
        return true;
    buffer_add_joined(&taken, path, " ");
    error_set(error, "the path was %s",
              taken.length ? taken.data : "not recorded; ping records it");
    buffer_free(&taken);
    return false;
}
