/* What the page does to the lab, it does by running ctl, so the two cannot drift apart.
 *
 *   POST run  {"command": "ping", "arguments": ["A", "F"], "options": {"--count": "1"}}
 *             An option that takes no value is given as true.
 *   reply     {"status": EXIT_STATUS, "result": WHAT_JSON_PRINTS or null, "notes": STDERR} */
#pragma once

#include "ctl/web/server.h"

/* Replies when the command has ended; the server goes on meanwhile. */
void action_begin(struct server *server, struct evhttp_request *request);

/* Ends the commands that are still running. */
void actions_abandon(struct server *server);
