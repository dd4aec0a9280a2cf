/* A signal adds a token and wakes one sleeper. All sleep on one word, so the kernel chooses which,
 * and passes over a thread that is in a signal handler. A waiter leaves when it can take a token.
 *
 * It may take one only if there has been a signal since it joined, or if the kernel woke it. A
 * token can still go to a waiter that came too late for it, as here:
 *
 *     A waits.  Signal 1.  B and C join.  Signal 2.  B and C take the two tokens.
 *
 * So a waiter that finds no token after a signal leaves all the same if there has been a latecomer
 * since it joined. Spurious wake-ups come only from such races, and from a cancellation that
 * races with a signal.
 *
 * In a pool of threads some are always asleep, so each signal would cost a system call. Instead the
 * thread that has just finished a task may stand by, spinning, and take the next signal itself. It
 * may be unable to run, so the signaller wakes a sleeper unless it sees the token taken. It can
 * look only while it holds the mutex, so only such signals invite a waiter to stand by.
 *
 * Everything here is sequentially consistent. */
#include "algorithms/condvar.h"

#include "algorithms/runtime/fork.h"
#include "algorithms/runtime/futex.h"
#include "algorithms/runtime/thread.h"
#include "algorithms/runtime/wait.h"

/* Between two looks. The mutex is often in the same cache line, and its holder needs that. */
#define SPIN_PAUSE (MICROSECOND / 4)
/* For a waiter that stands by to take its token. It is less than a wake-up costs the signaller. */
#define ANSWER_TIME (2 * MICROSECOND)
/* One signal in so many makes no invitation, so that the sleepers get turns too. */
#define INVITATION_PERIOD 8
/* A thread that finds 65,535 others waiting sleeps for this long, and then wakes spuriously. */
#define POLL_TIME (5 * MILLISECOND)

static uint64_t waiters_in(uint64_t state)
{
    return state & CONDVAR_WAITERS;
}

static uint64_t tokens_in(uint64_t state)
{
    return (state & CONDVAR_TOKENS) / CONDVAR_ONE_TOKEN;
}

static bool signalled_since_joining(const struct condvar_waiter *waiter, uint64_t state)
{
    return (state ^ waiter->joined_at) >= CONDVAR_ONE_SIGNAL;
}

/* Reads the state, having dropped from it any waiters that a fork left behind. */
static uint64_t look(struct condvar *condvar)
{
    uint64_t state = atomic_load(&condvar->state);

    /* Our own waiters set the epoch before they join, so this state counts none of them. */
    while (atomic_load(&condvar->epoch) != fork_epoch()) {
        uint64_t empty = (state & ~(CONDVAR_ONE_SIGNAL - 1)) + CONDVAR_ONE_SIGNAL;

        if (atomic_compare_exchange_strong(&condvar->state, &state, empty)) {
            atomic_store(&condvar->epoch, fork_epoch());
            state = empty;
        }
    }
    return state;
}

static uint64_t with_new_waiter(uint64_t state, bool stands_by)
{
    state += CONDVAR_ONE_WAITER;
    return stands_by ? (state & ~CONDVAR_INVITATION) | CONDVAR_STANDING_BY : state;
}

void condvar_join(struct condvar *condvar, struct condvar_waiter *waiter)
{
    const uint64_t invited = CONDVAR_INVITATION | CONDVAR_SLEEPERS;
    uint64_t state = look(condvar);

    *waiter = (struct condvar_waiter){.latecomers = atomic_load(&condvar->latecomers)};
    do {
        if (waiters_in(state) == CONDVAR_WAITERS)
            return;
        waiter->stands_by = (state & (invited | CONDVAR_TOKENS)) == invited;
    } while (!atomic_compare_exchange_strong(&condvar->state, &state,
                                             with_new_waiter(state, waiter->stands_by)));
    waiter->condvar = condvar;
    waiter->joined_at = state;
    if (tokens_in(state) > 0) {
        atomic_fetch_add(&condvar->latecomers, 1);
        waiter->latecomers++;
    }
}

static bool may_take_token(const struct condvar_waiter *waiter, uint64_t state, bool woken)
{
    return tokens_in(state) > 0 && (woken || signalled_since_joining(waiter, state));
}

static bool may_have_been_robbed(const struct condvar_waiter *waiter, uint64_t state)
{
    return signalled_since_joining(waiter, state) &&
           atomic_load(&waiter->condvar->latecomers) != waiter->latecomers;
}

/* The thread's last access to the condvar, unless the state has changed. */
static bool leave(struct condvar_waiter *waiter, uint64_t state, bool takes_token)
{
    struct condvar *condvar = waiter->condvar;
    uint64_t next = state - CONDVAR_ONE_WAITER - (takes_token ? CONDVAR_ONE_TOKEN : 0);

    if (waiters_in(next) == 0)
        next &= ~CONDVAR_SLEEPERS;
    if (!atomic_compare_exchange_strong(&condvar->state, &state, next))
        return false;
    waiter->condvar = NULL;
    if (waiters_in(next) == 0)
        wake(condvar);
    return true;
}

