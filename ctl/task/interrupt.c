#include "ctl/task/interrupt.h"

#include "common/base/memory.h"

#include <signal.h>
#include <stdio.h>

static const int stop_signals[] = {SIGINT, SIGTERM, SIGHUP};
static volatile sig_atomic_t caught;
static bool held;

static void remember(int number)
{
    caught = number;
}

void interrupt_catch(void)
{
    struct sigaction action = {.sa_handler = remember};
    struct sigaction before;

    for (size_t i = 0; i < COUNT_OF(stop_signals); i++) {
        sigaction(stop_signals[i], &action, &before);
        /* Under nohup. */
        if (stop_signals[i] == SIGHUP && before.sa_handler == SIG_IGN)
            sigaction(SIGHUP, &before, NULL);
    }
}

bool interrupted(void)
{
    return caught != 0 && !held;
}

void interrupt_hold(bool hold)
{
    held = hold;
}

void interrupt_pass_on(void)
{
    if (!caught)
        return;
    fflush(stdout);
    signal(caught, SIG_DFL);
    raise(caught);
}

void interrupt_reset(void)
{
    for (size_t i = 0; i < COUNT_OF(stop_signals); i++)
        if (signal(stop_signals[i], SIG_DFL) == SIG_IGN)
            signal(stop_signals[i], SIG_IGN);
    held = false;
}
