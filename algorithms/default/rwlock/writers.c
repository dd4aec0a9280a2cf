/* The default rwlock's writers, when they cannot go straight in.
 *
 * A writer counts itself as waiting, which closes the slots. It waits first for them to empty, and
 * then for the holds that the state shows. Among themselves, writers are like the waiters of the
 * default mutex: a release wakes one, and running ones may barge. */
#include "algorithms/default/rwlock/rwlock.h"

/* These mean nothing once no writer waits. */
#define FLAGS_OF_WRITERS (RW_WRITERS_TURN | RW_WRITERS_ASLEEP)

struct attempt {
    struct adaptive_rwlock *lock;
    struct waiter waiter;
    struct waiter for_slots;
    bool has_slept; /* and so is counted in `sleeping_writers` */
    bool woken;     /* its last sleep used up a wake-up, so it answers for the other sleepers */
};

_Atomic uint64_t adaptive_backstops;

bool adaptive_keeps_turn(struct waiter *waiter)
{
    const uint64_t now = clock_now();

    if (waiter->alarm == 0)
        waiter->alarm = now + BACKSTOP;
    if (now < waiter->alarm)
        return true;
    atomic_fetch_add(&adaptive_backstops, 1);
    return false;
}

uint64_t adaptive_look(struct adaptive_rwlock *lock)
{
    const uint64_t of_waiters = RW_WAITING | FLAGS_OF_WRITERS | RW_READERS_TURN;
    uint64_t state = atomic_load(&lock->state);

    while ((state & of_waiters) && state != adaptive_in_this_epoch(state))
        if (atomic_compare_exchange_weak(&lock->state, &state, state & ~of_waiters))
            state &= ~of_waiters;
    return state;
}

/* Closes the slots to new readers. They stay closed until this writer is counted out again. */
static void start_waiting(struct adaptive_rwlock *lock)
{
    uint64_t state;

    do
        state = adaptive_look(lock);
    while (!atomic_compare_exchange_weak(
        &lock->state, &state, (adaptive_in_this_epoch(state) | RW_WRITERS_TURN) + RW_ONE_WAITING));
    if (state & RW_UNFENCED) {
        fence_heavy(); /* pairs with the light fence in adaptive_enter_read() */
        atomic_fetch_and(&lock->state, ~RW_UNFENCED);
    }
}

static uint64_t counted_out(uint64_t state)
{
    state -= RW_ONE_WAITING;
    return state & RW_WAITING ? state : state & ~FLAGS_OF_WRITERS;
}

static void stop_waiting(struct adaptive_rwlock *lock)
{
    uint64_t state = atomic_load(&lock->state);
    uint64_t next;

    do {
        next = counted_out(state);
        if (!(next & (RW_WAITING | RW_WRITER)))
            next &= ~RW_READERS_ASLEEP;
    } while (!atomic_compare_exchange_weak(&lock->state, &state, next));
    adaptive_wake(lock, state & ~next & RW_READERS_ASLEEP);
}

/* Turns a waiting writer into the holder, unless there is a hold or one of the `obstacles`. */
static bool claim(struct adaptive_rwlock *lock, uint64_t obstacles, bool answers_for_sleepers)
{
    const uint64_t flags =
        RW_WRITER | RW_WRITERS_TURN | (answers_for_sleepers ? RW_WRITERS_ASLEEP : 0);
    uint64_t state = atomic_load(&lock->state);

    while (!(state & (RW_WRITER | RW_READERS | obstacles)) && !adaptive_slots_hold(lock, state))
        if (atomic_compare_exchange_strong(&lock->state, &state, counted_out(state | flags)))
            return true;
    return false;
}

static bool claim_or_stop_waiting(struct adaptive_rwlock *lock)
{
    if (claim(lock, 0, false))
        return true;
    stop_waiting(lock);
    return false;
}

bool adaptive_try_write(struct adaptive_rwlock *lock)
{
    if (adaptive_enter_write(lock))
        return true;

    /* A try that is bound to fail should disturb no reader. As in glibc, it also fails when a
     * waiting reader is about to have the lock. */
    const uint64_t state = adaptive_look(lock);

    if ((state & (RW_WRITER | RW_READERS | RW_READERS_TURN)) || adaptive_slots_hold(lock, state))
        return false;
    start_waiting(lock);
    return claim_or_stop_waiting(lock);
}

