#include "tests/support/calls.h"

#include <sys/mman.h>

#include "tests/support/require.h"

#define PLAIN(name, call)                                                                          \
    int name(void *lock)                                                                           \
    {                                                                                              \
        return call(lock);                                                                         \
    }

#define TIMED(name, call)                                                                          \
    int name(void *lock)                                                                           \
    {                                                                                              \
        struct timespec deadline = time_in(CLOCK_REALTIME, NEVER_REACHED);                         \
                                                                                                   \
        return call(lock, &deadline);                                                              \
    }

#define AND_UNLOCK(name, call, unlock)                                                             \
    int name(void *lock)                                                                           \
    {                                                                                              \
        int result = call(lock);                                                                   \
                                                                                                   \
        return result != 0 ? result : unlock(lock);                                                \
    }

PLAIN(lock_mutex, pthread_mutex_lock)
PLAIN(trylock_mutex, pthread_mutex_trylock)
PLAIN(unlock_mutex, pthread_mutex_unlock)
PLAIN(rdlock, pthread_rwlock_rdlock)
PLAIN(tryrdlock, pthread_rwlock_tryrdlock)
PLAIN(wrlock, pthread_rwlock_wrlock)
PLAIN(trywrlock, pthread_rwlock_trywrlock)
PLAIN(unlock_rwlock, pthread_rwlock_unlock)
TIMED(timedlock_mutex, pthread_mutex_timedlock)
TIMED(timedrdlock, pthread_rwlock_timedrdlock)
TIMED(timedwrlock, pthread_rwlock_timedwrlock)
AND_UNLOCK(probe_mutex, trylock_mutex, unlock_mutex)
AND_UNLOCK(probe_read, tryrdlock, unlock_rwlock)
AND_UNLOCK(probe_write, trywrlock, unlock_rwlock)
AND_UNLOCK(pass_through_mutex, lock_mutex, unlock_mutex)
AND_UNLOCK(pass_through_read, rdlock, unlock_rwlock)
AND_UNLOCK(pass_through_write, wrlock, unlock_rwlock)

void make_mutex(pthread_mutex_t *mutex, int type)
{
    pthread_mutexattr_t attributes;

    require_ok(pthread_mutexattr_init(&attributes));
    require_ok(pthread_mutexattr_settype(&attributes, type));
    require_ok(pthread_mutex_init(mutex, &attributes));
}

void make_rwlock(pthread_rwlock_t *rwlock, int kind)
{
    pthread_rwlockattr_t attributes;

    require_ok(pthread_rwlockattr_init(&attributes));
    require_ok(pthread_rwlockattr_setkind_np(&attributes, kind));
    require_ok(pthread_rwlock_init(rwlock, &attributes));
}

void *map_pages(size_t size)
{
    void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

    require(pages != MAP_FAILED);
    return pages;
}

/* The unit tests check that these amounts take the adaptive rwlock to each of its modes. */
void heat_up(pthread_rwlock_t *rwlock, enum heat heat)
{
    static const int reads[HEATS] = {[COLD] = 0, [WARM] = 3000, [HOT] = 40000};

    for (int i = 0; i < reads[heat]; i++)
        require_ok(pass_through_read(rwlock));
}

void become_a_regular_reader(void)
{
    pthread_rwlock_t scratch = PTHREAD_RWLOCK_INITIALIZER;

    heat_up(&scratch, WARM);
    require_ok(pthread_rwlock_destroy(&scratch));
}

struct timespec time_in(clockid_t clock, long microseconds)
{
    struct timespec time;

    require_ok(clock_gettime(clock, &time));

    long nanoseconds = time.tv_nsec + microseconds * 1000;

    return (struct timespec){time.tv_sec + nanoseconds / 1000000000, nanoseconds % 1000000000};
}

bool has_passed(clockid_t clock, struct timespec time)
{
    struct timespec now = time_in(clock, 0);

    return now.tv_sec != time.tv_sec ? now.tv_sec > time.tv_sec : now.tv_nsec >= time.tv_nsec;
}

uint32_t random_below(uint64_t *seed, uint32_t bound)
{
    uint64_t value = *seed += UINT64_C(0x9E3779B97F4A7C15);

    value = (value ^ value >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    value = (value ^ value >> 27) * UINT64_C(0x94D049BB133111EB);
    return (uint32_t)((value ^ value >> 31) % bound);
}
