/* A plain sleeping lock (Drepper, "Futexes Are Tricky") for the library's own use. Zero is open.
 * In a forked child, a latch that was shut in the parent is open. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "algorithms/runtime/clock.h"

struct latch {
    atomic_uint word;
};

/* Gives up after `limit` nanoseconds. */
bool latch_acquire_within(struct latch *latch, uint64_t limit);
void latch_acquire(struct latch *latch);
void latch_release(struct latch *latch);

/* latch_release() in two steps: if the first returns true, the second is owed. The second does
 * not touch the latch's memory. */
bool latch_open(struct latch *latch);
void latch_wake(struct latch *latch);
