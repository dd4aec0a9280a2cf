/* The adaptive rwlock's readers, when they cannot go straight in.
 *
 * glibc lets a reader pass a waiting writer, and programs deadlock without that; but it also lets
 * readers starve the writer. Here a new reader defers to a waiting writer, for a bounded time. If
 * it had to sleep for that, readers then have a respite in which none defers, so that deferring
 * takes a bounded share of their time too.
 *
 * A respite must not starve a writer that glibc would serve, which is as soon as the last reader
 * leaves. So after a long hold, or a long wait, the free lock is promised to the writer.
 *
 * The one exception is asked for by the program: with `writers_first`, readers wait for as long as
 * any writer does. */
#include "algorithms/rwlock/adaptive.h"

#include "algorithms/runtime/bell.h"
#include "algorithms/runtime/crowd.h"
#include "algorithms/runtime/hint.h"
#include "algorithms/rwlock/adaptive_pace.h"

/* About a time slice, so that a holder that was preempted can leave. */
#define LONGEST_DEFERRAL (4 * MILLISECOND)
/* A respite is the readers' sleep, the write included, times that sleep over RESPITE_GROWTH. The
 * factor is LONGEST_FACTOR at most. */
#define RESPITE_GROWTH (MILLISECOND / 16)
#define LONGEST_FACTOR 16
/* Where writers queue and the bias does not pay, readers that slept for each would get little done
 * between sleeps. If they run on instead, most threads soon wait to write, and are woken in turn.
 */
#define RESPITE_FROM_MANY_WRITES (4 * MILLISECOND)
#define LONGEST_RESPITE (RESPITE_FROM_MANY_WRITES + LONGEST_FACTOR * LONGEST_DEFERRAL)
/* A thread that reads less often than this hardly notices the slow path. */
#define LONG_READ (8 * MICROSECOND)
/* A writer that has waited for this long has really fallen asleep. Without a promise it would wake
 * too late after every such hold, and each time cost the holder a system call. */
#define LONG_HOLD (4 * MICROSECOND)
/* A reader that writers have kept out for this long asks for the next turn. */
#define PATIENCE MILLISECOND

struct attempt {
    struct adaptive_rwlock *lock;
    struct waiter waiter;
    uint64_t arrived;
    unsigned rings_heard;
    bool may_defer;
    bool defers_in_a_crowd; /* for as long as it may defer at all */
    bool asked_for_turn;
};

static enum outcome join_readers(struct adaptive_rwlock *lock, bool writers_first)
{
    for (;;) {
        if (adaptive_enter_read(lock, MAY_GIVE_UP))
            return ACQUIRED;

        uint64_t state = adaptive_look(lock);

        if ((state & RW_WRITER) || (writers_first && (state & RW_WAITING)))
            return BUSY;
        if (state & RW_READERS_FULL)
            return OUT_OF_RESOURCES;
        if (adaptive_count_in(lock, state)) {
            adaptive_sample_read(lock);
            return ACQUIRED;
        }
    }
}

/* Nobody holds the lock, so no reader can be in need of a second hold. */
static bool is_promised_to_writer(struct adaptive_rwlock *lock, uint64_t state)
{
    return (state & (RW_TURNS | RW_WRITER | RW_READERS)) == RW_RESERVED &&
           !((state & RW_BIASED) && adaptive_any_slot_holds(lock));
}

enum outcome adaptive_try_read(struct adaptive_rwlock *lock, bool writers_first)
{
    if (adaptive_enter_read(lock, MAY_GIVE_UP))
        return ACQUIRED;
    return is_promised_to_writer(lock, adaptive_look(lock)) ? BUSY
                                                            : join_readers(lock, writers_first);
}

/* A time so old that it has wrapped round does little harm. */

static void note_time(atomic_uint *field, uint64_t time)
{
    hint_put(field, (unsigned)(time / MICROSECOND));
}

static int64_t time_until(unsigned noted, uint64_t now)
{
    return (int32_t)(noted - (unsigned)(now / MICROSECOND)) * (int64_t)MICROSECOND;
}

static bool respite_lasts(unsigned respite_ends, uint64_t now)
{
    int64_t left = time_until(respite_ends, now);

    return left > 0 && left <= (int64_t)LONGEST_RESPITE;
}

static bool in_respite(struct adaptive_rwlock *lock, uint64_t now)
{
    return respite_lasts(hint_get(&lock->respite_ends), now);
}

static uint64_t length_of_sleep(struct adaptive_rwlock *lock, uint64_t now)
{
    int64_t length = -time_until(hint_get(&lock->sleep_began), now);

    return length > 0 ? shorter((uint64_t)length, LONGEST_DEFERRAL) : 0;
}

