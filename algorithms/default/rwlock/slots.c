/* The adaptive rwlock's slots: when to use them, and the rare work on other threads' rows.
 *
 * Every change to a mode that costs writers more is paid for in advance, which bounds the share of
 * time that revocation takes. */
#include "algorithms/default/rwlock/rwlock.h"

/* The fraction of the square root of two, which bears no relation to RW_DICE_STEP. */
#define DICE_OFFSET UINT32_C(0x6A09E667)

/* At the ceiling it stops writing, so that a read-only lock's cache line stays shared. */
static unsigned add_sample(atomic_uint *estimate, unsigned weight, unsigned ceiling)
{
    unsigned value = hint_get(estimate);

    if (value < ceiling)
        hint_put(estimate, value += READS_PER_SAMPLE * weight);
    return value;
}

static unsigned write_cost(void)
{
    return WRITE_COST + thread_record_count() / SLOTS_PER_READ;
}

/* Threads that start together would otherwise all take their samples together, and between two such
 * bursts the credit could run out. */
static void shake_dice_once(struct thread_state *self)
{
    if (!self->has_own_dice)
        self->reads += (uint32_t)thread_id() * DICE_OFFSET;
    self->has_own_dice = true;
}

/* A lock that was freed or initialised while read-held has left its address in a slot. This lock
 * has never been biased, so any slot with its address is such a one, and so is any thread that
 * waits for one. */
static void sweep(struct adaptive_rwlock *lock)
{
    FOR_EACH_THREAD_RECORD (record) {
        void *stale = lock;

        if (atomic_load(adaptive_slot(record, lock)) == stale)
            atomic_compare_exchange_strong(adaptive_slot(record, lock), &stale, NULL);
    }
    sleepers_forget(slots_key(lock));
}

static void bias(struct adaptive_rwlock *lock, uint64_t state)
{
    if (!(state & RW_SWEPT)) {
        if (atomic_fetch_or(&lock->state, RW_SWEEPING) & RW_SWEEPING)
            return;
        sweep(lock);
    }
    atomic_fetch_or(&lock->state, RW_SWEPT | RW_BIASED);
}

void adaptive_note_reads(struct adaptive_rwlock *lock)
{
    const bool is_for_streak =
        adaptive_is_sample(this_thread()->reads, READS_PER_SAMPLE * STREAK_PERIOD);
    uint64_t state = atomic_load(&lock->state);

    shake_dice_once(this_thread());
    if (state & RW_HANDED_OVER)
        return;

    unsigned credit_needed = BIAS_CREDIT + 4 * write_cost();
    unsigned streak_needed = UNFENCED_STREAK + UNFENCED_STREAK_PER_THREAD * thread_record_count();
    unsigned credit = add_sample(&lock->credit, 1, 4 * credit_needed);
    unsigned streak = is_for_streak ? add_sample(&lock->streak, STREAK_PERIOD, streak_needed) : 0;

    /* A thread gets its record here, so one that reads little adds no row to scan. */
    if ((credit < credit_needed && !(state & RW_BIASED)) || thread_record() == NULL)
        return;
    if (!(state & RW_BIASED))
        bias(lock, state);
    else if (streak >= streak_needed && adaptive_slot_mode(state) == RW_BIASED &&
             fence_is_asymmetric())
        atomic_compare_exchange_strong(&lock->state, &state, state | RW_UNFENCED);
}

void adaptive_note_write(struct adaptive_rwlock *lock)
{
    unsigned credit = hint_get(&lock->credit);

    if (credit == 0) /* a biased lock always has some */
        return;

    const uint64_t state = atomic_load(&lock->state);
    const unsigned cost = write_cost();

    credit = credit > cost && !(state & RW_HANDED_OVER) ? credit - cost : 0;
    hint_put(&lock->credit, credit);
    hint_put(&lock->streak, 0);
    if (credit == 0 && (state & RW_BIASED))
        atomic_fetch_and(&lock->state, ~RW_BIASED);
}

/* Takes back a slot entry that came too late, and returns whether the caller has a hold even so. */
bool adaptive_withdraw(struct adaptive_rwlock *lock, void *_Atomic *slot, enum resolve resolve)
{
    /* A holder may have removed it in place of its own hold. That one is then the caller's. */
    if (atomic_exchange(slot, NULL) == NULL)
        return true;
    wake(slots_key(lock));

    /* A writer's try or timed call may have failed on the entry, so this call must not fail too
     * unless a writer got in. A call that is sure to succeed in the end lets the writer go first.
     */
    const uint64_t obstacles =
        RW_WRITER | RW_READERS_FULL | (resolve == WILL_WAIT ? RW_WAITING : 0);

    for (uint64_t state; !((state = atomic_load(&lock->state)) & obstacles);)
        if (adaptive_pass_writers(lock, state))
            return true;
    return false;
}

