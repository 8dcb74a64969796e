/* A lab's clock, which may be a virtual one. Whatever times a lab or waits for it reads this one;
 * common/base/clock.h is for waiting on processes, users and other machines. */
#pragma once

#include "ctl/lab/model/lab.h"

/* The routers of this machine read the same clock. */
static inline usec_t lab_now(const struct lab *lab)
{
    return lab->machines[0]->clock->now(lab->machines[0]);
}

/* When the lab began, by that clock. */
static inline usec_t lab_began(const struct lab *lab)
{
    return lab->machines[0]->clock->began(lab->machines[0]);
}

/* The lab's time of day minus lab_now. */
static inline usec_t lab_wall_offset(const struct lab *lab)
{
    return lab->machines[0]->clock->wall_offset();
}

/* Ends early if an interrupt comes or a virtual lab is taken down. False after either. */
static inline bool lab_sleep_until(const struct lab *lab, usec_t time)
{
    return lab->machines[0]->clock->sleep_until(lab->machines[0], time);
}

static inline bool lab_sleep(const struct lab *lab, usec_t duration)
{
    return lab_sleep_until(lab, lab_now(lab) + duration);
}

static inline void lab_await_lull(const struct lab *lab, const struct lull *lull)
{
    lab->machines[0]->clock->await_lull(lab->machines[0], lull);
}

/* Waits for output on a stream from lab_connect, and says whether there is some. */
static inline bool lab_await_input(const struct lab *lab, int stream, usec_t patience)
{
    return lab->machines[0]->clock->await_input(lab->machines[0], stream, lab_now(lab) + patience);
}

/* For the loop of a command that only watches, up to `end` or for ever. A clock that stands is
 * moved on to an end, and any other is left alone. */
static inline void lab_watch_until(const struct lab *lab, usec_t end)
{
    if (lab->machines[0]->clock->watch_until)
        lab->machines[0]->clock->watch_until(lab->machines[0], end);
}

/* Where the clock stands, processes can take turns, so that each run is the same. An actor has a
 * number from 1, and the lowest goes first. It holds the clock, unless it is waiting for it, until
 * all copies of the descriptor that this returns are closed. -1 where time passes by itself. A
 * process says with virtual_act_as which actor it is. */
static inline int lab_add_actor(const struct lab *lab, int actor)
{
    const struct lab_clock *clock = lab->machines[0]->clock;

    return clock->add_actor ? clock->add_actor(lab->machines[0], actor) : -1;
}

/* Lets lower actors go on until they wait, and the one that is `awaited`, if any, until it ends. */
static inline void lab_yield(const struct lab *lab, int awaited)
{
    if (lab->machines[0]->clock->yield)
        lab->machines[0]->clock->yield(lab->machines[0], awaited);
}

/* A number for a flow or the like that no other command draws. It may steer packets, so a virtual
 * lab gives the same ones in every run; a command that only looks must not draw one. */
static inline uint64_t lab_draw_number(const struct lab *lab)
{
    return lab->machines[0]->clock->draw_number(lab->machines[0]);
}

/* Whether time passes only while some command waits. */
static inline bool lab_clock_stands(const struct lab *lab)
{
    return lab->machines[0]->clock->stands;
}

/* For what joins the lab to programs outside it. */
static inline bool lab_require_real_clock(const struct lab *lab, const char *what,
                                          struct error *error)
{
    return !lab_clock_stands(lab) ||
           fail(error, "%s needs the real clock; start the lab without --virtual", what);
}
