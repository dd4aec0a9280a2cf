#include "algorithms/spinlock.h"

#include "algorithms/runtime/wait.h"

/* Between two looks of a thread that backs off. */
#define LONG_PAUSE (2 * MICROSECOND)
/* After so long, the holder has probably been preempted. */
#ifndef TIME_BEFORE_YIELDING
#define TIME_BEFORE_YIELDING (50 * MICROSECOND)
#endif
/* Reading the clock at every look would make each hand-over later than on glibc. */
#ifndef LOOKS_IN_A_ROW
#define LOOKS_IN_A_ROW 16
#endif

static bool take_within(struct spinlock *lock, unsigned looks)
{
    for (; looks > 0; looks--) {
        if (atomic_load(&lock->word) == SPINLOCK_FREE && spinlock_take(lock))
            return true;
        cpu_relax();
    }
    return false;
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
    while (!take_within(lock, LOOKS_IN_A_ROW))
        if (clock_now() - began >= TIME_BEFORE_YIELDING)
            yield_processor();
}
