/* Telling a service manager how the router is doing, by the protocol of sd_notify(3). */
#pragma once

/* Says that the router listens and ctl can find it. Does nothing without $NOTIFY_SOCKET. */
void notify_ready(void);
