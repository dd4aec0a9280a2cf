#include "tests/support/gathering.h"
#include "tests/support/suite.h"

SUITE(fork);

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

static int unlock_and_reuse(void *unused)
{
    (void)unused;
    require_equal(trylock_mutex(&mutex), EBUSY);
    require_ok(unlock_mutex(&mutex));
    require_ok(pass_through_mutex(&mutex));
    require_ok(trylock_mutex(&mutex));

    struct actor *waiter = actor_new();

    actor_block(waiter, pass_through_mutex, &mutex);
    require_ok(unlock_mutex(&mutex));
    require_ok(actor_result(waiter));
    return pthread_mutex_destroy(&mutex);
}

static int unlock_for_a_new_waiter(void *unused)
{
    struct actor *waiter = actor_new();

    (void)unused;
    actor_block(waiter, pass_through_mutex, &mutex);
    require_ok(unlock_mutex(&mutex));
    return actor_result(waiter);
}

static int fork_again(void *unused)
{
    return in_child(unlock_and_reuse, unused) != 0;
}

Test(fork, the_child_can_unlock_and_reuse_a_mutex_that_had_waiters_in_the_parent)
{
    struct actor *waiters[] = {actor_new(), actor_new(), actor_new()};

    check_ok(lock_mutex(&mutex));
    for (size_t i = 0; i < LENGTH(waiters); i++)
        actor_block(waiters[i], pass_through_mutex, &mutex);
    check_ok(in_child(unlock_and_reuse, NULL));
    check_ok(in_child(unlock_for_a_new_waiter, NULL));
    check_ok(in_child(fork_again, NULL));
    check_ok(unlock_mutex(&mutex));
    for (size_t i = 0; i < LENGTH(waiters); i++)
        check_ok(actor_result(waiters[i]));
}

static int release_read_and_write(void *unused)
{
    (void)unused;
    require_equal(elsewhere(probe_write, &rwlock), EBUSY);
    require_ok(unlock_rwlock(&rwlock));
    return elsewhere(pass_through_write, &rwlock);
}

Test(fork, the_child_still_has_the_read_lock_of_the_forking_thread)
{
    for (enum heat heat = COLD; heat < HEATS; heat++) {
        heat_up(&rwlock, heat);
        check_ok(rdlock(&rwlock));
        check_ok(in_child(release_read_and_write, NULL));
        check_ok(unlock_rwlock(&rwlock));
    }
}

static int initialise_and_reuse(void *argument)
{
    struct gathering *gathering = argument;

    require_ok(pthread_rwlock_init(&rwlock, NULL));
    require_ok(pthread_mutex_init(&gathering->mutex, NULL));
    require_ok(pthread_cond_init(&gathering->cond, NULL));
    heat_up(&rwlock, HOT);
    require_ok(probe_write(&rwlock));

    struct actor *waiter = new_waiter(gathering);

    require_ok(give_ticket(gathering));
    return actor_result(waiter);
}

Test(fork, the_child_can_initialise_objects_that_other_threads_held_or_waited_on)
{
    struct gathering gathering = GATHERING_INITIALIZER;

    heat_up(&rwlock, HOT);
    check_ok(actor_do(actor_new(), rdlock, &rwlock));
    actor_block(actor_new(), wrlock, &rwlock);

    struct actor *waiter = new_waiter(&gathering);

    check_ok(in_child(initialise_and_reuse, &gathering));
    check_ok(give_ticket(&gathering));
    check_ok(actor_result(waiter));
}

static atomic_bool stop;

static int read_until_stopped(void *unused)
{
    (void)unused;
    while (!stop)
        require_ok(pass_through_read(&rwlock));
    return 0;
}

static int lock_until_stopped(void *unused)
{
    (void)unused;
    while (!stop)
        require_ok(pass_through_mutex(&mutex));
    return 0;
}

static int read_and_reset_the_mutex(void *held)
{
    require_ok(probe_read(&rwlock));
    require_ok(pass_through_read(&rwlock));
    if (held != NULL)
        require_ok(unlock_rwlock(&rwlock));
    require_ok(unlock_mutex(&mutex));
    return pass_through_mutex(&mutex);
}

Test(fork, the_child_is_not_held_up_by_calls_that_the_fork_cut_short)
{
    action *const loops[] = {read_until_stopped, lock_until_stopped};

    for (size_t i = 0; i < LENGTH(loops); i++) {
        struct actor *busy[] = {actor_new(), actor_new()};

        stop = false;
        actor_begin(busy[0], loops[i], NULL);
        actor_begin(busy[1], loops[i], NULL);
        for (int round = 0; round < 5; round++) {
            check_ok(in_child(read_and_reset_the_mutex, NULL));
            check_ok(rdlock(&rwlock));
            check_ok(in_child(read_and_reset_the_mutex, &rwlock));
            check_ok(unlock_rwlock(&rwlock));
        }
        stop = true;
        check_ok(actor_result(busy[0]));
        check_ok(actor_result(busy[1]));
    }
}
