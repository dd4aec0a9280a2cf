/* The libc functions that the rest of the library calls by their usual names. These definitions are
 * hidden, so the linker binds our calls to them, and each goes to glibc's own code. */
#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <time.h>

#include "algorithms/system/futex.h"
#include "interpose/support/clock_source.h"
#include "interpose/support/glibc.h"

/* Before version 2.41, glibc's own cancellation points wait for the signal that cancels a thread
 * before they return. If it came later, it could cancel the thread after it had disabled
 * cancellation, or replace the value that it returns. */
static void await_cancel_signal(void)
{
    atomic_uint *flags = glibc_cancel_flags();

    for (unsigned seen;
         ((seen = atomic_load(flags)) & (GLIBC_CANCELLING | GLIBC_CANCELLED)) == GLIBC_CANCELLING;)
        futex_wait(flags, seen, NULL, FOREVER);
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-pos47-c): glibc's names, and its functions */

int *__errno_location(void)
{
    return GLIBC(__errno_location)();
}

void abort(void)
{
    GLIBC(abort)();
    __builtin_unreachable();
}

unsigned long getauxval(unsigned long type)
{
    return GLIBC(getauxval)(type);
}

int clock_gettime(clockid_t clock, struct timespec *time)
{
    return clock_source_read(clock, time);
}

int sched_getcpu(void)
{
    return GLIBC(sched_getcpu)();
}

int __sched_cpucount(size_t size, const cpu_set_t *set)
{
    return GLIBC(__sched_cpucount)(size, set);
}

int pthread_key_create(pthread_key_t *key, void (*destructor)(void *))
{
    return GLIBC(pthread_key_create)(key, destructor);
}

int pthread_key_delete(pthread_key_t key)
{
    return GLIBC(pthread_key_delete)(key);
}

int pthread_setspecific(pthread_key_t key, const void *value)
{
    return GLIBC(pthread_setspecific)(key, value);
}

int pthread_setcanceltype(int type, int *previous)
{
    const int error = GLIBC(pthread_setcanceltype)(type, previous);

    if (type == PTHREAD_CANCEL_DEFERRED)
        await_cancel_signal();
    return error;
}

void pthread_testcancel(void)
{
    GLIBC(pthread_testcancel)();
}

/* NOLINTEND(bugprone-reserved-identifier,cert-pos47-c) */
