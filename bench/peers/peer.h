/* A peer is another library's lock behind the pthread calls, preloaded into the benchmark as
 * lockswap is, so that both pay for the same call. It keeps its state in the caller's object, and
 * offers only what the benchmark uses: no recursion, no deadlines and no condition variables.
 *
 * A peer defines these, for its own lock type, and then names the type in the macro below:
 *
 *     rwlock: peer_read, peer_try_read, peer_end_read, peer_write, peer_try_write, peer_end_write
 *     mutex:  peer_lock, peer_unlock
 *
 * glibc's init calls zero the object, which is an unlocked lock to every peer. */
#pragma once

#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <stdbool.h>

/* NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type */

/* POSIX has one unlock for both sides. A benchmark thread holds one lock at a time, so the thread
 * can remember its side, which costs the peer less than a word in the lock would. */
#define PEER_RWLOCK(type)                                                                          \
    static_assert(sizeof(type) <= sizeof(pthread_rwlock_t), "fits in the caller's object");        \
    static __thread bool writing;                                                                  \
                                                                                                   \
    int pthread_rwlock_rdlock(pthread_rwlock_t *lock)                                              \
    {                                                                                              \
        peer_read((type *)lock);                                                                   \
        return 0;                                                                                  \
    }                                                                                              \
    int pthread_rwlock_tryrdlock(pthread_rwlock_t *lock)                                           \
    {                                                                                              \
        return peer_try_read((type *)lock) ? 0 : EBUSY;                                            \
    }                                                                                              \
    int pthread_rwlock_wrlock(pthread_rwlock_t *lock)                                              \
    {                                                                                              \
        writing = true;                                                                            \
        peer_write((type *)lock);                                                                  \
        return 0;                                                                                  \
    }                                                                                              \
    int pthread_rwlock_trywrlock(pthread_rwlock_t *lock)                                           \
    {                                                                                              \
        writing = peer_try_write((type *)lock);                                                    \
        return writing ? 0 : EBUSY;                                                                \
    }                                                                                              \
    int pthread_rwlock_unlock(pthread_rwlock_t *lock)                                              \
    {                                                                                              \
        if (writing) {                                                                             \
            writing = false;                                                                       \
            peer_end_write((type *)lock);                                                          \
        } else {                                                                                   \
            peer_end_read((type *)lock);                                                           \
        }                                                                                          \
        return 0;                                                                                  \
    }

#define PEER_MUTEX(type)                                                                           \
    static_assert(sizeof(type) <= sizeof(pthread_mutex_t), "fits in the caller's object");         \
                                                                                                   \
    int pthread_mutex_lock(pthread_mutex_t *mutex)                                                 \
    {                                                                                              \
        peer_lock((type *)mutex);                                                                  \
        return 0;                                                                                  \
    }                                                                                              \
    int pthread_mutex_unlock(pthread_mutex_t *mutex)                                               \
    {                                                                                              \
        peer_unlock((type *)mutex);                                                                \
        return 0;                                                                                  \
    }

/* NOLINTEND(bugprone-macro-parentheses) */
