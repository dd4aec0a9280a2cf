/* The default rwlock. A read hold is recorded in one of two places: a count in the lock, or the
 * lock's address in a slot of the reader's own thread record. Which, depends on the traffic:
 *
 *               many reads a write             thousands of reads with no write
 *     counted  ------------------->  BIASED  ---------------------------------->  BIASED, UNFENCED
 *              <-------------------          <----------------------------------
 *                frequent writes                         any write
 *
 * A writer needs the count at zero and, while the lock is biased, no slot that names it:
 *
 *     reader                              writer
 *     put the lock in its slot            count itself in `state` as waiting
 *     fence (UNFENCED: light)             fence (UNFENCED: heavy)
 *     see no writer in `state`            see the lock in no thread's slot
 *
 * Holds are interchangeable: an unlock removes one, not necessarily the one its thread added.
 * The bias is BRAVO's (Dice and Kogan, 2019), with a row of slots for each thread.
 *
 * This file has the fast paths. readers.c and writers.c have the waiting, and slots.c the changes
 * of mode. */
#pragma once

#include "algorithms/backend.h"
#include "algorithms/memory/thread.h"
#include "algorithms/system/fork.h"
#include "algorithms/waiting/spin.h"
#include "algorithms/waiting/wait.h"

/* The fields of `state`. Readers sleep on its low half and writers on its high half, so that a
 * crowd of either, which keeps its own count changing, can still get to sleep. */

/* A writer holds the lock. */
#define RW_WRITER UINT64_C(0x01)
/* Slots may hold the lock. Set by a thread that holds it to read; cleared by one that holds it
 * to write. */
#define RW_BIASED UINT64_C(0x02)
/* Slot readers use the light fence. Set only while no writer waits; cleared by a waiting writer
 * after its heavy fence. */
#define RW_UNFENCED UINT64_C(0x04)
/* A reader is clearing, or has cleared, slots left by an earlier lock at this address. */
#define RW_SWEEPING UINT64_C(0x08)
#define RW_SWEPT UINT64_C(0x10)
/* A thread has had to release a hold from another's slot. Slots are closed for good. */
#define RW_HANDED_OVER UINT64_C(0x20)
/* New readers let the waiting writers go first. A writer sets it as it arrives, and so does a
 * reader on its way out that a writer is asleep for. A reader clears it if deferring has been in
 * vain, and a write unlock if any writer sleeps. It goes with the last writer. */
#define RW_WRITERS_TURN UINT64_C(0x40)
/* Readers have waited for a writer, so writers leave the free lock to them. It outranks the
 * writers' turn. The first of them to finish clears it for all, as does a writer at the backstop.
 */
#define RW_READERS_TURN UINT64_C(0x80)
/* Readers may be asleep, for as long as a writer keeps them out or for a deferral. Whoever takes
 * away what they wait for clears both and wakes them all. A reader that passes the writers has to
 * wake only the second kind. */
#define RW_READERS_BLOCKED UINT64_C(0x100)
#define RW_READERS_DEFERRING UINT64_C(0x200)
#define RW_READERS_ASLEEP (RW_READERS_BLOCKED | RW_READERS_DEFERRING)
/* Waiting writers: 22 bits, as many as Linux has for threads. */
#define RW_ONE_WAITING (UINT64_C(1) << 10)
#define RW_WAITING (RW_WRITERS_ASLEEP - RW_ONE_WAITING)
/* Writers may be asleep, and the release that frees the lock must clear this and wake one. It is
 * clear while some are only if one has been woken, and that one sets it again or wakes the next. */
#define RW_WRITERS_ASLEEP (UINT64_C(1) << 32)
/* The low bits of the fork epoch that the waiting writers and the turns belong to. */
#define RW_EPOCH_SHIFT 34
#define RW_EPOCH (UINT64_C(0xF) << RW_EPOCH_SHIFT)
/* Counted read holds. The top bit means that there is no room for more. */
#define RW_ONE_READER (UINT64_C(1) << 38)
#define RW_READERS (~(RW_ONE_READER - 1))
#define RW_READERS_FULL (UINT64_C(1) << 63)

