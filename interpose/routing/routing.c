#include "interpose/routing/routing.h"

#include "interpose/routing/witness.h"
#include "interpose/settings/settings.h"

READ_MOSTLY struct known_routes known_routes;
READ_MOSTLY bool rwlocks_need_destroying;
READ_MOSTLY static bool is_labelling;
READ_MOSTLY static const struct cond_route *cond_route;

PERHAPS_LINKED const struct mutex_route outside_mutex_route;
PERHAPS_LINKED const struct rwlock_route outside_rwlock_route;

/* By the low bits of a tag. A lock that was never initialised may name an entry that is null. */
#define LIST_MUTEX_ROUTE(name) &name##_mutex_route,
#define LIST_RWLOCK_ROUTE(name) &name##_rwlock_route,
static const struct mutex_route *const mutex_routes[TAG_BACKENDS] = {
    NULL, MUTEX_BACKENDS(LIST_MUTEX_ROUTE) LIST_MUTEX_ROUTE(outside)};
static const struct rwlock_route *const rwlock_routes[TAG_BACKENDS] = {
    NULL, RWLOCK_BACKENDS(LIST_RWLOCK_ROUTE) LIST_RWLOCK_ROUTE(outside)};

void routing_configure(const struct labeller *labeller)
{
    /* glibc's condvar can only unlock a mutex of its own, except through a slow bridge. */
    const bool swaps_mutexes =
        settings_backend(LOCK_MUTEX) != MUTEX_BACKEND_glibc || rules_swap(LOCK_MUTEX);

    binding_configure(labeller);
    rwlocks_need_destroying =
        rwlock_backends[settings_backend(LOCK_RWLOCK)]->destroy != NULL || rules_swap(LOCK_RWLOCK);
    cond_route = swaps_mutexes ? &adaptive_cond_route : &glibc_cond_route;
    is_labelling = labeller != NULL;
}

void routing_leave_all_to_glibc(void)
{
    cond_route = &glibc_cond_route;
    atomic_store(&known_routes.every_mutex, &glibc_mutex_route);
    atomic_store(&known_routes.every_rwlock, &glibc_rwlock_route);
}

const struct mutex_route *find_mutex_route(struct mutex *mutex)
{
    const struct mutex_route *route = known_mutex_route(mutex);

    if (route != NULL)
        return route;
    if (mutex_needs_glibc(mutex))
        return &glibc_mutex_route;
    witness_record(WITNESS_MUTEX);
    if (!binding_is_on[LOCK_MUTEX]) {
        atomic_store(&known_routes.every_mutex, mutex_routes[settings_backend(LOCK_MUTEX) + 1]);
        return KNOWN(every_mutex);
    }
    if (!is_labelling && KNOWN(mutex_by_tag) == NULL)
        atomic_store(&known_routes.mutex_by_tag, mutex_routes);
    route = mutex_routes[bind_mutex(mutex) % TAG_BACKENDS];
    return route != NULL ? route : &adaptive_mutex_route;
}

const struct rwlock_route *find_rwlock_route(struct rwlock *lock)
{
    const struct rwlock_route *route = known_rwlock_route(lock);

    if (route != NULL)
        return route;
    if (rwlock_needs_glibc(lock))
        return &glibc_rwlock_route;
    witness_record(WITNESS_RWLOCK);
    if (!binding_is_on[LOCK_RWLOCK]) {
        atomic_store(&known_routes.every_rwlock, rwlock_routes[settings_backend(LOCK_RWLOCK) + 1]);
        return KNOWN(every_rwlock);
    }
    if (!is_labelling && KNOWN(rwlock_by_tag) == NULL)
        atomic_store(&known_routes.rwlock_by_tag, rwlock_routes);
    route = rwlock_routes[bind_rwlock(lock) % TAG_BACKENDS];
    return route != NULL ? route : &adaptive_rwlock_route;
}

const struct cond_route *find_cond_route(struct cond *cond)
{
    if (cond_needs_glibc(cond))
        return &glibc_cond_route;
    if (!is_labelling && KNOWN(every_cond) == NULL)
        atomic_store(&known_routes.every_cond, cond_route);
    return cond_route;
}

bool condvars_are_glibcs(void)
{
    return cond_route == &glibc_cond_route;
}
