/* Every backend, by name. The settings, the command, the tests and the benchmarks all read this. */
#pragma once

#include "algorithms/backend.h"

/* The first of each list is the default. */
#define MUTEX_BACKENDS(X)                                                                          \
    X(adaptive)                                                                                    \
    X(mcs)                                                                                         \
    X(glibc)

#define RWLOCK_BACKENDS(X)                                                                         \
    X(adaptive)                                                                                    \
    X(bravo)                                                                                       \
    X(tl_biased)                                                                                   \
    X(df_readerstate)                                                                              \
    X(mcs)                                                                                         \
    X(glibc)

#define DECLARE_MUTEX(name) extern const struct mutex_backend name##_mutex_backend;
#define DECLARE_RWLOCK(name) extern const struct rwlock_backend name##_rwlock_backend;
MUTEX_BACKENDS(DECLARE_MUTEX)
RWLOCK_BACKENDS(DECLARE_RWLOCK)

/* Each ends with a null pointer. */
extern const struct mutex_backend *const mutex_backends[];
extern const struct rwlock_backend *const rwlock_backends[];
