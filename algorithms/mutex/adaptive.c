/* The default mutex under contention. It is Drepper's ("Futexes Are Tricky"), with spinning:
 *
 *     arrive --> spin with back-off --> set SLEEPERS, and sleep on the word
 *                ^                      |
 *                +------- woken --------+
 *
 * Running threads may barge, which keeps the lock and its data in one cache. An unlock clears
 * SLEEPERS and wakes one thread, so later unlocks make no system call until that thread has run.
 * On many processors, restriction.h keeps the threads that come this far to a few. */
#include "algorithms/mutex/adaptive.h"

#include "algorithms/runtime/futex.h"
#include "algorithms/runtime/reservation.h"
#include "algorithms/runtime/restriction.h"
#include "algorithms/runtime/spin.h"

/* A hurried thread looks rarely, so that each holder has a long run. */
#define HURRIED_PAUSE (2 * MICROSECOND)

struct attempt {
    struct adaptive_mutex *mutex;
    struct waiter waiter;
    /* It has set SLEEPERS, so others may have gone to sleep on that. A plain store may wipe the bit
     * out, and a wake-up clears it, so it answers for them until it has the mutex, or until the
     * kernel has seen the bit and put it to sleep. */
    bool answers_for_sleepers;
    bool woken;
    uint64_t respecting_since;
};

static bool take(struct adaptive_mutex *mutex, unsigned held)
{
    unsigned word = atomic_load(&mutex->word);

    while (!(word & MUTEX_HELD))
        if (atomic_compare_exchange_weak(&mutex->word, &word, held))
            return true;
    return false;
}

bool adaptive_mutex_try(struct adaptive_mutex *mutex)
{
    return take(mutex, MUTEX_HELD);
}

static unsigned held_by(const struct attempt *attempt)
{
    return attempt->answers_for_sleepers ? MUTEX_HELD | MUTEX_SLEEPERS : MUTEX_HELD;
}

static bool take_without_looking(struct attempt *attempt)
{
    unsigned unlocked = 0;

    return atomic_compare_exchange_strong(&attempt->mutex->word, &unlocked, held_by(attempt));
}

static bool take_in_turn(struct attempt *attempt)
{
    if (attempt->woken)
        return take(attempt->mutex, held_by(attempt));

    unsigned word;

    do
        word = atomic_load(&attempt->mutex->word);
    while (word == MUTEX_RESERVED && reservation_is_respected(&attempt->respecting_since));
    return !(word & MUTEX_HELD) &&
           atomic_compare_exchange_strong(&attempt->mutex->word, &word, held_by(attempt));
}

static bool spin_for(struct attempt *attempt, uint64_t reading)
{
    struct haste *haste = &this_thread()->mutex_haste;
    struct waiter *waiter = &attempt->waiter;

    if (waiter->phase != PHASE_FRESH)
        return false;

    const uint64_t now = clock_unless_read(reading);
    const unsigned seat = !waiter->is_among_few && spin_allowance(waiter->key, now) > 0
                              ? spinners_join(&attempt->mutex->spinners, now)
                              : 0;
    const bool hurried = uses_come_within(haste, HURRIED_INTERVAL, now);
    bool taken = false;

    waiter->expects_to_sleep = seat == 0 && !waiter->is_among_few;
    waiter->backs_off = !hurried;
    waiter->pause = hurried && !waiter->is_among_few ? HURRIED_PAUSE : 0;
    /* One of a few waiters will probably win, and a look would cost it one more transfer. */
    while (!taken && wait_patiently(waiter))
        taken = (waiter->is_among_few && !hurried && take_without_looking(attempt)) ||
                take_in_turn(attempt);
    /* A holder that is as hurried takes the mutex back between our look and our swap. */
    while (!taken && wait_briefly(waiter))
        taken = (hurried && take_without_looking(attempt)) || take_in_turn(attempt);
    if (taken && hurried) /* it spun for so long by choice */
        spin_reward(waiter->key);
    if (seat != 0)
        spinners_leave(&attempt->mutex->spinners, seat);
    haste_restart(haste, waiter->spun_until);
    return taken;
}

/* Returns the new word, or zero if the mutex is free. It writes even if the bit seems to be set,
 * since a load could be from before a plain store that has wiped it out. */
