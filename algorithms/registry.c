#include "algorithms/registry.h"

#include <stddef.h>

PERHAPS_LINKED const struct mutex_backend outside_mutex_backend;
PERHAPS_LINKED const struct rwlock_backend outside_rwlock_backend;

#define LIST_MUTEX(name) &name##_mutex_backend,
#define LIST_RWLOCK(name) &name##_rwlock_backend,

const struct mutex_backend *const mutex_backends[] = {MUTEX_BACKENDS(LIST_MUTEX) LIST_MUTEX(outside)
                                                          NULL};
const struct rwlock_backend *const rwlock_backends[] = {RWLOCK_BACKENDS(LIST_RWLOCK)
                                                            LIST_RWLOCK(outside) NULL};

/* The two `glibc` entries have no operations: the exported calls go straight to glibc's own. */

const struct mutex_backend glibc_mutex_backend = {
    .traits.name = "glibc",
    .traits.summary = "leaves mutexes and condition variables to glibc",
    .traits.choose_when = "you want to swap rwlocks alone, or need a baseline",
    .traits.source = "the GNU C Library",
    .traits.preference = "running threads",
    .traits.fairness = "none",
    .traits.memory = "none",
    .traits.abandons_waits = true,
};

const struct rwlock_backend glibc_rwlock_backend = {
    .traits.name = "glibc",
    .traits.summary = "leaves rwlocks to glibc",
    .traits.choose_when = "you want to swap mutexes alone, or need a baseline",
    .traits.source = "the GNU C Library",
    .traits.preference = "readers, unless the lock's kind says writers",
    .traits.fairness = "writers can starve",
    .traits.memory = "none",
    .traits.abandons_waits = true,
    .new_reader_passes_writer = true,
    .honours_writer_kind = true,
    .foreign_read_unlock = true,
};

#define LEFT_TO_GLIBC(its_summary, its_preference, its_fairness)                                   \
    {                                                                                              \
        .name = "glibc", .summary = (its_summary),                                                 \
        .choose_when = "you want to change the other kinds alone, or need a baseline",             \
        .source = "the GNU C Library", .preference = (its_preference), .fairness = (its_fairness), \
        .memory = "none", .abandons_waits = true                                                   \
    }

const struct traits semaphore_traits[] = {
    {
        .name = "adaptive",
        .summary = "a waiter spins briefly, then sleeps",
        .choose_when = "threads hand work to each other and wait for the answer",
        .source = "lockswap",
        .preference = "running threads",
        .fairness = "none",
        .memory = "none",
        .abandons_waits = true,
    },
    LEFT_TO_GLIBC("a waiter goes straight to sleep", "running threads", "none"),
};

const struct traits barrier_traits[] = {
    {
        .name = "adaptive",
        .summary = "waiters spin briefly, then sleep",
        .choose_when = "phases are short, and there is a core for each thread",
        .source = "lockswap",
        .preference = "nobody",
        .fairness = "rounds are filled in the order of arrival",
        .memory = "none",
        .abandons_waits = true,
    },
    LEFT_TO_GLIBC("waiters go straight to sleep", "nobody",
                  "rounds are filled in the order of arrival"),
};

const struct traits spinlock_traits[] = {
    {
        .name = "adaptive",
        .summary = "waiters spin, and yield after 50 us",
        .choose_when = "the lock is busy, or there are more threads than cores",
        .source = "lockswap",
        .preference = "running threads",
        .fairness = "none",
        .memory = "none",
        .abandons_waits = true,
    },
    LEFT_TO_GLIBC("waiters spin and never yield", "running threads", "none"),
};
