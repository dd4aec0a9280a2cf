/* The route to a named mutex backend. The build compiles each backend's file after this header,
 * with BACKEND set to its name, so that the algorithm is inlined in the two usual calls. A
 * comparison charges their time to the algorithm. All other calls share the code in mutex_named.c.
 */
#pragma once

#include "interpose/posix/mutex.h"
#include "interpose/posix/stamp.h"
#include "interpose/support/paste.h"
#include "interpose/support/text.h"

int named_mutex_lock(const struct mutex_route *self, struct mutex *mutex, struct timeout timeout);
int named_mutex_try_lock(const struct mutex_route *self, struct mutex *mutex);
int named_mutex_unlock(const struct mutex_route *self, struct mutex *mutex);
int named_mutex_destroy(const struct mutex_route *self, struct mutex *mutex);

static inline bool named_mutex_is_held(struct mutex *mutex)
{
    return atomic_load(&mutex->owner) != 0;
}

/* Returns whether the mutex is now held. */
ALWAYS_INLINE bool named_mutex_note(struct mutex *mutex, const struct mutex_backend *backend,
                                    enum outcome outcome)
{
    if (unlikely(outcome == OUT_OF_RESOURCES))
        stop_for_lack_of_memory("mutex", backend->traits.name);
    if (outcome != ACQUIRED)
        return false;
    mutex_set_owner(mutex, glibc_thread_id());
    return true;
}

#ifdef BACKEND
#define OWN_BACKEND PASTE(BACKEND, _mutex_backend)
#define OWN_ROUTE PASTE(BACKEND, _mutex_route)

/* A thread that finds the mutex held goes the long way, which shows what it waits for. */
static INLINE_CALLEES int lock_by_shortcut(struct mutex *mutex)
{
    if (unlikely(!stamp_is_current(&mutex->stamp)) || unlikely(named_mutex_is_held(mutex)))
        return named_mutex_lock(&OWN_ROUTE, mutex, NO_TIMEOUT);
    named_mutex_note(mutex, &OWN_BACKEND, OWN_BACKEND.lock(mutex->state, NULL));
    return 0;
}

static INLINE_CALLEES int unlock_by_shortcut(struct mutex *mutex)
{
    if (unlikely(!stamp_is_current(&mutex->stamp)) || unlikely(!named_mutex_is_held(mutex)))
        return named_mutex_unlock(&OWN_ROUTE, mutex);
    mutex_set_owner(mutex, 0);
    OWN_BACKEND.unlock(mutex->state);
    return 0;
}

const struct mutex_route OWN_ROUTE = {.lock = named_mutex_lock,
                                      .try_lock = named_mutex_try_lock,
                                      .unlock = named_mutex_unlock,
                                      .destroy = named_mutex_destroy,
                                      .backend = &OWN_BACKEND,
                                      .shortcuts = {lock_by_shortcut, unlock_by_shortcut}};
#endif
