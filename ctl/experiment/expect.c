#include "ctl/experiment/expect.h"

#include "common/base/text.h"
#include "ctl/judge/walk.h"
#include "ctl/lab/observe/wait.h"

/* The next hops must be just those named, in any order. */
static bool via_matches(const json_t *via, const struct step *step)
{
    size_t found = 0;

    for (size_t i = 0; i < json_array_size(via); i++)
        found += text_is_among(item_text(via, i), (const char *const *)step->words.list + 2);
    return step->words.count == 2 ||
           (found == json_array_size(via) && found == step->words.count - 2);
}

static bool judge_route(const struct walk *walk, node_t router, const struct step *step,
                        struct error *error)
{
    const struct way *way = &walk->ways[router];
    AUTO(buffer) names = {0};
    size_t count;

    if (!snapshot_has_table(walk->snapshot, router))
        return fail(error, "%s is not running", step->words.list[0]);
    if (!way->route)
        return step->kind == STEP_EXPECT_NO_ROUTE || fail(error, "there is no route");
    const node_t *hops = walk_next_hops(walk, router, &count);
    json_auto_t *via = snapshot_names(walk->snapshot, hops, count);
    if (step->kind == STEP_EXPECT_ROUTE && (!step->cost || step->cost == way->route->cost) &&
        via_matches(via, step))
        return true;
    buffer_add_joined(&names, via, " ");
    return fail(error, "the %sroute has cost %s via %s",
                way->entry == walk->default_route ? "default " : "",
                cost_text(way->route->cost).text, names.data);
}

bool expect_route(const char *lab_name, usec_t timeout, const struct step *step,
                  struct error *error)
{
    AUTO(snapshot) snapshot = {0};
    struct walk walk = {0};
    AUTO(failure) failure = {0};
    struct lab lab;
    node_t router;
    bool met;

    if (!lab_open(lab_name, LAB_RUNNING, &lab, error))
        return false;
    if (!lab_wait(&lab, timeout, &failure))
        met = fail(error, "routing does not settle");
    else
        met = lab_find(&lab, step->words.list[0], &router, error) &&
              lab_walk(&lab, step->words.list[1], &snapshot, &walk, error) &&
              judge_route(&walk, router, step, error);
    failure_tell(&failure);
    walk_end(&walk);
    lab_close(&lab);
    return met;
}

bool expect_loss(const json_t *packets, const struct step *step, struct error *error)
{
    double sent = member_number(packets, "sent");
    double lost = sent - member_number(packets, "received");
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
    AUTO(buffer) taken = {0};
    bool same = json_array_size(path) == step->words.count;

    for (size_t i = 0; same && i < step->words.count; i++)
        same = strcmp(json_scalar_text(json_array_get(path, i)).text, step->words.list[i]) == 0;
    if (same)
        return true;
    buffer_add_joined(&taken, path, " ");
    error_set(error, "the path was %s",
              taken.length ? taken.data : "not recorded; ping records it");
    return false;
}
