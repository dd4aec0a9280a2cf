/* The bell that a crowd's readers listen to, and the rwlock's writers ring. */
#include "algorithms/runtime/bell.h"

#include "interpose/posix/rwlock.h"
#include "tests/suites/unit/crowds.h"
#include "tests/support/suite.h"

SUITE(bell);

static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static struct adaptive_rwlock *const inside = &((struct rwlock *)&rwlock)->adaptive;

/* So that no preemption can use up its time. */
static struct waiter tireless_waiter(void)
{
    return (struct waiter){
        .phase = PHASE_SPINNING, .spin_began = clock_now(), .spin_allowed = 3600 * SECOND};
}

Test(bell, a_listener_hears_a_ring_that_came_before_it_began_to_listen)
{
    struct waiter waiter = tireless_waiter();
    unsigned heard = bell_rings(inside);

    bell_ring(inside);
    check(bell_listen(inside, &heard, &waiter), true);
    check(heard, 1);
}

Test(bell, a_listener_returns_after_a_back_off_if_nobody_rings)
{
    unsigned heard = bell_rings(inside);

    for (int i = 0; i < 100; i++) { /* the first may take that long for other reasons */
        struct waiter waiter = tireless_waiter();

        check(bell_listen(inside, &heard, &waiter), true);
        cr_assert(clock_now() - waiter.spin_began >= LONGEST_BACK_OFF);
    }
}

Test(bell, a_waiter_that_is_to_sleep_does_not_listen)
{
    struct waiter waiter = waiter_on(inside, NULL);
    unsigned heard = bell_rings(inside);

    waiter.expects_to_sleep = true;
    check(bell_listen(inside, &heard, &waiter), false);
}

Test(bell, a_write_rings_only_if_the_lock_is_biased_and_has_been_crowded)
{
    heat_up(&rwlock, HOT);
    check_ok(pass_through_write(&rwlock));
    check(bell_rings(inside), 0);
    form_a_crowd(inside);
    check_ok(pass_through_write(&rwlock));
    check(bell_rings(inside), 1);
    make_rwlock(&rwlock, 0);
    check_ok(pass_through_write(&rwlock));
    check(bell_rings(inside), 1);
}

Test(bell, only_the_last_of_several_writers_rings)
{
    struct actor *second = actor_new();

    heat_up(&rwlock, HOT);
    form_a_crowd(inside);
    check_ok(wrlock(&rwlock));
    actor_block(second, wrlock, &rwlock);
    check_ok(unlock_rwlock(&rwlock));
    check_ok(actor_result(second));
    check(bell_rings(inside), 0);
    check_ok(actor_do(second, unlock_rwlock, &rwlock));
    check(bell_rings(inside), 1);
}
