/* The sem_* calls that wait. One that cannot succeed without sleeping ends in glibc's own, which
 * sees to errno, signals and cancellation. The other calls are not replaced. */
#include "algorithms/default/semaphore.h"

#include "interpose/posix/timeout.h"
#include "interpose/process/start.h"
#include "interpose/profile/switched.h"
#include "interpose/support/export.h"
#include "interpose/support/glibc.h"

/* glibc reports a bad deadline, and acts on a cancellation, even if there is no need to wait. */
ALWAYS_INLINE bool may_succeed(struct timeout timeout)
{
    return likely(timeout.form == UNTIMED || (timeout.time != NULL && timeout_is_valid(timeout))) &&
           likely(!(atomic_load(glibc_cancel_flags()) & (GLIBC_CANCELLING | GLIBC_CANCELLED)));
}

/* Apart, so that its caller can end in a jump to glibc. */
static NEVER_INLINE bool spin(sem_t *object, struct timeout timeout)
{
    struct deadline deadline;

    return is_switched_on(SWITCHED_SEMAPHORE) && may_succeed(timeout) &&
           semaphore_spin((struct semaphore *)object, timeout_deadline(timeout, &deadline));
}

static int wait_in_glibc(sem_t *object, struct timeout timeout)
{
    if (timeout.form == UNTIMED)
        return GLIBC(sem_wait)(object);
    if (timeout.form == TIMED)
        return GLIBC(sem_timedwait)(object, timeout.time);
    return GLIBC(sem_clockwait)(object, timeout.clock, timeout.time);
}

static NEVER_INLINE int wait_in_full(sem_t *object, struct timeout timeout)
{
    if (unlikely(library_start() == PROFILING))
        return profile_semaphore_wait(object, timeout, spin, wait_in_glibc);
    return spin(object, timeout) ? 0 : wait_in_glibc(object, timeout);
}

ALWAYS_INLINE int wait_for_post(sem_t *object, struct timeout timeout)
{
    if (likely(known_position(SWITCHED_SEMAPHORE) == TO_ADAPTIVE) && may_succeed(timeout) &&
        semaphore_take((struct semaphore *)object))
        return 0;
    return wait_in_full(object, timeout);
}

EXPORT int sem_wait(sem_t *object)
{
    return wait_for_post(object, NO_TIMEOUT);
}

EXPORT int sem_timedwait(sem_t *object, const struct timespec *time)
{
    return wait_for_post(object, timeout_at(time));
}

EXPORT int sem_clockwait(sem_t *object, clockid_t clock, const struct timespec *time)
{
    return wait_for_post(object, timeout_on(clock, time));
}

EXPORT_SINCE(sem_wait, FIRST_VERSION);
EXPORT_SINCE(sem_timedwait, FIRST_VERSION);
EXPORT_SINCE(sem_clockwait, "GLIBC_2.30");
