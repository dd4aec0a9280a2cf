/* Checks that two ways of finding the lock functions lead to code that can share objects. */
#pragma once

#include <pthread.h>
#include <threads.h>

/* clang-format off */
#define PROTOCOL_CALLS(X) \
    X(pthread_mutex_lock) X(pthread_mutex_trylock) X(pthread_mutex_unlock) \
    X(pthread_rwlock_rdlock) X(pthread_rwlock_tryrdlock) X(pthread_rwlock_wrlock) \
    X(pthread_rwlock_trywrlock) X(pthread_rwlock_unlock) \
    X(pthread_cond_wait) X(pthread_cond_signal) \
    X(mtx_lock) X(mtx_trylock) X(mtx_unlock) X(cnd_wait) X(cnd_signal)
/* clang-format on */

/* NOLINTNEXTLINE(bugprone-macro-parentheses): it declares the name */
#define PROTOCOL_FIELD(name) __typeof__(&(name)) name;
#define PROTOCOL_ADDRESS(name) name,

struct lock_calls {
    PROTOCOL_CALLS(PROTOCOL_FIELD)
};

/* As the loader binds them for the file that has this. */
#define LOCK_CALLS_HERE                                                                            \
    {                                                                                              \
        PROTOCOL_CALLS(PROTOCOL_ADDRESS)                                                           \
    }

/* What dlsym() finds with that handle. */
struct lock_calls lock_calls_in(void *handle);

/* They and the program's own exclude each other, and wake each other. */
void require_one_protocol(const struct lock_calls *theirs);
