/* How often a thread has been taking locks of one kind. Threads that do so very often are hurried:
 * they would gain less by running side by side than it costs to pass their cache lines to and fro,
 * so they do best in long runs, one after another. */
#pragma once

#include "algorithms/runtime/clock.h"

/* Between two uses of a mutex. */
#define HURRIED_INTERVAL (MICROSECOND / 4)

/* A thread's own. Any values are safe, so a signal handler may use them too. */
struct haste {
    uint64_t since; /* the end of its latest spin */
    uint32_t uses;  /* ever; it wraps round */
    uint32_t uses_by_then;
};

static inline bool uses_come_within(const struct haste *haste, uint64_t interval, uint64_t now)
{
    return now - haste->since < (haste->uses - haste->uses_by_then + UINT64_C(1)) * interval;
}

static inline void haste_restart(struct haste *haste, uint64_t now)
{
    haste->since = now;
    haste->uses_by_then = haste->uses;
}
