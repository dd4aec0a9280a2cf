/* Without the counter there are the kernel's coarse clocks, which the vDSO reads from memory. The
 * system call would be exact, but a filter written for glibc's locks may kill for it.
 *
 * A coarse clock moves only every few milliseconds, and each spin would last as long. So monotonic
 * time starts each tick a little behind the coarse clock, and catches up by a step at each reading.
 */
#include "interpose/support/clock_source.h"

#include "algorithms/system/clock.h"
#include "interpose/support/glibc.h"

/* Nanoseconds: about what one turn of a spin loop takes. */
#define STEP 32
/* Room for some tens of spins in a tick. */
#define LONGEST_LAG MILLISECOND

READ_MOSTLY static atomic_bool avoids_counter;
static _Alignas(CACHE_LINE) _Atomic uint64_t latest_reading;

static uint64_t nanoseconds_on(clockid_t clock)
{
    struct timespec time;

    GLIBC(clock_gettime)(clock, &time);
    return (uint64_t)time.tv_sec * SECOND + (uint64_t)time.tv_nsec;
}

uint64_t clock_source_coarse(void)
{
    return nanoseconds_on(CLOCK_MONOTONIC_COARSE);
}

static uint64_t next_monotonic_reading(void)
{
    const uint64_t coarse = clock_source_coarse();
    uint64_t latest = atomic_load(&latest_reading);

    while (latest < coarse) {
        const uint64_t next =
            later(shorter(latest + STEP, coarse), coarse - shorter(coarse, LONGEST_LAG));

        if (atomic_compare_exchange_weak(&latest_reading, &latest, next))
            return next;
    }
    return latest;
}

static NEVER_INLINE int read_without_counter(clockid_t clock, struct timespec *time)
{
    const uint64_t now =
        clock == CLOCK_REALTIME ? nanoseconds_on(CLOCK_REALTIME_COARSE) : next_monotonic_reading();

    *time = (struct timespec){(time_t)(now / SECOND), (long)(now % SECOND)};
    return 0;
}

int clock_source_read(clockid_t clock, struct timespec *time)
{
    /* Pairs with the store below, which follows that of the first reading. */
    if (unlikely(atomic_load_explicit(&avoids_counter, memory_order_acquire)))
        return read_without_counter(clock, time);
    return GLIBC(clock_gettime)(clock, time);
}

void clock_source_avoid_counter(void)
{
    if (atomic_load(&avoids_counter))
        return;
    /* So that time does not go back for a wait that has begun. */
    atomic_store(&latest_reading, nanoseconds_on(CLOCK_MONOTONIC));
    atomic_store(&avoids_counter, true);
}
