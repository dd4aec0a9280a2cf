/* The default mutex: one atomic instruction to lock and a plain store to unlock. This is the fast
 * path; adaptive.c has the waiting. */
#pragma once

#include "algorithms/backend.h"
#include "algorithms/runtime/line.h"
#include "algorithms/runtime/spinners.h"
#include "algorithms/runtime/thread.h"

/* The bits of `word`. */
enum {
    MUTEX_HELD = 1,
    /* The front of the line has waited too long. Unlock leaves this set, and then only a thread at
     * the front, or a try, may take the lock. A hint: an unlock that is under way may overwrite
     * it, and whoever asked may have left since. */
    MUTEX_RESERVED = 2,
    /* The holder came through the line and will open it for the next thread as it unlocks. Only
     * the holder sets this, so it is never lost. */
    MUTEX_FROM_LINE = 4,
};

struct adaptive_mutex {
    atomic_uint word;
    struct spinners spinners; /* new arrivals */
    struct latch line;
};

bool adaptive_mutex_try(struct adaptive_mutex *mutex);
bool adaptive_mutex_wait(struct adaptive_mutex *mutex, const struct deadline *deadline);
void adaptive_mutex_pass_on(struct adaptive_mutex *mutex, unsigned word);

/* If this fails, call adaptive_mutex_wait() or adaptive_mutex_try(). */
ALWAYS_INLINE bool adaptive_mutex_enter(struct adaptive_mutex *mutex)
{
    unsigned unlocked = 0;

    if (likely(single_threaded())) { /* for the layout alone: an atomic hides a jump */
        /* Relaxed: any later thread is ordered after this by its creation. The fence pairs with
         * nothing but this thread's own signal handlers. */
        if (unlikely(atomic_load_explicit(&mutex->word, memory_order_relaxed) != unlocked))
            return false;
        atomic_store_explicit(&mutex->word, MUTEX_HELD, memory_order_relaxed);
        atomic_signal_fence(memory_order_acquire);
        return true;
    }

    /* Pairs with the stores that unlock. A failure decides nothing. */
    bool taken = atomic_compare_exchange_strong_explicit(
        &mutex->word, &unlocked, MUTEX_HELD, memory_order_acquire, memory_order_relaxed);

    this_thread()->mutexes_since_spin++;
    return taken;
}

ALWAYS_INLINE void adaptive_mutex_unlock(struct adaptive_mutex *mutex)
{
    /* Relaxed: all that another thread can add is a hint. */
    unsigned word = atomic_load_explicit(&mutex->word, memory_order_relaxed);

    if (unlikely(word != MUTEX_HELD)) {
        adaptive_mutex_pass_on(mutex, word);
        return;
    }
    /* Pairs with the compare-and-swaps that lock. */
    atomic_store_explicit(&mutex->word, 0, memory_order_release);
    wake(mutex);
}

static inline bool adaptive_mutex_is_held(struct adaptive_mutex *mutex)
{
    return (atomic_load(&mutex->word) & MUTEX_HELD) != 0;
}
