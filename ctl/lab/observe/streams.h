/* A feed's connections to the routers, whose lines go into its timeline. Only for feed.c. */
#pragma once

#include "common/network/scan.h"
#include "ctl/lab/observe/feed.h"
#include "ctl/lab/observe/timeline.h"

struct stream {
    bool is_open;
    bool is_subscribed;
    bool is_newcomer; /* it started after the feed did */
    bool is_far;      /* on another machine */
    int socket;
    int marks_due;
    usec_t skew;      /* our clock minus its own */
    usec_t heard_at;  /* the time of its latest line */
    usec_t missed_at; /* when a neighbour first lost it after that; 0: none has */
    usec_t closed_at; /* 0 unless "router_stopped" has yet to be told */
    struct buffer input;
};

struct feed {
    struct feed_options options;
    struct lab lab; /* our own, since listing it again changes its numbers */
    struct names names;
    struct stream *streams; /* by node of `names` */
    size_t stream_capacity;
    struct stream merged; /* in their place, where the machine offers one stream for all */
    size_t closed_count;
    int poller;
    int notifier;
    json_int_t id;
    usec_t wall_offset;
    usec_t look_at;
    bool has_begun;
    bool lab_is_gone;
    uint64_t lost;
    struct timeline timeline;
    struct event_parser parser;
    struct scanner scanner;
};

static inline bool feed_is_merged(const struct feed *feed)
{
    return feed->lab.machines[0]->transport->follow;
}

/* Whether this process may open a connection to so many routers. */
bool streams_make_room(size_t routers, struct error *error);

/* Returns once every running router has subscribed. */
void streams_open(struct feed *feed);
void streams_close(struct feed *feed);

/* Returns how many connections had something. */
int streams_read(struct feed *feed, usec_t patience);

/* Reads all that running routers have reported up to now. */
void streams_sync(struct feed *feed);

/* Puts "router_stopped" into the timeline, if that is still to be told. */
void streams_tell_stopped(struct feed *feed, node_t node);
