/* What a lab needs beyond its routers' addresses to run OSPF or RIPv2
 * (common/network/ip_routing.h).
 */
#pragma once

#include "common/base/error.h"

#include <jansson.h>

/* For configs that have their "ip": gives each the directory of all, and a /30 to every link that
 * has none. The addresses that links have already stay. */
bool ip_links_plan(json_t *configs, struct error *error);
