/* The clock, and deadlines on it. */
#pragma once

#include <stdint.h>
#include <time.h>

#include "algorithms/tuning.h"

#define FOREVER UINT64_MAX

/* A valid time on CLOCK_REALTIME or CLOCK_MONOTONIC. A null pointer to one means "never". */
struct deadline {
    clockid_t clock;
    struct timespec time;
};

/* Already past, and known to be so without reading a clock. It makes a blocking call a try. */
extern const struct deadline no_wait;

/* Monotonic nanoseconds. */
uint64_t clock_now(void);

/* Nanoseconds that remain: 0 once it has passed, FOREVER if it is null or centuries away. */
uint64_t deadline_remaining(const struct deadline *deadline);

static inline uint64_t shorter(uint64_t one, uint64_t other)
{
    return one < other ? one : other;
}

static inline uint64_t later(uint64_t one, uint64_t other)
{
    return one > other ? one : other;
}
