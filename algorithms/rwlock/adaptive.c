/* The adaptive rwlock under contention: who waits for whom.
 *
 * glibc lets a reader pass a waiting writer, and programs deadlock without that; but it also lets
 * readers starve the writer. Here each side stands back for the other, and only ever for a bounded
 * time, so no progress depends on a thread that does not hold the lock. The one exception is asked
 * for by the program: with `writers_first`, readers wait for as long as any writer does. */
#include "algorithms/rwlock/adaptive.h"

#include "algorithms/runtime/fork.h"
#include "algorithms/runtime/turnstile.h"

/* Milliseconds. New readers defer for the first of these after a writer begins to wait: about a
 * time slice, so that a preempted reader can leave. See deferral_ends() for the second. */
#define FIRST_DEFERRAL 4
#define LONGEST_DEFERRAL_CYCLE 512
/* A thread that writers have kept out for this long asks for the next turn. */
#define PATIENCE MILLISECOND
/* How long writers keep a free lock for that reader: enough for it to be woken and scheduled. */
#define READERS_TURN_TIME (2 * MILLISECOND)

_Static_assert(sizeof(struct adaptive_rwlock) <= RWLOCK_STATE_SIZE, "fits in pthread_rwlock_t");

static uint64_t current_epoch(void)
{
    return (uint64_t)fork_epoch() << RW_EPOCH_SHIFT & RW_EPOCH;
}

/* Reads the state, having dropped from it any waiting writers that a fork left behind. */
static uint64_t look(struct adaptive_rwlock *lock)
{
    uint64_t state = atomic_load(&lock->state);

    while ((state & RW_WAITING) && (state & RW_EPOCH) != current_epoch())
        if (atomic_compare_exchange_weak(&lock->state, &state, state & ~RW_WAITING))
            state &= ~RW_WAITING;
    return state;
}

/* Readers */

enum outcome adaptive_try_read(struct adaptive_rwlock *lock, bool writers_first)
{
    for (;;) {
        if (adaptive_enter_read(lock))
            return ACQUIRED;

        uint64_t state = look(lock);

        if ((state & RW_WRITER) || (writers_first && (state & RW_WAITING)))
            return BUSY;
        if (state & RW_READERS_FULL)
            return OUT_OF_RESOURCES;
        if (adaptive_count_in(lock, state))
            return ACQUIRED;
    }
}

static bool already_reading(struct adaptive_rwlock *lock)
{
    struct thread_record *record = this_thread()->record;

    return *adaptive_tally(lock) != 0 ||
           (record != NULL && atomic_load(adaptive_slot(record, lock)) == lock);
}

/* Until when a new reader defers. If the first deferral did not let the writer in, some hold is
 * long, or is waiting for these very readers. They then defer in the first quarter of each cycle,
 * and the cycles double: long holds drain in the end, and readers keep most of their time. */
static uint64_t deferral_ends(struct adaptive_rwlock *lock, uint64_t now)
{
    unsigned since = atomic_load(&lock->waiting_since);
    unsigned waited = (unsigned)(now / MILLISECOND) - since;
    unsigned cycle = FIRST_DEFERRAL;

    if (since == 0 || waited > INT32_MAX) /* another reader may have read the clock after us */
        waited = 0;
    while (cycle < LONGEST_DEFERRAL_CYCLE && 2 * cycle <= waited)
        cycle *= 2;

    unsigned window = waited < FIRST_DEFERRAL ? FIRST_DEFERRAL : cycle / 4;

    return waited % cycle < window ? now + (window - waited % cycle) * MILLISECOND : now;
}

/* The first reader to give up on the writers dates their wait, so that they need no clock. It may
 * itself have waited far longer, for earlier writers. */
static enum outcome stop_deferring(struct adaptive_rwlock *lock, uint64_t arrived, uint64_t now)
{
    uint64_t since = now - shorter(now - arrived, FIRST_DEFERRAL * MILLISECOND);
    unsigned undated = 0;

    if (atomic_load(&lock->waiting_since) == undated)
        atomic_compare_exchange_strong(&lock->waiting_since, &undated,
                                       (unsigned)(since / MILLISECOND));
    return adaptive_try_read(lock, false);
}

/* So many writers wait that they cannot all be running, and no spin will outlast their turns. */
static bool writers_crowd(uint64_t state)
{
    return (state & RW_WAITING) >= wait_processors() * RW_ONE_WAITING;
}

