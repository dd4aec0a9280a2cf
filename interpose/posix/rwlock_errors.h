/* Error codes and the write holder: what the routes of the default and of the named backends have
 * in common. Each gives its own way to acquire. */
#pragma once

#include <errno.h>

#include "interpose/posix/awaited.h"
#include "interpose/posix/rwlock.h"
#include "interpose/support/text.h"

/* A deadline of &no_wait makes it a try. */
typedef enum outcome rwlock_acquirer(const struct rwlock_route *route, struct rwlock *lock,
                                     enum access access, const struct deadline *deadline);

ALWAYS_INLINE int result_of(const struct rwlock_route *route, struct rwlock *lock,
                            enum access access, enum outcome outcome, int error_if_busy)
{
    if (outcome == BUSY)
        return error_if_busy;
    if (unlikely(outcome == OUT_OF_RESOURCES) && access == READ)
        return EAGAIN;
    if (unlikely(outcome == OUT_OF_RESOURCES))
        stop_for_lack_of_memory("rwlock", route->backend->traits.name);
    if (access == WRITE)
        set_writer(lock, thread_id());
    return 0;
}

ALWAYS_INLINE int lock_with_checks(const struct rwlock_route *route, struct rwlock *lock,
                                   enum access access, struct timeout timeout,
                                   rwlock_acquirer *acquire)
{
    struct deadline deadline;

    if (!timeout_is_valid(timeout))
        return EINVAL;
    if (writer_of(lock) == thread_id())
        return EDEADLK;

    const uintptr_t outer = awaited_begin(lock, access == READ ? AWAITS_READ : AWAITS_WRITE);
    const enum outcome outcome = acquire(route, lock, access, timeout_deadline(timeout, &deadline));

    awaited_end(outer);
    return result_of(route, lock, access, outcome, ETIMEDOUT);
}
