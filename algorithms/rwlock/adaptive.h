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
 * This file has the fast paths, adaptive.c the waiting, and adaptive_slots.c the changes of mode.
 */
#pragma once

#include "algorithms/backend.h"
#include "algorithms/runtime/line.h"
#include "algorithms/runtime/thread.h"

/* The fields of `state`. */

/* A writer holds the lock. */
#define RW_WRITER UINT64_C(0x01)
/* Slots may hold the lock. Set by a thread that holds it to read; cleared by one that holds it
 * to write. */
#define RW_BIASED UINT64_C(0x02)
/* Slot readers use the light fence. Set only while no writer waits; cleared by a waiting writer
 * after its heavy fence. */
#define RW_UNFENCED UINT64_C(0x04)
/* A hint that a reader has waited long: writers stand back for a while. Cleared by that reader,
 * or by a writer that has stood back long enough. */
#define RW_READERS_TURN UINT64_C(0x08)
/* A reader is clearing, or has cleared, slots left by an earlier lock at this address. */
#define RW_SWEEPING UINT64_C(0x10)
#define RW_SWEPT UINT64_C(0x20)
/* A thread has had to release a hold from another's slot. Slots are closed for good. */
#define RW_HANDED_OVER UINT64_C(0x40)
/* A hint that the first writer in the line has waited long: other writers go behind it. It may have
 * left since. Cleared by the next writer to get the lock. */
#define RW_WRITERS_TURN UINT64_C(0x80)
#define RW_TURNS (RW_READERS_TURN | RW_WRITERS_TURN)
/* The low bits of the fork epoch in which the waiting writers counted themselves. */
#define RW_EPOCH_SHIFT 8
#define RW_EPOCH (UINT64_C(0x3F) << RW_EPOCH_SHIFT)
/* Waiting writers: 22 bits, as many as Linux has for threads. */
#define RW_ONE_WAITING (UINT64_C(1) << 14)
#define RW_WAITING (RW_ONE_READER - RW_ONE_WAITING)
/* Counted read holds. The top bit means that there is no room for more. */
#define RW_ONE_READER (UINT64_C(1) << 36)
#define RW_READERS (~(RW_ONE_READER - 1))
#define RW_READERS_FULL (UINT64_C(1) << 63)

struct adaptive_rwlock {
    _Atomic uint64_t state;
    struct latch line;         /* for writers that sleep */
    atomic_uint waiting_since; /* milliseconds, or zero for "just now"; a hint for readers */
    /* Estimates that choose the mode. Racing updates may lose each other. */
    atomic_uint credit; /* reads, less what the writes among them would cost a biased lock */
    atomic_uint streak; /* reads since the last write */
};

/* One read in this many is reported to the lock: rare enough that its cache line stays shared. */
#define RW_SAMPLE_PERIOD 256
/* 2^32 over the golden ratio. */
#define RW_DICE_STEP UINT32_C(0x9E3779B9)

enum outcome adaptive_try_read(struct adaptive_rwlock *lock, bool writers_first);
enum outcome adaptive_wait_to_read(struct adaptive_rwlock *lock, bool writers_first,
                                   const struct deadline *deadline);
bool adaptive_try_write(struct adaptive_rwlock *lock);
bool adaptive_wait_to_write(struct adaptive_rwlock *lock, const struct deadline *deadline);

void adaptive_note_reads(struct adaptive_rwlock *lock);
void adaptive_note_write(struct adaptive_rwlock *lock);
bool adaptive_withdraw(struct adaptive_rwlock *lock, void *_Atomic *slot);
bool adaptive_any_slot_holds(struct adaptive_rwlock *lock);
void adaptive_release_any_hold(struct adaptive_rwlock *lock);

static inline void *_Atomic *adaptive_slot(struct thread_record *record, const void *lock)
{
    return &record->slots[hash_bits((uintptr_t)lock, READER_SLOT_BITS)];
}

/* This thread's counted holds on the locks that hash alike. A hint for fairness alone: it is too
 * high when locks collide, and wrong either way when holds pass between threads. */
static inline uint16_t *adaptive_tally(const void *lock)
{
    return &this_thread()->read_tallies[hash_bits((uintptr_t)lock, READ_TALLY_BITS)];
}

/* The mode of a lock whose slots are open; anything else if they are not. */
static inline uint64_t adaptive_slot_mode(uint64_t state)
{
    return state &
           (RW_BIASED | RW_UNFENCED | RW_WRITER | RW_WAITING | RW_READERS_TURN | RW_HANDED_OVER);
}

/* Call it with a read hold. Stepping by the golden ratio keeps the samples from falling in with a
 * program that takes its locks in rotation. */
