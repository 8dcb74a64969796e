/* ctl capture */
#include "common/base/file.h"
#include "common/base/memory.h"
#include "ctl/cli/print.h"
#include "ctl/commands/watch/capture/taps.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/clock.h"
#include "ctl/lab/model/model.h"
#include "ctl/task/interrupt.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

struct recording {
    const char *path;
    bool is_piped; /* to standard output */
    int file;
    int write_error;
    const char *only;
    usec_t duration; /* 0: no limit */
    uint64_t most_frames;
    uint64_t frames;
    struct buffer pending;
};

static bool read_options(const struct call *call, struct recording *recording)
{
    static const char *const kinds[] = {"routing", "data", NULL};
    int kind = 0;

    *recording = (struct recording){.path = option_text(call, "-w"),
                                    .only = option_text(call, "--only"),
                                    .most_frames = UINT64_MAX};
    if (!recording->path)
        return fail(call->error, "say where to write: -w FILE, or -w - for standard output");
    recording->is_piped = strcmp(recording->path, "-") == 0;
    if (recording->is_piped && call->json)
        return fail(call->error, "--json and -w - both need standard output; give -w a file");
    if (recording->is_piped && isatty(STDOUT_FILENO))
        return fail(call->error, "pcap is not for a terminal; pipe it, as in: "
                                 "ctl capture -w - | tshark -r -");
    if (!option_choice(call, "--only", kinds, &kind))
        return false;
    recording->only = recording->only ? kinds[kind] : NULL;
    return option_count(call, "--count", 1, INT64_MAX, &recording->most_frames) &&
           option_duration(call, "--duration", &recording->duration) &&
           (recording->duration > 0 || !option_given(call, "--duration") ||
            fail(call->error, "--duration must be above 0"));
}

/* B may be outside the lab: then A alone is listened to. */
static bool choose_link(const struct call *call, struct lab *lab, struct tap_choice *choices,
                        size_t *count)
{
    const char *a = call->arguments[0];
    const char *b = call->arguments[1];
    AUTO(lab_model) model = {0};

    if (!lab_model_read_some(lab, &choices[0].router, 1, &model, call->error))
        return false;
    if (!config_neighbor(&model.configs[choices[0].router], b))
        return lab_find(lab, b, &choices[1].router, call->error) &&
               fail(call->error, "%s has no link to %s; \"ctl show neighbors\" lists the links", a,
                    b);
    choices[0].neighbor = b;
    choices[1] = (struct tap_choice){names_find(&lab->names, b), a};
    *count = choices[1].router == NO_NODE ? 1 : 2;
    return true;
}

static bool choose_taps(const struct call *call, struct lab *lab, struct tap_choice *choices,
                        size_t *count)
{
    *count = call->argument_count ? 1 : lab->names.count;
    for (node_t router = 0; router < *count; router++)
        choices[router].router = router;
    if (call->argument_count == 0)
        return true;
    return lab_find(lab, call->arguments[0], &choices[0].router, call->error) &&
           (call->argument_count != 2 || choose_link(call, lab, choices, count));
}

/* Returns whether to go on. */
static bool write_frames(struct recording *recording, struct taps *taps)
{
    struct pollfd reader = {.fd = recording->file};
    struct frame frame;

    for (; recording->frames < recording->most_frames && taps_next(taps, &frame);
         recording->frames++)
        pcap_add_frame(&recording->pending, &frame);
    if (!write_all(recording->file, recording->pending.data, recording->pending.length))
        recording->write_error = errno;
    /* On a quiet link, no write would tell that the pipe's reader has gone. */
    else if (poll(&reader, 1, 0) == 1)
        recording->write_error = EPIPE;
    buffer_truncate(&recording->pending, 0);
    return !recording->write_error && recording->frames < recording->most_frames;
}

static void record(const struct lab *lab, struct recording *recording, struct taps *taps)
{
    usec_t end = recording->duration ? lab_now(lab) + recording->duration : NEVER;

    pcap_add_header(&recording->pending);
    while (write_frames(recording, taps)) {
        lab_watch_until(lab, end);
        if (interrupted() || lab_now(lab) >= end || !taps_listen(taps)) {
            taps_finish(taps);
            write_frames(recording, taps);
            break;
        }
    }
    buffer_free(&recording->pending);
}

static bool conclude(const struct call *call, const struct recording *recording, uint64_t lost)
{
    if (recording->write_error && recording->write_error != EPIPE)
        return fail(call->error, "cannot write %s: %s", recording->path,
                    strerror(recording->write_error));
    if (call->json)
        print_json(
            json_pack("{sIsI}", "frames", (json_int_t)recording->frames, "lost", (json_int_t)lost));
    else
        fprintf(recording->is_piped ? stderr : stdout,
                "captured %" PRIu64 " frame%s, lost %" PRIu64 "\n", recording->frames,
                plural(recording->frames), lost);
    if (lost)
        note("frames came faster than they could be written; try one link, or --only routing");
    return true;
}

static bool record_to_file(const struct call *call, const struct lab *lab,
                           struct recording *recording, struct taps *taps)
{
    recording->file = recording->is_piped
                          ? STDOUT_FILENO
                          : open(recording->path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (recording->file < 0)
        return fail(call->error, "cannot write %s: %s", recording->path, strerror(errno));
    note("capturing; Ctrl-C ends it");
    record(lab, recording, taps);
    if (!recording->is_piped && close(recording->file) != 0)
        recording->write_error = errno;
    return conclude(call, recording, taps_lost(taps));
}

static bool capture(struct call *call, struct lab *lab)
{
    struct recording recording;
    struct taps *taps = NULL;
    size_t count;

    if (!read_options(call, &recording))
        return false;
    AUTO_FREE struct tap_choice *choices = allocate(lab->names.count + 1, sizeof *choices);
    bool ok = choose_taps(call, lab, choices, &count);
    interrupt_catch();
    signal(SIGPIPE, SIG_IGN);
    ok = ok && taps_open(call, lab, choices, count, recording.only, &taps) &&
         record_to_file(call, lab, &recording, taps);
    if (ok && call->argument_count == 1 && !lab_is_gone(lab))
        lab_note_if_absent(lab, choices[0].router,
                           "it captures nothing; name one of its links, or a neighbour");
    if (taps)
        taps_close(taps);
    return ok;
}

static const struct command_option options[] = {
    {"-w", "FILE", "where to write; - is standard output"},
    {"--only", "KIND", "keep only routing, or only data"},
    {"--count", "N", "stop after this many frames"},
    {"--duration", "D", "stop after this long"},
    {0},
};

const struct command capture_commands[] = {
    {.name = "capture",
     .usage = "[A [B]] -w FILE",
     .summary = "write what crosses the links as pcap, for Wireshark",
     .details = "It takes every link, those of router A, or the one between A and B, and needs no\n"
                "root. The dissector routerd.lua lets Wireshark and tshark decode the packets.",
     .example = "ctl capture A D -w - | wireshark -k -i -",
     .options = options,
     .on_lab = capture},
    {0},
};
