/* A waiting line, so that a release wakes one thread and not all. The thread at the front holds
 * the line's latch and waits on the key; the others sleep on the latch.
 *
 * The line only saves work, and no lock depends on it to be right. A thread behind the front wakes
 * now and then to try the lock, and opens the line if it gets it. So a front thread that is stuck
 * in a signal handler, as under a stop-the-world collector, delays the others but cannot stop
 * them. For a while there may then be two at the front, which does no harm. */
#pragma once

#include "algorithms/runtime/latch.h"
#include "algorithms/runtime/wait.h"

/* A thread's place in the line. It starts as zero. */
struct place {
    bool at_front;
    uint64_t patience; /* not zero once a sleep behind the front has run its full length */
};

/* Like wait_more(). Policies that never sleep need no line: all their waiters are at the front. */
bool wait_in_line(struct waiter *waiter, struct latch *line, struct place *place);

/* Whether a thread that has got the lock must release the line. One that gives up must do so only
 * if it is at the front. */
static inline bool place_leads(const struct place *place)
{
    return place->at_front || place->patience != 0;
}