bool adaptive_slots_hold(struct adaptive_rwlock *lock, uint64_t state)
{
    if ((state & (RW_BIASED | RW_WRITER)) != RW_BIASED)
        return false;
    FOR_EACH_THREAD_RECORD (record)
        if (atomic_load(adaptive_slot(record, lock)) == lock)
            return true;
    return false;
}

static bool empty_slot(struct adaptive_rwlock *lock, struct thread_record *record)
{
    void *hold = lock;

    return atomic_compare_exchange_strong(adaptive_slot(record, lock), &hold, NULL);
}

static bool take_from_slot(struct adaptive_rwlock *lock)
{
    FOR_EACH_THREAD_RECORD (record)
        if (atomic_load(&record->leaving) != lock && empty_slot(lock, record))
            return true;
    return false;
}

static bool another_slot_holds(struct adaptive_rwlock *lock)
{
    FOR_EACH_THREAD_RECORD (record)
        if (record != this_thread()->record && atomic_load(adaptive_slot(record, lock)) == lock)
            return true;
    return false;
}

/* Removes a counted hold, if there is one. */
static bool count_out(struct adaptive_rwlock *lock)
{
    uint64_t state = atomic_load(&lock->state);
    uint64_t next;

    do {
        if ((state & RW_READERS) == 0)
            return false;
        next = state - RW_ONE_READER;
        if ((next & (RW_READERS | RW_WRITERS_ASLEEP)) == RW_WRITERS_ASLEEP)
            next = (next & ~RW_WRITERS_ASLEEP) | RW_WRITERS_TURN;
    } while (!atomic_compare_exchange_weak(&lock->state, &state, next));
    adaptive_wake(lock, state & ~next & RW_WRITERS_ASLEEP);
    return true;
}

/* For an unlock that found no hold in the count and could not use its own slot.
 *
 *     owner of a slot                     this function
 *     set `leaving`                       set HANDED_OVER
 *     fence_light()                       fence_heavy()
 *     see no HANDED_OVER: plain store     see no `leaving`: compare-and-swap
 *
 * At most one of them goes on, and an owner that sees the flag comes here itself. */
static void release_any_hold(struct adaptive_rwlock *lock)
{
    struct waiter waiter = waiter_on(slots_key(lock), NULL);

    if (!(atomic_load(&lock->state) & RW_BIASED))
        return; /* the program unlocked a lock that nobody holds */
    atomic_fetch_or(&lock->state, RW_HANDED_OVER);
    fence_heavy(); /* pairs with the light fence in adaptive_leave_slot() */

    while (!take_from_slot(lock)) {
        /* In this order: no hold enters a slot any more, but one may enter the count. */
        bool in_slot = another_slot_holds(lock);

        if (count_out(lock))
            return;
        /* Our own `leaving` is set below a signal handler, and cannot be waited for. With no hold
         * anywhere else, that in our slot is the handler's, and not the one that is being left. */
        if (!in_slot && this_thread()->record != NULL && empty_slot(lock, this_thread()->record))
            break;
        if (!in_slot)
            return;
        wait_more(&waiter);
    }
    wake(slots_key(lock));
}

int adaptive_release_hold(struct adaptive_rwlock *lock)
{
    if (!count_out(lock))
        release_any_hold(lock);
    return 0;
}

int adaptive_release_hold_outside_slot(struct adaptive_rwlock *lock)
{
    if (adaptive_holds_slot(lock)) /* release_any_hold() may have seen our `leaving` */
        wake(slots_key(lock));
    return adaptive_release_hold(lock);
}

/* As in count_out(), the lock is kept for the writer. That has to come before the release. */
int adaptive_release_for_writer(struct adaptive_rwlock *lock, uint64_t state)
{
    if (!adaptive_holds_slot(lock))
        return adaptive_release_hold(lock);
    while ((state & RW_WAITING) && !(state & RW_WRITERS_TURN) &&
           !atomic_compare_exchange_strong(&lock->state, &state, state | RW_WRITERS_TURN))
        continue;
    return adaptive_release_slot_or_count(lock);
}

int adaptive_wake_for_slot(struct adaptive_rwlock *lock)
{
    sleepers_wake(slots_key(lock));
    return 0;
}
