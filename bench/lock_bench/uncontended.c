/* Calls that never have to wait. Each thread has objects that no other uses, and an operation is
 * one turn round all of them. */
#include <threads.h>

#include "bench/lock_bench/worker.h"

#define OWN_OBJECTS 64

static _Thread_local struct {
    pthread_mutex_t mutexes[OWN_OBJECTS];
    pthread_rwlock_t rwlocks[OWN_OBJECTS];
    pthread_cond_t conds[OWN_OBJECTS];
    mtx_t c11_mutexes[OWN_OBJECTS];
} own;

static void make_objects(int mutex_type)
{
    pthread_mutexattr_t attributes;

    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, mutex_type);
    for (int i = 0; i < OWN_OBJECTS; i++) {
        pthread_mutex_init(&own.mutexes[i], &attributes);
        pthread_rwlock_init(&own.rwlocks[i], NULL);
        pthread_cond_init(&own.conds[i], NULL);
        mtx_init(&own.c11_mutexes[i], mtx_plain);
    }
}

/* Defines an operation that makes the calls for each `i`. They must all return zero. */
#define ROUND(name, first_call, second_call)                                                       \
    ALWAYS_INLINE void name(struct tally *tally, uint64_t *entered)                                \
    {                                                                                              \
        int errors = 0;                                                                            \
                                                                                                   \
        for (int i = 0; i < OWN_OBJECTS; i++) {                                                    \
            errors |= (first_call);                                                                \
            errors |= (second_call);                                                               \
        }                                                                                          \
        note_entry(entered);                                                                       \
        tally->violations += errors != 0;                                                          \
    }

static const struct timespec far_off = {.tv_sec = INT64_C(1) << 33};

ROUND(lock_each, pthread_mutex_lock(&own.mutexes[i]), pthread_mutex_unlock(&own.mutexes[i]))
ROUND(try_each, pthread_mutex_trylock(&own.mutexes[i]), pthread_mutex_unlock(&own.mutexes[i]))
ROUND(time_each, pthread_mutex_timedlock(&own.mutexes[i], &far_off),
      pthread_mutex_unlock(&own.mutexes[i]))
ROUND(lock_each_c11, mtx_lock(&own.c11_mutexes[i]), mtx_unlock(&own.c11_mutexes[i]))
ROUND(write_each, pthread_rwlock_wrlock(&own.rwlocks[i]), pthread_rwlock_unlock(&own.rwlocks[i]))
ROUND(try_to_write_each, pthread_rwlock_trywrlock(&own.rwlocks[i]),
      pthread_rwlock_unlock(&own.rwlocks[i]))
ROUND(signal_each, pthread_cond_signal(&own.conds[i]), pthread_cond_broadcast(&own.conds[i]))

static void relock(struct worker *self)
{
    make_objects(PTHREAD_MUTEX_RECURSIVE);
    for (int i = 0; i < OWN_OBJECTS; i++)
        pthread_mutex_lock(&own.mutexes[i]);
    repeat(self, lock_each);
}

#define WORKLOAD(name, mutex_type, round)                                                          \
    static void work_on_##name(struct worker *self)                                                \
    {                                                                                              \
        make_objects(mutex_type);                                                                  \
        repeat(self, round);                                                                       \
    }                                                                                              \
    const struct workload_calls name = {.work = work_on_##name};

WORKLOAD(own_normal, PTHREAD_MUTEX_NORMAL, lock_each)
WORKLOAD(own_recursive, PTHREAD_MUTEX_RECURSIVE, lock_each)
WORKLOAD(own_error_checking, PTHREAD_MUTEX_ERRORCHECK, lock_each)
WORKLOAD(own_try, PTHREAD_MUTEX_NORMAL, try_each)
WORKLOAD(own_timed, PTHREAD_MUTEX_NORMAL, time_each)
WORKLOAD(own_c11, PTHREAD_MUTEX_NORMAL, lock_each_c11)
WORKLOAD(own_write, PTHREAD_MUTEX_NORMAL, write_each)
WORKLOAD(own_try_write, PTHREAD_MUTEX_NORMAL, try_to_write_each)
WORKLOAD(idle_signal, PTHREAD_MUTEX_NORMAL, signal_each)

const struct workload_calls nested = {.work = relock};
