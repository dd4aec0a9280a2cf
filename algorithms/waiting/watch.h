/* Lets a release be a plain store for as long as nobody has to sleep.
 *
 * A thread that releases a lock must then look for sleepers, with a fence in between. Here the
 * fence is paid only for keys that are watched, which a thread must bring about before it sleeps:
 *
 *     releaser                       sleeper
 *     store                          start to watch the key
 *     fence_light()                  fence_heavy()
 *     see that it is not watched     look at the lock
 *
 * One of the two sees the other's store. The key then stays watched until many releases have paid
 * for a fence, so heavy fences are rare however often threads sleep.
 *
 * Keys share watches by a hash. A lock whose watch is another's pays for a fence, and no more. */
#pragma once

#include "algorithms/system/fence.h"
#include "algorithms/tuning.h"

/* The bits of a watch, under a count of the sleeps that it has served. */
enum {
    WATCH_ON = 1,
    WATCH_SETTLED = 2, /* a heavy fence has followed, so every releaser knows */
    WATCH_ONE_SLEEP = 4,
};

INTERNAL atomic_uint watches[1 << WATCH_BITS];

static inline unsigned watch_number(const void *key)
{
    return hash_bits((uintptr_t)key, WATCH_BITS);
}

/* Unless the watch is on and not yet settled, a call of watch_start() changes its reading. */
ALWAYS_INLINE unsigned watch_read(const void *key)
{
    /* Pairs with the update in watch_stop(), which follows every use of the watch by a sleeper. */
    return atomic_load_explicit(&watches[watch_number(key)], memory_order_acquire);
}

/* Call it between announcing that the thread will sleep and the last look at the lock. */
void watch_start(const void *key);

/* The same for a lock whose own word shows its sleepers, so that the watch may stop while they
 * sleep. It leaves the watch's cache line shared, since every release reads that. */
static inline void watch_require(const void *key)
{
    if (!(atomic_load(&watches[watch_number(key)]) & WATCH_SETTLED))
        watch_start(key);
}

/* For a release that has paid for a fence. It is true once in so many calls. */
bool watch_is_due_to_stop(void);

/* Does nothing unless the watch is still as it was read. */
void watch_stop(const void *key, unsigned reading);
