/* The default mutex under contention.
 *
 *     arrive --> spin with back-off --> sleep in the line --> front of the line --> reserve
 *                (a few at a time)                            (spins, then sleeps)
 *
 * Running threads may barge, which keeps the lock and its data in one cache. An unlock wakes the
 * front of the line alone, and nobody while that thread is awake (the designated waker of nsync).
 * One that has waited too long gets the next turn (the eventual fairness of parking_lot). */
#include "algorithms/mutex/adaptive.h"

/* At the front of the line. Handing over to a sleeper idles the lock for some 50 microseconds,
 * so this keeps fairness to about 5% of the time. */
#define LONGEST_UNFAIR_WAIT MILLISECOND

/* A thread that takes mutexes more often than this would gain less by running beside the holder
 * than it costs to pass their cache lines to and fro. So it looks rarely, and each has a long run.
 */
#define HURRIED_INTERVAL (MICROSECOND / 4)
#define HURRIED_PAUSE (2 * MICROSECOND)

_Static_assert(sizeof(struct adaptive_mutex) <= MUTEX_STATE_SIZE, "fits in pthread_mutex_t");

/* Sets the word to `held`, unless it has one of the `obstacles`. */
static bool take(struct adaptive_mutex *mutex, unsigned obstacles, unsigned held)
{
    unsigned word = atomic_load(&mutex->word);

    while ((word & obstacles) == 0)
        if (atomic_compare_exchange_weak(&mutex->word, &word, held))
            return true;
    return false;
}

bool adaptive_mutex_try(struct adaptive_mutex *mutex)
{
    return adaptive_mutex_enter(mutex) || take(mutex, MUTEX_HELD, MUTEX_HELD);
}

static bool spin_for(struct adaptive_mutex *mutex, struct waiter waiter)
{
    struct thread_state *self = this_thread();
    uint64_t now = clock_now();
    unsigned seat = spinners_join(&mutex->spinners, now);
    bool taken = false;

    if (seat == 0)
        return false;
    if (now - self->last_spun < self->mutexes_since_spin * HURRIED_INTERVAL) {
        waiter.backs_off = false;
        waiter.pause = HURRIED_PAUSE;
    }
    while (!taken && wait_briefly(&waiter))
        taken = take(mutex, MUTEX_HELD | MUTEX_RESERVED, MUTEX_HELD);
    spinners_leave(&mutex->spinners, seat);
    self->last_spun = clock_now();
    self->mutexes_since_spin = 0;
    return taken;
}

static void reserve(struct adaptive_mutex *mutex)
{
    unsigned word = atomic_load(&mutex->word);

    if ((word & (MUTEX_HELD | MUTEX_RESERVED)) == MUTEX_HELD)
        atomic_compare_exchange_strong(&mutex->word, &word, word | MUTEX_RESERVED);
}

bool adaptive_mutex_wait(struct adaptive_mutex *mutex, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(mutex, deadline);
    struct place place = {0};
    uint64_t at_front_since = 0;

    waiter.backs_off = true;
    /* If the signaller still has the mutex, this thread has probably taken its processor. */
    waiter.expects_to_sleep = this_thread()->just_woken;
    this_thread()->just_woken = false;
    if (!waiter.expects_to_sleep && spin_for(mutex, waiter))
        return true;

    /* Each call that returns true leaves the thread at the front, or overdue behind it. */
    while (wait_in_line(&waiter, &mutex->line, &place)) {
        if (take(mutex, MUTEX_HELD, MUTEX_HELD | MUTEX_FROM_LINE))
            return true;
        if (!place.at_front)
            continue;
        if (at_front_since == 0)
            at_front_since = clock_now();
        else if (clock_now() - at_front_since > LONGEST_UNFAIR_WAIT)
            reserve(mutex);
    }
    if (place.at_front)
        latch_release(&mutex->line);
    return take(mutex, MUTEX_HELD, MUTEX_HELD);
}

void adaptive_mutex_pass_on(struct adaptive_mutex *mutex, unsigned word)
{
    if ((word & MUTEX_HELD) == 0)
        return;

    bool line_has_sleepers = (word & MUTEX_FROM_LINE) && latch_open(&mutex->line);

    /* Pairs with the compare-and-swaps that lock. */
    atomic_store_explicit(&mutex->word, word & MUTEX_RESERVED, memory_order_release);
    wake(mutex);
    if (line_has_sleepers)
        latch_wake(&mutex->line);
}

static enum outcome try_lock(void *state)
{
    return acquired_if(adaptive_mutex_try(state));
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
    .traits.summary =
        "one atomic to lock and a plain store to unlock; waiters back off, then sleep",
    .traits.choose_when = "you have no reason to choose another",
    .traits.source = "lockswap, with ideas from nsync and parking_lot",
    .traits.preference = "running threads",
    .traits.fairness = "the first sleeper gets the next turn after 1 ms",
    .traits.memory = "none",
    .traits.abandons_waits = true,
    .try_lock = try_lock,
    .lock = lock,
    .unlock = unlock,
};