/* Returns at once if the lock may have become free. Under a policy of never sleeping it only says
 * that it sleeps, which gets it its turn. */
static void sleep_once(struct attempt *attempt, uint64_t state)
{
    struct adaptive_rwlock *lock = attempt->lock;
    const uint64_t asleep = state | RW_WRITERS_ASLEEP;

    if (!attempt->has_slept)
        hint_add(&lock->sleeping_writers, 1);
    attempt->has_slept = true;
    if (adaptive_slots_hold(lock, state)) {
        if (attempt->woken) /* the others must wait for the slots too, in case we are stopped */
            futex_wake_one(high_half(&lock->state));
        attempt->woken = false;
        wait_more(&attempt->for_slots);
    } else if ((state & (RW_WRITER | RW_READERS | RW_READERS_TURN)) &&
               (state == asleep || atomic_compare_exchange_strong(&lock->state, &state, asleep))) {
        attempt->woken =
            !wait_awake(&attempt->waiter) &&
            wait_asleep(&attempt->waiter, high_half(&lock->state), asleep >> 32) == WOKEN;
    }
}

static void wait_once(struct attempt *attempt)
{
    struct adaptive_rwlock *lock = attempt->lock;
    struct waiter *waiter = &attempt->waiter;
    const uint64_t state = atomic_load(&lock->state);

    if ((state & (RW_WRITER | RW_READERS | RW_READERS_TURN)) != RW_READERS_TURN) {
        waiter->alarm = 0;
    } else if (!adaptive_keeps_turn(waiter)) {
        waiter->alarm = 0;
        atomic_fetch_and(&lock->state, ~RW_READERS_TURN);
        return;
    }
    waiter->key = adaptive_account(writers_key(lock), state);
    waiter->expects_to_sleep = hint_get(&lock->sleeping_writers) > attempt->has_slept;
    if (!wait_briefly(waiter))
        sleep_once(attempt, state);
}

/* For a writer that is counted as waiting. */
static NEVER_INLINE bool contend(struct adaptive_rwlock *lock, const struct deadline *deadline)
{
    struct attempt attempt = {.lock = lock,
                              .waiter = waiter_on(NULL, deadline),
                              .for_slots = waiter_on(slots_key(lock), deadline)};
    bool taken = false;

    attempt.for_slots.expects_to_sleep = true;
    while (!taken && deadline_remaining(deadline) > 0) {
        wait_once(&attempt);
        taken = claim(lock, RW_READERS_TURN, attempt.woken);
    }
    if (attempt.has_slept)
        hint_add(&lock->sleeping_writers, -1);
    if (!taken && attempt.woken)
        futex_wake_one(high_half(&lock->state));
    return taken || claim_or_stop_waiting(lock);
}

static NEVER_INLINE bool enter_after_first_pause(struct adaptive_rwlock *lock)
{
    const uint64_t now = clock_now();

    thread_note_wait(now);
    pause_until(now, now + FIRST_PAUSE);
    return adaptive_enter_write(lock);
}

/* Every write to a biased lock comes this way. One that need not wait must be quick. */
bool adaptive_wait_to_write(struct adaptive_rwlock *lock, const struct deadline *deadline)
{
    if (!(hint_get(&lock->state) & (RW_BIASED | RW_WAITING)) && enter_after_first_pause(lock))
        return true;
    start_waiting(lock);
    return claim(lock, RW_READERS_TURN, false) || contend(lock, deadline);
}

/* The turn stays with the writers only while they are all awake. Otherwise every write would stop
 * the readers for as long as the next writer takes to wake up, which on glibc it does not. */
int adaptive_release_write(struct adaptive_rwlock *lock)
{
    const uint64_t flags = RW_WRITER | RW_READERS_ASLEEP | RW_WRITERS_ASLEEP |
                           (hint_get(&lock->sleeping_writers) != 0 ? RW_WRITERS_TURN : 0);

    adaptive_note_write(lock);
    adaptive_wake(lock, atomic_fetch_and(&lock->state, ~flags));
    return 0;
}
