/* Waiters form two groups, as in glibc's condvar (Riegel, 2016), but here each group is one word
 * and every step is one compare-and-swap.
 *
 *     waiters join the younger group  -->  signals add tokens to the older  -->  it is dissolved
 *
 * A waiter returns when it takes a token of its group, or when that group has been dissolved. A
 * signal dissolves the older group once none of it is blocked. The word then serves a new and empty
 * group, which makes the other one the older. A broadcast dissolves both. It takes effect as it
 * dooms the younger, since any call that sees that finishes the job before it does its own.
 *
 * No signal goes to the wrong waiter. Nobody joins a group that has a token, so every member was
 * there before every token, and it does not matter which takes which.
 *
 * No wake-up is lost. A member falls asleep only while its group has no token, and each token comes
 * with the wake-up of one sleeper, whom the kernel chooses. A member that might have had that
 * wake-up and leaves the token behind makes it again. But a wake-up may be late, and reach another
 * group that has the same word. So the step that leaves a group with none blocked wakes all on its
 * word. If a wake-up of ours goes
 *
 *     to a later group       ours has had that step, whose wake-up reaches all of ours
 *     to an earlier one      that one's wake-up of all is still to come, and reaches ours too
 *
 * Everything here is sequentially consistent. */
#include "algorithms/default/condvar.h"

#include "algorithms/system/fork.h"
#include "algorithms/system/futex.h"
#include "algorithms/waiting/wait.h"

#define USERS_EPOCH_SHIFT 32

/* A group's word, and a reading of it. */
struct group {
    _Atomic uint64_t *word;
    uint64_t seen;
};

struct groups {
    struct group older, younger;
};

static uint64_t blocked_in(uint64_t word)
{
    return word & CONDVAR_BLOCKED;
}

static bool is_same_group(uint64_t word, uint64_t earlier)
{
    return (word ^ earlier) < CONDVAR_ONE_GENERATION;
}

/* Whether a member of the group that had the earlier word may now return. */
static bool lets_one_go(uint64_t word, uint64_t earlier)
{
    return (word & CONDVAR_TOKENS) != 0 || !is_same_group(word, earlier);
}

static uint64_t dissolved(uint64_t word)
{
    return (word & ~(CONDVAR_ONE_GENERATION - 1)) + CONDVAR_ONE_GENERATION;
}

/* Every step that takes from the blocked is made here, with the wake-up that it calls for. Returns
 * false, with a new reading, if the word has changed. */
static bool unblock(struct group *group, uint64_t next)
{
    const bool is_last = blocked_in(next) == 0;

    if (!atomic_compare_exchange_strong(group->word, &group->seen,
                                        is_last ? next & ~CONDVAR_SLEEPERS : next))
        return false;
    if (!(group->seen & CONDVAR_SLEEPERS) || !lets_one_go(next, group->seen))
        return true;
    if (is_last)
        futex_wake_all(high_half(group->word));
    else
        futex_wake_one(high_half(group->word));
    return true;
}

static void dissolve(struct group group)
{
    const uint64_t wanted = group.seen;

    while (is_same_group(group.seen, wanted) && !unblock(&group, dissolved(wanted)))
        continue;
}

/* Reads both words as they were at one moment, with no broadcast under way.
 *
 * Only the older group is ever dissolved, so the two words take turns, and the first has the older
 * while their generations are equal. A group that is the older stays so to its end. */
static struct groups look(struct condvar *condvar)
{
    for (;;) {
        const struct group first = {&condvar->groups[0], atomic_load(&condvar->groups[0])};
        const struct group second = {&condvar->groups[1], atomic_load(&condvar->groups[1])};
        const struct groups groups = is_same_group(first.seen, second.seen)
                                         ? (struct groups){first, second}
                                         : (struct groups){second, first};

        if (atomic_load(first.word) != first.seen)
            continue;
        if (!((first.seen | second.seen) & CONDVAR_DOOMED))
            return groups;
        dissolve(groups.older);
    }
}

static uint64_t with_token(uint64_t word)
{
    return (word - CONDVAR_ONE_BLOCKED + CONDVAR_ONE_TOKEN) | CONDVAR_SIGNALLED;
}

void condvar_signal(struct condvar *condvar)
{
    for (;;) {
        struct groups groups = look(condvar);

        if (blocked_in(groups.older.seen) > 0) {
            if (unblock(&groups.older, with_token(groups.older.seen)))
                return;
        } else if (blocked_in(groups.younger.seen) > 0) {
            unblock(&groups.older, dissolved(groups.older.seen));
        } else {
            return;
        }
    }
}

void condvar_broadcast(struct condvar *condvar)
{
    for (;;) {
        struct groups groups = look(condvar);

        if (blocked_in(groups.younger.seen) == 0) {
            if (blocked_in(groups.older.seen) == 0 ||
                unblock(&groups.older, dissolved(groups.older.seen)))
                return;
        } else if (atomic_compare_exchange_strong(groups.younger.word, &groups.younger.seen,
                                                  groups.younger.seen | CONDVAR_DOOMED)) {
            groups.younger.seen |= CONDVAR_DOOMED;
            dissolve(groups.older);
            dissolve(groups.younger);
            return;
        }
    }
}

