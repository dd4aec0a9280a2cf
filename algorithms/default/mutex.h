/* The default mutex: one atomic instruction to lock and a plain store to unlock. This is the fast
 * path; mutex.c has the waiting. */
#pragma once

#include "algorithms/backend.h"
#include "algorithms/waiting/watch.h"

/* The bits of `word`. */
enum {
    MUTEX_HELD = 1,
    /* Threads may be asleep on the word, and the unlock must wake one. It is clear while some are
     * only if another waiter is awake that will set it again. */
    MUTEX_SLEEPERS = 2,
    /* A waiter is spinning. The unlock leaves this set, so the fast path fails for a holder that
     * comes straight back, and its first pause lets the waiter in. A hint, which may be wrong
     * either way. */
    MUTEX_WANTED = 4,
};

struct adaptive_mutex {
    atomic_uint word;
    /* Those that have slept and not yet returned. A hint, which a fork may leave too high. */
    atomic_uint sleepers;
};

bool adaptive_mutex_try(struct adaptive_mutex *mutex);
bool adaptive_mutex_wait(struct adaptive_mutex *mutex, const struct deadline *deadline);

/* The unlock and its slow paths return zero, so that pthread_mutex_unlock() can end in a jump to
 * them and needs no stack frame. */
int adaptive_mutex_unlock_atomically(struct adaptive_mutex *mutex);
int adaptive_mutex_wake_one(struct adaptive_mutex *mutex);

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

    /* Pairs with the updates that unlock. A failure decides nothing. */
    return likely(atomic_compare_exchange_strong_explicit(
        &mutex->word, &unlocked, MUTEX_HELD, memory_order_acquire, memory_order_relaxed));
}

/* The plain store may wipe out a SLEEPERS that is set after we have looked:
 *
 *     unlock                         waiter
 *     read the watch: off
 *     see no SLEEPERS                set SLEEPERS
 *     store zero                     watch_require(), and a heavy fence
 *     fence_light()                  sleep if the word is still HELD and SLEEPERS
 *     read the watch again
 *
 * But then either we see that the watch has changed and wake a sleeper, or the waiter sees our
 * store and stays awake. Either way an awake waiter answers for any others. */
ALWAYS_INLINE int adaptive_mutex_unlock(struct adaptive_mutex *mutex)
{
    const unsigned watch = watch_read(mutex);

    if (unlikely(watch & WATCH_ON) || unlikely(atomic_load(&mutex->word) != MUTEX_HELD))
        return adaptive_mutex_unlock_atomically(mutex);
    /* Pairs with the compare-and-swaps that lock. */
    atomic_store_explicit(&mutex->word, 0, memory_order_release);
    fence_light(); /* pairs with the heavy fence in watch_start() */
    return likely(watch_read(mutex) == watch) ? 0 : adaptive_mutex_wake_one(mutex);
}

static inline bool adaptive_mutex_is_held(struct adaptive_mutex *mutex)
{
    return (atomic_load(&mutex->word) & MUTEX_HELD) != 0;
}
