/* Spin locks, which keep glibc's format. */
#include "tests/support/libc.h"
#include "tests/support/suite.h"

SUITE(spinlock);

enum { TURNS = 20000 };

struct counter {
    pthread_spinlock_t lock;
    volatile int count;
};

static struct counter *new_counter(void)
{
    struct counter *counter = map_pages(sizeof *counter);

    check_ok(pthread_spin_init(&counter->lock, PTHREAD_PROCESS_SHARED));
    return counter;
}

static int lock_and_keep_errno(void *argument)
{
    struct counter *counter = argument;

    errno = EDOM;
    require_ok(pthread_spin_lock(&counter->lock));
    return errno;
}

static int peer_locks(void *argument)
{
    return LIBC(pthread_spin_lock)(&((struct counter *)argument)->lock);
}

static int peer_unlocks(void *argument)
{
    return LIBC(pthread_spin_unlock)(&((struct counter *)argument)->lock);
}

Test(spinlock, a_try_fails_while_it_is_held)
{
    struct counter *counter = new_counter();

    check_ok(pthread_spin_lock(&counter->lock));
    check(pthread_spin_trylock(&counter->lock), EBUSY);
    check_ok(pthread_spin_unlock(&counter->lock));
    check_ok(pthread_spin_trylock(&counter->lock));
    check_ok(pthread_spin_unlock(&counter->lock));
    check_ok(pthread_spin_destroy(&counter->lock));
}

Test(spinlock, a_long_wait_ends_when_a_process_that_has_only_glibc_unlocks)
{
    struct counter *counter = new_counter();
    struct actor *waiter = actor_new();

    check_ok(in_child(peer_locks, counter));
    actor_block(waiter, lock_and_keep_errno, counter);
    check_ok(in_child(peer_unlocks, counter));
    check(actor_result(waiter), EDOM);
    check(pthread_spin_trylock(&counter->lock), EBUSY);
}

static int count_with(__typeof__(&pthread_spin_lock) lock, struct counter *counter)
{
    for (int i = 0; i < TURNS; i++) {
        require_ok(lock(&counter->lock));
        counter->count++;
        require_ok(pthread_spin_unlock(&counter->lock));
    }
    return 0;
}

static int count(void *counter)
{
    return count_with(pthread_spin_lock, counter);
}

static int peer_counts(void *counter)
{
    return count_with(LIBC(pthread_spin_lock), counter);
}

Test(spinlock, its_waiters_and_glibcs_exclude_each_other)
{
    action *const calls[] = {count, peer_counts, count};
    struct actor *actors[LENGTH(calls)];
    struct counter *counter = new_counter();

    check_ok(pthread_spin_lock(&counter->lock));
    for (size_t i = 0; i < LENGTH(calls); i++)
        actor_block(actors[i] = actor_new(), calls[i], counter);
    check_ok(pthread_spin_unlock(&counter->lock));
    for (size_t i = 0; i < LENGTH(calls); i++)
        check_ok(actor_result(actors[i]));
    check(counter->count, LENGTH(calls) * TURNS);
}