/* Those of an earlier epoch were left behind by a fork. */
static uint32_t live_users_in(uint64_t users)
{
    return users >> USERS_EPOCH_SHIFT == fork_epoch() ? (uint32_t)users : 0;
}

/* False if a group might then have more members than it can count. */
static bool count_user(struct condvar *condvar)
{
    uint64_t users = atomic_load(&condvar->users);
    uint32_t live;

    do {
        live = live_users_in(users);
        if (live == CONDVAR_BLOCKED)
            return false;
        if (live != (uint32_t)users) /* or signals would go to threads that do not exist */
            condvar_broadcast(condvar);
    } while (!atomic_compare_exchange_strong(
        &condvar->users, &users, (uint64_t)fork_epoch() << USERS_EPOCH_SHIFT | (live + 1)));
    return true;
}

void condvar_join(struct condvar *condvar, struct condvar_waiter *waiter)
{
    struct groups groups;

    *waiter = (struct condvar_waiter){0};
    if (!count_user(condvar))
        return;

    /* The group may be the older by the time of the swap, but it still has no token. */
    do
        groups = look(condvar);
    while (!atomic_compare_exchange_strong(groups.younger.word, &groups.younger.seen,
                                           groups.younger.seen + CONDVAR_ONE_BLOCKED));
    *waiter = (struct condvar_waiter){
        condvar, groups.younger.word, groups.younger.seen,
        .others_sleep = ((groups.older.seen | groups.younger.seen) & CONDVAR_SLEEPERS) != 0};
}

/* The thread's last access to the condvar. */
static void leave(struct condvar_waiter *waiter)
{
    struct condvar *condvar = waiter->condvar;

    waiter->condvar = NULL;
    if ((uint32_t)atomic_fetch_sub(&condvar->users, 1) == 1)
        wake(condvar);
}

static bool may_go(const struct condvar_waiter *waiter)
{
    return lets_one_go(atomic_load(waiter->group), waiter->joined_at);
}

/* A signal that comes within a spin saves both threads a system call. */
static void spin_for_signal(const struct condvar_waiter *waiter)
{
    struct waiter spinner = waiter_on(waiter->condvar, NULL);

    while (!may_go(waiter) && wait_briefly(&spinner))
        continue;
}

/* For a member that has seen no token. Returns whether the deadline has passed. It enters the
 * kernel even if that is so already, as glibc does. Otherwise a thread that loops on such waits
 * would hardly ever be without the mutex. */
static bool sleep_in(struct group group, const struct deadline *deadline)
{
    const uint64_t asleep = (group.seen | CONDVAR_SLEEPERS) & ~CONDVAR_SIGNALLED;

    if (group.seen == asleep || atomic_compare_exchange_strong(group.word, &group.seen, asleep))
        futex_wait_cancellable(high_half(group.word), asleep >> 32, deadline);
    return deadline_remaining(deadline) == 0;
}

static bool take_signal(const struct condvar_waiter *waiter, struct group group)
{
    return !is_same_group(group.seen, waiter->joined_at) ||
           atomic_compare_exchange_strong(group.word, &group.seen, group.seen - CONDVAR_ONE_TOKEN);
}

bool condvar_await(struct condvar_waiter *waiter, const struct deadline *deadline)
{
    cancellation_point();
    if (waiter->condvar == NULL) {
        sleep_for(shorter(deadline_remaining(deadline), POLL_TIME));
        return deadline_remaining(deadline) > 0;
    }
    /* If others sleep, the next signal is theirs. */
    if (!waiter->others_sleep && deadline_remaining(deadline) > 0)
        spin_for_signal(waiter);
    for (bool is_late = false;;) {
        struct group group = {waiter->group, atomic_load(waiter->group)};
        const bool signalled = lets_one_go(group.seen, waiter->joined_at);

        if (!signalled && !is_late) {
            is_late = sleep_in(group, deadline);
            continue;
        }
        if (signalled && !take_signal(waiter, group))
            continue;
        if (!signalled && !unblock(&group, group.seen - CONDVAR_ONE_BLOCKED))
            continue;
        leave(waiter);
        return signalled;
    }
}

/* While any of its group is blocked, the tokens can go to the others. Otherwise a signal was for
 * this waiter alone, and it passes that on, as on glibc. */
void condvar_abandon(struct condvar_waiter *waiter)
{
    while (waiter->condvar != NULL) {
        struct group group = {waiter->group, atomic_load(waiter->group)};

        if (is_same_group(group.seen, waiter->joined_at) && blocked_in(group.seen) > 0) {
            if (unblock(&group, group.seen - CONDVAR_ONE_BLOCKED))
                leave(waiter);
        } else if (take_signal(waiter, group)) {
            condvar_signal(waiter->condvar);
            leave(waiter);
        }
    }
}

void condvar_drain(struct condvar *condvar)
{
    struct waiter waiter = waiter_on(condvar, NULL);

    while (live_users_in(atomic_load(&condvar->users)) > 0)
        wait_more(&waiter);
}
