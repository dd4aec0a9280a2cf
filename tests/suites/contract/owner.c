/* A held mutex names its holder in __owner, by the thread id that glibc has cached. */
#include <signal.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <threads.h>
#include <unistd.h>

#include "tests/support/gathering.h"
#include "tests/support/libc.h"
#include "tests/support/suite.h"

SUITE(owner);

static const int types[] = {PTHREAD_MUTEX_RECURSIVE, PTHREAD_MUTEX_ERRORCHECK, PTHREAD_MUTEX_NORMAL,
                            PTHREAD_MUTEX_ADAPTIVE_NP};
static pthread_mutex_t mutex;

static int cached_id_by(int (*lock)(pthread_mutex_t *))
{
    pthread_mutex_t recursive = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;

    require_ok(lock(&recursive));
    return recursive.__data.__owner;
}

/* gettid() too, except in a forked child under some versions of qemu. */
static int own_id(void)
{
    return cached_id_by(LIBC(pthread_mutex_lock));
}

Test(owner, it_is_the_holder_however_the_mutex_was_taken_and_zero_once_it_is_free)
{
    action *const calls[] = {lock_mutex, trylock_mutex, timedlock_mutex};
    struct actor *other = actor_new();

    for (size_t i = 0; i < LENGTH(types) * LENGTH(calls); i++) {
        make_mutex(&mutex, types[i / LENGTH(calls)]);
        check_ok(calls[i % LENGTH(calls)](&mutex));
        check(mutex.__data.__owner, own_id());

        actor_block(other, lock_mutex, &mutex);
        check(mutex.__data.__owner, own_id());
        check_ok(unlock_mutex(&mutex));
        check_ok(actor_result(other));
        check(mutex.__data.__owner, other->id);
        check_ok(actor_do(other, unlock_mutex, &mutex));
        check(mutex.__data.__owner, 0);
    }
}

Test(owner, a_c11_mutex_has_it_too)
{
    mtx_t *c11 = (mtx_t *)&mutex;

    check_ok(mtx_init(c11, mtx_recursive));
    for (int depth = 1; depth <= 2; depth++) {
        check_ok(mtx_lock(c11));
        check(mutex.__data.__count, depth);
    }
    check_ok(mtx_unlock(c11));
    check(mutex.__data.__owner, own_id());
}

Test(owner, a_condvar_wait_gives_it_up_and_takes_it_back)
{
    struct gathering gathering = GATHERING_INITIALIZER;

    for (size_t i = 0; i < LENGTH(types); i++) {
        make_mutex(&gathering.mutex, types[i]);

        struct actor *waiter = new_waiter(&gathering);
        struct timespec past = {0};

        check(gathering.mutex.__data.__owner, 0);
        check_ok(give_ticket(&gathering));
        check_ok(actor_result(waiter));
        check_ok(lock_mutex(&gathering.mutex));
        check(pthread_cond_timedwait(&gathering.cond, &gathering.mutex, &past), ETIMEDOUT);
        check(gathering.mutex.__data.__owner, own_id());
    }
}

static int find_it_the_parents(void *parent)
{
    require_equal(mutex.__data.__owner, *(int *)parent);
    require_equal(trylock_mutex(&mutex), EBUSY);
    require_equal(unlock_mutex(&mutex), EPERM);
    require_equal(cached_id_by(pthread_mutex_lock), own_id());
    return 0;
}

Test(owner, a_forked_child_is_not_the_holder_of_what_its_parent_held)
{
    int parent = own_id();

    for (size_t i = 0; i < 2; i++) {
        make_mutex(&mutex, types[i]);
        check_ok(lock_mutex(&mutex));
        check_ok(in_child(find_it_the_parents, &parent));
    }
}

/* As Chromium does: the cache is stale after the clone, and is found by the value in it. */
static int correct_the_cache(int stale)
{
    int *word = (int *)pthread_self(); /* NOLINT(performance-no-int-to-ptr) */

    require_equal(cached_id_by(pthread_mutex_lock), stale);
    while (*word != stale)
        word++;
    *word = gettid();
    require_equal(own_id(), gettid());
    return cached_id_by(pthread_mutex_lock) != gettid();
}

Test(owner, after_a_raw_clone_it_follows_glibcs_cache_as_the_program_corrects_that)
{
    int parent = cached_id_by(pthread_mutex_lock);
    long child = syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);
    int status;

    if (child == 0)
        _exit(correct_the_cache(parent));
    check(waitpid((pid_t)child, &status, 0), child);
    check_ok(status);
}
