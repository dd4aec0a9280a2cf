/* The route to our condvar: the mutex, the clock and cancellation around
 * algorithms/default/condvar.c. */
#include "interpose/posix/cond.h"

#include <errno.h>
#include <string.h>

#include "interpose/posix/awaited.h"
#include "interpose/support/cleanup.h"

_Static_assert(offsetof(struct cond, glibc_flags_since_2_41) == 28, "glibc's layout");
_Static_assert(offsetof(struct cond, glibc_flags_until_2_40) == 36, "glibc's layout");

struct wait {
    struct routed_mutex relock;
    struct condvar_waiter waiter;
    uintptr_t outer; /* for awaited_end() */
};

int cond_init(struct cond *cond, const pthread_condattr_t *attributes)
{
    int shared = PTHREAD_PROCESS_PRIVATE;
    clockid_t clock = CLOCK_REALTIME;

    if (attributes != NULL) {
        GLIBC(pthread_condattr_getpshared)(attributes, &shared);
        GLIBC(pthread_condattr_getclock)(attributes, &clock);
    }
    if (shared != PTHREAD_PROCESS_PRIVATE)
        return GLIBC(pthread_cond_init)((pthread_cond_t *)cond, attributes);
    memset(cond, 0, sizeof(pthread_cond_t));
    cond->clock = clock;
    return 0;
}

static int destroy(struct cond *cond)
{
    condvar_drain(condvar_in(cond));
    return 0;
}

static int release(struct cond *cond, bool everyone)
{
    (everyone ? condvar_broadcast : condvar_signal)(condvar_in(cond));
    return 0;
}

static void on_cancellation(void *argument)
{
    struct wait *wait = argument;

    awaited_end(wait->outer);
    condvar_abandon(&wait->waiter);
    mutex_lock_after_wait(wait->relock.route, wait->relock.mutex);
}

static NEVER_INLINE bool await_cancellably(struct wait *wait, const struct deadline *deadline)
{
    struct _pthread_cleanup_buffer cleanup;

    GLIBC(_pthread_cleanup_push)(&cleanup, on_cancellation, wait);

    bool signalled = condvar_await(&wait->waiter, deadline);

    GLIBC(_pthread_cleanup_pop)(&cleanup, false);
    return signalled;
}

/* A backtrace has this name in place of the exported call's, which ends in a jump. */
static int pthread_cond_wait_adaptive(struct cond *cond, struct routed_mutex held,
                                      struct timeout timeout)
{
    struct wait wait = {.relock = held};
    struct deadline deadline;

    if (timeout.form == TIMED)
        timeout.clock = cond->clock;
    if (!timeout_clock_is_valid(timeout) || !timeout_is_valid(timeout))
        return EINVAL;

    condvar_join(condvar_in(cond), &wait.waiter);

    int error = mutex_unlock_for_wait(held.route, held.mutex);

    if (error != 0) {
        condvar_abandon(&wait.waiter);
        return error;
    }

    wait.outer = awaited_begin(cond, AWAITS_CONDVAR);

    bool signalled = await_cancellably(&wait, timeout_deadline(timeout, &deadline));

    awaited_end(wait.outer);
    error = mutex_lock_after_wait(held.route, held.mutex);
    return error != 0 || signalled ? error : ETIMEDOUT;
}

const struct cond_route adaptive_cond_route = {pthread_cond_wait_adaptive, release, destroy};
