/* The names with two underscores, which programs built before glibc 2.34 may call. They are not
 * mere aliases: a wrapper that we pass pthread_mutex_lock() on to may call these for glibc's. */
#include "interpose/process/start.h"
#include "interpose/support/export.h"
#include "interpose/support/glibc.h"

/* NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses): glibc's names, and types */
#define ALIAS(name, parameters, arguments)                                                         \
    EXPORT int __##name parameters;                                                                \
    int __##name parameters                                                                        \
    {                                                                                              \
        return (stepped_aside() ? GLIBC(__##name) : name)arguments;                                \
    }

ALIAS(pthread_mutex_init, (pthread_mutex_t * mutex, const pthread_mutexattr_t *attributes),
      (mutex, attributes))
ALIAS(pthread_mutex_destroy, (pthread_mutex_t * mutex), (mutex))
ALIAS(pthread_mutex_lock, (pthread_mutex_t * mutex), (mutex))
ALIAS(pthread_mutex_trylock, (pthread_mutex_t * mutex), (mutex))
ALIAS(pthread_mutex_unlock, (pthread_mutex_t * mutex), (mutex))
ALIAS(pthread_rwlock_init, (pthread_rwlock_t * rwlock, const pthread_rwlockattr_t *attributes),
      (rwlock, attributes))
ALIAS(pthread_rwlock_destroy, (pthread_rwlock_t * rwlock), (rwlock))
ALIAS(pthread_rwlock_rdlock, (pthread_rwlock_t * rwlock), (rwlock))
ALIAS(pthread_rwlock_tryrdlock, (pthread_rwlock_t * rwlock), (rwlock))
ALIAS(pthread_rwlock_wrlock, (pthread_rwlock_t * rwlock), (rwlock))
ALIAS(pthread_rwlock_trywrlock, (pthread_rwlock_t * rwlock), (rwlock))
ALIAS(pthread_rwlock_unlock, (pthread_rwlock_t * rwlock), (rwlock))
/* NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses) */
