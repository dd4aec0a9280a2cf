/* glibc's own lock functions, for the objects and the settings that leave the work to it. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "algorithms/runtime/cpu.h"

/* Each with the version that is current in glibc 2.34. A look-up with no version would find the
 * obsolete condvar on x86-64. */
#define GLIBC_FUNCTIONS(X)                                                                         \
    X(pthread_mutex_init, FIRST_VERSION)                                                           \
    X(pthread_mutex_destroy, FIRST_VERSION)                                                        \
    X(pthread_mutex_lock, FIRST_VERSION)                                                           \
    X(pthread_mutex_trylock, "GLIBC_2.34")                                                         \
    X(pthread_mutex_clocklock, "GLIBC_2.34")                                                       \
    X(pthread_mutex_unlock, FIRST_VERSION)                                                         \
    X(pthread_rwlock_init, "GLIBC_2.34")                                                           \
    X(pthread_rwlock_destroy, "GLIBC_2.34")                                                        \
    X(pthread_rwlock_rdlock, "GLIBC_2.34")                                                         \
    X(pthread_rwlock_tryrdlock, "GLIBC_2.34")                                                      \
    X(pthread_rwlock_clockrdlock, "GLIBC_2.34")                                                    \
    X(pthread_rwlock_wrlock, "GLIBC_2.34")                                                         \
    X(pthread_rwlock_trywrlock, "GLIBC_2.34")                                                      \
    X(pthread_rwlock_clockwrlock, "GLIBC_2.34")                                                    \
    X(pthread_rwlock_unlock, "GLIBC_2.34")                                                         \
    X(pthread_cond_init, CONDVAR_VERSION)                                                          \
    X(pthread_cond_destroy, CONDVAR_VERSION)                                                       \
    X(pthread_cond_signal, CONDVAR_VERSION)                                                        \
    X(pthread_cond_broadcast, CONDVAR_VERSION)                                                     \
    X(pthread_cond_wait, CONDVAR_VERSION)                                                          \
    X(pthread_cond_timedwait, CONDVAR_VERSION)                                                     \
    X(pthread_cond_clockwait, "GLIBC_2.34")

#define GLIBC_NUMBER(name, version) GLIBC_##name,
enum glibc_function { GLIBC_FUNCTIONS(GLIBC_NUMBER) GLIBC_FUNCTION_COUNT };

typedef void any_function(void);

INTERNAL any_function *_Atomic glibc_addresses[GLIBC_FUNCTION_COUNT];

/* Stops the process if its glibc is too old. Until then, nothing in imports.h may be used. */
void glibc_require_recent(void);

any_function *glibc_find(enum glibc_function function);

/* A look-up takes the loader's lock, so make them all before the program has locks of its own. */
void glibc_find_all(void);

ALWAYS_INLINE any_function *glibc_address(enum glibc_function function)
{
    /* Relaxed: it points at code that was there before any thread. */
    any_function *address = atomic_load_explicit(&glibc_addresses[function], memory_order_relaxed);

    return likely(address != NULL) ? address : glibc_find(function);
}

/* For example: GLIBC(pthread_mutex_lock)(mutex) */
#define GLIBC(name) ((__typeof__(&(name)))glibc_address(GLIBC_##name))