struct adaptive_rwlock {
    _Atomic uint64_t state;
    /* Those that have slept and not yet returned. A hint, which a fork may leave too high. */
    atomic_uint sleeping_writers;
    /* Estimates that choose the mode. Racing updates may lose each other. */
    atomic_uint credit; /* for reads, less what the writes among them would cost a biased lock */
    atomic_uint streak; /* reads since the last write */
};

/* 2^32 over the golden ratio. */
#define RW_DICE_STEP UINT32_C(0x9E3779B9)

/* What a reader does if it cannot go straight in. Only a call with no time limit is sure to wait.
 */
enum resolve { WILL_WAIT, MAY_GIVE_UP };

static inline enum resolve resolve_of(const struct deadline *deadline)
{
    return deadline == NULL ? WILL_WAIT : MAY_GIVE_UP;
}

/* A short way through adaptive_wait_to_read(), for when readers may pass the waiting writers. Every
 * read has to while a writer waits for a reader that has been preempted. */
bool adaptive_pass_at_once(struct adaptive_rwlock *lock);
enum outcome adaptive_try_read(struct adaptive_rwlock *lock, bool writers_first);
enum outcome adaptive_wait_to_read(struct adaptive_rwlock *lock, bool writers_first,
                                   const struct deadline *deadline);
bool adaptive_try_write(struct adaptive_rwlock *lock);
bool adaptive_wait_to_write(struct adaptive_rwlock *lock, const struct deadline *deadline);

/* Reads the state, having dropped from it any waiters and turns that a fork left behind. */
uint64_t adaptive_look(struct adaptive_rwlock *lock);

/* For a waiter that finds the lock free, and the turn the other side's. It sets the waiter's alarm,
 * and returns false once that has gone off. */
bool adaptive_keeps_turn(struct waiter *waiter);

/* How often it has, since a thread that was woken could not run. */
INTERNAL _Atomic uint64_t adaptive_backstops;

/* adaptive_count_in(), for when writers may be waiting. */
bool adaptive_pass_writers(struct adaptive_rwlock *lock, uint64_t state);

void adaptive_note_reads(struct adaptive_rwlock *lock);
/* For a writer that is about to unlock or downgrade. */
void adaptive_note_write(struct adaptive_rwlock *lock);
bool adaptive_withdraw(struct adaptive_rwlock *lock, void *_Atomic *slot, enum resolve resolve);
/* It scans them only if the state shows that they may. */
bool adaptive_slots_hold(struct adaptive_rwlock *lock, uint64_t state);

/* The unlocks and their slow paths return zero, so that pthread_rwlock_unlock() can end in a jump
 * to them and needs no stack frame. */
int adaptive_release_hold(struct adaptive_rwlock *lock);
int adaptive_release_hold_outside_slot(struct adaptive_rwlock *lock);
int adaptive_release_for_writer(struct adaptive_rwlock *lock, uint64_t state);
int adaptive_wake_for_slot(struct adaptive_rwlock *lock);
int adaptive_release_write(struct adaptive_rwlock *lock);

static inline void *_Atomic *adaptive_slot(struct thread_record *record, const void *lock)
{
    return &record->slots[hash_bits((uintptr_t)lock, READER_SLOT_BITS)];
}

static inline bool adaptive_holds_slot(const struct adaptive_rwlock *lock)
{
    struct thread_record *record = this_thread()->record;

    return record != NULL && atomic_load(adaptive_slot(record, lock)) == lock;
}

/* The key under which a waiter spins. Waits for a biased lock are rare, but then all its readers
 * wait at once, and once they sleep they keep sleeping. So those spins have no account. */
static inline const void *adaptive_account(const void *key, uint64_t state)
{
    return state & RW_BIASED ? NO_ACCOUNT : key;
}

