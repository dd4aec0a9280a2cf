#include "algorithms/condvar.h"

#include "algorithms/runtime/fork.h"
#include "algorithms/runtime/futex.h"
#include "algorithms/runtime/thread.h"
#include "algorithms/runtime/wait.h"

/* A waiter's state only moves down this list. */
enum { AWAKE, IN_CROWD, ASLEEP, SIGNALLED };

/* After spins that came to nothing, only every so many waits try one again. */
#define MOST_MISSES 64
#define MISSES_TO_STOP 2

/* Where broadcasts are the rule, waiters sleep on one of these and not each on its own word, so
 * that one system call wakes them all. It is outside the condvar, which the first to wake may
 * destroy.
 *
 *     waiter                        signaller
 *     read the count                set the state
 *     see no signal in the state    add to the count            (all sequentially consistent)
 *     sleep while the count stays   wake all */
#define CROWD_BITS 8
#define BROADCASTS_FOR_CROWD 2

static atomic_uint *crowd_count(const struct condvar *condvar)
{
    static atomic_uint counts[1 << CROWD_BITS];

    return &counts[hash_bits((uintptr_t)condvar, CROWD_BITS)];
}

static void lock_queue(struct condvar *condvar)
{
    latch_acquire(&condvar->latch);
    if (condvar->epoch != fork_epoch()) {
        /* Any waiters were the parent's threads, and their stacks may be in use again. */
        condvar->epoch = fork_epoch();
        atomic_store(&condvar->first, NULL);
        atomic_store(&condvar->users, 0);
    }
}

static void set_first(struct condvar *condvar, struct condvar_waiter *first)
{
    /* Relaxed: the latch orders it, and for the unlatched look in release(), the user's mutex. */
    atomic_store_explicit(&condvar->first, first, memory_order_relaxed);
}

static void dequeue(struct condvar *condvar, struct condvar_waiter *waiter)
{
    waiter->previous->next = waiter->next;
    waiter->next->previous = waiter->previous;
    waiter->queued = false;
    if (atomic_load(&condvar->first) == waiter)
        set_first(condvar, waiter->next == waiter ? NULL : waiter->next);
}

void condvar_join(struct condvar *condvar, struct condvar_waiter *waiter)
{
    *waiter = (struct condvar_waiter){waiter, waiter, condvar, true, false, false, AWAKE};
    lock_queue(condvar);

    struct condvar_waiter *first = atomic_load(&condvar->first);

    if (first == NULL) {
        set_first(condvar, waiter);
        waiter->is_next = true;
    } else {
        waiter->next = first;
        waiter->previous = first->previous;
        first->previous->next = waiter;
        first->previous = waiter;
    }
    waiter->joins_crowd = condvar->broadcasts == BROADCASTS_FOR_CROWD;
    atomic_fetch_add(&condvar->users, 1);
    latch_release(&condvar->latch);
}

static bool is_signalled(struct condvar_waiter *waiter)
{
    return atomic_load(&waiter->state) == SIGNALLED;
}

/* Returns the word to sleep on, and in *value what it holds until the signal. Only a first sleep is
 * in the crowd, or signals would wake all of it again and again. */
static atomic_uint *prepare_to_sleep(struct condvar_waiter *waiter, unsigned *value)
{
    unsigned state = atomic_load(&waiter->state);

    if (state == AWAKE && waiter->joins_crowd) {
        *value = atomic_load(crowd_count(waiter->condvar));
        if (atomic_compare_exchange_strong(&waiter->state, &state, IN_CROWD))
            return crowd_count(waiter->condvar);
    }
    if (state < ASLEEP)
        atomic_compare_exchange_strong(&waiter->state, &state, ASLEEP);
    *value = ASLEEP;
    return &waiter->state;
}

/* A signal that comes within a spin saves both threads a system call. Relaxed: `misses` is an
 * estimate, and any value is safe. */
