/* A deadline as the caller gave it, before anything has been checked. */
#pragma once

#include <stdbool.h>

#include "algorithms/system/clock.h"

/* glibc has a function for each form. */
enum timeout_form {
    UNTIMED,
    TIMED,   /* as pthread_mutex_timedlock(); a condvar then uses the clock that it was made with */
    CLOCKED, /* as pthread_mutex_clocklock() */
};

struct timeout {
    enum timeout_form form;
    clockid_t clock;
    const struct timespec *time; /* null for a call that waits for ever */
};

#define NO_TIMEOUT ((struct timeout){UNTIMED, CLOCK_REALTIME, NULL})

static inline struct timeout timeout_at(const struct timespec *time)
{
    return (struct timeout){TIMED, CLOCK_REALTIME, time};
}

static inline struct timeout timeout_on(clockid_t clock, const struct timespec *time)
{
    return (struct timeout){CLOCKED, clock, time};
}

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
