/* Our backends say when they begin to wait. glibc does not, so there a try comes first, which lets
 * in the same threads as its blocking call would. */
#include "interpose/profile/calls.h"

#include "interpose/binding.h"
#include "interpose/libc/glibc.h"
#include "interpose/profile/record.h"

/* A try is no safe stand-in on a robust or priority mutex, so such a call has waited if it took
 * this long. */
#define SHORTEST_GUESSED_WAIT (2 * MICROSECOND)

static unsigned site_of_mutex(void *object)
{
    const char *reason = mutex_reason_for_glibc(object);

    return reason != NULL ? binding_site_outside(LOCK_MUTEX, object, reason)
                          : tag_site(mutex_tag(object));
}

/* glibc writes to the lock in every call. Our look at it first would fetch its line a second time.
 */
static void expect_write_to(const void *rwlock)
{
    if (settings_in_force.rwlock == &glibc_rwlock_backend &&
        settings_in_force.texts[OPTION_RULES][0] == '\0')
        cpu_prefetch_for_write(rwlock);
}

static unsigned site_of_rwlock(void *object)
{
    struct rwlock *lock = object;

    expect_write_to(lock);
    return lock->shared != 0 ? binding_site_outside(LOCK_RWLOCK, lock, "process-shared")
                             : tag_site(rwlock_tag(lock));
}

/* glibc's try to read is a loop that is much slower under contention than its other calls. */
static bool glibc_lets_in_at_once(pthread_rwlock_t *object, enum access access)
{
    static const struct timespec past = {.tv_sec = -1};

    if (access == WRITE)
        return rwlock_trylock_unseen(object, WRITE) == 0;
    return GLIBC(pthread_rwlock_clockrdlock)(object, CLOCK_MONOTONIC, &past) == 0;
}

static int lock_and_guess(pthread_mutex_t *object, struct timeout timeout)
{
    uint64_t began = clock_now();
    int error = mutex_lock_unseen(object, timeout);

    if (clock_now() - began >= SHORTEST_GUESSED_WAIT)
        thread_note_wait(began);
    return error;
}

int profiled_mutex_lock(pthread_mutex_t *object, struct timeout timeout)
{
    struct attempt attempt;

    attempt_begin(&attempt, object, site_of_mutex);
    if (mutex_reason_for_glibc(object) != NULL)
        return attempt_end(&attempt, true, lock_and_guess(object, timeout));
    if (mutex_is_glibcs(object)) {
        if (mutex_trylock_unseen(object) == 0)
            return attempt_end(&attempt, true, 0);
        thread_note_wait(clock_now());
    }
    return attempt_end(&attempt, true, mutex_lock_unseen(object, timeout));
}

int profiled_mutex_trylock(pthread_mutex_t *object)
{
    struct attempt attempt;

    attempt_begin(&attempt, object, site_of_mutex);
    return attempt_end(&attempt, true, mutex_trylock_unseen(object));
}

int profiled_mutex_unlock(pthread_mutex_t *object)
{
    struct attempt release;

    release_begin(&release, object, site_of_mutex);
    return release_end(&release, mutex_unlock_unseen(object));
}

int profiled_rwlock_lock(pthread_rwlock_t *object, enum access access, struct timeout timeout)
{
    struct attempt attempt;

    attempt_begin(&attempt, object, site_of_rwlock);
    if (rwlock_backend_of((struct rwlock *)object) == &glibc_rwlock_backend &&
        timeout_is_valid(timeout)) {
        if (glibc_lets_in_at_once(object, access))
            return attempt_end(&attempt, access == WRITE, 0);
        thread_note_wait(clock_now());
    }
    return attempt_end(&attempt, access == WRITE, rwlock_lock_unseen(object, access, timeout));
}

int profiled_rwlock_trylock(pthread_rwlock_t *object, enum access access)
{
    struct attempt attempt;

    attempt_begin(&attempt, object, site_of_rwlock);
    return attempt_end(&attempt, access == WRITE, rwlock_trylock_unseen(object, access));
}

int profiled_rwlock_unlock(pthread_rwlock_t *object)
{
    struct attempt release;

    release_begin(&release, object, site_of_rwlock);
    expect_write_to(object);
    return release_end(&release, rwlock_unlock_unseen(object));
}
