/* The settings in force. They are read once, at the first lock call or when the library's
 * constructor runs, whichever is earlier, and never change. */
#pragma once

#include <stdatomic.h>

#include "algorithms/registry.h"
#include "algorithms/runtime/cpu.h"
#include "interpose/options.h"

struct settings {
    const struct mutex_backend *mutex;
    const struct rwlock_backend *rwlock;
    int values[OPTIONS];
    const char *texts[OPTIONS]; /* as typed, in the environment; empty if not set */
};

/* The bits of `settings_status`. */
enum {
    SETTINGS_CLAIMED = 1, /* a thread has begun to read them */
    SETTINGS_READY = 2,
    /* The rest are set by the first call on a lock of their kind. The fast paths test them, so
     * that call is noticed at no cost to later ones. */
    MUTEX_IN_USE = 4,
    ADAPTIVE_MUTEX_IN_FORCE = 8,
    RWLOCK_IN_USE = 16,
    ADAPTIVE_RWLOCK_IN_FORCE = 32,
    TABLE_RWLOCK_IN_FORCE = 64, /* neither `adaptive` nor `glibc` */
};

INTERNAL atomic_uint settings_status;
INTERNAL struct settings settings_in_force;

void settings_resolve(void);
void settings_first_mutex(void);
void settings_first_rwlock(void);

ALWAYS_INLINE bool settings_have(unsigned bit)
{
    /* Pairs with the updates in settings_resolve() and settings_first_*(). */
    return (atomic_load_explicit(&settings_status, memory_order_acquire) & bit) != 0;
}

static inline const struct settings *settings(void)
{
    if (unlikely(!settings_have(SETTINGS_READY)))
        settings_resolve();
    return &settings_in_force;
}

/* These two are for a call on a lock that is not glibc's by its own attributes. */
static inline const struct mutex_backend *use_mutex_backend(void)
{
    if (unlikely(!settings_have(MUTEX_IN_USE)))
        settings_first_mutex();
    return settings_in_force.mutex;
}

static inline const struct rwlock_backend *use_rwlock_backend(void)
{
    if (unlikely(!settings_have(RWLOCK_IN_USE)))
        settings_first_rwlock();
    return settings_in_force.rwlock;
}