/* A signal that comes within a spin saves both threads a system call, unless it wakes another. */
static void spin_for_signal(const struct condvar_waiter *waiter, const struct deadline *deadline)
{
    /* Standing by fares differently, so it has a key of its own. */
    struct waiter spinner = waiter_on(numbered_key(waiter->condvar, waiter->stands_by), NULL);

    spinner.pause = SPIN_PAUSE;
    if ((waiter->joined_at & CONDVAR_SLEEPERS) && !waiter->stands_by)
        return;
    if (!signalled_since_joining(waiter, atomic_load(&waiter->condvar->state)))
        wait_give_way(spinner.key, deadline);
    while (!signalled_since_joining(waiter, atomic_load(&waiter->condvar->state)) &&
           wait_briefly(&spinner))
        continue;
}

/* Returns whether the kernel woke it. */
static bool sleep_on(const struct condvar_waiter *waiter, uint64_t state,
                     const struct deadline *deadline)
{
    struct condvar *condvar = waiter->condvar;
    const bool stood_by = waiter->stands_by && !signalled_since_joining(waiter, state);
    const uint64_t asleep = (stood_by ? state & ~CONDVAR_STANDING_BY : state) | CONDVAR_SLEEPERS;

    return (state == asleep || atomic_compare_exchange_strong(&condvar->state, &state, asleep)) &&
           futex_wait_cancellable(high_half(&condvar->state), asleep >> 32, deadline) == WOKEN;
}

bool condvar_await(struct condvar_waiter *waiter, const struct deadline *deadline)
{
    bool woken = false;

    cancellation_point();
    if (waiter->condvar == NULL) {
        sleep_for(shorter(deadline_remaining(deadline), POLL_TIME));
        return deadline_remaining(deadline) > 0;
    }
    if (deadline_remaining(deadline) > 0)
        spin_for_signal(waiter, deadline);
    for (;;) {
        const uint64_t state = atomic_load(&waiter->condvar->state);
        const bool takes_token = may_take_token(waiter, state, woken);
        const bool signalled = takes_token || may_have_been_robbed(waiter, state);

        if (!signalled && deadline_remaining(deadline) > 0) {
            woken = sleep_on(waiter, state, deadline);
        } else if (leave(waiter, state, takes_token)) {
            this_thread()->just_woken = woken;
            return signalled;
        }
    }
}

/* Any signal since it joined may have woken this thread in place of another. */
void condvar_abandon(struct condvar_waiter *waiter)
{
    while (waiter->condvar != NULL) {
        const uint64_t state = atomic_load(&waiter->condvar->state);
        const bool all_have_tokens = tokens_in(state) == waiters_in(state);

        if (!all_have_tokens && (tokens_in(state) > 0 || may_have_been_robbed(waiter, state)))
            condvar_release(waiter->condvar, true, NULL);
        else
            leave(waiter, state, all_have_tokens);
    }
}

/* No waiter can join meanwhile, so whoever takes the token was waiting before the signal. */
static bool is_answered(struct condvar *condvar)
{
    const uint64_t end = clock_now() + ANSWER_TIME;

    while (tokens_in(atomic_load(&condvar->state)) > 0) {
        if (clock_now() >= end)
            return false;
        cpu_relax();
    }
    return true;
}

bool condvar_release(struct condvar *condvar, bool everyone, struct adaptive_mutex *held)
{
    const bool may_look = held != NULL && !everyone;
    uint64_t state = atomic_load(&condvar->state);
    uint64_t next;

    do {
        const uint64_t unsignalled = waiters_in(state) - tokens_in(state);
        const uint64_t tokens = everyone ? unsignalled : 1;

        if (unsignalled == 0)
            return false;
        next = state + tokens * CONDVAR_ONE_TOKEN + CONDVAR_ONE_SIGNAL;
        next &= ~(CONDVAR_INVITATION | CONDVAR_STANDING_BY);
        if (may_look && next / CONDVAR_ONE_SIGNAL % INVITATION_PERIOD != 0)
            next |= CONDVAR_INVITATION;
        if (tokens == unsignalled)
            next &= ~CONDVAR_SLEEPERS;
    } while (!atomic_compare_exchange_strong(&condvar->state, &state, next));

    /* Unless we hold the mutex, a waiter may now return and destroy the condvar. */
    atomic_uint *word = high_half(&condvar->state);

    if (!(state & CONDVAR_SLEEPERS))
        return false;
    if (may_look && (state & CONDVAR_STANDING_BY) && is_answered(condvar))
        return false;

    const unsigned count = everyone ? MUTEX_OWES_ALL : 1;

    if (held != NULL && adaptive_mutex_wake_on_unlock(held, word, count))
        return true;
    futex_wake(word, count);
    return false;
}

void condvar_wake_now(struct condvar *condvar)
{
    futex_wake_all(high_half(&condvar->state));
}

void condvar_drain(struct condvar *condvar)
{
    struct waiter waiter = waiter_on(condvar, NULL);

    if (!condvar_has_waiters(condvar) || waiters_in(look(condvar)) == 0)
        return;
    condvar_wake_now(condvar); /* the caller may still hold the mutex */
    while (condvar_has_waiters(condvar))
        wait_more(&waiter);
}