enum outcome adaptive_wait_to_read(struct adaptive_rwlock *lock, bool writers_first,
                                   const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(readers_key(lock), deadline);
    const uint64_t arrived = clock_now();
    uint64_t defers_until = already_reading(lock) ? arrived : 0;
    enum outcome outcome = BUSY;
    enum passage passage = BEFORE_TURNSTILE;
    bool asked_for_turn = false;

    waiter.backs_off = true;
    waiter.expects_to_sleep = key_has_sleepers(waiter.key);
    do {
        uint64_t state = look(lock);
        uint64_t now = clock_now();

        waiter.alarm = 0;
        waiter.expects_to_sleep |= writers_crowd(state);
        if (writers_first || !(state & (RW_WRITER | RW_WAITING))) {
            outcome = adaptive_try_read(lock, writers_first);
        } else if (!(state & RW_WRITER)) {
            if (defers_until == 0)
                defers_until = deferral_ends(lock, now);
            if (now < defers_until)
                waiter.alarm = defers_until;
            else
                outcome = stop_deferring(lock, arrived, now);
        } else if (now - arrived > PATIENCE) {
            defers_until = now;
            asked_for_turn = true;
            if (!(state & RW_READERS_TURN))
                atomic_fetch_or(&lock->state, RW_READERS_TURN);
        }
    } while (outcome == BUSY && wait_by_turnstile(&waiter, &passage));
    leave_turnstile(&waiter, &passage);

    /* Not any reader may end the turn: it could be the last writer, on its way to write again. */
    if (asked_for_turn) {
        atomic_fetch_and(&lock->state, ~RW_READERS_TURN);
        wake(writers_key(lock));
    }
    /* Deferring is no reason to time out. */
    return outcome != BUSY ? outcome : adaptive_try_read(lock, writers_first);
}

/* Writers */

static void restart_deferral(struct adaptive_rwlock *lock)
{
    /* Relaxed: a hint, published by the update of `state` that follows. */
    atomic_store_explicit(&lock->waiting_since, 0, memory_order_relaxed);
}

/* Closes the slots to new readers. They stay closed until this writer is counted out again. */
static void start_waiting(struct adaptive_rwlock *lock)
{
    uint64_t state;

    do {
        state = look(lock);
        if (!(state & RW_WAITING))
            restart_deferral(lock);
    } while (!atomic_compare_exchange_weak(
        &lock->state, &state, ((state & ~RW_EPOCH) | current_epoch()) + RW_ONE_WAITING));
}

static void stop_waiting(struct adaptive_rwlock *lock)
{
    atomic_fetch_sub(&lock->state, RW_ONE_WAITING);
    wake(readers_key(lock));
}

/* Turns a waiting writer into the holder, unless there is a hold or one of the `obstacles`. */
static bool claim(struct adaptive_rwlock *lock, uint64_t obstacles)
{
    for (;;) {
        uint64_t state = atomic_load(&lock->state);

        if (state & (RW_WRITER | RW_READERS | obstacles))
            return false;
        if (state & RW_UNFENCED) {
            fence_heavy(); /* pairs with the light fence in adaptive_enter_read() */
            atomic_fetch_and(&lock->state, ~RW_UNFENCED);
            continue;
        }
        if ((state & RW_BIASED) && adaptive_any_slot_holds(lock))
            return false;
        if (atomic_compare_exchange_strong(&lock->state, &state,
                                           ((state & ~RW_TURNS) - RW_ONE_WAITING) | RW_WRITER)) {
            if ((state & RW_WAITING) != RW_ONE_WAITING)
                restart_deferral(lock);
            return true;
        }
    }
}

static bool claim_or_stop_waiting(struct adaptive_rwlock *lock)
{
    if (claim(lock, 0))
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
    uint64_t state = atomic_load(&lock->state);

    if ((state & (RW_WRITER | RW_READERS | RW_READERS_TURN)) ||
        ((state & RW_BIASED) && adaptive_any_slot_holds(lock)))
        return false;
    start_waiting(lock);
    return claim_or_stop_waiting(lock);
}

/* While the lock is not biased a writer first spins unannounced, which costs the holders nothing.
 */
static bool barge(struct adaptive_rwlock *lock, struct waiter *waiter)
{
    while (!(atomic_load(&lock->state) & RW_BIASED) && wait_briefly(waiter))
        if (adaptive_enter_write(lock))
            return true;
    return false;
}

