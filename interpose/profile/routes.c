/* Our backends say when they begin to wait. glibc does not, so there a try comes first, which lets
 * in the same threads as its blocking call would.
 *
 * Finding a lock's route reads the lock, so each call does that only once its timing has begun. */
#include "interpose/profile/routes.h"

#include "interpose/profile/record.h"
#include "interpose/profile/sites.h"
#include "interpose/settings/settings.h"

/* A try is no safe stand-in on a robust or priority mutex, so such a call has waited if it took
 * this long. */
#define SHORTEST_GUESSED_WAIT (2 * MICROSECOND)

/* Mutexes */

static int lock_and_note_wait(struct mutex *mutex, struct timeout timeout)
{
    const struct mutex_route *route = find_mutex_route(mutex);

    if (mutex_needs_glibc(mutex)) {
        const uint64_t began = clock_now();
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

static int lock_mutex(const struct mutex_route *self, struct mutex *mutex, struct timeout timeout)
{
    struct attempt attempt;

    (void)self;
    attempt_begin(&attempt, mutex, site_of_mutex);
    return attempt_end(&attempt, TO_LOCK, lock_and_note_wait(mutex, timeout));
}

static int try_mutex(const struct mutex_route *route, struct mutex *mutex)
{
    struct attempt attempt;

    attempt_begin(&attempt, mutex, site_of_mutex);
    route = find_mutex_route(mutex);
    return attempt_end(&attempt, TO_LOCK, route->try_lock(route, mutex));
}

static int unlock_mutex(const struct mutex_route *route, struct mutex *mutex)
{
    struct attempt release;

    release_begin(&release, mutex, site_of_mutex);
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

    attempt_begin(&attempt, lock, fetch_site_of_rwlock);
    route = find_rwlock_route(lock);
    if (route == &glibc_rwlock_route && timeout_is_valid(timeout)) {
        if (glibc_lets_in_at_once(lock, access))
            return attempt_end(&attempt, purpose_of(access), 0);
        note_sleep_in_glibc();
    }
    return attempt_end(&attempt, purpose_of(access), route->lock(route, lock, access, timeout));
}

static int try_rwlock(const struct rwlock_route *route, struct rwlock *lock, enum access access)
{
    struct attempt attempt;

    attempt_begin(&attempt, lock, fetch_site_of_rwlock);
    route = find_rwlock_route(lock);
    return attempt_end(&attempt, purpose_of(access), route->try_lock(route, lock, access));
}

static int unlock_rwlock(const struct rwlock_route *route, struct rwlock *lock)
{
    struct attempt release;

    release_begin(&release, lock, fetch_site_of_rwlock);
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
    struct attempt attempt;

    hold_end(held.mutex);
    attempt_begin(&attempt, cond, site_of_condvar);
    if (route == &glibc_cond_route)
        note_sleep_in_glibc();
    else
        thread_note_wait(clock_now());
    return attempt_end(&attempt, TO_PASS, route->wait(cond, held, timeout));
}

static int signal_cond(struct cond *cond, bool everyone)
{
    struct attempt attempt;

    attempt_begin(&attempt, cond, site_of_condvar);
    return attempt_end(&attempt, TO_SIGNAL, find_cond_route(cond)->signal(cond, everyone));
}

static int destroy_cond(struct cond *cond)
{
    site_forget(cond);
    return find_cond_route(cond)->destroy(cond);
}

const struct cond_route profiled_cond_route = {wait_on_cond, signal_cond, destroy_cond};
