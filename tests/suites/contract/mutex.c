#include <limits.h>

#include "tests/support/gathering.h"
#include "tests/support/suite.h"

SUITE(mutex);

static const int types[] = {PTHREAD_MUTEX_NORMAL, PTHREAD_MUTEX_RECURSIVE, PTHREAD_MUTEX_ERRORCHECK,
                            PTHREAD_MUTEX_ADAPTIVE_NP};
static const int owned_types[] = {PTHREAD_MUTEX_RECURSIVE, PTHREAD_MUTEX_ERRORCHECK};
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

Test(mutex, every_type_keeps_other_threads_out_until_unlocked)
{
    action *const calls[] = {lock_mutex, timedlock_mutex};
    struct actor *other = actor_new();

    for (size_t i = 0; i < LENGTH(types) * LENGTH(calls); i++) {
        make_mutex(&mutex, types[i / LENGTH(calls)]);
        check_ok(lock_mutex(&mutex));
        check(actor_do(other, trylock_mutex, &mutex), EBUSY);
        actor_block(other, calls[i % LENGTH(calls)], &mutex);
        check_ok(unlock_mutex(&mutex));
        check_ok(actor_result(other));
        check(trylock_mutex(&mutex), EBUSY);
        check_ok(actor_do(other, unlock_mutex, &mutex));
        check_ok(pthread_mutex_destroy(&mutex));
    }
}

Test(mutex, a_normal_mutex_is_busy_to_its_own_holder)
{
    check_ok(lock_mutex(&mutex));
    check(trylock_mutex(&mutex), EBUSY);
}

Test(mutex, recursive_and_error_checking_refuse_an_unlock_by_a_non_owner)
{
    for (size_t i = 0; i < LENGTH(owned_types); i++) {
        make_mutex(&mutex, owned_types[i]);
        check(unlock_mutex(&mutex), EPERM);
        check_ok(lock_mutex(&mutex));
        check(elsewhere(unlock_mutex, &mutex), EPERM);
        check_ok(unlock_mutex(&mutex));
        check(unlock_mutex(&mutex), EPERM);
    }
}

Test(mutex, a_new_thread_does_not_inherit_the_ownership_of_one_that_exited)
{
    for (size_t i = 0; i < LENGTH(owned_types); i++) {
        make_mutex(&mutex, owned_types[i]);
        check_ok(elsewhere(lock_mutex, &mutex));
        check(elsewhere(trylock_mutex, &mutex), EBUSY);
        check(elsewhere(unlock_mutex, &mutex), EPERM);
    }
}

Test(mutex, an_error_checking_relock_gives_edeadlk_but_ebusy_from_trylock)
{
    make_mutex(&mutex, PTHREAD_MUTEX_ERRORCHECK);
    check_ok(lock_mutex(&mutex));
    check(lock_mutex(&mutex), EDEADLK);
    check(timedlock_mutex(&mutex), EDEADLK);
    check(trylock_mutex(&mutex), EBUSY);
    check_ok(unlock_mutex(&mutex));
    check_ok(elsewhere(probe_mutex, &mutex));
}

Test(mutex, a_recursive_mutex_is_held_until_every_lock_is_undone)
{
    make_mutex(&mutex, PTHREAD_MUTEX_RECURSIVE);
    check_ok(lock_mutex(&mutex));
    check_ok(lock_mutex(&mutex));
    check_ok(trylock_mutex(&mutex));
    check_ok(timedlock_mutex(&mutex));
    for (int depth = 4; depth > 0; depth--) {
        check(elsewhere(probe_mutex, &mutex), EBUSY);
        check_ok(unlock_mutex(&mutex));
    }
    check_ok(elsewhere(probe_mutex, &mutex));
}

Test(mutex, recursion_overflow_gives_eagain)
{
    make_mutex(&mutex, PTHREAD_MUTEX_RECURSIVE);
    check_ok(lock_mutex(&mutex));
    /* Saves four billion calls. The library keeps the depth where glibc does. */
    check(mutex.__data.__count, 1);
    mutex.__data.__count = UINT_MAX - 1;
    check_ok(lock_mutex(&mutex));
    check(lock_mutex(&mutex), EAGAIN);
    check(trylock_mutex(&mutex), EAGAIN);
    check(timedlock_mutex(&mutex), EAGAIN);
    check_ok(unlock_mutex(&mutex));
    check_ok(lock_mutex(&mutex));
}

Test(mutex, a_normal_mutex_may_be_unlocked_by_another_thread_after_the_locker_has_exited)
{
    struct actor *waiter = actor_new();

    check_ok(elsewhere(lock_mutex, &mutex));
    actor_block(waiter, pass_through_mutex, &mutex);
    check_ok(unlock_mutex(&mutex));
    check_ok(actor_result(waiter));
    check_ok(probe_mutex(&mutex));
}

Test(mutex, unlocking_an_unlocked_normal_mutex_leaves_it_usable)
{
    check_ok(unlock_mutex(&mutex));
    check_ok(pass_through_mutex(&mutex));
    check_ok(unlock_mutex(&mutex));
    check_ok(lock_mutex(&mutex));
    check(elsewhere(probe_mutex, &mutex), EBUSY);
    check_ok(unlock_mutex(&mutex));
    check_ok(elsewhere(probe_mutex, &mutex));
}

Test(mutex, destroy_gives_ebusy_while_held_and_later_calls_give_einval)
{
    for (size_t i = 0; i < LENGTH(types); i++) {
        make_mutex(&mutex, types[i]);
        check_ok(lock_mutex(&mutex));
        check(pthread_mutex_destroy(&mutex), EBUSY);
        check_ok(unlock_mutex(&mutex));
        check_ok(pthread_mutex_destroy(&mutex));
        check(mutex.__data.__kind, -1);
        check(lock_mutex(&mutex), EINVAL);
        check(trylock_mutex(&mutex), EINVAL);
        check(timedlock_mutex(&mutex), EINVAL);
        check(unlock_mutex(&mutex), EINVAL);
    }
}

Test(mutex, destroy_gives_ebusy_while_a_condvar_waiter_uses_it)
{
    const int protocols[] = {PTHREAD_PRIO_NONE, PTHREAD_PRIO_INHERIT};
    struct gathering gathering = GATHERING_INITIALIZER;
    pthread_mutexattr_t attributes;

    for (size_t i = 0; i < LENGTH(protocols); i++) {
        pthread_mutexattr_init(&attributes);
        pthread_mutexattr_setprotocol(&attributes, protocols[i]);
        check_ok(pthread_mutex_init(&gathering.mutex, &attributes));

        struct actor *waiter = new_waiter(&gathering);

        check(pthread_mutex_destroy(&gathering.mutex), EBUSY);
        check_ok(give_ticket(&gathering));
        check_ok(actor_result(waiter));
        check_ok(pthread_mutex_destroy(&gathering.mutex));
    }
}
