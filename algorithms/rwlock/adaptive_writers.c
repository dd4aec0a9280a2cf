/* The adaptive rwlock's writers, when they cannot go straight in.
 *
 * A writer counts itself as waiting, which closes the slots. It waits first for them to empty,
 * unless another writer shows that they have, and then for the holds that the state shows. Among
 * themselves, writers are like the waiters of the adaptive mutex: a release wakes one, and running
 * ones may barge. */
#include "algorithms/rwlock/adaptive.h"

#include "algorithms/runtime/bell.h"
#include "algorithms/runtime/crowd.h"
#include "algorithms/runtime/fork.h"
#include "algorithms/runtime/hint.h"
#include "algorithms/runtime/reservation.h"
#include "algorithms/rwlock/adaptive_pace.h"

/* How long writers keep a free lock for a reader that has asked. The reader has been woken, so this
 * runs out only if it cannot run. */
#define READERS_TURN_TIME MILLISECOND

/* These mean nothing once no writer waits. */
#define FLAGS_OF_WAITERS (RW_WRITERS_ASK | RW_WRITERS_ASLEEP | RW_RESERVED)

struct attempt {
    struct adaptive_rwlock *lock;
    struct waiter waiter;
    struct waiter for_slots;
    bool woken; /* its last sleep used up a wake-up, so it answers for the other sleepers */
    /* It has seen another writer hold the lock while it was counted as waiting. No slot held the
     * lock then, and the slots have been closed ever since. */
    bool slots_are_empty;
    uint64_t respecting_since;
};

_Atomic uint64_t adaptive_missed_turns;

static uint64_t current_epoch(void)
{
    return (uint64_t)fork_epoch() << RW_EPOCH_SHIFT & RW_EPOCH;
}

uint64_t adaptive_look(struct adaptive_rwlock *lock)
{
    const uint64_t stale = RW_WAITING | FLAGS_OF_WAITERS;
    uint64_t state = atomic_load(&lock->state);

    while ((state & RW_WAITING) && (state & RW_EPOCH) != current_epoch())
        if (atomic_compare_exchange_weak(&lock->state, &state, state & ~stale))
            state &= ~stale;
    return state;
}

/* Closes the slots to new readers. They stay closed until this writer is counted out again. Returns
 * the state that it replaced. */
static uint64_t start_waiting(struct adaptive_rwlock *lock)
{
    uint64_t state;

    do
        state = adaptive_look(lock);
    while (!atomic_compare_exchange_weak(&lock->state, &state,
                                         ((state & ~RW_EPOCH) | current_epoch() | RW_WRITERS_ASK) +
                                             RW_ONE_WAITING));
    if (state & RW_UNFENCED) {
        fence_heavy(); /* pairs with the light fence in adaptive_enter_read() */
        atomic_fetch_and(&lock->state, ~RW_UNFENCED);
    }
    return state;
}

static uint64_t counted_out(uint64_t state)
{
    state -= RW_ONE_WAITING;
    return state & RW_WAITING ? state : state & ~FLAGS_OF_WAITERS;
}

static void stop_waiting(struct adaptive_rwlock *lock)
{
    uint64_t state = atomic_load(&lock->state);
    uint64_t next;

    if ((state & (RW_READERS_DEFERRING | RW_WRITER)) == RW_READERS_DEFERRING)
        adaptive_begin_respite(lock, state);
    do {
        next = counted_out(state);
        if (!(next & (RW_WAITING | RW_WRITER)))
            next &= ~RW_READERS_ASLEEP;
    } while (!atomic_compare_exchange_weak(&lock->state, &state, next));
    adaptive_wake(lock, state & ~next & RW_READERS_ASLEEP);
}

static bool slots_hold(struct adaptive_rwlock *lock, uint64_t state)
{
    return (state & (RW_BIASED | RW_WRITER)) == RW_BIASED && adaptive_any_slot_holds(lock);
}

/* Turns a waiting writer into the holder, unless there is a hold or one of the `obstacles`. The
 * attempt may be null. */
static bool claim(struct adaptive_rwlock *lock, uint64_t obstacles, const struct attempt *attempt)
{
    const bool must_scan = attempt == NULL || !attempt->slots_are_empty;
    const uint64_t sleepers = attempt != NULL && attempt->woken ? RW_WRITERS_ASLEEP : 0;
    uint64_t state = atomic_load(&lock->state);

    while (!(state & (RW_WRITER | RW_READERS | obstacles)) &&
           !(must_scan && slots_hold(lock, state))) {
        uint64_t next = (state & ~RW_TURNS) | RW_WRITER | sleepers;

        if (atomic_compare_exchange_strong(&lock->state, &state, counted_out(next)))
            return true;
    }
    return false;
}

