/* How ctl hands over to the routers that it starts.
 *
 * With LAUNCH_VARIABLE set, a router reports a failure to start on standard error and closes that
 * once it is ready. It then waits on two pipes that all routers of the launch share. A byte on the
 * gate lets them begin together; a byte on the commit pipe says that the launch succeeded. If
 * either closes empty, ctl has failed or was killed, and the router exits. Nobody reads the bytes.
 */
#pragma once

#define LAUNCH_VARIABLE "ROUTERD_LAUNCHED"

enum { LAUNCH_GATE = 3, LAUNCH_COMMIT = 4 };
