/* How often the adaptive rwlock's waiters look at it while they spin. Each look takes the lock's
 * cache line from those who are using it, but the lock may be idle between two looks. */
#pragma once

#include "algorithms/rwlock/adaptive.h"

/* Longer than the mutex's, since sharing the lock itself makes each use take about this long. */
#define RW_HURRIED_INTERVAL (4 * HURRIED_INTERVAL)
/* A thread that comes more often than this does less between two calls than one transfer of the
 * line costs. Short back-offs would leave the threads side by side for most of the time. */
#define RW_TIGHT_LOOP_INTERVAL (HURRIED_INTERVAL / 2)
/* A few transfers of a cache line, which is the least that a write takes in a crowd. */
#define RW_PAUSE_PER_WRITER (3 * MICROSECOND / 20)

/* Whether this thread uses rwlocks so often that it loses by sharing one. */
static inline bool adaptive_is_hurried(uint64_t now)
{
    return uses_come_within(&this_thread()->rwlock_haste, RW_HURRIED_INTERVAL, now);
}

/* A hurried reader backs off, and in a tight loop on one lock it begins with the longest pause.
 * Readers of a biased lock share no line that they write, so they do neither. */
static inline void adaptive_pace_reader(struct adaptive_rwlock *lock, enum traffic traffic,
                                        struct waiter *waiter, uint64_t now)
{
    struct thread_state *self = this_thread();
    const bool is_same_lock = self->last_read_awaited == lock;

    self->last_read_awaited = lock;
    waiter->backs_off = traffic == ONE_WORD && adaptive_is_hurried(now);
    if (waiter->backs_off && is_same_lock && !waiter->is_among_few &&
        uses_come_within(&self->rwlock_haste, RW_TIGHT_LOOP_INTERVAL, now))
        waiter->pause = LONGEST_BACK_OFF;
}

/* For a writer's first look at a crowded, biased lock. As in a ticket lock with proportional
 * back-off, it stays away for a time that depends on how many are ahead of it. */
static inline uint64_t adaptive_pause_for_writers(uint64_t state)
{
    if (!(state & RW_BIASED))
        return 0;
    return shorter(adaptive_writers_in(state) * RW_PAUSE_PER_WRITER, LONGEST_BACK_OFF);
}
