/* Our backends say when they begin to wait. glibc does not, so there a try comes first, which lets
 * in the same threads as its blocking call would.
 *
 * Finding a lock's route reads the lock, so each call does that only once its timing has begun. */
#include "interpose/profile/routes.h"

#include "interpose/posix/mutex_types.h"
#include "interpose/profile/record.h"
#include "interpose/profile/sites.h"
#include "interpose/settings/settings.h"
#include "interpose/support/cleanup.h"

/* A try is no safe stand-in on a robust or priority mutex, so such a call has waited if it found
 * the mutex held, or took this long. */
#define SHORTEST_GUESSED_WAIT (2 * MICROSECOND)

/* Mutexes */

static int lock_and_note_wait(struct mutex *mutex, struct timeout timeout)
{
    const struct mutex_route *route = find_mutex_route(mutex);

    if (mutex_needs_glibc(mutex)) {
        const uint64_t began = clock_now();

        if (atomic_load(&mutex->owner) != 0 && !is_mine(mutex))
            note_sleep_in_glibc();

        const int error = route->lock(route, mutex, timeout);

        if (clock_now() - began >= SHORTEST_GUESSED_WAIT) {
            thread_note_wait(began);
            note_sleep_in_glibc();
        }
        return error;
    }
    if (route == &glibc_mutex_route && timeout_clock_is_valid(timeout)) {
        if (route->try_lock(route, mutex) == 0)
            return 0;
        note_sleep_in_glibc();
    }
    return route->lock(route, mutex, timeout);
}

static enum purpose purpose_of_mutex(void *object)
{
    struct mutex *mutex = object;

    if (checks_owner(type_of(mutex)) && !is_mine(mutex))
        return TO_RELOCK;
    return type_of(mutex) == PTHREAD_MUTEX_RECURSIVE && mutex->depth > 1 ? TO_RELOCK : TO_LOCK;
}

static const struct holding mutex_holding = {site_of_mutex, purpose_of_mutex};

static void begin_attempt_on(struct mutex *mutex, struct attempt *attempt)
{
    attempt_begin(attempt, mutex, site_of_mutex, TO_LOCK);
    if (unlikely(type_of(mutex) == PTHREAD_MUTEX_RECURSIVE) && is_mine(mutex))
        attempt->purpose = TO_RELOCK;
}

static int lock_mutex(const struct mutex_route *self, struct mutex *mutex, struct timeout timeout)
{
    struct attempt attempt;

    (void)self;
    begin_attempt_on(mutex, &attempt);
    return attempt_end(&attempt, lock_and_note_wait(mutex, timeout));
}

static int try_mutex(const struct mutex_route *route, struct mutex *mutex)
{
    struct attempt attempt;

    begin_attempt_on(mutex, &attempt);
    route = find_mutex_route(mutex);
    return attempt_end(&attempt, route->try_lock(route, mutex));
}

static int unlock_mutex(const struct mutex_route *route, struct mutex *mutex)
{
    struct release release;

    release_begin(&release, mutex, &mutex_holding);
    route = find_mutex_route(mutex);
    return release_end(&release, route->unlock(route, mutex));
}

static int destroy_mutex(const struct mutex_route *route, struct mutex *mutex)
{
    route = find_mutex_route(mutex);
    return route->destroy(route, mutex);
}

const struct mutex_route profiled_mutex_route = {
    .lock = lock_mutex, .try_lock = try_mutex, .unlock = unlock_mutex, .destroy = destroy_mutex};

/* Rwlocks */

static enum purpose purpose_of(enum access access)
{
    return access == WRITE ? TO_LOCK : TO_READ;
}

/* glibc writes to the lock in every call. Our look at it first would fetch its line a second time.
 */
static void expect_write_to(const void *lock)
{
    if (settings_backend(LOCK_RWLOCK) == RWLOCK_BACKEND_glibc && !settings_have(OPTION_RULES))
        cpu_prefetch_for_write(lock);
}

static unsigned fetch_site_of_rwlock(void *lock)
{
    expect_write_to(lock);
    return site_of_rwlock(lock);
}

static enum purpose purpose_of_rwlock(void *lock)
{
    /* By its offset, since the lock may be misaligned. */
    const char *glibc_writer = (char *)lock + offsetof(pthread_rwlock_t, __data.__cur_writer);
    int writer;

