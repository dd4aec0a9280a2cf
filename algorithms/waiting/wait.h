/* Waiting for any condition, under the policy that the user chose.
 *
 *     struct waiter waiter = waiter_on(key, deadline);
 *
 *     while (!condition())                   make the condition true;
 *         if (!wait_more(&waiter))           wake(key);
 *             return false;
 *
 * A key is an address that is compared and never followed. Sleepers are recorded in a table of the
 * runtime's own, so wake() may follow the store that lets another thread unmap the lock.
 *
 * A lock that has a futex word of its own uses wait_awake(), and then sleeps on that. */
#pragma once

#include "algorithms/system/futex.h"
#include "algorithms/system/hint.h"
#include "algorithms/waiting/pause.h"
#include "algorithms/waiting/sleepers.h"

enum wait_policy {
    WAIT_PARK,  /* spin briefly, then sleep */
    WAIT_YIELD, /* spin briefly, then offer the processor between looks */
    WAIT_SPIN,  /* never leave the processor */
};

enum wait_phase { PHASE_FRESH, PHASE_SPINNING, PHASE_SPUN, PHASE_ANNOUNCED };

struct waiter {
    const void *key;
    const struct deadline *deadline;
    uint64_t pause;        /* nanoseconds between two looks while spinning */
    bool expects_to_sleep; /* its turn is far off, so under `park` it does not spin first */
    uint64_t alarm;        /* if not zero, sleep no later than this clock_now() time */

    /* The runtime's own. */
    enum wait_phase phase;
    uint64_t spin_began;
    uint64_t spin_ends;
    struct notice notice;
};

/* Call it before any lock is used. */
void wait_configure(enum wait_policy policy);

static inline struct waiter waiter_on(const void *key, const struct deadline *deadline)
{
    return (struct waiter){.key = key, .deadline = deadline};
}

/* One of many keys for the same object. */
static inline const void *numbered_key(const void *object, unsigned number)
{
    return (const void *)((uintptr_t)object + number); /* NOLINT(performance-no-int-to-ptr) */
}

/* Lets some time pass. Returns false, having let none pass, once the deadline has. */
bool wait_more(struct waiter *waiter);

/* Spins a little, under every policy. Returns false once the time for spinning is spent. */
bool wait_briefly(struct waiter *waiter);

/* Spins or yields a little. Returns false when it is time to sleep. */
bool wait_awake(struct waiter *waiter);

/* Sleeps while the word has that value. Unless that is cut short, it may then spin again. */
enum sleep wait_asleep(struct waiter *waiter, atomic_uint *word, unsigned value);

/* For a condition that comes with no wake(): each pause is longer than the one before. */
bool wait_unwoken(struct waiter *waiter);

/* Offers the processor to other threads. False, having done nothing, in a sandbox. */
bool yield_processor(void);

/* The first half of wake(), for a caller that keeps the second out of its fast path. */
ALWAYS_INLINE bool wake_is_needed(const void *key)
{
    fence_light(); /* pairs with the heavy fence in watch_start() */
    return unlikely(watch_read(key) & WATCH_ON);
}

/* Makes every waiter on the key look again. */
ALWAYS_INLINE void wake(const void *key)
{
    if (wake_is_needed(key))
        sleepers_wake(key);
}
