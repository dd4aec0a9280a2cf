/* Each thread judges from its own waits whether a crowded lock could do without it:
 *
 *     the thread          is surplus if
 *     is hurried          it has had its turn, since one such thread keeps the lock busy
 *     comes often         it and those admitted after it wait more than the lock needs
 *     comes seldom        it fails to get the lock in a short spin; restriction.c tries that
 *     shares the lock     those admitted after it are too many for how long it waits
 *
 * The second and fourth rules send the eldest away first, so neighbours take even turns. The second
 * acts too late where it takes dozens of threads to keep the lock busy, since a queue can then form
 * at once. */
#pragma once

#include "algorithms/runtime/thread_state.h"

/* Between two admissions. It makes a round of 125 threads last 4 ms. */
#define ADMISSION_INTERVAL (32 * MICROSECOND)

enum traffic {
    ONE_WORD,        /* every call updates the lock's word */
    PARALLEL_READERS /* most calls write nothing that is shared */
};

enum pace { HURRIED, OFTEN, SELDOM, SHARING };

/* For when a wait begins. It counts the previous one, and the time since. */
void surplus_note_wait(struct recent_waits *waits, const void *lock, enum traffic traffic,
                       uint64_t now);

static inline bool surplus_finds_hurried(const struct recent_waits *waits)
{
    return waits->working < waits->hurried_working;
}

enum pace surplus_pace(const struct recent_waits *waits, enum traffic traffic);

/* For any pace but SELDOM. */
bool surplus_is_shown(const struct recent_waits *waits, enum pace pace, bool only_reads);

/* Whether a sharer finds that the lock has no room for many more. */
bool surplus_is_near(const struct recent_waits *waits, enum pace pace);
