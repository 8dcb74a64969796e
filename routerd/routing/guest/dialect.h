/* A router's config, said in the words of BIRD or FRR.
 *
 * A prefix becomes a static route, which the daemon redistributes. But under OSPF both give a /32
 * the Link State ID of some shorter prefix, and lose one of the two. So a /32 is left out here: it
 * is an address of the loopback device, which they announce like the router's own. */
#pragma once

#include "common/base/buffer.h"
#include "common/network/config.h"

enum { DEVICE_NAME_SIZE = 16 };

struct device_name {
    char text[DEVICE_NAME_SIZE];
};

/* "to-" and the neighbour's name. One that no device could have is cut, and gets part of its hash.
 */
struct device_name device_name(const char *neighbor);

/* Those that `config` announces and `other` does not, and then a zeroed one. Either config may be
 * NULL. The caller frees them. */
struct prefix *prefixes_only_in(const struct config *config, const struct config *other);

void bird_config_write(const struct config *config, struct buffer *out);

/* The commands that lead from `old` to `new`; with no `old`, a whole config. */
void frr_config_write(const struct config *old, const struct config *new, struct buffer *out);