void adaptive_begin_respite(struct adaptive_rwlock *lock, uint64_t state)
{
    const uint64_t now = clock_now();
    const uint64_t deferral = length_of_sleep(lock, now);
    const bool writes_are_many = !(state & RW_BIASED) && adaptive_writers_in(state) > 1;
    const uint64_t factor = shorter(deferral, LONGEST_FACTOR * RESPITE_GROWTH);
    const uint64_t least = writes_are_many ? RESPITE_FROM_MANY_WRITES : 0;

    if (!in_respite(lock, now))
        note_time(&lock->respite_ends, now + least + deferral * factor / RESPITE_GROWTH);
}

void adaptive_cancel_respite(struct adaptive_rwlock *lock)
{
    hint_put(&lock->respite_ends, 0);
}

void adaptive_end_respite_if_due(struct adaptive_rwlock *lock, uint64_t state)
{
    if (!in_respite(lock, clock_now()))
        atomic_compare_exchange_strong(&lock->state, &state, state | RW_WRITERS_ASK);
}

void adaptive_note_writers_sleep(struct adaptive_rwlock *lock, uint64_t state)
{
    if (!(state & (RW_WRITERS_ASLEEP | RW_READERS_DEFERRING)))
        note_time(&lock->sleep_began, clock_now());
}

uint64_t adaptive_promise_if_due(struct adaptive_rwlock *lock)
{
    return length_of_sleep(lock, clock_now()) >= LONG_HOLD ? RW_RESERVED | RW_WRITERS_ASK : 0;
}

/* Lets readers that defer go on, and opens the fast path to new ones. */
static void ignore_writers(struct adaptive_rwlock *lock)
{
    const uint64_t flags = RW_WRITERS_ASK | RW_RESERVED | RW_READERS_ASLEEP;

    adaptive_wake(lock, atomic_fetch_and(&lock->state, ~flags) & flags);
}

static bool already_reading(struct adaptive_rwlock *lock)
{
    struct thread_record *record = this_thread()->record;

    return *adaptive_tally(lock) != 0 ||
           (record != NULL && atomic_load(adaptive_slot(record, lock)) == lock);
}

/* While writers ask, every read takes the slow path. Once they are ignored, only one read in many
 * looks for the end of the respite, which is too late if that is near or if reads are long. */
static bool asking_is_a_nuisance(const struct attempt *attempt, uint64_t now)
{
    return in_respite(attempt->lock, now + PATIENCE) &&
           uses_come_within(&this_thread()->rwlock_haste, LONG_READ, attempt->arrived);
}

/* For a state with a writer that asks and none that holds. */
static bool defers(struct attempt *attempt, uint64_t state)
{
    struct adaptive_rwlock *lock = attempt->lock;
    const uint64_t now = clock_now();
    const bool is_promised = is_promised_to_writer(lock, state);
    const bool was_in_vain =
        (state & RW_READERS_DEFERRING) && length_of_sleep(lock, now) == LONGEST_DEFERRAL;

    if (was_in_vain) {
        atomic_fetch_add(&adaptive_missed_turns, is_promised);
        adaptive_begin_respite(lock, state);
    }
    if (was_in_vain || (!is_promised && asking_is_a_nuisance(attempt, now))) {
        ignore_writers(lock);
        return false;
    }
    return now - attempt->arrived < LONGEST_DEFERRAL &&
           (is_promised || (attempt->may_defer && !in_respite(lock, now)));
}

/* The readers of a crowded, biased lock seldom look at it until the writers are done. */
static bool listens_for_last_writer(struct attempt *attempt, uint64_t state)
{
    return attempt->defers_in_a_crowd && attempt->may_defer && (state & RW_BIASED) &&
           bell_listen(attempt->lock, &attempt->rings_heard, &attempt->waiter);
}

/* Lets some time pass, unless the state has changed. */
static void wait_once(struct attempt *attempt, uint64_t state, bool is_deferring)
{
    struct adaptive_rwlock *lock = attempt->lock;
    const uint64_t asleep = state | (is_deferring ? RW_READERS_DEFERRING : RW_READERS_BLOCKED);

    if (listens_for_last_writer(attempt, state) || wait_awake(&attempt->waiter))
        return;
    if (is_deferring && state != asleep)
        note_time(&lock->sleep_began, attempt->arrived);
    if (!atomic_compare_exchange_strong(&lock->state, &state, asleep))
        return;
    attempt->waiter.alarm = is_deferring ? attempt->arrived + LONGEST_DEFERRAL : 0;
    if (wait_asleep(&attempt->waiter, high_half(&lock->state), asleep >> 32) == WOKEN)
        attempt->may_defer = false;
}