static bool is_signalled_soon(struct condvar_waiter *waiter)
{
    atomic_uchar *estimate = &waiter->condvar->misses;
    unsigned before = atomic_load_explicit(estimate, memory_order_relaxed);
    struct waiter spinner = waiter_on(waiter, NULL);
    bool signalled = false;

    while (before < MISSES_TO_STOP && !signalled && wait_briefly(&spinner))
        signalled = is_signalled(waiter);

    unsigned after = signalled ? 0 : before < MOST_MISSES ? before + 1 : 0;

    if (after != before)
        atomic_store_explicit(estimate, after, memory_order_relaxed);
    return signalled;
}

void condvar_sleep(struct condvar_waiter *waiter, const struct deadline *deadline)
{
    if (waiter->is_next && is_signalled_soon(waiter)) {
        cancellation_point();
        return;
    }
    do {
        unsigned value;
        atomic_uint *word = prepare_to_sleep(waiter, &value);

        futex_wait_cancellable(word, value, deadline);
    } while (!is_signalled(waiter) && deadline_remaining(deadline) > 0);
    this_thread()->just_woken = true;
}

/* Takes the waiter off the queue, or else waits for the signaller who did. True in that case. */
static bool withdraw(struct condvar *condvar, struct condvar_waiter *waiter)
{
    if (is_signalled(waiter))
        return true;
    lock_queue(condvar);

    bool was_queued = waiter->queued;

    if (was_queued)
        dequeue(condvar, waiter);
    latch_release(&condvar->latch);
    if (was_queued)
        return false;
    while (!is_signalled(waiter)) {
        unsigned value;
        atomic_uint *word = prepare_to_sleep(waiter, &value);

        futex_wait(word, value, NULL, FOREVER);
    }
    return true;
}

static void stop_using(struct condvar *condvar)
{
    if (atomic_fetch_sub(&condvar->users, 1) == 1)
        wake(condvar);
}

bool condvar_leave(struct condvar *condvar, struct condvar_waiter *waiter)
{
    bool signalled = withdraw(condvar, waiter);

    stop_using(condvar);
    return signalled;
}

void condvar_abandon(struct condvar *condvar, struct condvar_waiter *waiter)
{
    if (withdraw(condvar, waiter))
        condvar_signal(condvar);
    stop_using(condvar);
}

static void release(struct condvar *condvar, bool everyone)
{
    struct condvar_waiter *chosen = NULL;
    struct condvar_waiter **end = &chosen;
    struct condvar_waiter *waiter;
    bool crowd_sleeps = false;

    if (atomic_load(&condvar->first) == NULL)
        return;
    lock_queue(condvar);
    while ((everyone || chosen == NULL) && (waiter = atomic_load(&condvar->first)) != NULL) {
        dequeue(condvar, waiter);
        *end = waiter;
        end = &waiter->next;
    }
    *end = NULL;
    condvar->broadcasts = everyone ? shorter(condvar->broadcasts + 1, BROADCASTS_FOR_CROWD) : 0;
    latch_release(&condvar->latch);

    /* Once signalled, a waiter may return and destroy the condvar, so touch neither again. */
    while ((waiter = chosen) != NULL) {
        chosen = waiter->next;

        unsigned state = atomic_exchange(&waiter->state, SIGNALLED);

        crowd_sleeps |= state == IN_CROWD;
        if (state == ASLEEP)
            futex_wake_one(&waiter->state);
    }
    if (crowd_sleeps) {
        atomic_fetch_add(crowd_count(condvar), 1);
        futex_wake_all(crowd_count(condvar));
    }
}

void condvar_signal(struct condvar *condvar)
{
    release(condvar, false);
}

void condvar_broadcast(struct condvar *condvar)
{
    release(condvar, true);
}

void condvar_drain(struct condvar *condvar)
{
    if (atomic_load(&condvar->users) == 0)
        return;

    struct waiter waiter = waiter_on(condvar, NULL);

    lock_queue(condvar); /* forgets users that a fork left behind */
    latch_release(&condvar->latch);
    while (atomic_load(&condvar->users) != 0)
        wait_more(&waiter);
}
