/* The default rwlock's readers, when they cannot go straight in. Readers and writers take turns as
 * on glibc, but the lock is only ever kept for a waiter, and never handed to it:
 *
 *     a reader that finds                 does this
 *     a writer that holds                 asks for the next turn, and waits
 *     one that waits, behind readers      lets it go first for one spin, and then passes it
 *     one that waits, and no holder       lets it go first, up to the backstop
 *
 * Programs deadlock unless a reader can pass a waiting writer. The one exception is asked for by
 * the program: with `writers_first`, readers wait for as long as any writer does. */
#include "algorithms/default/rwlock/rwlock.h"

struct attempt {
    struct adaptive_rwlock *lock;
    struct waiter waiter;
    bool may_defer;
    bool asked_for_turn;
};

/* Readers that sleep because the lock is free and kept for a writer must now pass it too. */
bool adaptive_pass_writers(struct adaptive_rwlock *lock, uint64_t state)
{
    const uint64_t cleared = state & RW_READERS_DEFERRING ? RW_READERS_ASLEEP : 0;

    if (!atomic_compare_exchange_strong(&lock->state, &state, (state & ~cleared) + RW_ONE_READER))
        return false;
    adaptive_wake(lock, cleared);
    return true;
}

bool adaptive_pass_at_once(struct adaptive_rwlock *lock)
{
    const uint64_t obstacles = RW_WRITER | RW_WRITERS_TURN | RW_READERS_FULL;

    for (uint64_t state; !((state = atomic_load(&lock->state)) & obstacles);) {
        if ((state & RW_WAITING) && state != adaptive_in_this_epoch(state))
            break;
        if (adaptive_pass_writers(lock, state)) {
            adaptive_sample_read(lock);
            return true;
        }
    }
    return false;
}

static enum outcome join_readers(struct adaptive_rwlock *lock, bool writers_first)
{
    for (;;) {
        if (adaptive_enter_read(lock, MAY_GIVE_UP))
            return ACQUIRED;

        uint64_t state = adaptive_look(lock);

        if ((state & RW_WRITER) || (writers_first && (state & RW_WAITING)))
            return BUSY;
        if (state & RW_READERS_FULL)
            return OUT_OF_RESOURCES;
        if (adaptive_pass_writers(lock, state)) {
            adaptive_sample_read(lock);
            return ACQUIRED;
        }
    }
}

static bool is_writers_turn(uint64_t state)
{
    return (state & (RW_WRITERS_TURN | RW_READERS_TURN)) == RW_WRITERS_TURN;
}

/* If not, no reader can be in need of a second hold. */
static bool readers_hold(struct adaptive_rwlock *lock, uint64_t state)
{
    return (state & RW_READERS) || adaptive_slots_hold(lock, state);
}

/* As on glibc, it fails if the lock is kept for a writer that has slept. One that has not may be a
 * try, which is about to fail too. */
enum outcome adaptive_try_read(struct adaptive_rwlock *lock, bool writers_first)
{
    if (adaptive_enter_read(lock, MAY_GIVE_UP))
        return ACQUIRED;

    const uint64_t state = adaptive_look(lock);

    if (is_writers_turn(state) && hint_get(&lock->sleeping_writers) != 0 &&
        !readers_hold(lock, state))
        return BUSY;
    return join_readers(lock, writers_first);
}

/* Returns the new state, or zero if it is no longer as given. */
static uint64_t set_flags(struct attempt *attempt, uint64_t state, uint64_t flags)
{
    const uint64_t next = adaptive_in_this_epoch(state) | flags;

    if (next != state && !atomic_compare_exchange_strong(&attempt->lock->state, &state, next))
        return 0;
    attempt->asked_for_turn |= (flags & RW_READERS_TURN) != 0;
    return next;
}

/* Lets some time pass, unless the state has changed. It sets the flags if it sleeps. */
static void wait_once(struct attempt *attempt, uint64_t state, uint64_t flags)
{
    if (wait_awake(&attempt->waiter) || (state = set_flags(attempt, state, flags)) == 0)
        return;
    if (wait_asleep(&attempt->waiter, low_half(&attempt->lock->state), (unsigned)state) == WOKEN)
        attempt->may_defer = false;
}

/* Writes to a biased lock are few, and each turn between two would have to use the count. So there
 * a reader lets them all go first, unless it has to sleep. */
static void wait_for_holder(struct attempt *attempt, uint64_t state)
{
    const bool asks_now = attempt->waiter.phase != PHASE_FRESH && !(state & RW_BIASED);

    attempt->waiter.alarm = 0;
    if (asks_now && !(state & RW_READERS_TURN))
        set_flags(attempt, state, RW_READERS_TURN);
    else
        wait_once(attempt, state, RW_READERS_BLOCKED | RW_READERS_TURN);
}

/* For a state in which it is the writers' turn, and none of them holds. */
static void defer(struct attempt *attempt, uint64_t state)
{
    const uint64_t flags = RW_WRITERS_TURN | RW_READERS_ASLEEP;
    struct adaptive_rwlock *lock = attempt->lock;

    if (wait_briefly(&attempt->waiter))
        return;
    if (!readers_hold(lock, state) && adaptive_keeps_turn(&attempt->waiter)) {
        wait_once(attempt, state, RW_READERS_DEFERRING);
    } else if (atomic_compare_exchange_strong(&lock->state, &state, state & ~flags)) {
        attempt->may_defer = false;
        adaptive_wake(lock, state & flags);
    }
}

/* Not any reader may end the turn: it could be the last writer, on its way to write again. With no
 * hold, it must wake a writer that stood back, and the other readers, to ask again. */
static void end_turn(struct adaptive_rwlock *lock, bool has_hold)
{
    const uint64_t flags = RW_READERS_TURN | (has_hold ? 0 : RW_WRITERS_ASLEEP | RW_READERS_ASLEEP);

    adaptive_wake(lock, atomic_fetch_and(&lock->state, ~flags) & flags);
}

enum outcome adaptive_wait_to_read(struct adaptive_rwlock *lock, bool writers_first,
                                   const struct deadline *deadline)
{
    struct attempt attempt = {lock, waiter_on(NULL, deadline),
                              .may_defer = !adaptive_holds_slot(lock)};
    struct waiter *waiter = &attempt.waiter;
    enum outcome outcome = BUSY;

    waiter->pause = FIRST_PAUSE;
    for (; outcome == BUSY && deadline_remaining(deadline) > 0; waiter->pause = 0) {
        const uint64_t state = adaptive_look(lock);

        waiter->key = adaptive_account(readers_key(lock), state);
        /* A writer that sleeps behind readers shows that their holds are long. */
        waiter->expects_to_sleep =
            (state & RW_READERS_ASLEEP) || ((state & RW_WRITERS_ASLEEP) && (state & RW_READERS));
        if (writers_first && (state & (RW_WRITER | RW_WAITING)))
            wait_once(&attempt, state, RW_READERS_BLOCKED);
        else if (state & RW_WRITER)
            wait_for_holder(&attempt, state);
        else if (attempt.may_defer && is_writers_turn(state))
            defer(&attempt, state);
        else
            outcome = join_readers(lock, writers_first);
    }
    if (outcome == BUSY) /* deferring is no reason to time out */
        outcome = join_readers(lock, writers_first);
    if (attempt.asked_for_turn)
        end_turn(lock, outcome == ACQUIRED);
    return outcome;
}
