/* Every name reaches the library, whatever symbol version the caller was linked against. */
#include <dlfcn.h>
#include <threads.h>

#include "tests/support/suite.h"

SUITE(symbols);

#if defined(__x86_64__)
#define OLDEST "GLIBC_2.2.5"
#else
#define OLDEST "GLIBC_2.17"
#endif

#define OLD_SYMBOLS(X)                                                                             \
    X(__pthread_mutex_init, OLDEST)                                                                \
    X(__pthread_mutex_destroy, OLDEST)                                                             \
    X(__pthread_mutex_lock, OLDEST)                                                                \
    X(__pthread_mutex_trylock, OLDEST)                                                             \
    X(__pthread_mutex_unlock, OLDEST)                                                              \
    X(__pthread_rwlock_init, OLDEST)                                                               \
    X(__pthread_rwlock_destroy, OLDEST)                                                            \
    X(__pthread_rwlock_rdlock, OLDEST)                                                             \
    X(__pthread_rwlock_tryrdlock, OLDEST)                                                          \
    X(__pthread_rwlock_wrlock, OLDEST)                                                             \
    X(__pthread_rwlock_trywrlock, OLDEST)                                                          \
    X(__pthread_rwlock_unlock, OLDEST)                                                             \
    X(pthread_mutex_trylock, OLDEST)                                                               \
    X(pthread_mutex_timedlock, OLDEST)                                                             \
    X(pthread_rwlock_rdlock, OLDEST)                                                               \
    X(pthread_rwlock_unlock, OLDEST)                                                               \
    X(pthread_cond_wait, OLDEST)                                                                   \
    X(pthread_cond_signal, OLDEST)                                                                 \
    X(pthread_mutex_clocklock, "GLIBC_2.30")                                                       \
    X(pthread_cond_clockwait, "GLIBC_2.30")                                                        \
    X(sem_wait, OLDEST)                                                                            \
    X(sem_clockwait, "GLIBC_2.30")                                                                 \
    X(pthread_barrier_wait, OLDEST)                                                                \
    X(pthread_spin_lock, OLDEST)                                                                   \
    X(mtx_lock, "GLIBC_2.28")                                                                      \
    X(cnd_wait, "GLIBC_2.28")

/* Only those that take one pointer are called. */
#define DECLARE(name, version)                                                                     \
    int old##name(void *object);                                                                   \
    __asm__(".symver old" #name ", " #name "@" version);
#define ADDRESS(name, version) (void *)old##name,

OLD_SYMBOLS(DECLARE)

static void check_provider(void *function)
{
    Dl_info found;

    cr_assert(dladdr(function, &found));
    cr_assert(strstr(found.dli_fname, is_preloaded() ? "liblockswap.so" : "libc.so.6") != NULL,
              "%s is in %s", found.dli_sname, found.dli_fname);
}

Test(symbols, every_current_call_is_taken_over)
{
    void *const functions[] = {pthread_mutex_init,
                               pthread_mutex_destroy,
                               pthread_mutex_lock,
                               pthread_mutex_trylock,
                               pthread_mutex_timedlock,
                               pthread_mutex_clocklock,
                               pthread_mutex_unlock,
                               pthread_rwlock_init,
                               pthread_rwlock_destroy,
                               pthread_rwlock_unlock,
                               pthread_rwlock_rdlock,
                               pthread_rwlock_tryrdlock,
                               pthread_rwlock_timedrdlock,
                               pthread_rwlock_clockrdlock,
                               pthread_rwlock_wrlock,
                               pthread_rwlock_trywrlock,
                               pthread_rwlock_timedwrlock,
                               pthread_rwlock_clockwrlock,
                               pthread_cond_init,
                               pthread_cond_destroy,
                               pthread_cond_signal,
                               pthread_cond_broadcast,
                               pthread_cond_wait,
                               pthread_cond_timedwait,
                               pthread_cond_clockwait,
                               mtx_init,
                               mtx_destroy,
                               mtx_lock,
                               mtx_trylock,
                               mtx_timedlock,
                               mtx_unlock,
                               cnd_init,
                               cnd_destroy,
                               cnd_signal,
                               cnd_broadcast,
                               cnd_wait,
                               cnd_timedwait,
                               sem_wait,
                               sem_timedwait,
                               sem_clockwait,
                               pthread_barrier_init,
                               pthread_barrier_destroy,
                               pthread_barrier_wait,
                               pthread_spin_lock};

    for (size_t i = 0; i < LENGTH(functions); i++)
        check_provider(functions[i]);
}

Test(symbols, old_versions_and_aliases_are_taken_over)
{
    void *const functions[] = {OLD_SYMBOLS(ADDRESS)};

    for (size_t i = 0; i < LENGTH(functions); i++)
        check_provider(functions[i]);
}

Test(symbols, old_and_new_callers_exclude_each_other)
{
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

    check_ok(old__pthread_mutex_lock(&mutex));
    check(trylock_mutex(&mutex), EBUSY);
    check_ok(unlock_mutex(&mutex));
    check_ok(old__pthread_mutex_trylock(&mutex));
    check_ok(old__pthread_mutex_unlock(&mutex));

    check_ok(old__pthread_rwlock_rdlock(&rwlock));
    check(trywrlock(&rwlock), EBUSY);
    check_ok(unlock_rwlock(&rwlock));
    check_ok(wrlock(&rwlock));
    check(old__pthread_rwlock_tryrdlock(&rwlock), EBUSY);
    check_ok(old__pthread_rwlock_unlock(&rwlock));
}