/* A reader must not touch the lock once it has emptied its slot, so those who wait for that sleep
 * on a key and not on the state. */
static inline const void *slots_key(const struct adaptive_rwlock *lock)
{
    return numbered_key(lock, 2);
}

/* The mode of a lock whose slots are open; anything else if they are not. */
static inline uint64_t adaptive_slot_mode(uint64_t state)
{
    return state &
           (RW_BIASED | RW_UNFENCED | RW_WRITER | RW_WAITING | RW_READERS_TURN | RW_HANDED_OVER);
}

static inline uint64_t adaptive_in_this_epoch(uint64_t state)
{
    return (state & ~RW_EPOCH) | ((uint64_t)fork_epoch() << RW_EPOCH_SHIFT & RW_EPOCH);
}

/* Stepping by the golden ratio keeps the samples from falling in with a program that takes its
 * locks in rotation. */
ALWAYS_INLINE bool adaptive_is_sample(uint32_t use, unsigned period)
{
    return use * RW_DICE_STEP < UINT32_MAX / period;
}

/* Call it with a read hold. */
ALWAYS_INLINE void adaptive_sample_read(struct adaptive_rwlock *lock)
{
    if (unlikely(adaptive_is_sample(++this_thread()->reads, READS_PER_SAMPLE)))
        adaptive_note_reads(lock);
}

/* Adds a counted hold if the state is still as given. Call it only when that shows no writer. */
ALWAYS_INLINE bool adaptive_count_in(struct adaptive_rwlock *lock, uint64_t state)
{
    return atomic_compare_exchange_strong(&lock->state, &state, state + RW_ONE_READER);
}

/* After an update of the state that cleared these flags, and perhaps let another unmap the lock. */
ALWAYS_INLINE void adaptive_wake(struct adaptive_rwlock *lock, uint64_t cleared)
{
    if (unlikely(cleared & RW_READERS_ASLEEP))
        futex_wake_all(low_half(&lock->state));
    if (unlikely(cleared & RW_WRITERS_ASLEEP))
        futex_wake_one(high_half(&lock->state));
}

/* If this fails, call adaptive_try_read() or adaptive_wait_to_read(). */
ALWAYS_INLINE bool adaptive_enter_read(struct adaptive_rwlock *lock, enum resolve resolve)
{
    /* Relaxed, both this and the slot: they only choose a path, which then checks for itself. */
    uint64_t state = atomic_load_explicit(&lock->state, memory_order_relaxed);
    uint64_t mode = adaptive_slot_mode(state);
    struct thread_record *record = this_thread()->record;
    void *_Atomic *slot = NULL;

    /* The hints lay out the path with no atomic straight. On the others an atomic hides a jump. */
    if (likely((mode & ~RW_UNFENCED) == RW_BIASED) && likely(record != NULL)) {
        slot = adaptive_slot(record, lock);
        if (unlikely(atomic_load_explicit(slot, memory_order_relaxed) != NULL))
            slot = NULL;
    }

    if (unlikely(slot == NULL)) {
        if ((state & (RW_WRITER | RW_WAITING | RW_READERS_FULL)) || !adaptive_count_in(lock, state))
            return false;
    } else if (likely(state & RW_UNFENCED)) {
        /* Release, so that a writer of the slot's previous lock who reads this value, having missed
         * the null before it, is still ordered after that unlock. Pairs with
         * adaptive_slots_hold(). */
        atomic_store_explicit(slot, lock, memory_order_release);
        fence_light(); /* pairs with the heavy fence in start_waiting() */
        /* Pairs with adaptive_write_unlock(). */
        uint64_t again = atomic_load_explicit(&lock->state, memory_order_acquire);

        return likely(again == state) || adaptive_slot_mode(again) == mode ||
               adaptive_withdraw(lock, slot, resolve);
    } else {
        atomic_exchange(slot, lock);
        if (unlikely((adaptive_slot_mode(atomic_load(&lock->state)) & ~RW_UNFENCED) != mode))
            return adaptive_withdraw(lock, slot, resolve);
    }
    adaptive_sample_read(lock);
    return true;
}

