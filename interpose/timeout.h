/* A deadline as the caller gave it, before anything has been checked. */
#pragma once

#include <stdbool.h>

#include "algorithms/runtime/clock.h"

struct timeout {
    clockid_t clock;
    const struct timespec *time; /* null for a call that waits for ever */
};

#define NO_TIMEOUT ((struct timeout){CLOCK_REALTIME, NULL})

static inline bool timeout_clock_is_valid(struct timeout timeout)
{
    return timeout.clock == CLOCK_REALTIME || timeout.clock == CLOCK_MONOTONIC;
}

static inline bool timeout_is_valid(struct timeout timeout)
{
    return timeout.time == NULL || (timeout_clock_is_valid(timeout) && timeout.time->tv_nsec >= 0 &&
                                    timeout.time->tv_nsec < (long)SECOND);
}

/* Turns a valid timeout into what the algorithms take. */
static inline const struct deadline *timeout_deadline(struct timeout timeout,
                                                      struct deadline *storage)
{
    if (timeout.time == NULL)
        return NULL;
    *storage = (struct deadline){timeout.clock, *timeout.time};
    return storage;
}
