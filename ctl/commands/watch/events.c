/* ctl events */
#include "common/base/memory.h"
#include "ctl/cli/print.h"
#include "ctl/cli/table.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/clock.h"
#include "ctl/lab/observe/feed.h"
#include "ctl/task/interrupt.h"

#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

enum { NAME_COLUMN_MAX = 24 };

struct listing {
    bool as_json;
    size_t name_width;
    uint64_t left; /* of --count */
    struct buffer line;
};

static enum color color_of(const struct lab_event *event)
{
    if (event_is_bad(event->name))
        return COLOR_BAD;
    if (event->kind == KIND_ROUTER || event->kind == KIND_NEIGHBOR || event->kind == KIND_CIRCUIT)
        return COLOR_GOOD;
    return event->kind == KIND_LOST ? COLOR_WARNING : COLOR_PLAIN;
}

static void print_event(void *context, const struct lab_event *event)
{
    struct listing *listing = context;
    const char *router = names_text(event->names, event->router);
    size_t width = text_width(router);

    if (listing->left == 0)
        return;
    listing->left -= event->kind != KIND_LOST;
    if (listing->as_json) {
        buffer_truncate(&listing->line, 0);
        event_write_json(event, &listing->line);
        puts(listing->line.data);
        return;
    }
    printf("%s  %s%s%s%*s  %s%s%s\n", event_clock_text(event).text, color(COLOR_BOLD), router,
           color(COLOR_PLAIN), width < listing->name_width ? (int)(listing->name_width - width) : 0,
           "", color(color_of(event)), event->text, color(COLOR_PLAIN));
}

static bool read_kinds(const char *list, unsigned *kinds, struct error *error)
{
    for (const char *at = list; at; at = strchr(at, ',') ? strchr(at, ',') + 1 : NULL) {
        AUTO_FREE char *word = text_copy_part(at, strcspn(at, ","));
        int kind;
        if (!choice_parse(strcasecmp(word, "neighbour") == 0 ? "neighbor" : word, kind_words, &kind,
                          error))
            return fail_at(error, "--kind");
        *kinds |= 1u << kind;
    }
    return true;
}

static bool read_filters(const struct call *call, const struct lab *lab,
                         struct feed_options *options)
{
    node_t router;
    bool ok = true;

    for (size_t i = 0; i < call->option_count; i++)
        if (strcmp(call->options[i].name, "--kind") == 0 &&
            !read_kinds(call->options[i].value, &options->kinds, call->error))
            return false;
    options->with_messages = option_given(call, "--messages");
    if (options->with_messages && !call->json)
        return fail(call->error, "--messages adds to the JSON, so it needs --json");
    options->routers = call->argument_count ? call->arguments : NULL;
    for (size_t i = 0; ok && i < call->argument_count; i++)
        ok = lab_find(lab, call->arguments[i], &router, call->error);
    options->destination = option_text(call, "--to");
    return ok &&
           (!options->destination || lab_find(lab, options->destination, &router, call->error));
}

/* As in `ctl events | head` on a quiet lab, where no write would ever tell us. */
static bool reader_has_left(void)
{
    struct pollfd output = {.fd = STDOUT_FILENO};

    return fflush(stdout) != 0 || (poll(&output, 1, 0) == 1 && output.revents & POLLERR);
}

static void follow(const struct lab *lab, struct feed *feed, const struct listing *listing,
                   usec_t duration)
{
    usec_t end = duration == NEVER ? NEVER : lab_now(lab) + duration;

    while (listing->left && !feed_has_ended(feed) && !reader_has_left()) {
        lab_watch_until(lab, end);
        if (interrupted() || lab_now(lab) >= end) {
            feed_sync(feed);
            break;
        }
        feed_pump(feed, end - lab_now(lab));
    }
    if (feed_lost(feed))
        note("%" PRIu64 " event%s lost in all", feed_lost(feed),
             feed_lost(feed) == 1 ? " was" : "s were");
}

static bool list_events(struct call *call, struct lab *lab)
{
    struct listing listing = {.as_json = call->json, .left = UINT64_MAX};
    struct feed_options options = {.take = print_event, .context = &listing};
    size_t count = call->argument_count ? call->argument_count : lab->names.count;
    usec_t duration = NEVER;
    struct feed *feed;

    if (!option_count(call, "--count", 1, INT64_MAX, &listing.left) ||
        !option_duration(call, "--duration", &duration))
        return false;
    if (!read_filters(call, lab, &options) || !feed_open(lab, &options, &feed, call->error))
        return false;
    for (node_t i = 0; i < count; i++) {
        size_t width = text_width(options.routers ? options.routers[i] : lab_router_name(lab, i));
        if (width > listing.name_width && width <= NAME_COLUMN_MAX)
            listing.name_width = width;
    }
    interrupt_catch();
    note("following %zu router%s of lab \"%s\"", count, plural(count), lab->name);
    for (size_t i = 0; i < call->argument_count; i++)
        lab_note_if_absent(lab, names_find(&lab->names, call->arguments[i]),
                           "it reports nothing for now");
    follow(lab, feed, &listing, duration);
    bool ok = feed_explain_end(feed, call->error);
    feed_close(feed);
    buffer_free(&listing.line);
    interrupt_pass_on();
    return ok;
}

static const struct command_option events_options[] = {
    {"--kind", "K,K...", "only these kinds of event"},
    {"--to", "ROUTER", "of the route changes, only those to this destination"},
    {"--count", "N", "stop after this many events"},
    {"--duration", "D", "stop after this long"},
    {"--messages", NULL, "with --json: include each routing message whole"},
    {0},
};

const struct command events_commands[] = {
    {.name = "events",
     .usage = "[ROUTER...]",
     .summary = "print what happens in the lab, as it happens",
     .details = "Kinds: router, neighbor, route, message, packet, circuit, notice.\n"
                "With --json each event is one line. Runs until Ctrl-C or \"ctl down\".",
     .example = "ctl events --kind neighbor,route --to F",
     .options = events_options,
     .on_lab = list_events},
    {0},
};