    if (find_rwlock_route(lock) == &glibc_rwlock_route) {
        __builtin_memcpy(&writer, glibc_writer, sizeof writer);
        return writer != 0 ? TO_LOCK : TO_READ;
    }
    return writer_of(lock) != 0 ? TO_LOCK : TO_READ;
}

static const struct holding rwlock_holding = {fetch_site_of_rwlock, purpose_of_rwlock};

/* glibc's try to read is a loop that is much slower under contention than its other calls. */
static bool glibc_lets_in_at_once(struct rwlock *lock, enum access access)
{
    static const struct timespec past = {.tv_sec = -1};
    pthread_rwlock_t *object = (pthread_rwlock_t *)lock;

    if (access == WRITE)
        return GLIBC(pthread_rwlock_trywrlock)(object) == 0;
    return GLIBC(pthread_rwlock_clockrdlock)(object, CLOCK_MONOTONIC, &past) == 0;
}

static int lock_rwlock(const struct rwlock_route *route, struct rwlock *lock, enum access access,
                       struct timeout timeout)
{
    struct attempt attempt;

    attempt_begin(&attempt, lock, fetch_site_of_rwlock, purpose_of(access));
    route = find_rwlock_route(lock);
    if (route == &glibc_rwlock_route && timeout_is_valid(timeout)) {
        if (glibc_lets_in_at_once(lock, access))
            return attempt_end(&attempt, 0);
        note_sleep_in_glibc();
    }
    return attempt_end(&attempt, route->lock(route, lock, access, timeout));
}

static int try_rwlock(const struct rwlock_route *route, struct rwlock *lock, enum access access)
{
    struct attempt attempt;

    attempt_begin(&attempt, lock, fetch_site_of_rwlock, purpose_of(access));
    route = find_rwlock_route(lock);
    return attempt_end(&attempt, route->try_lock(route, lock, access));
}

static int unlock_rwlock(const struct rwlock_route *route, struct rwlock *lock)
{
    struct release release;

    release_begin(&release, lock, &rwlock_holding);
    expect_write_to(lock);
    route = find_rwlock_route(lock);
    return release_end(&release, route->unlock(route, lock));
}

static int downgrade_rwlock(const struct rwlock_route *route, struct rwlock *lock)
{
    route = find_rwlock_route(lock);
    return route->downgrade(route, lock);
}

static int destroy_rwlock(const struct rwlock_route *route, struct rwlock *lock)
{
    route = find_rwlock_route(lock);
    return route->destroy(route, lock);
}

const struct rwlock_route profiled_rwlock_route = {.lock = lock_rwlock,
                                                   .try_lock = try_rwlock,
                                                   .unlock = unlock_rwlock,
                                                   .downgrade = downgrade_rwlock,
                                                   .destroy = destroy_rwlock};

/* Condvars */

/* The wait includes locking the mutex again, since on glibc's route the two cannot be told apart.
 */
static int wait_on_cond(struct cond *cond, struct routed_mutex held, struct timeout timeout)
{
    const struct cond_route *route = find_cond_route(cond);
    struct _pthread_cleanup_buffer cleanup;
    struct attempt attempt;

    hold_pause(held.mutex, &mutex_holding);
    attempt_begin(&attempt, cond, site_of_condvar, TO_IDLE);
    if (route == &glibc_cond_route)
        note_sleep_in_glibc();
    else
        thread_note_wait(clock_now());
    GLIBC(_pthread_cleanup_push)(&cleanup, attempt_cancel, NULL);

    const int error = attempt_end(&attempt, route->wait(cond, held, timeout));

    GLIBC(_pthread_cleanup_pop)(&cleanup, false);
    hold_resume(held.mutex);
    return error;
}

static int signal_cond(struct cond *cond, bool everyone)
{
    struct attempt attempt;

    attempt_begin(&attempt, cond, site_of_condvar, TO_SIGNAL);
    return attempt_end(&attempt, find_cond_route(cond)->signal(cond, everyone));
}

static int destroy_cond(struct cond *cond)
{
    site_forget(cond);
    return find_cond_route(cond)->destroy(cond);
}

const struct cond_route profiled_cond_route = {wait_on_cond, signal_cond, destroy_cond};
