/* Waiting for any condition, under the policy that the user chose.
 *
 *     struct waiter waiter = waiter_on(key, deadline);
 *
 *     while (!condition())                   make the condition true;
 *         if (!wait_more(&waiter))           wake(key);
 *             return false;
 *
 * A key is an address that is hashed and never followed. Sleepers are recorded in a table of the
 * runtime's own, so wake() may follow the store that lets another thread unmap the lock. */
#pragma once

#include "algorithms/runtime/clock.h"
#include "algorithms/runtime/fence.h"

enum wait_policy {
    WAIT_PARK,  /* spin briefly, then sleep */
    WAIT_YIELD, /* spin briefly, then offer the processor between looks */
    WAIT_SPIN,  /* never leave the processor */
};

enum wait_phase { PHASE_FRESH, PHASE_SPINNING, PHASE_ANNOUNCED, PHASE_FENCED };

struct waiter {
    const void *key;
    const struct deadline *deadline;
    bool backs_off; /* look ever more rarely while spinning, to leave the holder its cache line */
    uint64_t pause; /* if not zero, the nanoseconds between two looks while spinning */
    bool expects_to_sleep; /* its turn is far off, so under `park` it does not spin first */
    uint64_t alarm;        /* if not zero, sleep no later than this clock_now() time */

    /* The runtime's own. */
    enum wait_phase phase;
    uint64_t phase_began;
    unsigned announcement;
};

/* Call it before any lock is used. */
void wait_configure(enum wait_policy policy);

/* Makes spins short, for a process whose CPU time is limited. Call it as early. */
void wait_ration_spins(void);

enum wait_policy wait_policy(void);

/* How many the process could use when it started. */
unsigned wait_processors(void);

/* How many threads can usefully spin for one lock: none if the process has one processor. */
unsigned wait_spinner_limit(void);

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

/* For a condition that comes with no wake(): each pause is longer than the one before. */
bool wait_unwoken(struct waiter *waiter);

/* 4 KiB in all. Keys that collide cost each other a needless wake-up and no more. */
#define WAIT_BUCKET_BITS 10

/* A bucket is an event count: this bit, under the number of wake-ups so far. The bit may be set
 * when nobody sleeps. */
enum { BUCKET_ANNOUNCED = 1 };

INTERNAL atomic_uint wait_buckets[1 << WAIT_BUCKET_BITS];

static inline atomic_uint *wait_bucket(const void *key)
{
    return &wait_buckets[hash_bits((uintptr_t)key, WAIT_BUCKET_BITS)];
}

/* A hint that others have spun for this key in vain since its last wake(). */
static inline bool key_has_sleepers(const void *key)
{
    /* Relaxed: it only chooses how to wait. */
    return atomic_load_explicit(wait_bucket(key), memory_order_relaxed) & BUCKET_ANNOUNCED;
}

void wake_bucket(atomic_uint *bucket);

/* Makes every waiter on the key look again. */
ALWAYS_INLINE void wake(const void *key)
{
    atomic_uint *bucket = wait_bucket(key);

    /* Orders the caller's store before this load. Pairs with the fences in park(). */
    fence_light();
    if (unlikely(atomic_load_explicit(bucket, memory_order_relaxed) & BUCKET_ANNOUNCED))
        wake_bucket(bucket);
}
