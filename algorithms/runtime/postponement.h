/* Whether a thread that signals under a mutex should put the wake-up off until it unlocks.
 *
 * That saves the woken thread a sleep on the mutex, which is little beside a long hold. And it has
 * a price: the unlock may wake two threads that then race, and a process with fewer runnable
 * threads gets less of a processor that it shares. So a thread that goes on holding for long makes
 * its wake-ups at once, as glibc does.
 *
 * It finds out by a trial, in which it puts a wake-up off and times the rest of the hold. Trials
 * grow rarer while they agree. So a hold that was merely interrupted costs next to nothing, and
 * short holds are seldom lengthened by reading the clock. */
#pragma once

#include <stdbool.h>

#include "algorithms/runtime/clock.h"

/* From the signal to the unlock. It is about twice what a sleep and a wake-up cost. */
#define LONGEST_USEFUL_POSTPONEMENT (20 * MICROSECOND)
#define MOST_WAKE_UPS_BETWEEN_TRIALS 64

/* A thread's own. Any values are safe, so a signal handler may use them too. */
struct postponement {
    uint64_t trial_began; /* 0 if none is under way */
    uint8_t between_trials;
    uint8_t until_trial;
    bool holds_are_long;
};

/* Call it once for each wake-up that could be put off. */
static inline bool postponement_pays(struct postponement *history)
{
    const uint8_t left = history->until_trial;

    history->until_trial = (uint8_t)(left - (left > 0));
    return left == 0 || !history->holds_are_long;
}

static inline void postponement_end_trial(struct postponement *history, uint64_t length)
{
    const bool was_long = length > LONGEST_USEFUL_POSTPONEMENT;
    const unsigned agreed = was_long == history->holds_are_long ? history->between_trials : 0;

    history->between_trials = (uint8_t)shorter(2 * agreed + 1, MOST_WAKE_UPS_BETWEEN_TRIALS);
    history->until_trial = history->between_trials;
    history->holds_are_long = was_long;
    history->trial_began = 0;
}

/* Call it for the first wake-up that a hold puts off. */
static inline void postponement_begin(struct postponement *history)
{
    if (history->until_trial == 0)
        history->trial_began = clock_now();
}

static inline void postponement_end(struct postponement *history)
{
    const uint64_t began = history->trial_began;

    if (began != 0)
        postponement_end_trial(history, clock_now() - began);
}
