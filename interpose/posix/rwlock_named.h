/* The route to a named rwlock backend. It is compiled with each backend, as mutex_named.h is. */
#pragma once

#include "interpose/posix/read_holds.h"
#include "interpose/posix/rwlock_errors.h"
#include "interpose/posix/stamp.h"
#include "interpose/support/paste.h"

int named_rwlock_lock(const struct rwlock_route *self, struct rwlock *lock, enum access access,
                      struct timeout timeout);
int named_rwlock_try_lock(const struct rwlock_route *self, struct rwlock *lock, enum access access);
int named_rwlock_unlock(const struct rwlock_route *self, struct rwlock *lock);
int named_rwlock_downgrade(const struct rwlock_route *self, struct rwlock *lock);
int named_rwlock_destroy(const struct rwlock_route *self, struct rwlock *lock);

#ifdef BACKEND
#define OWN_BACKEND PASTE(BACKEND, _rwlock_backend)
#define OWN_ROUTE PASTE(BACKEND, _rwlock_route)

/* If so, a call needs no check for fork or for a deadlock of its own thread. If there is a writer
 * it goes the long way, which shows what it waits for. */
ALWAYS_INLINE bool is_usable_at_once(struct rwlock *lock)
{
    return likely(stamp_is_current(&lock->stamp)) && likely(writer_of(lock) == 0);
}

static NEVER_INLINE int give_up_outermost_read(void)
{
    read_hold_remove_outermost();
    return EAGAIN;
}

static INLINE_CALLEES int read_by_shortcut(struct rwlock *lock)
{
    const uint64_t serial = atomic_load(&lock->serial);

    if (unlikely(!is_usable_at_once(lock)) || unlikely(serial == 0) ||
        unlikely(!outermost_hold_suits(&OWN_BACKEND)))
        return named_rwlock_lock(&OWN_ROUTE, lock, READ, NO_TIMEOUT);

    struct read_hold *hold = read_hold_add_outermost(lock, serial);

    if (likely(OWN_BACKEND.read_lock(lock->state, &hold->token, NULL) == ACQUIRED))
        return 0;
    return give_up_outermost_read();
}

static INLINE_CALLEES int write_by_shortcut(struct rwlock *lock)
{
    if (unlikely(!is_usable_at_once(lock)))
        return named_rwlock_lock(&OWN_ROUTE, lock, WRITE, NO_TIMEOUT);

    const uintptr_t outer = awaited_begin(lock, AWAITS_WRITE);
    const enum outcome outcome = OWN_BACKEND.write_lock(lock->state, NULL);

    awaited_end(outer);
    if (unlikely(outcome != ACQUIRED))
        stop_for_lack_of_memory("rwlock", OWN_BACKEND.traits.name);
    set_writer(lock, thread_id());
    return 0;
}

static NEVER_INLINE INLINE_CALLEES int unlock_unless_outermost_read(struct rwlock *lock)
{
    if (unlikely(writer_of(lock) == 0) || unlikely(!stamp_is_current(&lock->stamp)))
        return named_rwlock_unlock(&OWN_ROUTE, lock);
    set_writer(lock, 0);
    OWN_BACKEND.write_unlock(lock->state);
    return 0;
}

static INLINE_CALLEES int unlock_by_shortcut(struct rwlock *lock)
{
    const struct read_hold *hold = &read_holds.outermost;

    if (unlikely(hold->lock != lock) || unlikely(hold->repeats != 0) ||
        unlikely(hold->serial != atomic_load(&lock->serial)))
        return unlock_unless_outermost_read(lock);
    OWN_BACKEND.read_unlock(lock->state, hold->token);
    read_hold_remove_outermost();
    return 0;
}

const struct rwlock_route OWN_ROUTE = {
    .lock = named_rwlock_lock,
    .try_lock = named_rwlock_try_lock,
    .unlock = named_rwlock_unlock,
    .downgrade = named_rwlock_downgrade,
    .destroy = named_rwlock_destroy,
    .backend = &OWN_BACKEND,
    .shortcuts = {{[READ] = read_by_shortcut, [WRITE] = write_by_shortcut}, unlock_by_shortcut}};
#endif