static bool claim_or_stop_waiting(struct adaptive_rwlock *lock)
{
    if (claim(lock, 0, NULL))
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

    if ((state & (RW_WRITER | RW_READERS | RW_READERS_TURN)) || slots_hold(lock, state))
        return false;
    start_waiting(lock);
    return claim_or_stop_waiting(lock);
}

static bool may_barge(uint64_t state)
{
    return !(state & (RW_BIASED | RW_TURNS));
}

/* One of a few waiters will probably win, and a look would cost it one more transfer. */
static bool barge_without_looking(struct adaptive_rwlock *lock, struct waiter *waiter)
{
    for (uint64_t state = hint_get(&lock->state); may_barge(state) && wait_patiently(waiter);) {
        state &= ~(RW_WRITER | RW_READERS);
        if (adaptive_write_in(lock, &state))
            return true;
    }
    return false;
}

static bool barge_on_sight(struct adaptive_rwlock *lock, struct waiter *waiter)
{
    while (may_barge(atomic_load(&lock->state)) && wait_patiently(waiter))
        if (adaptive_enter_write(lock))
            return true;
    return false;
}

/* While the lock is not biased, a writer that is hurried or in a crowd first spins unannounced,
 * which costs the holders nothing. For others a quick write is better: the thread may read next,
 * and can do that beside the other readers. */
static bool barge(struct adaptive_rwlock *lock, struct waiter *waiter, uint64_t reading)
{
    if (!may_barge(atomic_load(&lock->state)))
        return false;

    const bool is_hurried = adaptive_is_hurried(clock_unless_read(reading));

    waiter->backs_off = true;

    const bool taken = is_hurried ? barge_on_sight(lock, waiter)
                                  : waiter->is_among_few && barge_without_looking(lock, waiter);

    waiter->backs_off = false; /* from here on readers are waiting for us, so look often */
    return taken;
}

/* For a state in which this writer is counted as waiting, or the one that its counting replaced. */
static void note_state(struct attempt *attempt, uint64_t state)
{
    attempt->slots_are_empty |= (state & RW_WRITER) != 0;
}

/* Like claim(), but leaves a free lock for a while to those whose turn it is. */
static bool claim_in_turn(struct attempt *attempt)
{
    struct adaptive_rwlock *lock = attempt->lock;
    uint64_t *alarm = &attempt->waiter.alarm;
    uint64_t shown;

    do
        shown = atomic_load(&lock->state) & (RW_TURNS | RW_WRITER | RW_READERS);
    while (shown == RW_RESERVED && !attempt->woken &&
           reservation_is_respected(&attempt->respecting_since));
    note_state(attempt, shown);

    if ((shown & ~RW_RESERVED) != RW_READERS_TURN) {
        *alarm = 0;
    } else if (*alarm == 0) {
        *alarm = clock_now() + READERS_TURN_TIME;
    } else if (clock_now() >= *alarm) {
        atomic_fetch_add(&adaptive_missed_turns, 1);
        atomic_fetch_and(&lock->state, ~RW_READERS_TURN);
        *alarm = 0;
    }
    return !(shown & (RW_WRITER | RW_READERS)) && claim(lock, RW_READERS_TURN, attempt);
}

/* Lets some time pass, unless the lock may have become free. */
static void wait_once(struct attempt *attempt)
{
    struct adaptive_rwlock *lock = attempt->lock;

    if (wait_awake(&attempt->waiter))
        return;

    uint64_t state = atomic_load(&lock->state);
    const uint64_t asleep = state | RW_WRITERS_ASLEEP;

    if (slots_hold(lock, state)) {
        if (attempt->woken) /* the others must wait for the slots too, in case we are stopped */
            futex_wake_one(low_half(&lock->state));
        attempt->woken = false;
        wait_more(&attempt->for_slots);
    } else if ((state & (RW_WRITER | RW_READERS)) ||
               ((state & RW_READERS_TURN) && attempt->waiter.alarm != 0)) {
        adaptive_note_writers_sleep(lock, state);
        if (state == asleep || atomic_compare_exchange_strong(&lock->state, &state, asleep))
            attempt->woken =
                wait_asleep(&attempt->waiter, low_half(&lock->state), (unsigned)asleep) == WOKEN;
    }
}

