/* What the page asks about the lab. All replies are JSON, and belong to the page alone.
 *
 *   pulse?after=N           the lab's state in brief, and the latest events after number N
 *   network                 the topology as it stands, as a scene (picture/map.h)
 *   links                   by router, the traffic on its links
 *   load                    the demands' loads as `ctl load` has them, with colours; {} if none
 *   circuits                by router, the circuits that pass through it
 *   tree?to=D&after=N       the fate of each router's packets for D (judge/walk.h): now, or after
 *                           the first N changes of routes to D in the replay
 *   why?from=R&to=D         the answer of `ctl why`
 *   replay?to=D&router=R    the last change; of its route changes, those to D and those of R
 *   job?number=N            what came of a command (actions.h) */
#pragma once

#include "ctl/web/server.h"

/* False if there is no such question. */
bool query_answer(struct server *server, struct evhttp_request *request, const char *name);
