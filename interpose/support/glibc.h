/* glibc's own functions, found in its symbol table. The library imports none by name, since the
 * program or another preload could then answer, perhaps by taking a lock. */
#pragma once

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <threads.h>

#include "algorithms/system/cpu.h"
#include "interpose/support/loader.h"
#include "interpose/support/versions.h"

/* clang-format off */

/* Those that we stand in for. */
#define LOCK_FUNCTIONS(X) \
    X(pthread_mutex_init) X(pthread_mutex_destroy) X(pthread_mutex_unlock) \
    X(pthread_mutex_lock) X(pthread_mutex_trylock) \
    X(pthread_mutex_timedlock) X(pthread_mutex_clocklock) \
    X(pthread_rwlock_init) X(pthread_rwlock_destroy) X(pthread_rwlock_unlock) \
    X(pthread_rwlock_rdlock) X(pthread_rwlock_tryrdlock) \
    X(pthread_rwlock_timedrdlock) X(pthread_rwlock_clockrdlock) \
    X(pthread_rwlock_wrlock) X(pthread_rwlock_trywrlock) \
    X(pthread_rwlock_timedwrlock) X(pthread_rwlock_clockwrlock) \
    X(pthread_cond_init) X(pthread_cond_destroy) X(pthread_cond_signal) X(pthread_cond_broadcast) \
    X(pthread_cond_wait) X(pthread_cond_timedwait) X(pthread_cond_clockwait) \
    X(mtx_init) X(mtx_destroy) X(mtx_lock) X(mtx_trylock) X(mtx_timedlock) X(mtx_unlock) \
    X(cnd_init) X(cnd_destroy) X(cnd_signal) X(cnd_broadcast) X(cnd_wait) X(cnd_timedwait) \
    X(sem_wait) X(sem_timedwait) X(sem_clockwait) X(pthread_spin_lock) \
    X(pthread_barrier_init) X(pthread_barrier_destroy) X(pthread_barrier_wait) \
    X(__pthread_mutex_init) X(__pthread_mutex_destroy) X(__pthread_mutex_unlock) \
    X(__pthread_mutex_lock) X(__pthread_mutex_trylock) \
    X(__pthread_rwlock_init) X(__pthread_rwlock_destroy) X(__pthread_rwlock_unlock) \
    X(__pthread_rwlock_rdlock) X(__pthread_rwlock_tryrdlock) \
    X(__pthread_rwlock_wrlock) X(__pthread_rwlock_trywrlock)

/* These are different functions in glibc's first version on x86-64: see cond_old.c. */
#define OLD_CONDVAR_FUNCTIONS(X) \
    X(pthread_cond_init) X(pthread_cond_destroy) X(pthread_cond_signal) X(pthread_cond_broadcast) \
    X(pthread_cond_wait) X(pthread_cond_timedwait)

/* Those that we use. The last is null before glibc 2.35. */
#define OTHER_FUNCTIONS(X) \
    X(__errno_location) X(__register_atfork) X(abort) X(getauxval) \
    X(clock_gettime) X(sched_getcpu) X(__sched_cpucount) X(prctl) X(syscall) X(dlmopen) \
    X(pthread_self) X(pthread_key_create) X(pthread_key_delete) X(pthread_setspecific) \
    X(pthread_setcanceltype) X(pthread_testcancel) \
    X(_pthread_cleanup_push) X(_pthread_cleanup_pop) \
    X(pthread_mutexattr_init) X(pthread_mutexattr_settype) \
    X(pthread_condattr_getclock) X(pthread_condattr_getpshared) X(pthread_condattr_setpshared) \
    X(_dl_find_object)

#define GLIBC_NUMBER(name) GLIBC_##name,
#define GLIBC_OLD_NUMBER(name) GLIBC_OLD_##name,
enum glibc_function {
    LOCK_FUNCTIONS(GLIBC_NUMBER)
    OLD_CONDVAR_FUNCTIONS(GLIBC_OLD_NUMBER)
    OTHER_FUNCTIONS(GLIBC_NUMBER)
    GLIBC_FUNCTION_COUNT,
    FIRST_OLD_CONDVAR_FUNCTION = GLIBC_OLD_pthread_cond_init,
    FIRST_OTHER_FUNCTION = GLIBC___errno_location,
};

/* clang-format on */

typedef void any_function(void);

/* Written only while the library starts, and published by the end of that. */
INTERNAL any_function *glibc_addresses[GLIBC_FUNCTION_COUNT];
INTERNAL ptrdiff_t glibc_thread_id_offset;
INTERNAL ptrdiff_t glibc_cancel_flags_offset;

/* For example: GLIBC(pthread_mutex_lock)(mutex) */
#define GLIBC(name) ((__typeof__(&(name)))glibc_addresses[GLIBC_##name])
#define GLIBC_OLD(name) ((__typeof__(&(name)))glibc_addresses[GLIBC_OLD_##name])

/* Both return libc. The first comes before all else: it stops the process if glibc is too old, and
 * finds getauxval() alone. */
struct elf_object glibc_begin(void);
struct elf_object glibc_find_all(void);

/* Something that those two could not find, or null. The library must then step aside. */
const char *glibc_missing(void);

struct elf_name glibc_name(enum glibc_function function);

/* Null for the default one. */
const char *glibc_version(enum glibc_function function);

/* Null if the object does not define it. */
any_function *function_in(const struct elf_object *object, struct elf_name name,
                          const char *version);

/* The caller's id as glibc has it cached. That is gettid(), except in a child of a raw clone().
 * Chromium corrects the cache there, so a copy of our own would not do. */
ALWAYS_INLINE int glibc_thread_id(void)
{
    return *(const int *)((const char *)__builtin_thread_pointer() + glibc_thread_id_offset);
}

/* Before version 2.41, glibc sets CANCELLING and sends a signal, whose handler sets CANCELLED. */
enum { GLIBC_CANCELLING = 4, GLIBC_CANCELLED = 8 };

/* The caller's. With neither of those bits, a cancellation point has nothing to do. */
ALWAYS_INLINE atomic_uint *glibc_cancel_flags(void)
{
    return (void *)((char *)__builtin_thread_pointer() + glibc_cancel_flags_offset);
}
