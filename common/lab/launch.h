/* How ctl hands over to the routers that it starts.
 *
 * A fork costs half of what an exec does. So ctl runs one routerd, the launcher, with
 * the longest of the configs' paths as its argument. LAUNCH_VARIABLE holds the number of routers if
 * they are the whole lab, and else 1. It sends each path as one message on the queue, and the
 * launcher forks a router for it. A large lab's paths follow its routers' names, sent likewise.
 *
 * A router reports a failure to start on standard error and closes that once it is ready. It then
 * waits on two pipes that all routers of the launch share. A byte on the gate lets them begin
 * together, each in a process group of its own; a byte on the commit pipe says that the launch
 * succeeded. If either closes empty, ctl has failed or was killed, and the router exits. Nobody
 * reads the bytes. */
#pragma once

#define LAUNCH_VARIABLE "ROUTERD_LAUNCHED"

/* From so many routers on, each has a rank by which to take turns in the first flood. A smaller lab
 * floods as the textbook says, for those who watch it. */
enum { LAUNCH_RANKED_FROM = 100 };

enum { LAUNCH_GATE = 3, LAUNCH_COMMIT, LAUNCH_QUEUE, LAUNCH_FIRST_UNUSED };
