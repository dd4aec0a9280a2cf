/* Semaphores and barriers spin before they sleep, unless another thread is asleep. A spin that
 * fails leaves the object's account in debt, which shows that it took place. */
#include "algorithms/runtime/clock.h"
#include "algorithms/runtime/spin.h"
#include "algorithms/semaphore.h"
#include "tests/support/suite.h"

SUITE(spins_first);

/* Outside the trials that all keys share. A key's own trial may be at one of them, but not both. */
#define TIME ((UINT64_C(1) << 40) + MILLISECOND)
#define OTHER_TIME (TIME + MILLISECOND)

static bool is_in_debt(const void *key)
{
    return spin_allowance(key, TIME) == 0 || spin_allowance(key, OTHER_TIME) == 0;
}

static int wait_on_semaphore(void *semaphore)
{
    return sem_wait(semaphore);
}

static int wait_at_barrier(void *barrier)
{
    return pthread_barrier_wait(barrier);
}

struct call {
    action *wait;
    void *object;
};

/* The actor's own semaphore may share the account, so it is set only now. The savings are less than
 * a spin that fails costs, and more than any debt. */
static int wait_with_savings(void *argument)
{
    const struct call *call = argument;

    while (!is_in_debt(call->object)) {
        spin_begin(call->object, TIME);
        spin_has_lasted(MILLISECOND, TIME);
        spin_failed();
    }
    spin_reward(call->object);
    return call->wait(call->object);
}

static bool has_spun_in_vain(action *wait, void *object)
{
    const struct call call = {wait, object};

    actor_block(actor_new(), wait_with_savings, (void *)&call);
    return is_in_debt(object);
}

Test(spins_first, only_a_semaphores_first_waiter_spins)
{
    static sem_t semaphore;

    check_ok(sem_init(&semaphore, 0, 0));
    check(has_spun_in_vain(wait_on_semaphore, &semaphore), true);
    check(has_spun_in_vain(wait_on_semaphore, &semaphore), false);
}

Test(spins_first, only_a_barriers_first_waiter_spins)
{
    static pthread_barrier_t barrier;

    check_ok(pthread_barrier_init(&barrier, NULL, 3));
    check(has_spun_in_vain(wait_at_barrier, &barrier), true);
    check(has_spun_in_vain(wait_at_barrier, &barrier), false);
}

static int spins_in_a_process_of_one_thread(void *semaphore)
{
    single_threaded_flag = &(const char){true};
    spin_reward(semaphore);
    semaphore_spin(semaphore, NULL);
    return is_in_debt(semaphore);
}

Test(spins_first, a_thread_that_is_alone_spins_only_on_a_shared_semaphore)
{
    static sem_t semaphore;

    for (int is_shared = 0; is_shared < 2; is_shared++) {
        check_ok(sem_init(&semaphore, is_shared, 0));
        check(WEXITSTATUS(in_child(spins_in_a_process_of_one_thread, &semaphore)), is_shared);
    }
}
