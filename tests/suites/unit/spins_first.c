/* Waiters spin before they sleep, unless another thread is asleep on the object. A spin that
 * fails leaves the object's account in debt, which shows that it took place. */
#include "algorithms/default/semaphore.h"
#include "algorithms/system/clock.h"
#include "algorithms/waiting/spin.h"
#include "interpose/posix/mutex.h"
#include "tests/support/suite.h"

SUITE(spins_first);

/* Outside the moments when threads spin regardless. */
#define TIME ((UINT64_C(1) << 40) + MILLISECOND)

static bool is_in_debt(const void *key)
{
    return spin_allowance(key, TIME) == 0;
}

static int wait_on_semaphore(void *semaphore)
{
    return sem_wait(semaphore);
}

static int wait_at_barrier(void *barrier)
{
    return pthread_barrier_wait(barrier);
}

static int wait_on_condvar(void *cond)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

    require_ok(lock_mutex(&mutex));
    return pthread_cond_wait(cond, &mutex);
}

struct call {
    action *wait;
    void *object;
    const void *key; /* of its account */
};

/* Less than a spin that fails costs. */
static void save_a_little(const void *key)
{
    while (!is_in_debt(key)) {
        spin_begin(key, TIME);
        spin_has_lasted(MILLISECOND, TIME);
        spin_failed();
    }
    spin_reward(key);
    spin_begin(key, TIME);
    spin_has_lasted(SLEEP_COST - USUAL_SPIN / 2, TIME);
    spin_failed();
}

/* The actor's own semaphore may share the account, so it is set only now. */
static int wait_with_savings(void *argument)
{
    const struct call *call = argument;

    save_a_little(call->key);
    return call->wait(call->object);
}

static bool has_spun_in_vain(struct call call)
{
    actor_block(actor_new(), wait_with_savings, &call);
    return is_in_debt(call.key);
}

static void check_that_only_the_first_spins(struct call call)
{
    check(has_spun_in_vain(call), true);
    check(has_spun_in_vain(call), false);
}

Test(spins_first, only_a_mutexs_first_waiter_spins)
{
    static struct mutex mutex;

    check_ok(lock_mutex(&mutex));
    check_that_only_the_first_spins((struct call){lock_mutex, &mutex, &mutex.adaptive});
}

Test(spins_first, only_a_rwlocks_first_reader_and_first_writer_spin)
{
    static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

    check_ok(wrlock(&rwlock));
    check_that_only_the_first_spins((struct call){wrlock, &rwlock, writers_key(&rwlock)});
    check_that_only_the_first_spins((struct call){rdlock, &rwlock, readers_key(&rwlock)});
}

Test(spins_first, only_a_condvars_first_waiter_spins)
{
    static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;

    check_that_only_the_first_spins((struct call){wait_on_condvar, &cond, &cond});
}

Test(spins_first, only_a_semaphores_first_waiter_spins)
{
    static sem_t semaphore;

    check_ok(sem_init(&semaphore, 0, 0));
    check_that_only_the_first_spins((struct call){wait_on_semaphore, &semaphore, &semaphore});
}

Test(spins_first, only_a_barriers_first_waiter_spins)
{
    static pthread_barrier_t barrier;

    check_ok(pthread_barrier_init(&barrier, NULL, 3));
    check_that_only_the_first_spins((struct call){wait_at_barrier, &barrier, &barrier});
}

static int spins_in_a_process_of_one_thread(void *semaphore)
{
    single_threaded_flag = &(const char){true};
    save_a_little(semaphore);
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