static void ask_for_turn_if_due(struct attempt *attempt, uint64_t state)
{
    if ((state & RW_READERS_TURN) || attempt->waiter.phase == PHASE_SPINNING ||
        clock_now() - attempt->arrived < PATIENCE)
        return;
    attempt->may_defer = false;
    attempt->asked_for_turn = true;
    atomic_fetch_or(&attempt->lock->state, RW_READERS_TURN);
}

/* Not any reader may end the turn: it could be the last writer, on its way to write again. With no
 * hold, it must wake a writer that stood back. */
static void end_turn(struct adaptive_rwlock *lock, bool has_hold)
{
    const uint64_t flags = RW_READERS_TURN | (has_hold ? 0 : RW_WRITERS_ASLEEP);

    adaptive_wake(lock, atomic_fetch_and(&lock->state, ~flags) & flags);
}

/* Whether a writer has come since the reader saw this state. It then thinks again before it passes,
 * since one counted reader holds up all the writers of a crowd. */
static bool has_just_been_asked(const struct attempt *attempt, uint64_t state)
{
    return attempt->defers_in_a_crowd && attempt->may_defer &&
           (hint_get(&attempt->lock->state) & ~state & RW_WRITERS_ASK);
}

/* Their spins fare differently from the writers', so they have a key of their own. */
static const void *readers_spin_key(const struct adaptive_rwlock *lock)
{
    return numbered_key(lock, 2);
}

static bool enter(void *lock)
{
    return adaptive_enter_read(lock, MAY_GIVE_UP);
}

/* All that comes before the loop. It looks at a biased lock only once, since each look may hold up
 * a writer. Returns whether it has taken the lock. */
static bool approach(struct attempt *attempt)
{
    struct adaptive_rwlock *lock = attempt->lock;
    struct waiter *waiter = &attempt->waiter;
    const bool was_crowded = crowd_has_formed(lock);

    if (was_crowded)
        attempt->rings_heard = bell_rings(lock);

    const uint64_t state = atomic_load(&lock->state);
    const unsigned respite_ends = hint_get(&lock->respite_ends);
    struct arrival arrival = {lock, adaptive_traffic(state), enter, waiter, .only_reads = true};

    if (attempt->may_defer && (state & RW_WRITER))
        arrival.now = wait_give_way(waiter->key, waiter->deadline);
    if (attempt->may_defer && restriction_begin_wait(&arrival))
        return true;
    /* One counted reader slows a whole crowd, so this one does not wait for its first sample. */
    if (was_crowded && arrival.traffic == PARALLEL_READERS)
        thread_record();
    attempt->arrived = clock_unless_read(arrival.now);
    attempt->defers_in_a_crowd =
        waiter->is_among_few && !respite_lasts(respite_ends, attempt->arrived);
    adaptive_pace_reader(lock, arrival.traffic, waiter, attempt->arrived);
    if (attempt->may_defer && waiter->pause != 0) /* even if it only met another reader */
        wait_patiently(waiter);
    if (state & (RW_WRITER | RW_WRITERS_ASK))
        listens_for_last_writer(attempt, state);
    return false;
}

enum outcome adaptive_wait_to_read(struct adaptive_rwlock *lock, bool writers_first,
                                   const struct deadline *deadline)
{
    struct attempt attempt = {lock, waiter_on(readers_spin_key(lock), deadline),
                              .may_defer = !already_reading(lock)};
    enum outcome outcome = BUSY;

    if (approach(&attempt))
        return ACQUIRED;
    while (outcome == BUSY && deadline_remaining(deadline) > 0) {
        const uint64_t state = adaptive_look(lock);

        if (writers_first && (state & (RW_WRITER | RW_WAITING))) {
            wait_once(&attempt, state, false);
        } else if (state & RW_WRITER) {
            ask_for_turn_if_due(&attempt, state);
            wait_once(&attempt, state, false);
        } else if (!writers_first && (state & RW_WRITERS_ASK) && defers(&attempt, state)) {
            wait_once(&attempt, state, true);
        } else if (adaptive_enter_read(lock, resolve_of(deadline))) {
            outcome = ACQUIRED;
        } else if (!has_just_been_asked(&attempt, state)) {
            outcome = join_readers(lock, writers_first);
        }
    }
    if (outcome == BUSY) /* deferring is no reason to time out */
        outcome = join_readers(lock, writers_first);
    if (attempt.asked_for_turn)
        end_turn(lock, outcome == ACQUIRED);
    restriction_end_wait(&attempt.waiter);
    haste_restart(&this_thread()->rwlock_haste, later(attempt.arrived, attempt.waiter.spun_until));
    return outcome;
}