/* Like claim(), but leaves a free lock to a long-waiting reader until the waiter's alarm. */
static bool claim_in_turn(struct adaptive_rwlock *lock, struct waiter *waiter, uint64_t obstacles)
{
    bool turn_is_over = waiter->alarm != 0 && clock_now() >= waiter->alarm;

    if (claim(lock, obstacles | (turn_is_over ? 0 : RW_READERS_TURN)))
        return true;
    if ((atomic_load(&lock->state) & (RW_READERS_TURN | RW_WRITER | RW_READERS)) != RW_READERS_TURN)
        waiter->alarm = 0; /* there is or was a hold, and its release wakes us */
    else if (waiter->alarm == 0 || turn_is_over)
        waiter->alarm = clock_now() + READERS_TURN_TIME;
    return false;
}

static void ask_for_turn_if_due(struct adaptive_rwlock *lock, uint64_t *at_front_since)
{
    if (*at_front_since == 0)
        *at_front_since = clock_now();
    else if (clock_now() - *at_front_since > PATIENCE &&
             (atomic_load(&lock->state) & (RW_WRITER | RW_WRITERS_TURN)) == RW_WRITER)
        atomic_fetch_or(&lock->state, RW_WRITERS_TURN);
}

bool adaptive_wait_to_write(struct adaptive_rwlock *lock, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(writers_key(lock), deadline);
    struct place place = {0};
    uint64_t at_front_since = 0;
    bool taken;

    waiter.backs_off = true;
    if (barge(lock, &waiter))
        return true;

    /* From here on readers are waiting for us, so look often. */
    start_waiting(lock);
    waiter = waiter_on(writers_key(lock), deadline);
    do {
        taken = claim_in_turn(lock, &waiter, place_leads(&place) ? 0 : RW_WRITERS_TURN);
        if (!taken && place.at_front)
            ask_for_turn_if_due(lock, &at_front_since);
    } while (!taken && (wait_briefly(&waiter) || wait_in_line(&waiter, &lock->line, &place)));

    if (taken ? place_leads(&place) : place.at_front)
        latch_release(&lock->line);
    return taken || claim_or_stop_waiting(lock);
}

/* The exported calls reach the functions above directly, so as to pass the lock's kind. */

static enum outcome try_read(void *state, void **token)
{
    (void)token;
    return adaptive_try_read(state, false);
}

static enum outcome read_lock(void *state, void **token, const struct deadline *deadline)
{
    (void)token;
    return adaptive_enter_read(state) ? ACQUIRED : adaptive_wait_to_read(state, false, deadline);
}

static void read_unlock(void *state, void *token)
{
    (void)token;
    adaptive_read_unlock(state);
}

static enum outcome try_write(void *state)
{
    return acquired_if(adaptive_try_write(state));
}

static enum outcome write_lock(void *state, const struct deadline *deadline)
{
    return acquired_if(adaptive_enter_write(state) || adaptive_wait_to_write(state, deadline));
}

static void write_unlock(void *state)
{
    adaptive_write_unlock(state);
}

static enum outcome downgrade(void *state, void **token)
{
    struct adaptive_rwlock *lock = state;

    (void)token;
    adaptive_note_write(lock);
    atomic_fetch_add(&lock->state, RW_ONE_READER - RW_WRITER);
    ++*adaptive_tally(lock);
    wake(readers_key(lock));
    return ACQUIRED;
}

const struct rwlock_backend adaptive_rwlock_backend = {
    .traits.name = "adaptive",
    .traits.summary = "counts readers in the lock, or in per-thread slots while writes are rare",
    .traits.choose_when = "you have no reason to choose another",
    .traits.source = "lockswap, with ideas from BRAVO",
    .traits.preference = "readers, after deferring to a waiting writer for a bounded time",
    .traits.fairness = "readers and writers take turns once either has waited for milliseconds",
    .traits.memory = "none a lock; 2 KiB for each thread that reads much",
    .traits.abandons_waits = true,
    .new_reader_passes_writer = true,
    .honours_writer_kind = true,
    .foreign_read_unlock = true,
    .try_read = try_read,
    .read_lock = read_lock,
    .read_unlock = read_unlock,
    .try_write = try_write,
    .write_lock = write_lock,
    .write_unlock = write_unlock,
    .downgrade = downgrade,
};
