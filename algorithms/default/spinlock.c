#include "algorithms/default/spinlock.h"

#include "algorithms/system/scheduling.h"
#include "algorithms/waiting/wait.h"

static bool take_within(struct spinlock *lock, unsigned looks)
{
    for (; looks > 0; looks--) {
        if (atomic_load(&lock->word) == SPINLOCK_FREE && spinlock_take(lock))
            return true;
        cpu_relax();
    }
    return false;
}

static bool spin_for(struct spinlock *lock, uint64_t began)
{
    while (!take_within(lock, LOOKS_IN_A_ROW))
        if (clock_now() - began >= TIME_BEFORE_YIELDING)
            return false;
    return true;
}

void spinlock_wait(struct spinlock *lock)
{
    /* It spins afresh after each yield. If it shares its processor with a busy thread, and only
     * glanced at the lock once in each time slice, it might never see it free. */
    while (!spin_for(lock, clock_now()))
        if (scheduling_allows_yield())
            yield_processor();
}
