#include "interpose/profile/switched.h"

#include <errno.h>

#include "algorithms/default/semaphore.h"
#include "algorithms/default/spinlock.h"
#include "interpose/profile/record.h"
#include "interpose/profile/sites.h"
#include "interpose/support/cleanup.h"
#include "interpose/support/glibc.h"

static bool looks_empty(sem_t *object)
{
    return (atomic_load(&((struct semaphore *)object)->state) & SEMAPHORE_VALUE) == 0;
}

int profile_semaphore_wait(sem_t *semaphore, struct timeout timeout,
                           bool (*spin)(sem_t *, struct timeout),
                           int (*sleep)(sem_t *, struct timeout))
{
    struct attempt attempt;
    int result = 0;

    attempt_begin(&attempt, semaphore, site_of_semaphore, TO_IDLE);
    if (looks_empty(semaphore))
        thread_note_wait(clock_now());
    if (!spin(semaphore, timeout)) {
        struct _pthread_cleanup_buffer cleanup;

        if (looks_empty(semaphore))
            note_sleep_in_glibc();
        GLIBC(_pthread_cleanup_push)(&cleanup, attempt_cancel, NULL);
        result = sleep(semaphore, timeout);
        GLIBC(_pthread_cleanup_pop)(&cleanup, false);
    }

    const int error = errno;

    attempt_end(&attempt, result == 0 ? 0 : error);
    errno = error;
    return result;
}

/* The last thread to arrive does not wait. It is the one that is told so, and it wakes the rest. */
int profile_barrier_wait(pthread_barrier_t *barrier, bool is_ours, int (*wait)(pthread_barrier_t *))
{
    struct attempt attempt;

    attempt_begin(&attempt, barrier, site_of_barrier, TO_IDLE);
    if (!is_ours)
        note_sleep_in_glibc();

    const int result = wait(barrier);

    if (result == PTHREAD_BARRIER_SERIAL_THREAD)
        this_thread()->waited_since = 0;
    attempt_end(&attempt, result == PTHREAD_BARRIER_SERIAL_THREAD ? 0 : result);
    return result;
}

int profile_spin_lock(pthread_spinlock_t *lock, int (*wait)(pthread_spinlock_t *))
{
    struct attempt attempt;

    attempt_begin(&attempt, (void *)lock, site_of_spinlock, TO_SPIN);
    if (spinlock_take((struct spinlock *)lock))
        return attempt_end(&attempt, 0);
    thread_note_wait(clock_now());
    thread_note_long_wait();
    return attempt_end(&attempt, wait(lock));
}
