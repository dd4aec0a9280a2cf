/* A barrier whose waiters spin before they sleep.
 *
 * Threads are numbered as they arrive, and each `count` of them make a round. So any number of
 * threads may use it at once, and nothing is reset between rounds. The numbers never wrap. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/* The fields of `gate`, on which waiters sleep. Adding SLEEPERS to it while that is set clears it,
 * and counts one more wake-up in the bits above. The bits below stay zero. */
enum { BARRIER_SLEEPERS = 0x100 };

struct barrier {
    _Atomic uint64_t arrivals;
    unsigned count;
    atomic_uint gate;
    atomic_uint departures; /* each is that thread's last access; they wrap round */
};

/* It leaves the padding after the last field alone. */
static inline void barrier_init(struct barrier *barrier, unsigned count)
{
    atomic_init(&barrier->arrivals, 0);
    barrier->count = count;
    atomic_init(&barrier->gate, 0);
    atomic_init(&barrier->departures, 0);
}

/* Returns true to the last thread of each round. */
bool barrier_wait(struct barrier *barrier);

/* Returns once every thread that has arrived has left. */
void barrier_drain(struct barrier *barrier);
