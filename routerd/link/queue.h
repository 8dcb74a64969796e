/* Copies of packets that a link holds back, and the containers that hold them. Copies are reused,
 * so a link allocates only while its backlog grows beyond what it has been. */
#pragma once

#include "common/base/heap.h"
#include "common/base/units.h"

enum { POOL_SIZES = 11 };

struct packet_copy {
    struct packet_copy *next;
    usec_t time;     /* in a queue, when it came; in flight, when it arrives */
    usec_t lateness; /* the router's, when it came */
    uint64_t order;  /* keeps those of one time in order */
    uint32_t length;
    bool is_data;
    bool is_buffered;
    uint8_t bytes[];
};

/* Zeroed is empty, for all three. */
struct packet_pool {
    struct packet_copy *spare[POOL_SIZES]; /* by size, in powers of two */
    size_t bytes_in_use;
};

struct packet_queue {
    struct packet_copy *first;
    struct packet_copy *last;
    size_t count;
    size_t bytes;
};

/* By time of arrival. */
struct delay_line {
    struct heap copies; /* of pointers */
    uint64_t last_order;
};

/* `length` is at most that of a UDP datagram. */
struct packet_copy *pool_copy(struct packet_pool *pool, const void *bytes, size_t length);
void pool_return(struct packet_pool *pool, struct packet_copy *copy);
void pool_free_spares(struct packet_pool *pool);

void queue_add(struct packet_queue *queue, struct packet_copy *copy);
struct packet_copy *queue_take(struct packet_queue *queue);

void delay_line_add(struct delay_line *line, struct packet_copy *copy);
struct packet_copy *delay_line_take(struct delay_line *line);

static inline usec_t delay_line_next(const struct delay_line *line)
{
    return line->copies.count ? (*(struct packet_copy **)line->copies.items)->time : NEVER;
}
