/* Sleeping in the kernel. Any wait may end early for no reason, so callers check again.
 *
 * Of the threads that sleep on one word, the kernel wakes those of the highest real-time priority
 * first, and otherwise the oldest. A thread that is in a signal handler is not among them. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "algorithms/system/clock.h"

enum sleep {
    NEVER_SLEPT, /* the word had changed */
    WOKEN,       /* it used up a wake-up */
    CUT_SHORT,   /* by the time or by a signal */
};

/* Sleeps while *word is `expected`, until the deadline or for `limit` nanoseconds at most. */
enum sleep futex_wait(atomic_uint *word, unsigned expected, const struct deadline *deadline,
                      uint64_t limit);

/* The same with no limit, as a cancellation point. */
enum sleep futex_wait_cancellable(atomic_uint *word, unsigned expected,
                                  const struct deadline *deadline);

/* For a cancellable wait that may turn out to need no sleep. */
void cancellation_point(void);

/* These use the word's address and not its memory, which may already have been unmapped. */
void futex_wake_one(atomic_uint *word);
void futex_wake_all(atomic_uint *word);

/* Sleeps for the whole duration, signals notwithstanding. */
void sleep_for(uint64_t duration);

/* The halves of a longer word, for the kernel alone. Both our processors are little-endian. */
static inline atomic_uint *low_half(_Atomic uint64_t *word)
{
    return (atomic_uint *)word;
}

static inline atomic_uint *high_half(_Atomic uint64_t *word)
{
    return (atomic_uint *)word + 1;
}
