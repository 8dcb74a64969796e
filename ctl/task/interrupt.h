/* For commands that must put things back before they stop. */
#pragma once

#include <stdbool.h>

/* From now on SIGINT, SIGTERM and SIGHUP only make `interrupted` true, and end any wait. */
void interrupt_catch(void);
bool interrupted(void);

/* While held, `interrupted` is false, so that the work of putting things back can finish. */
void interrupt_hold(bool hold);

/* Dies of the signal that was caught, if there was one, so that the shell sees it. */
void interrupt_pass_on(void);

/* In a new process: the signals end it again. */
void interrupt_reset(void);
