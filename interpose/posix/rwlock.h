/* Our view of pthread_rwlock_t, and the routes that serve it. They are like those of mutex.h. */
#pragma once

#include <pthread.h>

#include "algorithms/default/rwlock/rwlock.h"
#include "algorithms/registry.h"
#include "interpose/posix/timeout.h"

struct rwlock {
    union {
        struct adaptive_rwlock adaptive;
        _Alignas(8) unsigned char state[RWLOCK_STATE_SIZE];
    };
    atomic_uint stamp;       /* see stamp.h; the adaptive backend needs none */
    int shared;              /* glibc's */
    _Atomic uint64_t writer; /* the write holder's thread_id(), or zero */
    _Atomic uint64_t serial; /* see rwlock_serial(); glibc leaves it zero */
    unsigned kind;           /* glibc's, and a static initialiser sets it */
};

enum access { READ, WRITE };

/* Process-shared or misaligned, and so glibc's under every setting. */
ALWAYS_INLINE bool rwlock_needs_glibc(const struct rwlock *lock)
{
    return unlikely(is_misaligned(lock)) || unlikely(lock->shared != 0);
}

/* The low bits of a serial number are for routing/binding.h. */
#define SERIAL_TAG_BITS 17

/* Gives the lock a serial number with this tag, unless it has one. Returns whether it did. */
bool rwlock_number(struct rwlock *lock, unsigned tag);

/* A number that no other lock at this address has had. Initialising a lock zeroes it, and so voids
 * whatever read holds any thread had recorded. The default settings never ask for it. */
static inline uint64_t rwlock_serial(struct rwlock *lock)
{
    if (unlikely(atomic_load(&lock->serial) == 0))
        rwlock_number(lock, 0);
    return atomic_load(&lock->serial);
}

/* Relaxed, both: the lock orders `writer` for its holders, and any other thread only asks whether
 * the id is its own. */
ALWAYS_INLINE uint64_t writer_of(struct rwlock *lock)
{
    return atomic_load_explicit(&lock->writer, memory_order_relaxed);
}

ALWAYS_INLINE void set_writer(struct rwlock *lock, uint64_t writer)
{
    atomic_store_explicit(&lock->writer, writer, memory_order_relaxed);
}

struct rwlock_route {
    int (*lock)(const struct rwlock_route *self, struct rwlock *lock, enum access access,
                struct timeout timeout);
    int (*try_lock)(const struct rwlock_route *self, struct rwlock *lock, enum access access);
    int (*unlock)(const struct rwlock_route *self, struct rwlock *lock);
    int (*downgrade)(const struct rwlock_route *self, struct rwlock *lock);
    int (*destroy)(const struct rwlock_route *self, struct rwlock *lock);
    const struct rwlock_backend *backend;
    struct {
        int (*lock[2])(struct rwlock *lock); /* by access */
        int (*unlock)(struct rwlock *lock);
    } shortcuts;
};

#define DECLARE_RWLOCK_ROUTE(name) INTERNAL const struct rwlock_route name##_rwlock_route;
RWLOCK_BACKENDS(DECLARE_RWLOCK_ROUTE)

int rwlock_init(struct rwlock *lock, const pthread_rwlockattr_t *attributes);

/* For a forked child: carries this thread's read holds on the named backends into it. */
void rwlock_resume_child(void);
