/* Another interposer. It counts the calls of four lock functions, and finds the real ones in the
 * way that WRAPPER_FINDS_BY names. */
#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <string.h>
#include <threads.h>

#include "interpose/support/versions.h"
#include "tests/support/require.h"

#define CONDVAR_VERSION (HAS_OLD_CONDVAR ? "GLIBC_2.3.2" : FIRST_VERSION)

int old_mutex_lock(pthread_mutex_t *mutex);
__asm__(".symver old_mutex_lock, __pthread_mutex_lock@" FIRST_VERSION);

static atomic_int counts[4];

static bool finds_by(const char *way)
{
    const char *chosen = getenv("WRAPPER_FINDS_BY");

    return chosen != NULL && strcmp(chosen, way) == 0;
}

static void *real(const char *name, const char *version)
{
    if (finds_by("dlvsym-next"))
        return dlvsym(RTLD_NEXT, name, version);
    if (finds_by("dlvsym-default")) /* which passes over our own definition, having no version */
        return dlvsym(RTLD_DEFAULT, name, version);
    return dlsym(finds_by("handle") ? dlopen("libc.so.6", RTLD_NOW) : RTLD_NEXT, name);
}

#define REAL(name, version) ((__typeof__(&(name)))real(#name, version))

int pthread_mutex_lock(pthread_mutex_t *mutex)
{
    counts[0]++;
    if (finds_by("alias"))
        return old_mutex_lock(mutex);
    return REAL(pthread_mutex_lock, FIRST_VERSION)(mutex);
}

int pthread_rwlock_timedwrlock(pthread_rwlock_t *rwlock, const struct timespec *time)
{
    counts[1]++;
    return REAL(pthread_rwlock_timedwrlock, "GLIBC_2.34")(rwlock, time);
}

int pthread_cond_broadcast(pthread_cond_t *cond)
{
    counts[2]++;
    return REAL(pthread_cond_broadcast, CONDVAR_VERSION)(cond);
}

int cnd_timedwait(cnd_t *cond, mtx_t *mutex, const struct timespec *time)
{
    counts[3]++;
    return REAL(cnd_timedwait, "GLIBC_2.34")(cond, mutex, time);
}

__attribute__((destructor)) static void print_counts(void)
{
    printf("wrapped %d %d %d %d\n", counts[0], counts[1], counts[2], counts[3]);
}
