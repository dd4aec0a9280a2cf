/* Every backend, by name. The settings, the command, the tests and the benchmarks all read this. */
#pragma once

#include "algorithms/backend.h"

/* The first of each list is the default. */
/* clang-format off */
#define MUTEX_BACKENDS(X) \
    X(adaptive) \
    X(tas) \
    X(ttas) \
    X(backoff) \
    X(ticket) \
    X(array) \
    X(clh) \
    X(mcs) \
    X(peterson) \
    X(filter) \
    X(cohort) \
    X(cna) \
    X(malthusian) \
    X(reciprocating) \
    X(hemlock) \
    X(twa) \
    X(qspinlock) \
    X(shfllock) \
    X(gcr) \
    X(mcs_tp) \
    X(mutexee) \
    X(hmcs) \
    X(c_ptl_tkt) \
    X(glibc)

#define RWLOCK_BACKENDS(X) \
    X(adaptive) \
    X(counter) \
    X(bravo) \
    X(tl_biased) \
    X(percpu) \
    X(df) \
    X(df_readerstate) \
    X(c_rw_rp) \
    X(c_rw_wp) \
    X(hw_static) \
    X(hw_dynamic) \
    X(monitor) \
    X(mcs) \
    X(phase_fair) \
    X(glibc)
/* clang-format on */

#define DECLARE_MUTEX(name) extern const struct mutex_backend name##_mutex_backend;
#define DECLARE_RWLOCK(name) extern const struct rwlock_backend name##_rwlock_backend;
MUTEX_BACKENDS(DECLARE_MUTEX)
RWLOCK_BACKENDS(DECLARE_RWLOCK)

#define NUMBER_MUTEX(name) MUTEX_BACKEND_##name,
#define NUMBER_RWLOCK(name) RWLOCK_BACKEND_##name,
enum { MUTEX_BACKENDS(NUMBER_MUTEX) MUTEX_BACKEND_COUNT };
enum { RWLOCK_BACKENDS(NUMBER_RWLOCK) RWLOCK_BACKEND_COUNT };

/* For the lock from outside the tree that a private copy of the library has: see
 * scripts/outside.mk. In any other its address is null. Its own file must not see this, or it would
 * not be inlined. */
#define PERHAPS_LINKED extern __attribute__((weak, visibility("hidden")))

/* Each ends with a null pointer. */
extern const struct mutex_backend *const mutex_backends[];
extern const struct rwlock_backend *const rwlock_backends[];

/* Semaphores, barriers and spin locks each have two: `adaptive` and then `glibc`. */
extern const struct traits semaphore_traits[2], barrier_traits[2], spinlock_traits[2];
