/* Many streams over one pair of descriptors, so that one ssh connection serves a whole command.
 *
 * Each stream joins a socket at the near end to one at the far end. A frame is a kind (1 byte), a
 * stream's number and a count (4 bytes each, big-endian):
 *
 *   'O'  open; `count` bytes follow that name the target. Only the near end opens streams.
 *   'D'  `count` bytes of data follow.
 *   'C'  credit: `count` bytes have been passed on, so that many more may be sent.
 *   'E'  end. Each side sends it once, and the number is free when both have.
 *
 * Credit keeps a stream that nobody reads from holding up the others or filling memory. */
#pragma once

#include <stdbool.h>

/* The far end's first line. What a login shell prints before it is skipped. */
#define TUNNEL_GREETING "routerd relay 1\n"

/* Runs until the other end is gone. The near end has `orders`, a SOCK_SEQPACKET socket whose end is
 * also that of the tunnel. The far end has -1 for that, and `connect_to`, which returns a socket or
 * -1 to refuse the stream. */
void tunnel_run(int in, int out, int orders, int (*connect_to)(void *, const char *target),
                void *context);

/* Has the near end that listens on `orders` open a stream, and returns our non-blocking socket of
 * it, or -1. The stream ends when the target closes it, refuses it or cannot be reached. */
int tunnel_open_stream(int orders, const char *target);
