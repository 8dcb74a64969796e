/* The options that impair a link, for every command that takes them. */
#pragma once

#include "common/network/link.h"
#include "ctl/cli/command.h"

#define IMPAIRMENT_OPTIONS                                                                         \
    {"--delay", "D", "time that each packet takes"},                                               \
        {"--jitter", "D", "random variation of the delay"},                                        \
        {"--in-order", "on|off", "keep packets in order in spite of jitter"},                      \
        {"--loss", "P", "share of packets that vanish, such as 1%"},                               \
        {"--loss-burst", "N", "lose packets in runs of this mean length"},                         \
        {"--rate", "R", "bits a second, such as 10Mbit"},                                          \
    {                                                                                              \
        "--queue", "N", "packets that may wait for the link"                                       \
    }

/* What the call gives for one of link_quality_keys, or NULL. */
const char *link_option_text(const struct call *call, const char *key);
/* Sets the impairments that the call gives. */
bool link_options_read(const struct call *call, struct link_quality *quality);
