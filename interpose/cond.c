/* pthread_cond_*: the mutex, the clock and cancellation around algorithms/condvar.c. */
#include "interpose/cond.h"

#include <errno.h>
#include <string.h>

#include "algorithms/condvar.h"
#include "interpose/export.h"
#include "interpose/libc/cleanup.h"
#include "interpose/libc/glibc.h"
#include "interpose/mutex.h"
#include "interpose/profile/record.h"
#include "interpose/settings.h"

/* glibc marks a process-shared condvar in bit 0 of a word that moved in version 2.41. We keep both
 * places zero, so there is no need to know the version. The last 8 bytes are not used, since the
 * newer static initialiser may leave them as they were. */
struct cond {
    struct condvar condvar;
    const void *_Atomic mutex; /* its waiters'; the condvar itself if they have used several */
    clockid_t clock;           /* zero is CLOCK_REALTIME */
    atomic_uint glibc_flags_since_2_41;
    unsigned unused;
    atomic_uint glibc_flags_until_2_40;
};

_Static_assert(offsetof(struct cond, glibc_flags_since_2_41) == 28, "glibc's layout");
_Static_assert(offsetof(struct cond, glibc_flags_until_2_40) == 36, "glibc's layout");

struct wait {
    struct cond *cond;
    pthread_mutex_t *mutex;
    struct condvar_waiter waiter;
};

static struct cond *ours(pthread_cond_t *object)
{
    return (struct cond *)object;
}

static bool is_glibcs(pthread_cond_t *object)
{
    return settings_say(CONDVARS_ARE_GLIBCS) ||
           atomic_load(&ours(object)->glibc_flags_since_2_41) != 0 ||
           atomic_load(&ours(object)->glibc_flags_until_2_40) != 0;
}

int cond_init(pthread_cond_t *object, const pthread_condattr_t *attributes)
{
    const bool all_are_glibcs = settings_say(CONDVARS_ARE_GLIBCS);
    int shared = PTHREAD_PROCESS_PRIVATE;
    clockid_t clock = CLOCK_REALTIME;

    if (attributes != NULL) {
        GLIBC(pthread_condattr_getpshared)(attributes, &shared);
        GLIBC(pthread_condattr_getclock)(attributes, &clock);
    }
    if (shared != PTHREAD_PROCESS_PRIVATE || all_are_glibcs)
        return GLIBC(pthread_cond_init)(object, attributes);
    memset(object, 0, sizeof(pthread_cond_t));
    ours(object)->clock = clock;
    return 0;
}

int cond_destroy(pthread_cond_t *object)
{
    if (is_glibcs(object))
        return GLIBC(pthread_cond_destroy)(object);
    condvar_drain(&ours(object)->condvar);
    return 0;
}

static void note_mutex(struct cond *cond, const void *mutex)
{
    const void *known = atomic_load(&cond->mutex);

    if (known == NULL && atomic_compare_exchange_strong(&cond->mutex, &known, mutex))
        return;
    if (known != mutex && known != cond)
        atomic_store(&cond->mutex, cond);
}

static void release(struct cond *cond, bool everyone)
{
    if (!condvar_has_waiters(&cond->condvar))
        return;

    struct adaptive_mutex *held = mutex_if_held(atomic_load(&cond->mutex));

    if (condvar_release(&cond->condvar, everyone, held) && !mutex_is_still_mine(held))
        condvar_wake_now(&cond->condvar);
}

int cond_signal(pthread_cond_t *object)
{
    if (is_glibcs(object)) {
        glibc_cond_before_signal();
        return GLIBC(pthread_cond_signal)(object);
    }
    release(ours(object), false);
    return 0;
}

int cond_broadcast(pthread_cond_t *object)
{
    if (is_glibcs(object)) {
        glibc_cond_before_signal();
        return GLIBC(pthread_cond_broadcast)(object);
    }
    release(ours(object), true);
    return 0;
}

static void on_cancellation(void *argument)
{
    struct wait *wait = argument;

    condvar_abandon(&wait->waiter);
    mutex_lock_after_wait(wait->mutex);
}

static NEVER_INLINE bool await_cancellably(struct wait *wait, const struct deadline *deadline)
{
    struct _pthread_cleanup_buffer cleanup;

    GLIBC(_pthread_cleanup_push)(&cleanup, on_cancellation, wait);

    bool signalled = condvar_await(&wait->waiter, deadline);

    GLIBC(_pthread_cleanup_pop)(&cleanup, false);
    return signalled;
}

int cond_wait(pthread_cond_t *object, pthread_mutex_t *mutex, struct timeout timeout)
{
    struct wait wait = {.cond = ours(object), .mutex = mutex};
    struct deadline deadline;

    if (unlikely(settings_say(PROFILING)))
        hold_end(mutex); /* locking it again is not counted, since glibc does that unseen */
    if (is_glibcs(object))
        return glibc_cond_wait(object, mutex, timeout);
    if (timeout.clock == CLOCK_OF_CONDVAR)
        timeout.clock = wait.cond->clock;
    if (!timeout_is_valid(timeout))
        return EINVAL;

    note_mutex(wait.cond, mutex);
    condvar_join(&wait.cond->condvar, &wait.waiter);

    int error = mutex_unlock_for_wait(mutex);

    if (error != 0) {
        condvar_abandon(&wait.waiter);
        return error;
    }

    bool signalled = await_cancellably(&wait, timeout_deadline(timeout, &deadline));

    error = mutex_lock_after_wait(mutex);
    this_thread()->just_woken = false;
    return error != 0 || signalled ? error : ETIMEDOUT;
}

EXPORT int pthread_cond_init(pthread_cond_t *object, const pthread_condattr_t *attributes)
{
    return cond_init(object, attributes);
}

EXPORT int pthread_cond_destroy(pthread_cond_t *object)
{
    return cond_destroy(object);
}

EXPORT int pthread_cond_signal(pthread_cond_t *object)
{
    return cond_signal(object);
}

EXPORT int pthread_cond_broadcast(pthread_cond_t *object)
{
    return cond_broadcast(object);
}

EXPORT int pthread_cond_wait(pthread_cond_t *object, pthread_mutex_t *mutex)
{
    return cond_wait(object, mutex, NO_TIMEOUT);
}

EXPORT int pthread_cond_timedwait(pthread_cond_t *object, pthread_mutex_t *mutex,
                                  const struct timespec *time)
{
    if (stepped_aside())
        return GLIBC(pthread_cond_timedwait)(object, mutex, time);
    return cond_wait(object, mutex, (struct timeout){CLOCK_OF_CONDVAR, time});
}

EXPORT int pthread_cond_clockwait(pthread_cond_t *object, pthread_mutex_t *mutex, clockid_t clock,
                                  const struct timespec *time)
{
    if (stepped_aside())
        return GLIBC(pthread_cond_clockwait)(object, mutex, clock, time);

    struct timeout timeout = {clock, time};

    return timeout_clock_is_valid(timeout) ? cond_wait(object, mutex, timeout) : EINVAL;
}

EXPORT_SINCE(pthread_cond_clockwait, "GLIBC_2.30");
