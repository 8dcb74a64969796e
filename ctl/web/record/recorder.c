#include "ctl/web/record/recorder.h"

#include "common/base/clock.h"
#include "common/base/random.h"
#include "ctl/lab/model/clock.h"
#include "ctl/lab/observe/feed.h"
#include "ctl/task/interrupt.h"
#include "ctl/web/assets.h"
#include "ctl/web/record/tape.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#define LOOK_INTERVAL (100 * MILLISECOND)
/* Routers that stop within this time of each other, as the lab ends, were taken down with it. */
#define TEARDOWN_GAP (20 * MILLISECOND)

/* Where a child finds the descriptor that it was given. */
enum { CUES = STDERR_FILENO + 1, CUE_MAX_BYTES = 1024 };

struct recorder {
    struct tape tape;
    struct lab lab;
    struct feed *feed; /* NULL while no lab is followed */
    uint64_t fingerprint;
};

/* For the changes that make no event. */
static uint64_t fingerprint_of(struct lab *lab)
{
    uint64_t fingerprint = lab->machines[0]->transport->revision(lab->machines[0]);

    lab_relist(lab);
    for (node_t router = 0; router < lab->names.count; router++)
        fingerprint = random_mix(fingerprint) + lab_presence(lab, router);
    return fingerprint;
}

static void leave_lab(struct recorder *recorder)
{
    if (!recorder->feed)
        return;
    feed_close(recorder->feed);
    lab_close(&recorder->lab);
    recorder->feed = NULL;
}

/* The events are fetched last, so that all which the snapshot shows are among them. */
static bool read_lab(struct recorder *recorder, struct snapshot *snapshot, struct error *error)
{
    recorder->fingerprint = fingerprint_of(&recorder->lab);
    bool ok = lab_snapshot(&recorder->lab, NULL, snapshot, error);
    feed_sync(recorder->feed);
    if (ok && feed_has_ended(recorder->feed))
        ok = refuse(error, EXIT_NO_ANSWER, "the lab was taken down");
    if (!ok)
        snapshot_free(snapshot);
    return ok;
}

static bool follow_lab(struct recorder *recorder, const char *name, struct error *error)
{
    struct feed_options options = {.take = tape_take, .context = &recorder->tape};
    struct lab *lab = &recorder->lab;
    struct snapshot snapshot;

    if (!lab_open(name, LAB_RUNNING, lab, error))
        return false;
    recorder->tape.origin = lab_now(lab) - recorder->tape.time;
    bool ok = lab->names.count > RECORDED_ROUTERS_MAX
                  ? fail(error, "a recording holds up to %d routers, not %zu", RECORDED_ROUTERS_MAX,
                         (size_t)lab->names.count)
                  : feed_open(lab, &options, &recorder->feed, error);
    if (!ok) {
        lab_close(lab);
        return false;
    }
    ok = read_lab(recorder, &snapshot, error);
    if (ok)
        tape_begin_lab(&recorder->tape, lab, &snapshot);
    else
        leave_lab(recorder);
    return ok;
}

/* Writes all that has happened. See tape_write_change for `came_first`. */
static void catch_up(struct recorder *recorder, bool came_first)
{
    struct tape *tape = &recorder->tape;
    struct snapshot snapshot;

    feed_sync(recorder->feed);
    if (!tape_has_news(tape) && fingerprint_of(&recorder->lab) == recorder->fingerprint) {
        tape_write_events(tape);
    } else if (read_lab(recorder, &snapshot, IGNORE_ERROR)) {
        tape_write_change(tape, &recorder->lab, &snapshot, came_first);
    } else {
        if (feed_has_ended(recorder->feed))
            tape_drop_ending(tape, lab_clock_stands(&recorder->lab) ? 0 : TEARDOWN_GAP);
        tape_write_events(tape);
    }
}

static bool write_page(struct tape *tape, const char *path, json_t **summary, struct error *error)
{
    AUTO(buffer) page = {0};

    tape_finish(tape);
    bundle_page(&tape->text, &page);
    if (tape->is_full)
        note("the recording stops early, at its limit of %d MB of events", TAPE_MAX_BYTES >> 20);
    else if (tape->has_gaps)
        note("the recording lacks some events, which came faster than they could be read");
    bool is_written = file_replace(path, &page, false, error);
    if (is_written)
        *summary =
            json_pack("{ss sI sI sb}", "file", path, "bytes", (json_int_t)page.length, "events",
                      (json_int_t)tape->event_count, "whole", !tape->is_full && !tape->has_gaps);
    return is_written;
}

