/* Locks are plain memory: made with no call, overwritten, copied and moved. */
#include <stddef.h>

#include "tests/support/gathering.h"
#include "tests/support/libc.h"
#include "tests/support/suite.h"

SUITE(layout);

/* It is 512, a bit that forbids lock elision, before glibc 2.43, and 0 from then on. */
static int glibcs_kind_for_a_normal_mutex(void)
{
    pthread_mutexattr_t attributes;
    pthread_mutex_t mutex;

    check_ok(pthread_mutexattr_init(&attributes));
    check_ok(pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_NORMAL));
    check_ok(LIBC(pthread_mutex_init)(&mutex, &attributes));
    return mutex.__data.__kind;
}

Test(layout, init_leaves_the_kind_where_glibc_has_it)
{
    pthread_mutex_t mutex;
    pthread_rwlock_t rwlock;

    check(offsetof(pthread_mutex_t, __data.__kind), 16);
    make_mutex(&mutex, PTHREAD_MUTEX_NORMAL);
    check_ok(pass_through_mutex(&mutex));
    check(mutex_kind(&mutex), glibcs_kind_for_a_normal_mutex());
    for (int type = 1; type <= 3; type++) {
        make_mutex(&mutex, type);
        check_ok(lock_mutex(&mutex));
        check(mutex.__data.__kind & 0xF3, type);
    }
    make_rwlock(&rwlock, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    heat_up(&rwlock, HOT);
    check_ok(wrlock(&rwlock));
    check(rwlock.__data.__flags, 2);
    check(rwlock.__data.__shared, 0);
}

Test(layout, static_initialisers_set_the_type_with_no_call_to_init)
{
    pthread_mutex_t recursive = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
    pthread_mutex_t checking = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
    pthread_mutex_t adaptive = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;

    check_ok(lock_mutex(&recursive));
    check_ok(lock_mutex(&recursive));
    check_ok(lock_mutex(&checking));
    check(lock_mutex(&checking), EDEADLK);
    check_ok(lock_mutex(&adaptive));
    check(trylock_mutex(&adaptive), EBUSY);
    check_ok(elsewhere(unlock_mutex, &adaptive));
}

Test(layout, init_overwrites_rubbish_and_a_held_mutex)
{
    struct gathering gathering;
    pthread_rwlock_t rwlock;

    memset(&gathering, 0xA5, sizeof gathering);
    memset(&rwlock, 0xA5, sizeof rwlock);
    check_ok(pthread_mutex_init(&gathering.mutex, NULL));
    check_ok(pthread_cond_init(&gathering.cond, NULL));
    check_ok(pthread_rwlock_init(&rwlock, NULL));
    check_ok(probe_read(&rwlock));
    check_ok(probe_write(&rwlock));
    check_ok(pthread_cond_signal(&gathering.cond));
    check_ok(pthread_cond_destroy(&gathering.cond));

    check_ok(lock_mutex(&gathering.mutex));
    make_mutex(&gathering.mutex, PTHREAD_MUTEX_ERRORCHECK);
    check(unlock_mutex(&gathering.mutex), EPERM);
    check_ok(elsewhere(probe_mutex, &gathering.mutex));
}

Test(layout, a_held_rwlock_that_is_overwritten_keeps_none_of_its_holds)
{
    struct actor *reader = actor_new();
    pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

    for (int i = 0; i < 2 * HEATS; i++) {
        heat_up(&rwlock, i % HEATS);
        check_ok(rdlock(&rwlock));
        check_ok(actor_do(reader, rdlock, &rwlock));
        if (i < HEATS)
            check_ok(pthread_rwlock_init(&rwlock, NULL));
        else
            rwlock = (pthread_rwlock_t)PTHREAD_RWLOCK_INITIALIZER;

        check_ok(trywrlock(&rwlock));
        check(actor_do(reader, tryrdlock, &rwlock), EBUSY);
        check_ok(pthread_rwlock_init(&rwlock, NULL));
        heat_up(&rwlock, i % HEATS);
        check_ok(probe_write(&rwlock));
        check_ok(actor_do(reader, rdlock, &rwlock));
        check(probe_write(&rwlock), EBUSY);
        check_ok(actor_do(reader, unlock_rwlock, &rwlock));
        check_ok(probe_write(&rwlock));
    }
}

Test(layout, a_copy_of_an_unlocked_lock_works_apart_from_its_original)
{
    pthread_mutex_t mutexes[2] = {PTHREAD_MUTEX_INITIALIZER};
    pthread_rwlock_t rwlocks[2] = {PTHREAD_RWLOCK_INITIALIZER};

    check_ok(pass_through_mutex(&mutexes[0]));
    memcpy(&mutexes[1], &mutexes[0], sizeof mutexes[0]);
    check_ok(lock_mutex(&mutexes[0]));
    check_ok(trylock_mutex(&mutexes[1]));

    for (enum heat heat = COLD; heat < HEATS; heat++) {
        heat_up(&rwlocks[0], heat);
        memcpy(&rwlocks[1], &rwlocks[0], sizeof rwlocks[0]);
        for (int held = 0; held < 2; held++) {
            check_ok(rdlock(&rwlocks[held]));
            check_ok(elsewhere(probe_write, &rwlocks[1 - held]));
            check(elsewhere(probe_write, &rwlocks[held]), EBUSY);
            check_ok(unlock_rwlock(&rwlocks[held]));
        }
    }
    memcpy(&rwlocks[1], &rwlocks[0], sizeof rwlocks[0]);
    check_ok(pthread_rwlock_destroy(&rwlocks[0]));
    check_ok(rdlock(&rwlocks[1]));
    check(elsewhere(probe_write, &rwlocks[1]), EBUSY);
}

/* Not a try, which may look for readers in another way than a waiting writer does. */
static int write_within_a_millisecond(void *rwlock)
{
    struct timespec deadline = time_in(CLOCK_REALTIME, 1000);

    return pthread_rwlock_timedwrlock(rwlock, &deadline);
}

Test(layout, an_unlocked_lock_works_after_moving_away_and_back)
{
    struct {
        pthread_mutex_t mutex;
        pthread_rwlock_t rwlock;
    } home = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_RWLOCK_INITIALIZER}, away;

    for (enum heat heat = COLD; heat < HEATS; heat++) {
        heat_up(&home.rwlock, heat);
        check_ok(probe_read(&home.rwlock));
        check_ok(pass_through_mutex(&home.mutex));
        away = home;
        check_ok(probe_write(&away.rwlock));
        check_ok(pass_through_mutex(&away.mutex));
        home = away;

        check_ok(rdlock(&home.rwlock));
        check(elsewhere(write_within_a_millisecond, &home.rwlock), ETIMEDOUT);
        check_ok(unlock_rwlock(&home.rwlock));
        check_ok(lock_mutex(&home.mutex));
        check(elsewhere(probe_mutex, &home.mutex), EBUSY);
        check_ok(unlock_mutex(&home.mutex));
    }
}

Test(layout, a_condvar_works_with_rubbish_in_its_last_8_bytes_when_it_is_ours)
{
    struct gathering gathering = GATHERING_INITIALIZER;

    /* glibc 2.41's initialiser may leave them so; an older glibc itself needs them zero. */
    if (strcmp(mutex_backend(), "glibc") != 0)
        memset(gathering.cond.__size + 40, 0xA5, 8);

    struct actor *waiter = new_waiter(&gathering);

    check_ok(give_ticket(&gathering));
    check_ok(actor_result(waiter));
    check_ok(pthread_cond_destroy(&gathering.cond));
}
