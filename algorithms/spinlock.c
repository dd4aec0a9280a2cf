#include "algorithms/spinlock.h"

#include "algorithms/runtime/bound.h"
#include "algorithms/runtime/scheduling.h"
#include "algorithms/runtime/wait.h"

/* Between two looks of a thread that backs off. */
#define LONG_PAUSE (2 * MICROSECOND)
/* After so long, the holder has probably been preempted. */
#define TIME_BEFORE_YIELDING BOUND(50 * MICROSECOND, 1)
/* Reading the clock at every look would make each hand-over later than on glibc. */
#define LOOKS_IN_A_ROW BOUND(16, 1)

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
    const uint64_t began = clock_now();

    if (back_off_pays(&this_thread()->back_off, began)) {
        for (uint64_t now = began; now - began < PATIENT_TIME;) {
            now = pause_until(now, now + LONG_PAUSE);
            if (take_within(lock, 1))
                return;
        }
    }
    /* It spins afresh after each yield. If it shares its processor with a busy thread, and only
     * glanced at the lock once in each time slice, it might never see it free. */
    for (uint64_t now = began; !spin_for(lock, now); now = clock_now())
        if (scheduling_allows_yield())
            yield_processor();
}
