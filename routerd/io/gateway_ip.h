/* A router that has a namespace carries IP packets between its TUN device and the mesh.
 * It borrows the device (common/lab/holder.h), so it needs no privilege itself. */
#pragma once

#include "routerd/io/daemon.h"

struct attachment *attachment_open(struct daemon *daemon);
void attachment_close(struct attachment *attachment);
void attachment_follow_config(struct attachment *attachment);
void attachment_reopen(struct attachment *attachment);

/* Hands the device what has been gathered in this turn of the loop. */
void attachment_flush(struct attachment *attachment);

/* Whether it still waits for the device. */
bool attachment_is_pending(const struct attachment *attachment);

/* Sets "device" in the reply, if the router is attached. */
void attachment_describe(const struct attachment *attachment, json_t *reply);