/* An interrupt would cut the reading short. */
static void catch_up_whole(struct recorder *recorder)
{
    interrupt_hold(true);
    catch_up(recorder, false);
    interrupt_hold(false);
}

/* Looking takes the routers' time, so a large lab is looked at less often. */
static void record_until(struct recorder *recorder, usec_t end)
{
    usec_t look_at = clock_now() + LOOK_INTERVAL;

    while (!interrupted() && !recorder->tape.is_full && !feed_has_ended(recorder->feed) &&
           lab_now(&recorder->lab) < end) {
        lab_watch_until(&recorder->lab, end);
        usec_t left = end - lab_now(&recorder->lab), began = clock_now();
        if (began < look_at) {
            feed_pump(recorder->feed, left < look_at - began ? left : look_at - began);
            continue;
        }
        catch_up_whole(recorder);
        look_at = clock_now() + LOOK_INTERVAL + (clock_now() - began);
    }
}

bool lab_record(const struct lab *lab, const char *path, usec_t duration, json_t **summary,
                struct error *error)
{
    struct recorder recorder = {.tape.title = lab->name};
    bool ok = follow_lab(&recorder, lab->name, error);

    if (ok) {
        interrupt_catch();
        note("recording lab \"%s\"; Ctrl-C ends the recording and writes it", lab->name);
        record_until(&recorder, duration == NEVER ? NEVER : recorder.tape.origin + duration);
        catch_up_whole(&recorder);
        ok = write_page(&recorder.tape, path, summary, error);
    }
    leave_lab(&recorder);
    tape_free(&recorder.tape);
    return ok;
}

/* False once the player has hung up. */
static bool await_cue(struct recorder *recorder, char line[CUE_MAX_BYTES])
{
    struct pollfd inputs[] = {{.fd = CUES, .events = POLLIN}, {.fd = -1, .events = POLLIN}};

    while (!inputs[0].revents) {
        inputs[1].fd = recorder->feed ? feed_descriptor(recorder->feed) : -1;
        poll(inputs, 2, LOOK_INTERVAL / MILLISECOND);
        if (recorder->feed)
            feed_pump(recorder->feed, 0);
    }
    return recv(CUES, line, CUE_MAX_BYTES, 0) > 0;
}

/* In the child. A line that is empty follows a step. */
static bool film(const struct runner *runner, const char *lab, char *const *words, json_t **summary,
                 struct failure *failure)
{
    const struct cameraman *cameraman = runner->commands;
    struct recorder recorder = {.tape.title = cameraman->title};
    struct error why = {.message = "the scenario did not start"};
    char line[CUE_MAX_BYTES];

    (void)words;
    interrupt_catch();
    interrupt_hold(true);
    while (await_cue(&recorder, line)) {
        if (recorder.feed && !recorder.tape.is_full)
            catch_up(&recorder, !*line);
        if (recorder.feed && feed_has_ended(recorder.feed))
            leave_lab(&recorder);
        if (recorder.feed && *line)
            tape_write_step(&recorder.tape, lab_now(&recorder.lab), line);
        else if (!recorder.feed && !*line)
            follow_lab(&recorder, lab, &why);
        send(CUES, "", 1, MSG_NOSIGNAL);
    }
    bool ok = recorder.tape.text.length
                  ? write_page(&recorder.tape, cameraman->path, summary, &failure->error)
                  : fail(&failure->error, "nothing was recorded: %s", why.message);
    leave_lab(&recorder);
    tape_free(&recorder.tape);
    return ok;
}

bool cameraman_begin(struct cameraman *cameraman, const char *lab, struct error *error)
{
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0)
        return fail(error, "cannot start the recorder: %s", strerror(errno));
    bool started = child_start(&cameraman->child,
                               &(struct child_task){.runner = {.run = film, .commands = cameraman},
                                                    .lab = lab,
                                                    .capture = true,
                                                    .kept = ends[1]},
                               error);
    close(ends[1]);
    cameraman->socket = ends[0];
    if (!started)
        close(ends[0]);
    return started;
}

void cameraman_cue(struct cameraman *cameraman, const char *line)
{
    struct error cue = {0};

    /* That cuts a long line short between two characters. */
    error_set(&cue, "%s", line ? line : "");
    _Static_assert(sizeof cue.message <= CUE_MAX_BYTES, "a cue must fit");
    send(cameraman->socket, cue.message, strlen(cue.message) + 1, MSG_NOSIGNAL);
    while (recv(cameraman->socket, cue.message, 1, 0) < 0 && errno == EINTR)
        continue;
}

int cameraman_end(struct cameraman *cameraman)
{
    cameraman_cue(cameraman, NULL);
    close(cameraman->socket);
    return child_finish(&cameraman->child, NULL);
}
