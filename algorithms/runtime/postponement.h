/* Whether a thread that signals under a mutex should put the wake-up off until it unlocks.
 *
 * That saves the woken thread a sleep on the mutex, which is little beside a long hold. And it has
 * a price: the unlock may wake two threads that then race, and a process with fewer runnable
 * threads gets less of a processor that it shares. So a thread that goes on holding for long makes
 * its next wake-ups at once, as glibc does. Their number doubles with each such hold in a row, so
 * that one that was merely interrupted costs next to nothing. */
#pragma once

#include <stdbool.h>

#include "algorithms/runtime/clock.h"

/* From the signal to the unlock. It is about twice what a sleep and a wake-up cost. */
#define LONGEST_USEFUL_POSTPONEMENT (20 * MICROSECOND)
#define MOST_PROMPT_WAKE_UPS 64

/* A thread's own. Any values are safe, so a signal handler may use them too. */
struct postponement {
    uint64_t began;
    unsigned prompt_wake_ups; /* that followed the latest one */
    unsigned yet_to_make;     /* of those */
};

/* Call it once for each wake-up that could be put off. */
static inline bool postponement_pays(struct postponement *history)
{
    const unsigned left = history->yet_to_make;

    history->yet_to_make = left - (left > 0);
    return left == 0;
}

static inline void postponement_end(struct postponement *history, uint64_t now)
{
    const bool was_long = now - history->began > LONGEST_USEFUL_POSTPONEMENT;
    const uint64_t more = shorter(2 * history->prompt_wake_ups + 1, MOST_PROMPT_WAKE_UPS);

    history->yet_to_make = history->prompt_wake_ups = was_long ? (unsigned)more : 0;
}
