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
    /* These come with it. */
    PROFILING = 4,
    MUTEXES_ARE_BOUND = 8, /* each has its own backend: see binding.h */
    RWLOCKS_ARE_BOUND = 16,
    CONDVARS_ARE_GLIBCS = 32,
    STEPPED_ASIDE = 1 << 16, /* see takeover.h */
    /* The rest are set by the first call on a lock of their kind. The fast paths test them, so
     * that call is noticed at no cost to later ones. "In force" is for every lock of that kind. */
    MUTEX_IN_USE = 1 << 6,
    ADAPTIVE_MUTEX_IN_FORCE = 1 << 7,
    GLIBC_MUTEX_IN_FORCE = 1 << 8,
    TABLE_MUTEX_IN_FORCE = 1 << 9,  /* any other */
    MUTEXES_FOLLOW_RULES = 1 << 10, /* bound, with no profile */
    RWLOCK_IN_USE = 1 << 11,
    ADAPTIVE_RWLOCK_IN_FORCE = 1 << 12,
    GLIBC_RWLOCK_IN_FORCE = 1 << 13,
    TABLE_RWLOCK_IN_FORCE = 1 << 14,
    RWLOCKS_FOLLOW_RULES = 1 << 15,
};

INTERNAL atomic_uint settings_status;
INTERNAL struct settings settings_in_force;

void settings_resolve(void);
void settings_first_mutex(void);
void settings_first_rwlock(void);

/* Whether any of the bits is set. */
ALWAYS_INLINE bool settings_have(unsigned bits)
{
    /* Pairs with the updates in settings_resolve() and settings_first_*(). */
    return (atomic_load_explicit(&settings_status, memory_order_acquire) & bits) != 0;
}

static inline const struct settings *settings(void)
{
    if (unlikely(!settings_have(SETTINGS_READY)))
        settings_resolve();
    return &settings_in_force;
}

/* For the bits that come with SETTINGS_READY. */
ALWAYS_INLINE bool settings_say(unsigned bit)
{
    settings();
    return settings_have(bit);
}

/* Each exported call must then go to GLIBC() of its own name, and not of one that does as well. */
ALWAYS_INLINE bool stepped_aside(void)
{
    return unlikely(settings_say(STEPPED_ASIDE));
}

/* These two are for a call on a lock that is not glibc's by its own attributes. They return whether
 * it has a backend of its own. */
ALWAYS_INLINE bool use_mutexes(void)
{
    if (unlikely(!settings_have(MUTEX_IN_USE)))
        settings_first_mutex();
    return unlikely(settings_have(MUTEXES_ARE_BOUND));
}

ALWAYS_INLINE bool use_rwlocks(void)
{
    if (unlikely(!settings_have(RWLOCK_IN_USE)))
        settings_first_rwlock();
    return unlikely(settings_have(RWLOCKS_ARE_BOUND));
}
