#include "ctl/lab/observe/feed.h"

#include "common/base/clock.h"
#include "ctl/lab/model/clock.h"
#include "ctl/lab/observe/streams.h"

#include <sys/epoll.h>
#include <unistd.h>

/* Past this, lines are handed out early: memory counts for more than exact order. */
enum { HELD_MAX = 500000 };

/* Only a sleep or a step of the clock counts: the noise of a reading would put times out of order.
 */
static void follow_wall_clock(struct feed *feed)
{
    usec_t offset = lab_wall_offset(&feed->lab);

    if (llabs(offset - feed->wall_offset) > 10 * MILLISECOND)
        feed->wall_offset = offset;
}

static void hand_out(struct feed *feed, usec_t until)
{
    bool is_due = timeline_next(&feed->timeline) <= until;

    follow_wall_clock(feed);
    for (node_t node = 0; feed->closed_count && node < feed->stream_capacity; node++)
        if (is_due || feed->streams[node].closed_at <= until)
            streams_tell_stopped(feed, node);
    while (feed->timeline.lines.count &&
           (timeline_next(&feed->timeline) <= until ||
            (feed->timeline.lines.count > HELD_MAX && feed->options.hold != NEVER))) {
        struct held_line line = timeline_take(&feed->timeline);
        struct lab_event event;
        if (event_parse(&feed->parser, line.text, &feed->names, &event)) {
            event.time = line.time;
            event.wall_time = line.time + feed->wall_offset;
            event.router = line.router;
            feed->lost += event.lost;
            feed->options.take(feed->options.context, &event);
        }
        free(line.text);
    }
}

usec_t feed_due(const struct feed *feed)
{
    usec_t next = feed->closed_count ? clock_now() - feed->options.hold / 2 : NEVER;

    if (timeline_next(&feed->timeline) < next)
        next = timeline_next(&feed->timeline);
    if (next == NEVER || feed->options.hold == NEVER)
        return feed->look_at;
    return next + feed->options.hold < feed->look_at ? next + feed->options.hold : feed->look_at;
}

void feed_pump(struct feed *feed, usec_t patience)
{
    usec_t left = feed_due(feed) - clock_now();
    int ready = streams_read(feed, patience < left ? patience : left);
    usec_t began = clock_now();

    /* If we fell behind, what is unread may be older than what is held. */
    while (ready > 0 && feed->timeline.lines.count < HELD_MAX &&
           clock_now() < began + 100 * MILLISECOND)
        ready = streams_read(feed, 0);
    if (feed->options.hold != NEVER)
        hand_out(feed, feed_is_merged(feed)
                           ? NEVER
                           : began - feed->options.hold - (ready > 0 ? 2 * SECOND : 0));
}

void feed_sync(struct feed *feed)
{
    streams_sync(feed);
    hand_out(feed, NEVER);
}

bool feed_open(const struct lab *lab, const struct feed_options *options, struct feed **opened,
               struct error *error)
{
    size_t count = options->routers ? 0 : lab->names.count;
    struct lab own;

    while (options->routers && options->routers[count])
        count++;
    if (!lab->machines[0]->transport->follow && !streams_make_room(count, error))
        return false;
    if (!lab_open(lab->name, LAB_EVEN_DEAD, &own, error))
        return false;
    struct feed *feed = *opened = allocate(1, sizeof *feed);
    *feed = (struct feed){.options = *options,
                          .lab = own,
                          .poller = epoll_create1(EPOLL_CLOEXEC),
                          .id = clock_now() ^ (json_int_t)getpid() << 40,
                          .wall_offset = lab_wall_offset(lab)};
    if (!feed->options.hold)
        feed->options.hold = 50 * MILLISECOND + (usec_t)count * MILLISECOND / 2;
    names_add_all(&feed->names, &lab->names);
    streams_open(feed);
    return true;
}

void feed_close(struct feed *feed)
{
    streams_close(feed);
    timeline_free(&feed->timeline);
    event_parser_free(&feed->parser);
    scanner_free(&feed->scanner);
    names_free(&feed->names);
    lab_close(&feed->lab);
    free(feed->streams);
    free(feed);
}

int feed_descriptor(const struct feed *feed)
{
    return feed->poller;
}

bool feed_has_ended(const struct feed *feed)
{
    return feed->lab_is_gone && feed->timeline.lines.count == 0 && feed->closed_count == 0;
}

bool feed_explain_end(const struct feed *feed, struct error *error)
{
    if (lab_has_lost_a_host(&feed->lab))
        return lab_check_hosts(&feed->lab, error);
    if (feed->lab_is_gone)
        note("the lab was taken down");
    return true;
}

uint64_t feed_lost(const struct feed *feed)
{
    return feed->lost;
}

const struct names *feed_names(const struct feed *feed)
{
    return &feed->names;
}
