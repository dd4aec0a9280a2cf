/* Which route serves an object. For every kind the answer is the first of these that applies:
 *
 *     its attributes need glibc             glibc's route
 *     all of its kind share a route         that one
 *     otherwise                             the route that its tag names: see binding.h
 *
 * known_*_route() gives that answer with a few loads. It is null while there is still work to do:
 * before the library has started, at the first call on a kind of lock, and for a lock that is not
 * yet bound. It is always null if locks are labelled, since the labeller wants to see every call.
 * Once the library has started, find_*_route() does that work and always answers. */
#pragma once

#include "algorithms/registry.h"
#include "interpose/posix/cond.h"
#include "interpose/routing/binding.h"

/* Of each pair, one at most is ever set. The second is a table with TAG_BACKENDS entries. */
struct known_routes {
    const struct mutex_route *_Atomic every_mutex;
    const struct mutex_route *const *_Atomic mutex_by_tag;
    const struct rwlock_route *_Atomic every_rwlock;
    const struct rwlock_route *const *_Atomic rwlock_by_tag;
    const struct cond_route *_Atomic every_cond;
};

INTERNAL struct known_routes known_routes;

/* Pairs with the stores in routing.c, which follow all that the library sets up as it starts. */
#define KNOWN(field) atomic_load_explicit(&known_routes.field, memory_order_acquire)

ALWAYS_INLINE const struct mutex_route *known_mutex_route(struct mutex *mutex)
{
    const struct mutex_route *route = KNOWN(every_mutex);

    if (route == NULL && KNOWN(mutex_by_tag) != NULL)
        route = KNOWN(mutex_by_tag)[mutex_tag(mutex) % TAG_BACKENDS];
    return route != NULL && unlikely(mutex_needs_glibc(mutex)) ? &glibc_mutex_route : route;
}

ALWAYS_INLINE const struct rwlock_route *known_rwlock_route(struct rwlock *lock)
{
    const struct rwlock_route *route = KNOWN(every_rwlock);

    if (route == NULL && KNOWN(rwlock_by_tag) == NULL)
        return NULL;
    if (unlikely(rwlock_needs_glibc(lock)))
        return &glibc_rwlock_route;
    return route != NULL ? route : KNOWN(rwlock_by_tag)[rwlock_tag(lock) % TAG_BACKENDS];
}

ALWAYS_INLINE const struct cond_route *known_cond_route(struct cond *cond)
{
    const struct cond_route *route = KNOWN(every_cond);

    return route != NULL && unlikely(cond_needs_glibc(cond)) ? &glibc_cond_route : route;
}

const struct mutex_route *find_mutex_route(struct mutex *mutex);
const struct rwlock_route *find_rwlock_route(struct rwlock *lock);
const struct cond_route *find_cond_route(struct cond *cond);

/* Whether every condvar has glibc's route. */
bool condvars_are_glibcs(void);

/* Whether any rwlock may have a backend that gives memory back when it is destroyed. */
INTERNAL bool rwlocks_need_destroying;

/* Call one of these before any lock is used, with the settings and the rules read. With the second,
 * no lock counts as having reached the library. */
void routing_configure(const struct labeller *labeller);
void routing_leave_all_to_glibc(void);
