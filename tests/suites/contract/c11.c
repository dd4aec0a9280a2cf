#include <threads.h>

#include "tests/support/libc.h"
#include "tests/support/suite.h"

SUITE(c11);

static mtx_t mutex;
static cnd_t cond;
static int arrived;
static bool ready;

static int try_it(void *object)
{
    return mtx_trylock(object);
}

static int unlock_it(void *object)
{
    return mtx_unlock(object);
}

/* That of a plain mutex depends on glibc's version. */
Test(c11, init_gives_each_type_the_kind_that_glibc_gives)
{
    const int types[] = {mtx_plain, mtx_timed, mtx_plain | mtx_recursive,
                         mtx_timed | mtx_recursive};
    mtx_t glibcs;

    for (size_t i = 0; i < LENGTH(types); i++) {
        check(LIBC(mtx_init)(&glibcs, types[i]), thrd_success);
        check(mtx_init(&mutex, types[i]), thrd_success);
        check(mutex_kind((pthread_mutex_t *)&mutex), mutex_kind((pthread_mutex_t *)&glibcs));
    }
}

Test(c11, a_plain_mutex_is_busy_and_times_out_while_held)
{
    struct timespec soon = time_in(CLOCK_REALTIME, 2000);

    check(mtx_init(&mutex, mtx_plain), thrd_success);
    check(mtx_lock(&mutex), thrd_success);
    check(mtx_trylock(&mutex), thrd_busy);
    check(mtx_timedlock(&mutex, &soon), thrd_timedout);
    check(mtx_timedlock(&mutex, &(struct timespec){0, -1}), thrd_error);
    check(mtx_unlock(&mutex), thrd_success);
    check(mtx_timedlock(&mutex, &soon), thrd_success);
    check(mtx_unlock(&mutex), thrd_success);
    mtx_destroy(&mutex);
    check(mtx_lock(&mutex), thrd_error);
}

Test(c11, a_recursive_mutex_belongs_to_its_owner)
{
    const int types[] = {mtx_plain | mtx_recursive, mtx_timed | mtx_recursive};

    for (size_t i = 0; i < LENGTH(types); i++) {
        check(mtx_init(&mutex, types[i]), thrd_success);
        check(mtx_lock(&mutex), thrd_success);
        check(mtx_trylock(&mutex), thrd_success);
        check(mtx_unlock(&mutex), thrd_success);
        check(elsewhere(try_it, &mutex), thrd_busy);
        check(elsewhere(unlock_it, &mutex), thrd_error);
    }
}

static int await_ready(void *unused)
{
    (void)unused;
    mtx_lock(&mutex);
    arrived++;
    cnd_broadcast(&cond);
    while (!ready)
        require_equal(cnd_wait(&cond, &mutex), thrd_success);
    return mtx_unlock(&mutex);
}

Test(c11, a_condvar_signals_broadcasts_and_times_out)
{
    struct timespec soon = time_in(CLOCK_REALTIME, 2000);
    thrd_t threads[2];

    check(mtx_init(&mutex, mtx_timed), thrd_success);
    check(cnd_init(&cond), thrd_success);
    check(mtx_lock(&mutex), thrd_success);
    check(cnd_timedwait(&cond, &mutex, &soon), thrd_timedout);
    for (int i = 0; i < 2; i++)
        check(thrd_create(&threads[i], await_ready, NULL), thrd_success);
    while (arrived < 2)
        check(cnd_wait(&cond, &mutex), thrd_success);
    ready = true;
    for (int i = 0; i < 2; i++)
        check(cnd_signal(&cond), thrd_success);
    check(mtx_unlock(&mutex), thrd_success);
    for (int i = 0; i < 2; i++)
        check(thrd_join(threads[i], NULL), thrd_success);
    cnd_destroy(&cond);
}
