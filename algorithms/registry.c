#include "algorithms/registry.h"

#include <stddef.h>

#define LIST_MUTEX(name) &name##_mutex_backend,
#define LIST_RWLOCK(name) &name##_rwlock_backend,

const struct mutex_backend *const mutex_backends[] = {MUTEX_BACKENDS(LIST_MUTEX) NULL};
const struct rwlock_backend *const rwlock_backends[] = {RWLOCK_BACKENDS(LIST_RWLOCK) NULL};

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
