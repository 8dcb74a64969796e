#include "ctl/lab/observe/monitor.h"

#include "common/base/clock.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/random.h"
#include "ctl/lab/model/clock.h"
#include "ctl/lab/observe/wait.h"

static void take_event(void *context, const struct lab_event *event)
{
    struct monitor *monitor = context;

    if (history_add(&monitor->history, event) && event->time > monitor->seen_until) {
        monitor->is_settled = false;
        monitor->news_at = clock_now();
    }
    if (event->kind == KIND_ROUTER || event->kind == KIND_NEIGHBOR || event->kind == KIND_NOTICE ||
        event->kind == KIND_CIRCUIT)
        monitor->revision++;
}

/* Pausing a router and impairing a link make no event, but one shows in the presence and the other
 * in the revision of the configs. */
static void notice_silent_changes(struct monitor *monitor)
{
    struct machine *here = monitor->lab->machines[0];
    uint64_t fingerprint = here->transport->revision(here);

    monitor->running = 0;
    for (node_t router = 0; router < monitor->lab->names.count; router++) {
        fingerprint = random_mix(fingerprint) + monitor->presence[router];
        monitor->running += monitor->presence[router] == ROUTER_RUNNING;
    }
    monitor->revision += fingerprint != monitor->fingerprint;
    monitor->fingerprint = fingerprint;
}

/* All routers are stepped or none is, and the model would ask them all at every look. */
static void read_settings(struct monitor *monitor)
{
    AUTO(config) config = {0};

    if (monitor->lab->names.count == 0 || !lab_saved_config(monitor->lab, 0, &config, IGNORE_ERROR))
        return;
    monitor->history.rounds_are_changes = config.settings.stepped;
}

/* The time up to which all events have happened. On a clock that stands, the next change begins at
 * the very moment at which the last one ended, so that moment's events are taken in first. */
static usec_t past(struct monitor *monitor)
{
    if (!lab_clock_stands(monitor->lab))
        return lab_now(monitor->lab);
    usec_t now = lab_now(monitor->lab);
    feed_sync(monitor->feed);
    return now - 1;
}

void monitor_end_change(struct monitor *monitor)
{
    history_end_change(&monitor->history, past(monitor));
}

static void look_at_lab(struct monitor *monitor)
{
    AUTO(settling) settling = {0};
    usec_t began = clock_now();

    lab_ask_status(monitor->lab, &settling, (struct settling_step){.action = SETTLING_ASK_ALL});
    settling_step(&settling, lab_now(monitor->lab));
    free(monitor->presence);
    monitor->presence = allocate(monitor->lab->names.count, sizeof *monitor->presence);
    for (node_t router = 0; router < monitor->lab->names.count; router++)
        monitor->presence[router] = reports_presence(&settling.reports, router);
    monitor->seen_until = past(monitor);
    monitor->is_settled = verdict_is_quiet(&settling.verdict);
    monitor->awaits_round = monitor->is_settled && settling.verdict.caveats.awaits_round;
    monitor->looked_at = clock_now();
    monitor->look_took = monitor->looked_at - began;
    buffer_truncate(&monitor->reason, 0);
    json_auto_t *reasons = monitor->is_settled ? NULL : settling_reasons(&settling);
    const json_t *first = json_array_get(reasons, 0);
    if (first)
        buffer_printf(&monitor->reason, "%s %s", json_text_or(first, "router", ""),
                      json_text_or(first, "reason", ""));
    if (monitor->is_settled)
        history_end_change(&monitor->history, monitor->seen_until);
    notice_silent_changes(monitor);
    read_settings(monitor);
}

/* Looking takes the routers' time and ours, so a large lab is looked at less often, and if possible
 * not while news is still pouring in. */
static usec_t next_look(const struct monitor *monitor)
{
    bool is_calm = monitor->is_settled && monitor->history.change.ended_at != NEVER;
    usec_t least = is_calm ? 500 * MILLISECOND : 100 * MILLISECOND;
    usec_t pause = monitor->look_took * (is_calm ? 20 : 4);
    usec_t after_news = monitor->news_at + 4 * monitor->look_took - monitor->looked_at;

    pause = after_news > pause ? after_news : pause;
    return monitor->looked_at + (pause < least ? least : pause > 5 * SECOND ? 5 * SECOND : pause);
}

usec_t monitor_update(struct monitor *monitor)
{
    feed_pump(monitor->feed, 0);
    if (clock_now() >= next_look(monitor))
        look_at_lab(monitor);
    usec_t due = feed_due(monitor->feed);
    return due < next_look(monitor) ? due : next_look(monitor);
}

bool monitor_open(struct lab *lab, struct monitor *monitor, struct error *error)
{
    *monitor = (struct monitor){.lab = lab};
    bool ok = feed_open(lab, &(struct feed_options){.take = take_event, .context = monitor},
                        &monitor->feed, error);
    if (ok)
        look_at_lab(monitor);
    return ok;
}

void monitor_close(struct monitor *monitor)
{
    feed_close(monitor->feed);
    history_free(&monitor->history);
    buffer_free(&monitor->reason);
    free(monitor->presence);
}
