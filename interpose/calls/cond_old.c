/* The condvar calls of glibc's first version on x86-64. The caller's object has room for a pointer
 * and no more. It is null until first use, and then leads to a condvar of today's kind. */
#include <errno.h>

#include "algorithms/memory/arena.h"
#include "interpose/process/start.h"
#include "interpose/routing/routing.h"
#include "interpose/support/export.h"

#if HAS_OLD_CONDVAR

/* Only the directives at the end of the file refer to these. */
#define OLD_FUNCTION static __attribute__((used))

static bool all_are_glibcs(void)
{
    library_start();
    return condvars_are_glibcs();
}

static pthread_cond_t *_Atomic *pointer_in(pthread_cond_t *object)
{
    return (pthread_cond_t * _Atomic *)object;
}

/* Null if there is no memory. */
static pthread_cond_t *condvar_of(pthread_cond_t *object)
{
    pthread_cond_t *known = atomic_load(pointer_in(object));

    if (known != NULL)
        return known;

    pthread_cond_t *fresh = arena_allocate(sizeof(pthread_cond_t));

    if (fresh == NULL || atomic_compare_exchange_strong(pointer_in(object), &known, fresh))
        return fresh;
    arena_free(fresh, sizeof(pthread_cond_t));
    return known;
}

OLD_FUNCTION int old_init(pthread_cond_t *object, const pthread_condattr_t *attributes)
{
    library_start();
    return GLIBC_OLD(pthread_cond_init)(object, attributes); /* it only clears the pointer */
}

OLD_FUNCTION int old_destroy(pthread_cond_t *object)
{
    if (all_are_glibcs())
        return GLIBC_OLD(pthread_cond_destroy)(object);

    pthread_cond_t *condvar = atomic_exchange(pointer_in(object), NULL);

    if (condvar != NULL) {
        pthread_cond_destroy(condvar);
        arena_free(condvar, sizeof(pthread_cond_t));
    }
    return 0;
}

OLD_FUNCTION int old_signal(pthread_cond_t *object)
{
    if (all_are_glibcs())
        return GLIBC_OLD(pthread_cond_signal)(object);

    pthread_cond_t *condvar = atomic_load(pointer_in(object));

    return condvar != NULL ? pthread_cond_signal(condvar) : 0;
}

OLD_FUNCTION int old_broadcast(pthread_cond_t *object)
{
    if (all_are_glibcs())
        return GLIBC_OLD(pthread_cond_broadcast)(object);

    pthread_cond_t *condvar = atomic_load(pointer_in(object));

    return condvar != NULL ? pthread_cond_broadcast(condvar) : 0;
}

OLD_FUNCTION int old_wait(pthread_cond_t *object, pthread_mutex_t *mutex)
{
    if (all_are_glibcs())
        return GLIBC_OLD(pthread_cond_wait)(object, mutex);

    pthread_cond_t *condvar = condvar_of(object);

    return condvar != NULL ? pthread_cond_wait(condvar, mutex) : ENOMEM;
}

OLD_FUNCTION int old_timedwait(pthread_cond_t *object, pthread_mutex_t *mutex,
                               const struct timespec *time)
{
    if (all_are_glibcs())
        return GLIBC_OLD(pthread_cond_timedwait)(object, mutex, time);

    pthread_cond_t *condvar = condvar_of(object);

    return condvar != NULL ? pthread_cond_timedwait(condvar, mutex, time) : ENOMEM;
}

EXPORT_OLD_AS(old_init, pthread_cond_init, FIRST_VERSION);
EXPORT_OLD_AS(old_destroy, pthread_cond_destroy, FIRST_VERSION);
EXPORT_OLD_AS(old_signal, pthread_cond_signal, FIRST_VERSION);
EXPORT_OLD_AS(old_broadcast, pthread_cond_broadcast, FIRST_VERSION);
EXPORT_OLD_AS(old_wait, pthread_cond_wait, FIRST_VERSION);
EXPORT_OLD_AS(old_timedwait, pthread_cond_timedwait, FIRST_VERSION);

#endif
