#include "algorithms/runtime/reservation.h"

#include "algorithms/runtime/clock.h"
#include "algorithms/runtime/thread.h"

/* So reservations can idle a lock for about 1% of the time. */
#define RESERVATION_PERIOD (4 * MILLISECOND)
#define RESERVATION_TIME (50 * MICROSECOND)
/* Locks that collide share the one reservation of each period. */
#define TABLE_OF_PERIODS_BITS 8

bool reservation_is_due(const void *lock, uint64_t waiting_since)
{
    static atomic_uint latest_periods[1 << TABLE_OF_PERIODS_BITS];
    atomic_uint *latest = &latest_periods[hash_bits((uintptr_t)lock, TABLE_OF_PERIODS_BITS)];
    const uint64_t now = clock_now();
    const unsigned period = (unsigned)(now / RESERVATION_PERIOD);

    /* Relaxed: any value is safe. */
    return now - waiting_since >= RESERVATION_PERIOD &&
           atomic_exchange_explicit(latest, period, memory_order_relaxed) != period;
}

bool reservation_is_respected(uint64_t *since)
{
    const uint64_t now = clock_now();

    if (*since == 0)
        *since = now;
    thread_note_wait(now);
    cpu_relax();
    return now - *since < RESERVATION_TIME;
}
