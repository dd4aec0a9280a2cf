/* A barrier whose waiters spin before they sleep.
 *
 * Threads are numbered as they arrive, and each `count` of them make a round. So any number of
 * threads may use it at once, and nothing is reset between rounds. The numbers never wrap. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/* The fields of `gate`, on which waiters sleep. Adding SLEEPERS to it while that is set clears it,
 * and counts one more wake-up in the bits above. */
enum { BARRIER_SLEEPERS = 1 };

struct barrier {
    _Atomic uint64_t arrivals;
    unsigned count;
    int unused;
    _Atomic uint64_t departures; /* each is that thread's last access */
    atomic_uint gate;
};

/* Returns true to the last thread of each round. */
bool barrier_wait(struct barrier *barrier);

/* Returns once every thread that has arrived has left. */
void barrier_drain(struct barrier *barrier);
