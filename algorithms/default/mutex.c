/* The default mutex under contention. It is Drepper's ("Futexes Are Tricky"), with a spin in front:
 *
 *     arrive --> others are asleep? -- no --> set WANTED, and spin
 *                   | yes                        | in vain
 *                   +--> set SLEEPERS, and sleep on the word, as on glibc
 *
 * Running threads may barge. An unlock clears SLEEPERS and wakes one thread, so later unlocks make
 * no system call until that thread has run or another has gone to sleep. */
#include "algorithms/default/mutex.h"

#include "algorithms/waiting/wait.h"

/* If it fails, *word is what it found. */
static bool take(struct adaptive_mutex *mutex, unsigned *word)
{
    while (!(*word & MUTEX_HELD))
        if (atomic_compare_exchange_weak(&mutex->word, word, MUTEX_HELD))
            return true;
    return false;
}

bool adaptive_mutex_try(struct adaptive_mutex *mutex)
{
    unsigned word = atomic_load(&mutex->word);

    return take(mutex, &word);
}

static bool take_or_mark_wanted(struct adaptive_mutex *mutex)
{
    unsigned word = atomic_load(&mutex->word);

    if (word == MUTEX_HELD)
        atomic_compare_exchange_strong(&mutex->word, &word, MUTEX_HELD | MUTEX_WANTED);
    return take(mutex, &word);
}

/* Once a thread has set SLEEPERS, others may go to sleep on that. A plain store may wipe the bit
 * out, and a wake-up clears it. So the thread sets it again each time, even as it takes the mutex,
 * and gives up only after the kernel has seen it. */
static bool sleep_until_taken(struct adaptive_mutex *mutex, const struct deadline *deadline)
{
    const unsigned contended = MUTEX_HELD | MUTEX_SLEEPERS;

    while (atomic_exchange(&mutex->word, contended) & MUTEX_HELD) {
        watch_require(mutex);
        if (futex_wait(&mutex->word, contended, deadline, FOREVER) == CUT_SHORT &&
            deadline_remaining(deadline) == 0)
            return false;
    }
    return true;
}

bool adaptive_mutex_wait(struct adaptive_mutex *mutex, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(mutex, deadline);

    waiter.pause = FIRST_PAUSE;
    waiter.expects_to_sleep = hint_get(&mutex->sleepers) != 0;
    for (; deadline_remaining(deadline) > 0; waiter.pause = 0) {
        if (!wait_awake(&waiter)) {
            hint_add(&mutex->sleepers, 1);

            const bool taken = sleep_until_taken(mutex, deadline);

            hint_add(&mutex->sleepers, -1);
            return taken;
        }
        if (take_or_mark_wanted(mutex))
            return true;
    }
    return adaptive_mutex_try(mutex);
}

int adaptive_mutex_wake_one(struct adaptive_mutex *mutex)
{
    futex_wake_one(&mutex->word);
    return 0;
}

int adaptive_mutex_unlock_atomically(struct adaptive_mutex *mutex)
{
    if (atomic_fetch_and(&mutex->word, MUTEX_WANTED) & MUTEX_SLEEPERS)
        futex_wake_one(&mutex->word);
    sleepers_note_fence(mutex);
    return 0;
}

static enum outcome try_lock(void *state)
{
    return acquired_if(adaptive_mutex_enter(state) || adaptive_mutex_try(state));
}

static enum outcome lock(void *state, const struct deadline *deadline)
{
    return acquired_if(adaptive_mutex_enter(state) || adaptive_mutex_wait(state, deadline));
}

static void unlock(void *state)
{
    adaptive_mutex_unlock(state);
}

const struct mutex_backend adaptive_mutex_backend = {
    .traits.name = "adaptive",
    .traits.summary = "one atomic to lock and a plain store to unlock; waiters spin, then sleep",
    .traits.choose_when = "you have no reason to choose another",
    .traits.source = "lockswap, with ideas from nsync and parking_lot",
    .traits.preference = "running threads",
    .traits.fairness = "a spinning waiter usually gets the lock next; sleepers fare as on glibc",
    .traits.memory = "none",
    .traits.abandons_waits = true,
    .try_lock = try_lock,
    .lock = lock,
    .unlock = unlock,
};
