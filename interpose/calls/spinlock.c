/* pthread_spin_lock(). The other calls on a spin lock never wait, and are not replaced. */
#include "algorithms/default/spinlock.h"

#include "algorithms/system/fence.h"
#include "interpose/process/start.h"
#include "interpose/profile/switched.h"
#include "interpose/support/export.h"
#include "interpose/support/glibc.h"

/* glibc's waiters make no system call and read no clock, and a sandbox may allow neither. The
 * library gives up membarrier whenever it knows of one. */
static int wait_for_unlock(pthread_spinlock_t *object)
{
    struct spinlock *lock = (struct spinlock *)object;

    if (!is_switched_on(SWITCHED_SPINLOCK) || !fence_is_asymmetric())
        return GLIBC(pthread_spin_lock)(object);
    spinlock_wait(lock);
    return 0;
}

static NEVER_INLINE int lock_in_full(pthread_spinlock_t *object)
{
    if (likely(library_start() != PROFILING))
        return wait_for_unlock(object);
    switch_note_first_use(SWITCHED_SPINLOCK, true);
    return profile_spin_lock(object, wait_for_unlock);
}

EXPORT int pthread_spin_lock(pthread_spinlock_t *object)
{
    if (likely(known_position(SWITCHED_SPINLOCK) == TO_ADAPTIVE) &&
        likely(spinlock_take((struct spinlock *)object)))
        return 0;
    return lock_in_full(object);
}

EXPORT_SINCE(pthread_spin_lock, FIRST_VERSION);