/* Empties the thread's own slot with a plain store. `leaving` keeps release_any_hold(),
 * in another thread, from emptying it too, which would make two unlocks remove one hold. */
ALWAYS_INLINE bool adaptive_leave_slot(struct adaptive_rwlock *lock, struct thread_record *record)
{
    void *_Atomic *slot = adaptive_slot(record, lock);

    /* Relaxed: only this thread writes `leaving`. It is set if we are in a signal handler that
     * interrupted this very function. */
    if (unlikely(atomic_load_explicit(&record->leaving, memory_order_relaxed) != NULL))
        return false;
    /* Both stores to `leaving` pair with its load in take_from_slot(). */
    atomic_store_explicit(&record->leaving, lock, memory_order_release);
    fence_light(); /* pairs with the heavy fence in release_any_hold() */

    /* Relaxed, both: until HANDED_OVER is set, no other thread writes a slot of a biased lock. */
    bool mine =
        likely(!(atomic_load_explicit(&lock->state, memory_order_relaxed) & RW_HANDED_OVER)) &&
        atomic_load_explicit(slot, memory_order_relaxed) == lock;

    if (likely(mine)) /* pairs with the load in adaptive_slots_hold() */
        atomic_store_explicit(slot, NULL, memory_order_release);
    atomic_store_explicit(&record->leaving, NULL, memory_order_release);
    return mine;
}

/* For a lock that is biased. */
ALWAYS_INLINE int adaptive_release_slot_or_count(struct adaptive_rwlock *lock)
{
    struct thread_record *record = this_thread()->record;

    if (unlikely(record == NULL) || unlikely(!adaptive_leave_slot(lock, record)))
        return adaptive_release_hold_outside_slot(lock);
    return wake_is_needed(slots_key(lock)) ? adaptive_wake_for_slot(lock) : 0;
}

ALWAYS_INLINE int adaptive_read_unlock(struct adaptive_rwlock *lock)
{
    /* Pairs with bias(): a slot is read only after the sweep of stale ones. */
    uint64_t state = atomic_load_explicit(&lock->state, memory_order_acquire);

    if (likely((state & (RW_BIASED | RW_WAITING)) == RW_BIASED))
        return adaptive_release_slot_or_count(lock);
    if (state & RW_BIASED)
        return adaptive_release_for_writer(lock, state);
    if (unlikely(state & RW_WRITERS_ASLEEP) || unlikely(state < RW_ONE_READER) ||
        unlikely(!atomic_compare_exchange_strong(&lock->state, &state, state - RW_ONE_READER)))
        return adaptive_release_hold(lock);
    return 0;
}

/* If this fails, call adaptive_try_write() or adaptive_wait_to_write(). */
ALWAYS_INLINE bool adaptive_enter_write(struct adaptive_rwlock *lock)
{
    /* Relaxed: the compare-and-swap checks it. */
    uint64_t state = atomic_load_explicit(&lock->state, memory_order_relaxed);

    return (state & (RW_WRITER | RW_READERS | RW_BIASED | RW_READERS_TURN)) == 0 &&
           atomic_compare_exchange_strong(&lock->state, &state, state | RW_WRITER);
}

ALWAYS_INLINE int adaptive_write_unlock(struct adaptive_rwlock *lock)
{
    /* Relaxed, both: the compare-and-swap checks the first, and the second is an estimate that only
     * holders write. A biased lock always has credit. */
    uint64_t state = atomic_load_explicit(&lock->state, memory_order_relaxed);

    if (atomic_load_explicit(&lock->credit, memory_order_relaxed) != 0 ||
        unlikely(state & (RW_READERS_ASLEEP | RW_WAITING)) ||
        unlikely(!atomic_compare_exchange_strong(&lock->state, &state, state & ~RW_WRITER)))
        return adaptive_release_write(lock);
    return 0;
}
