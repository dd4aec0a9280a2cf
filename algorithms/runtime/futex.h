/* Sleeping in the kernel. Any wait may end early for no reason, so callers check again. */
#pragma once

#include <stdatomic.h>

#include "algorithms/runtime/clock.h"

/* Sleeps while *word is `expected`, until the deadline or for `limit` nanoseconds at most. */
void futex_wait(atomic_uint *word, unsigned expected, const struct deadline *deadline,
                uint64_t limit);

/* The same with no limit, as a cancellation point. */
void futex_wait_cancellable(atomic_uint *word, unsigned expected, const struct deadline *deadline);

/* For a cancellable wait that turned out to need no sleep. */
void cancellation_point(void);

/* These use the word's address and not its memory, which may already have been unmapped. */
void futex_wake_one(atomic_uint *word);
void futex_wake_all(atomic_uint *word);

/* Sleeps for the whole duration, signals notwithstanding. */
void sleep_for(uint64_t duration);
