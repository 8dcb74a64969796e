/* Why packets are dropped. Each cause has a counter, so that over a whole lab
 * packets_sent + packets_copied = packets_delivered + all that were dropped. */
#pragma once

#include "routerd/link/interface.h"

/* As in counters and JSON: "no_route". */
extern const char *const drop_words[];

/* Counts the drop and returns its cause. */
enum drop packet_drop(struct router *router, const struct packet *packet, enum drop cause);

/* Also tells the source, which is this router if a loop has brought the packet back. */
enum drop packet_bounce(struct router *router, const struct packet *packet, enum drop cause);

/* In words, for a drop at the router with this address. */
void drop_explain(const struct router *router, enum drop cause, uint64_t at,
                  struct error *sentence);

/* The receiver of SERVICE_ERROR; its owner is the router. */
void error_report_receive(void *owner, const struct packet *report);

/* Whether the allowance for errors about real IP packets has one left, which it then takes. */
bool ip_may_report(struct router *router);
