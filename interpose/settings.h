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
};

/* The bits of `settings_status`. */
enum {
    SETTINGS_CLAIMED = 1, /* a thread has begun to read them */
    SETTINGS_READY = 2,
    ADAPTIVE_MUTEX_IN_FORCE = 4, /* the rest are set together with READY */
    ADAPTIVE_RWLOCK_IN_FORCE = 8,
    TABLE_RWLOCK_IN_FORCE = 16, /* neither `adaptive` nor `glibc` */
};

INTERNAL atomic_uint settings_status;
INTERNAL struct settings settings_in_force;

void settings_resolve(void);

ALWAYS_INLINE bool settings_have(unsigned bit)
{
    /* Pairs with the last store in settings_resolve(). */
    return (atomic_load_explicit(&settings_status, memory_order_acquire) & bit) != 0;
}

static inline const struct settings *settings(void)
{
    if (unlikely(!settings_have(SETTINGS_READY)))
        settings_resolve();
    return &settings_in_force;
}
