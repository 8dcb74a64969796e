/* The protocol whose functions are a pipe to a user's program; docs/routing-programs.md has the
 * lines that cross it.
 *
 * Events wait in a queue, and the program gets the next only when it has answered the last. So each
 * answer belongs to a known event, and the router is quiet exactly when the queue is empty. An
 * answer may be older than a link's failure, so sends are checked against what the program had been
 * told. A program that breaks a rule is ended; the router lives on without routes, to tell why.
 *
 * program.c keeps the queue, answer.c acts on answers, message.c puts bodies on the wire, and
 * failure.c keeps the record. */
#pragma once

#include "routerd/core/request.h"
#include "routerd/routing/program/pipe.h"
#include "routerd/routing/protocol.h"

enum {
    ANSWER_BYTES_MAX = 4 << 20,
    BODY_BYTES_MAX = 500 << 10, /* fits MESSAGE_MAX even if every byte needs an escape */
    BACKLOG_BYTES_MAX = 64 << 20,
    TRANSCRIPT_BYTES_MAX = 8 << 20,
    PROGRAM_TIMERS_MAX = 16,
    /* So many events may wait for each message that a chain may have. */
    EVENTS_PER_CHAIN_LINK = 5,
};

/* An event for the program, or a message for a neighbour. */
struct line {
    struct line *next;
    bool is_timer; /* a timer event, or sent in answer to one */

    /* How many messages in a row, each sent in answer to the one before, led to this event. Any
     * routing that settles keeps it small, however slow the machine. */
    uint64_t chain;

    /* Of link_up and link_down: the adjacency that the program then knows, or 0. */
    struct neighbor *neighbor;
    uint64_t session;

    size_t length;
    char text[];
};

struct line_queue {
    struct line *first;
    struct line *last;
    size_t count;
};

struct program_link {
    uint64_t told_session;
    cost_t told_cost;
    struct line_queue outbox;
};

/* The dearest that a route has ever been. A count to infinity breaks that record over and over. */
struct cost_record {
    cost_t cost;
    unsigned times_broken;
};

struct program {
    struct router *router;
    void *handle;               /* while the host runs it */
    struct program_link *links; /* by port */
    size_t link_capacity;

    struct line_queue events;
    size_t news;          /* events other than timers that have yet to be answered */
    size_t backlog;       /* bytes in all queues */
    struct line *current; /* the event that the program got last */
    bool owes_answer;
    uint64_t answers;
    size_t late_answers;  /* to messages far down a chain, since the last other event */
    struct buffer output; /* the answer so far */
    struct scanner scanner;

    struct timer timers[PROGRAM_TIMERS_MAX];
    uint64_t timers_answered;

    struct node_set lost_neighbors; /* whose ports may have gone to others since */

    struct cost_record *records; /* by destination */
    size_t record_capacity;
    node_t rising;      /* the destination whose record was broken last */
    uint64_t rising_at; /* by which answer */

    struct buffer transcript;
    bool transcript_is_cut;
    char *failure; /* NULL while it runs */
    usec_t failed_at;
};

/* program.c */
struct line *line_append(struct program *program, struct line_queue *queue,
                         const struct buffer *text);
struct program_link *program_link(struct program *program, const struct neighbor *neighbor);

/* Ends the event's line and queues it, and frees the buffer. NULL if the program has failed. */
struct line *program_tell(struct program *program, struct buffer *event, bool is_timer);
void program_set_timer(struct program *program, usec_t delay);
void program_forget_work(struct program *program);

/* answer.c. Stricter than the scanner, which looks at neither escapes nor UTF-8. */
bool text_is_json(const char *text, size_t length, struct error *error);

/* Acts on the line in `output`, or fails the program. */
void answer_take(struct program *program);

/* message.c */
void message_queue(struct program *program, struct neighbor *to, const struct token *body);
bool message_receive(void *state, struct neighbor *from, const struct token *message);

/* failure.c */
void program_fail_as_endless(struct program *program, const char *evidence);
void transcript_add_answer(struct program *program);
void program_handle_state(void *state, struct request *request);
void program_handle_transcript(void *state, struct request *request);