static unsigned mark_if_held(struct adaptive_mutex *mutex, unsigned bit)
{
    unsigned word = atomic_load(&mutex->word);

    while (word & MUTEX_HELD)
        if (atomic_compare_exchange_weak(&mutex->word, &word, word | bit))
            return word | bit;
    return 0;
}

static void sleep_while_held(struct attempt *attempt)
{
    const unsigned word = mark_if_held(attempt->mutex, MUTEX_SLEEPERS);

    if (word == 0)
        return;
    watch_start(attempt->mutex);

    const enum sleep sleep = wait_asleep(&attempt->waiter, &attempt->mutex->word, word);

    attempt->answers_for_sleepers = sleep != CUT_SHORT;
    attempt->woken |= sleep == WOKEN;
}

static bool take_if_unlocked(void *state)
{
    struct adaptive_mutex *mutex = state;
    unsigned unlocked = 0;

    return atomic_load(&mutex->word) == unlocked &&
           atomic_compare_exchange_strong(&mutex->word, &unlocked, MUTEX_HELD);
}

static bool contend(struct attempt *attempt, uint64_t reading)
{
    struct adaptive_mutex *mutex = attempt->mutex;
    uint64_t waiting_since = 0;

    /* A crowd's unlocks are quicker if they are atomic, and only those are counted as uses. */
    if (attempt->waiter.is_among_few)
        watch_keep_on(mutex);
    for (; !spin_for(attempt, reading) && !take_in_turn(attempt); reading = 0) {
        if (deadline_remaining(attempt->waiter.deadline) == 0) {
            if (attempt->answers_for_sleepers)
                futex_wake_one(&mutex->word);
            return take(mutex, MUTEX_HELD);
        }
        if (waiting_since == 0)
            waiting_since = attempt->waiter.spin_began;
        if (!wait_awake(&attempt->waiter))
            sleep_while_held(attempt);
        if (!attempt->woken)
            continue;
        if (take_in_turn(attempt))
            break;
        if (reservation_is_due(mutex, waiting_since))
            mark_if_held(mutex, MUTEX_RESERVED);
    }
    return true;
}

bool adaptive_mutex_wait(struct adaptive_mutex *mutex, const struct deadline *deadline)
{
    /* A thread fresh from a condvar may have taken the signaller's processor. Its spins fare so
     * differently from others that they have a key of their own. */
    struct attempt attempt = {
        .mutex = mutex,
        .waiter = waiter_on(numbered_key(mutex, this_thread()->just_woken), deadline)};
    struct arrival arrival = {mutex, ONE_WORD, take_if_unlocked, &attempt.waiter,
                              .now = wait_give_way(attempt.waiter.key, deadline)};
    const bool taken = restriction_begin_wait(&arrival) || contend(&attempt, arrival.now);

    restriction_end_wait(&attempt.waiter);
    return taken;
}

int adaptive_mutex_wake_one(struct adaptive_mutex *mutex)
{
    futex_wake_one(&mutex->word);
    return 0;
}

int adaptive_mutex_unlock_atomically(struct adaptive_mutex *mutex)
{
    /* A guess. If a waiter has the cache line, a load would make that two transfers. */
    unsigned word = MUTEX_HELD;

    do {
        if (!(word & MUTEX_HELD))
            return 0; /* the program unlocked a mutex that nobody holds */
    } while (!atomic_compare_exchange_weak(&mutex->word, &word, word & MUTEX_RESERVED));
    if (word & MUTEX_SLEEPERS)
        futex_wake_one(&mutex->word);
    sleepers_note_fence(mutex);
    restriction_note_uses(mutex, 1);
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
    .traits.summary =
        "one atomic to lock and a plain store to unlock; waiters back off, then sleep",
    .traits.choose_when = "you have no reason to choose another",
    .traits.source = "lockswap, with ideas from nsync and parking_lot",
    .traits.preference = "running threads",
    .traits.fairness = "after 4 ms a sleeper gets the next turn, if it can run",
    .traits.memory = "none",
    .traits.abandons_waits = true,
    .try_lock = try_lock,
    .lock = lock,
    .unlock = unlock,
};
