/* What a lab remembers that no router's config holds. It is a file in the lab's folder:
 *
 *   "settings"      the lab's, for when no router is left to ask
 *   "template"      what else a new router's config takes over
 *   "last_address"  the last one given to a new router
 *   "given_routes"  {ROUTER: ROUTES}: under static, the routes that ctl did not compute
 *
 * A folder with this file and no routers is an empty lab. */
#pragma once

#include "ctl/lab/model/lab.h"
#include "ctl/topology/topology.h"

/* An empty object if there is none. */
json_t *memo_read(const struct lab *lab);
bool memo_write(const struct lab *lab, const json_t *memo, struct error *error);

/* Notes the topology's routes, before routing_prepare completes them. */
void memo_keep_given_routes(json_t *memo, const struct topology *topology);
/* Takes out what routing_prepare added, so that it can be computed afresh. */
void memo_drop_computed_routes(const json_t *memo, struct topology *topology);
