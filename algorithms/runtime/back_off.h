/* Whether a thread that waits for a spin lock should look at it rarely or all the time.
 *
 * If waiters look rarely, the holder takes the lock many times in a row, with its data in its own
 * cache. If they look all the time, threads overlap their work outside the lock. Which is faster
 * depends on the program and the processor, so each thread measures both. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct back_off_rate {
    uint32_t locks;
    uint32_t nanoseconds;
};

/* A thread's own. Any values are safe, so a signal handler may use them too. */
struct back_off {
    uint32_t locks; /* the caller counts its lock calls since the latest wait began */
    uint64_t wait_began;
    struct back_off_rate rates[2]; /* without and with backing off */
};

/* Call it as each wait begins. */
bool back_off_pays(struct back_off *history, uint64_t now);