/* For a writer that has been woken, only to find the lock taken again. */
static void ask_again(struct adaptive_rwlock *lock, uint64_t waiting_since)
{
    const uint64_t state = atomic_load(&lock->state);

    if (reservation_is_due(lock, waiting_since))
        atomic_fetch_or(&lock->state, RW_RESERVED | RW_WRITERS_ASK);
    else if (!(state & RW_WRITERS_ASK))
        adaptive_end_respite_if_due(lock, state);
}

/* For a writer that is counted as waiting. */
static bool contend(struct attempt *attempt)
{
    struct adaptive_rwlock *lock = attempt->lock;
    uint64_t waiting_since = 0;

    attempt->for_slots.expects_to_sleep = true;
    while (!claim_in_turn(attempt)) {
        if (deadline_remaining(attempt->waiter.deadline) == 0) {
            if (attempt->woken)
                futex_wake_one(low_half(&lock->state));
            return claim_or_stop_waiting(lock);
        }
        if (attempt->woken && attempt->waiter.phase == PHASE_FRESH)
            ask_again(lock, waiting_since);
        wait_once(attempt);
        if (waiting_since == 0)
            waiting_since = attempt->waiter.spin_began;
    }
    return true;
}

static bool enter(void *lock)
{
    return adaptive_enter_write(lock);
}

static void pause_once(struct waiter *waiter, uint64_t length)
{
    if (length == 0)
        return;
    waiter->pause = length;
    wait_briefly(waiter);
    waiter->pause = 0;
}

/* Either takes the lock, or counts this writer as waiting and returns false. */
static bool approach(struct attempt *attempt)
{
    struct adaptive_rwlock *lock = attempt->lock;
    struct waiter *waiter = &attempt->waiter;
    const uint64_t state = hint_get(&lock->state);
    struct arrival arrival = {lock, adaptive_traffic(state), enter, waiter, .only_reads = false};

    if (state & (RW_WRITER | RW_READERS))
        arrival.now = wait_give_way(waiter->key, waiter->deadline);
    if (restriction_begin_wait(&arrival) || barge(lock, waiter, arrival.now))
        return true;

    const uint64_t found = start_waiting(lock);

    note_state(attempt, found);
    if (waiter->is_among_few)
        pause_once(waiter, adaptive_pause_for_writers(found));
    return false;
}

static NEVER_INLINE bool wait_for(struct adaptive_rwlock *lock, const struct deadline *deadline,
                                  bool is_counted)
{
    struct attempt attempt = {.lock = lock,
                              .waiter = waiter_on(writers_key(lock), deadline),
                              .for_slots = waiter_on(slots_key(lock), deadline)};
    const bool taken = (!is_counted && approach(&attempt)) || contend(&attempt);

    restriction_end_wait(&attempt.waiter);
    if (attempt.waiter.spun_until != 0)
        haste_restart(&this_thread()->rwlock_haste, attempt.waiter.spun_until);
    return taken;
}

/* Every write to a biased lock comes this way. One that need not wait must be quick, and must not
 * read the clock, which seccomp's strict mode forbids. */
bool adaptive_wait_to_write(struct adaptive_rwlock *lock, const struct deadline *deadline)
{
    const uint64_t others = RW_WRITER | RW_READERS | RW_WAITING | RW_TURNS;

    if ((hint_get(&lock->state) & (RW_BIASED | others)) != RW_BIASED)
        return wait_for(lock, deadline, false);
    start_waiting(lock);
    return claim(lock, RW_TURNS, NULL) || wait_for(lock, deadline, true);
}

void adaptive_finish_write(struct adaptive_rwlock *lock)
{
    const uint64_t state = hint_get(&lock->state);

    if (state & RW_READERS_DEFERRING)
        adaptive_begin_respite(lock, state);
    if (hint_get(&lock->credit) != 0)
        adaptive_note_write(lock);
}

int adaptive_release_write(struct adaptive_rwlock *lock)
{
    const uint64_t flags = RW_WRITER | RW_READERS_ASLEEP | RW_WRITERS_ASLEEP;

    adaptive_finish_write(lock);

    const uint64_t state = atomic_fetch_and(&lock->state, ~flags);

    if ((state & (RW_BIASED | RW_WRITERS_ASK)) == RW_BIASED && crowd_has_formed(lock))
        bell_ring(lock);
    adaptive_wake(lock, state);
    return 0;
}
