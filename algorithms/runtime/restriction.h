/* Concurrency restriction for the default locks (after Dice, "Malthusian Locks", 2017). When more
 * processors want a lock than it can serve, the surplus threads sleep outside it and take turns.
 * The few that are left pass its cache lines between neighbours, and seldom need the kernel.
 *
 * A thread is held back before it has asked the lock for anything, so the lock's own protocol knows
 * nothing of this. crowd.h says when it applies, surplus.h to whom, and admission.h has the turns.
 */
#pragma once

#include "algorithms/runtime/surplus.h"
#include "algorithms/runtime/wait.h"

/* A thread that has found a lock held. */
struct arrival {
    void *lock;
    enum traffic traffic;
    bool (*attempt)(void *lock); /* takes it if it is free, and otherwise does nothing */
    struct waiter *waiter;       /* with which it will go on to wait */
    bool only_reads;
    uint64_t now; /* for clock_unless_read(); it is kept up to date */
};

/* For the slow paths that a crowded lock takes now and then. Uses that go unreported only make a
 * thread seem less hurried. */
static inline void restriction_note_uses(const void *lock, unsigned count)
{
    struct recent_waits *waits = &this_thread()->recent_waits;

    if (lock == waits->lock)
        waits->uses += count;
}

/* If the thread is surplus, this returns at its turn. It may also spin a little, and returns
 * whether an attempt has taken the lock. */
bool restriction_begin_wait(struct arrival *arrival);

/* For when the wait is over. The lock may be held, so this avoids reading the clock. */
ALWAYS_INLINE void restriction_end_wait(const struct waiter *waiter)
{
    struct recent_waits *waits = &this_thread()->recent_waits;

    if (waits->began > waits->ended)
        waits->ended = waiter->phase == PHASE_SPINNING ? waiter->spun_until : clock_now();
}
