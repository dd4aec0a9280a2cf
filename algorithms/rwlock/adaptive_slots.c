/* The adaptive rwlock's slots: when to use them, and the rare work on other threads' rows. */
#include "algorithms/rwlock/adaptive.h"

#include "algorithms/runtime/crowd.h"
#include "algorithms/runtime/hint.h"

/* Every change to a mode that costs writers more is paid for in advance, which bounds the share of
 * time that revocation takes. This is the credit for what a slot saves on one read. */
#define ONE_READ 16

/* What a write costs a biased lock: a few cache misses, and one for each row scanned. */
#define WRITE_COST (8 * ONE_READ)
#define WRITE_COST_PER_THREAD (2 * ONE_READ)
/* On a crowded lock a counted read queues for the cache line, so a slot saves much more. Writers
 * also share a scan there, and most of its rows belong to sleepers and cost no cache miss. */
#define WRITE_COST_IN_A_CROWD (ONE_READ / 2)
#define SCAN_DIVISOR_IN_A_CROWD 384
/* A slot saves less if threads are hurried, since each of those has the line for many reads. */
#define SCAN_DIVISOR_IN_A_HURRIED_CROWD 8
/* The credit, beyond a few writes' worth, that earns the bias. A barely used lock never has it. */
#define BIAS_CREDIT (2 * RW_SAMPLE_PERIOD * ONE_READ)
/* The reads that earn UNFENCED. A heavy fence costs as much as some 4,000 reads save, and more
 * for each thread that it may interrupt. */
#define UNFENCED_STREAK 16384
#define UNFENCED_STREAK_PER_THREAD 1024
/* It is so long that one sample in this many will do. Each takes the line from all the readers. */
#define STREAK_PERIOD 8

/* The fraction of the square root of two, which bears no relation to RW_DICE_STEP. */
#define DICE_OFFSET UINT32_C(0x6A09E667)

/* At the ceiling it stops writing, so that a read-only lock's cache line stays shared. */
static unsigned add_sample(atomic_uint *estimate, unsigned weight, unsigned ceiling)
{
    unsigned value = hint_get(estimate);

    if (value < ceiling)
        hint_put(estimate, value += RW_SAMPLE_PERIOD * weight);
    return value;
}

static unsigned write_cost(const struct adaptive_rwlock *lock)
{
    const unsigned scan = WRITE_COST_PER_THREAD * thread_record_count();

    if (!crowd_has_formed(lock))
        return WRITE_COST + scan;
    return surplus_finds_hurried(&this_thread()->recent_waits)
               ? WRITE_COST + scan / SCAN_DIVISOR_IN_A_HURRIED_CROWD
               : WRITE_COST_IN_A_CROWD + scan / SCAN_DIVISOR_IN_A_CROWD;
}

/* Threads that start together would otherwise all take their samples together, and between two such
 * bursts the credit could run out. */
static void shake_dice_once(struct thread_state *self)
{
    if (self->has_own_dice)
        return;

    const uint32_t offset = (uint32_t)thread_id() * DICE_OFFSET;

    self->rwlock_haste.uses += offset;
    self->rwlock_haste.uses_by_then += offset;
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
    /* In a respite some of a crowd's writers are always waiting, which keeps the slots closed. */
    if (crowd_has_formed(lock))
        adaptive_cancel_respite(lock);
}

void adaptive_note_reads(struct adaptive_rwlock *lock)
{
    const bool is_for_streak =
        adaptive_is_sample(this_thread()->rwlock_haste.uses, RW_SAMPLE_PERIOD * STREAK_PERIOD);
    uint64_t state = atomic_load(&lock->state);

    shake_dice_once(this_thread());
    restriction_note_uses(lock, RW_SAMPLE_PERIOD);
    if ((state & RW_WAITING) && !(state & RW_WRITERS_ASK))
        adaptive_end_respite_if_due(lock, state);
    if (state & RW_HANDED_OVER)
        return;

    unsigned credit_needed = BIAS_CREDIT + 4 * write_cost(lock);
    unsigned streak_needed = UNFENCED_STREAK + UNFENCED_STREAK_PER_THREAD * thread_record_count();
    unsigned credit = add_sample(&lock->credit, ONE_READ, 4 * credit_needed);
    unsigned streak = is_for_streak ? add_sample(&lock->streak, STREAK_PERIOD, streak_needed) : 0;

    /* A thread gets its record here, so outside a crowd one that reads little adds no row to scan.
     */
    if ((credit < credit_needed && !(state & RW_BIASED)) || thread_record() == NULL)
        return;
    if (!(state & RW_BIASED))
        bias(lock, state);
    else if (streak >= streak_needed && adaptive_slot_mode(state) == RW_BIASED &&
             fence_is_asymmetric())
        atomic_compare_exchange_strong(&lock->state, &state, state | RW_UNFENCED);
}

/* Called with the write lock held. */
void adaptive_note_write(struct adaptive_rwlock *lock)
{
    uint64_t state = atomic_load(&lock->state);
    unsigned credit = hint_get(&lock->credit);
    unsigned cost = write_cost(lock);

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
     * unless a writer got in. But counted readers hold up a crowd's writers, so there a call that
     * is sure to succeed in the end lets them go first. */
    const bool defers = resolve == WILL_WAIT && crowd_has_formed(lock);
    const uint64_t obstacles = RW_WRITER | RW_READERS_FULL | (defers ? RW_WRITERS_ASK : 0);

    for (uint64_t state; !((state = atomic_load(&lock->state)) & obstacles);)
        if (adaptive_count_in(lock, state))
            return true;
    return false;
}

bool adaptive_any_slot_holds(struct adaptive_rwlock *lock)
{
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
            next = (next & ~RW_WRITERS_ASLEEP) | adaptive_promise_if_due(lock);
    } while (!atomic_compare_exchange_weak(&lock->state, &state, next));
    adaptive_untally(lock);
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
    wake(slots_key(lock)); /* release_any_hold() may have seen our `leaving` */
    return adaptive_release_hold(lock);
}

int adaptive_wake_for_slot(struct adaptive_rwlock *lock)
{
    sleepers_wake(slots_key(lock));
    return 0;
}
