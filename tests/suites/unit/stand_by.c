/* A waiter that stands by for a condvar's next signal while others sleep. */
#include "algorithms/condvar.h"
#include "tests/support/suite.h"

SUITE(stand_by);

static struct adaptive_mutex mutex;
static struct condvar condvar;

static void lock(void)
{
    require(adaptive_mutex_enter(&mutex) || adaptive_mutex_wait(&mutex, NULL));
}

static struct condvar_waiter join(void)
{
    struct condvar_waiter waiter;

    lock();
    condvar_join(&condvar, &waiter);
    adaptive_mutex_unlock(&mutex);
    return waiter;
}

static int wait_once(void *unused)
{
    struct condvar_waiter waiter = join();

    (void)unused;
    return condvar_await(&waiter, NULL);
}

static void signal_with(struct adaptive_mutex *held)
{
    lock();
    condvar_release(&condvar, false, held);
    adaptive_mutex_unlock(&mutex);
}

/* Leaves one thread asleep, just after a signal to another. */
static void leave_asleep(struct actor *sleeper, struct actor *other, struct adaptive_mutex *held)
{
    actor_block(other, wait_once, NULL);
    actor_block(sleeper, wait_once, NULL);
    signal_with(held);
    check(actor_result(other), true);
}

Test(stand_by, one_that_cannot_run_does_not_keep_the_signal_from_a_sleeper)
{
    struct actor *sleeper = actor_new();

    leave_asleep(sleeper, actor_new(), &mutex);
    check(join().stands_by, true);
    check(join().stands_by, false);
    signal_with(&mutex);
    check(actor_result(sleeper), true);
}

Test(stand_by, none_does_after_a_signal_from_outside_the_mutex)
{
    leave_asleep(actor_new(), actor_new(), NULL);
    check(join().stands_by, false);
}

Test(stand_by, one_signal_in_eight_is_left_for_a_sleeper)
{
    struct actor *sleeper = actor_new();
    struct actor *other = actor_new();
    int invitations = 0;

    for (int i = 0; i < 16; i++) {
        leave_asleep(sleeper, other, &mutex);
        invitations += (atomic_load(&condvar.state) & CONDVAR_INVITATION) != 0;
        signal_with(&mutex);
        invitations += (atomic_load(&condvar.state) & CONDVAR_INVITATION) != 0;
        check(actor_result(sleeper), true);
    }
    check(invitations, 28);
}