ALWAYS_INLINE void adaptive_sample_read(struct adaptive_rwlock *lock)
{
    this_thread()->read_dice += RW_DICE_STEP;
    if (unlikely(this_thread()->read_dice < UINT32_MAX / RW_SAMPLE_PERIOD))
        adaptive_note_reads(lock);
}

/* Adds a counted hold if the state is still as given. Call it only when that shows no writer. */
ALWAYS_INLINE bool adaptive_count_in(struct adaptive_rwlock *lock, uint64_t state)
{
    if (!atomic_compare_exchange_strong(&lock->state, &state, state + RW_ONE_READER))
        return false;
    ++*adaptive_tally(lock);
    return true;
}

/* Removes a counted hold, if there is one. `state` is the caller's latest reading. */
ALWAYS_INLINE bool adaptive_count_out(struct adaptive_rwlock *lock, uint64_t state)
{
    uint16_t *tally = adaptive_tally(lock);

    do {
        if (unlikely((state & RW_READERS) == 0))
            return false;
    } while (!atomic_compare_exchange_weak(&lock->state, &state, state - RW_ONE_READER));
    *tally -= *tally != 0;
    if (unlikely(state & RW_WAITING) && (state & RW_READERS) == RW_ONE_READER)
        wake(writers_key(lock));
    return true;
}

/* If this fails, call adaptive_try_read() or adaptive_wait_to_read(). */
ALWAYS_INLINE bool adaptive_enter_read(struct adaptive_rwlock *lock)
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
         * adaptive_any_slot_holds(). */
        atomic_store_explicit(slot, lock, memory_order_release);
        fence_light(); /* pairs with the heavy fence in claim() */
        /* Pairs with adaptive_write_unlock(). */
        uint64_t later = atomic_load_explicit(&lock->state, memory_order_acquire);

        return likely(later == state) || adaptive_slot_mode(later) == mode ||
               adaptive_withdraw(lock, slot);
    } else {
        atomic_exchange(slot, lock);
        if (unlikely((adaptive_slot_mode(atomic_load(&lock->state)) & ~RW_UNFENCED) != mode))
            return adaptive_withdraw(lock, slot);
    }
    adaptive_sample_read(lock);
    return true;
}

/* Empties the thread's own slot with a plain store. `leaving` keeps adaptive_release_any_hold(),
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
    fence_light(); /* pairs with the heavy fence in adaptive_release_any_hold() */

    /* Relaxed, both: until HANDED_OVER is set, no other thread writes a slot of a biased lock. */
    bool mine =
        likely(!(atomic_load_explicit(&lock->state, memory_order_relaxed) & RW_HANDED_OVER)) &&
        atomic_load_explicit(slot, memory_order_relaxed) == lock;

    if (likely(mine)) /* pairs with the load in adaptive_any_slot_holds() */
        atomic_store_explicit(slot, NULL, memory_order_release);
    atomic_store_explicit(&record->leaving, NULL, memory_order_release);
    return mine;
}

ALWAYS_INLINE void adaptive_read_unlock(struct adaptive_rwlock *lock)
{
    /* Pairs with bias(): a slot is read only after the sweep of stale ones. */
    uint64_t state = atomic_load_explicit(&lock->state, memory_order_acquire);
    struct thread_record *record = this_thread()->record;

    if (likely(state & RW_BIASED) && likely(record != NULL) &&
        likely(adaptive_leave_slot(lock, record)))
        wake(writers_key(lock));
    else if (!adaptive_count_out(lock, state))
        adaptive_release_any_hold(lock);
}

/* If this fails, call adaptive_try_write() or adaptive_wait_to_write(). */
ALWAYS_INLINE bool adaptive_enter_write(struct adaptive_rwlock *lock)
{
    /* Relaxed: the compare-and-swap checks it. */
    uint64_t state = atomic_load_explicit(&lock->state, memory_order_relaxed);

    return (state & (RW_WRITER | RW_READERS | RW_BIASED | RW_TURNS)) == 0 &&
           atomic_compare_exchange_strong(&lock->state, &state, state | RW_WRITER);
}

ALWAYS_INLINE void adaptive_write_unlock(struct adaptive_rwlock *lock)
{
    /* Relaxed: an estimate, written only by holders. A biased lock always has credit. */
    if (atomic_load_explicit(&lock->credit, memory_order_relaxed) != 0)
        adaptive_note_write(lock);

    uint64_t state = atomic_fetch_sub(&lock->state, RW_WRITER);

    wake(readers_key(lock));
    if (state & RW_WAITING)
        wake(writers_key(lock));
}
