/* What the page does to the lab, it does by running ctl, so the two cannot drift apart.
 *
 *   POST run        {"command": "ping", "arguments": ["A", "F"], "options": {"--count": "1"}}
 *                   With "as_text": true, what the command prints for people goes into the notes.
 *                   With "can_undo": true, the job can be taken back.
 *                   {"command": "apply", "patch": PATCH}     see edits.h
 *                   {"command": "apply", "undo": [JOB...]}   takes those edits back, in this order
 *   reply           {"job": N}, at once, since a browser has few connections to wait on
 *   job?number=N    {} while it runs. Then {"status": EXIT_STATUS, "result": WHAT_JSON_PRINTS or
 *                   null, "notes": STDERR} */
#pragma once

#include "ctl/web/server.h"

/* The second ends the commands that are still running. */
void actions_begin(struct server *server);
void actions_end(struct server *server);

void action_begin(struct server *server, struct evhttp_request *request);
