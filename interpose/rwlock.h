/* Our view of pthread_rwlock_t, and the rwlock calls for the rest of the library. */
#pragma once

#include <pthread.h>

#include "algorithms/rwlock/adaptive.h"
#include "interpose/binding.h"
#include "interpose/settings.h"
#include "interpose/timeout.h"

struct rwlock {
    union {
        struct adaptive_rwlock adaptive;
        _Alignas(8) unsigned char state[RWLOCK_STATE_SIZE];
    };
    atomic_uint stamp;            /* see stamp.h; the adaptive backend needs none */
    int shared;                   /* glibc's */
    _Atomic uint64_t writer;      /* the write holder's thread_id(), or zero */
    _Atomic uint64_t incarnation; /* see rwlock_incarnation(); glibc leaves it zero */
    unsigned kind;                /* glibc's, and a static initialiser sets it */
};

enum access { READ, WRITE };

uint64_t rwlock_incarnate(struct rwlock *lock);

/* A number that no other lock at this address has had, above the tag if rwlocks are bound.
 * Initialising a lock zeroes it, and so voids whatever holds any thread had recorded. The default
 * settings never ask for it. */
static inline uint64_t rwlock_incarnation(struct rwlock *lock)
{
    uint64_t incarnation = atomic_load(&lock->incarnation);

    return likely(incarnation != 0) ? incarnation : rwlock_incarnate(lock);
}

/* Binds the lock, if it has no tag yet. Only where rwlocks are bound. */
static inline unsigned rwlock_tag(struct rwlock *lock)
{
    return rwlock_incarnation(lock) % (1U << TAG_BITS);
}

ALWAYS_INLINE const struct rwlock_backend *rwlock_backend_of(struct rwlock *lock)
{
    if (unlikely(lock->shared != 0))
        return &glibc_rwlock_backend;
    return use_rwlocks() ? tag_rwlock_backend(rwlock_tag(lock)) : settings_in_force.rwlock;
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

int unlock_adaptive_write(struct rwlock *lock);

ALWAYS_INLINE int unlock_adaptive(struct rwlock *lock)
{
    if (unlikely(writer_of(lock) != 0))
        return unlock_adaptive_write(lock);
    return adaptive_read_unlock(&lock->adaptive);
}

/* The calls in full. */
int rwlock_init(pthread_rwlock_t *object, const pthread_rwlockattr_t *attributes);
int rwlock_destroy(pthread_rwlock_t *object);
int rwlock_lock(pthread_rwlock_t *object, enum access access, struct timeout timeout);
int rwlock_trylock(pthread_rwlock_t *object, enum access access);
int rwlock_unlock(pthread_rwlock_t *object);
int rwlock_downgrade(pthread_rwlock_t *object);

/* Three of them, unseen by the profile. */
int rwlock_lock_unseen(pthread_rwlock_t *object, enum access access, struct timeout timeout);
int rwlock_trylock_unseen(pthread_rwlock_t *object, enum access access);
int rwlock_unlock_unseen(pthread_rwlock_t *object);

/* The backends other than `adaptive` and `glibc`. A deadline of &no_wait makes a try. */
enum outcome table_read_lock(struct rwlock *lock, const struct deadline *deadline);
enum outcome table_write_lock(struct rwlock *lock, const struct deadline *deadline);
int table_read_unlock(struct rwlock *lock);
void table_write_unlock(struct rwlock *lock);
enum outcome table_downgrade(struct rwlock *lock);
void table_destroy(struct rwlock *lock);

/* For pthread_atfork(): carries this thread's read holds into the child. */
void table_resume_child(void);
