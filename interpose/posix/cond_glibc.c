/* The route to glibc's condvar, which a process-shared one must take.
 *
 * glibc's wait can only unlock a mutex of its own. For one of ours, a glibc mutex stands in:
 *
 *     waiter                                     signaller
 *     lock the bridge
 *     unlock its mutex                           lock and unlock the bridge
 *     glibc's wait, which unlocks the bridge     glibc's signal
 *
 * So a signal that follows the unlock also follows the start of glibc's wait. A signaller in
 * another process cannot have held the private mutex, and is owed no such order. */
#include <errno.h>

#include "algorithms/memory/latch.h"
#include "algorithms/registry.h"
#include "algorithms/system/fork.h"
#include "interpose/posix/cond.h"
#include "interpose/support/cleanup.h"

static pthread_mutex_t bridge;
static atomic_uint bridge_epoch; /* the fork epoch in which `bridge` was made; zero if never */
static struct latch making_bridge;

static int wait_in_glibc(pthread_cond_t *object, pthread_mutex_t *mutex, struct timeout timeout)
{
    if (timeout.form == UNTIMED)
        return GLIBC(pthread_cond_wait)(object, mutex);
    if (timeout.form == TIMED)
        return GLIBC(pthread_cond_timedwait)(object, mutex, timeout.time);
    return GLIBC(pthread_cond_clockwait)(object, mutex, timeout.clock, timeout.time);
}

static bool bridge_exists(void)
{
    return atomic_load(&bridge_epoch) == fork_epoch();
}

static void lock_bridge(void)
{
    if (!bridge_exists()) {
        latch_acquire(&making_bridge);
        if (!bridge_exists()) {
            GLIBC(pthread_mutex_init)(&bridge, NULL);
            atomic_store(&bridge_epoch, fork_epoch());
        }
        latch_release(&making_bridge);
    }
    GLIBC(pthread_mutex_lock)(&bridge);
}

/* Ours is a private mutex that was unlocked a moment ago, so locking it cannot fail. */
static void cross_back(void *argument)
{
    const struct routed_mutex *held = argument;

    GLIBC(pthread_mutex_unlock)(&bridge);
    mutex_lock_after_wait(held->route, held->mutex);
}

static NEVER_INLINE int wait_on_bridge(pthread_cond_t *object, struct routed_mutex held,
                                       struct timeout timeout)
{
    struct _pthread_cleanup_buffer cleanup;

    GLIBC(_pthread_cleanup_push)(&cleanup, cross_back, &held);

    int result = wait_in_glibc(object, &bridge, timeout);

    GLIBC(_pthread_cleanup_pop)(&cleanup, true);
    return result;
}

static int wait_for_signal(struct cond *cond, struct routed_mutex held, struct timeout timeout)
{
    pthread_cond_t *object = (pthread_cond_t *)cond;

    if (held.route->backend == &glibc_mutex_backend)
        return wait_in_glibc(object, (pthread_mutex_t *)held.mutex, timeout);
    if (!timeout_clock_is_valid(timeout) || !timeout_is_valid(timeout))
        return EINVAL;
    lock_bridge();

    int error = mutex_unlock_for_wait(held.route, held.mutex);

    if (error == 0)
        return wait_on_bridge(object, held, timeout);
    GLIBC(pthread_mutex_unlock)(&bridge);
    return error;
}

static int release(struct cond *cond, bool everyone)
{
    pthread_cond_t *object = (pthread_cond_t *)cond;

    if (bridge_exists()) {
        GLIBC(pthread_mutex_lock)(&bridge);
        GLIBC(pthread_mutex_unlock)(&bridge);
    }
    return everyone ? GLIBC(pthread_cond_broadcast)(object) : GLIBC(pthread_cond_signal)(object);
}

static int destroy(struct cond *cond)
{
    return GLIBC(pthread_cond_destroy)((pthread_cond_t *)cond);
}

const struct cond_route glibc_cond_route = {wait_for_signal, release, destroy};
