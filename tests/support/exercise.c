#include "tests/support/exercise.h"

#include <errno.h>
#include <semaphore.h>
#include <threads.h>

#include "algorithms/system/clock.h"
#include "tests/support/calls.h"
#include "tests/support/libc.h"
#include "tests/support/require.h"

enum { HELPERS = 2, ROUNDS = 3000, LONG_HOLD = 30 * MILLISECOND };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static pthread_spinlock_t spinlock;
static pthread_barrier_t barrier;
static sem_t begun, finished, never_posted;
static void (*job)(void);
static int (*real_clock)(clockid_t, struct timespec *);
static int count;

static struct timespec after(long nanoseconds)
{
    struct timespec time;

    real_clock(CLOCK_REALTIME, &time);
    time.tv_nsec += nanoseconds;
    return (struct timespec){time.tv_sec + time.tv_nsec / (long)SECOND,
                             time.tv_nsec % (long)SECOND};
}

static void *help(void *unused)
{
    sem_post(&finished);
    while (sem_wait(&begun) == 0) {
        job();
        sem_post(&finished);
    }
    return unused;
}

static void begin(void (*next)(void))
{
    job = next;
    for (int i = 0; i < HELPERS; i++)
        sem_post(&begun);
}

static void finish(void)
{
    for (int i = 0; i < HELPERS; i++)
        require_ok(sem_wait(&finished));
}

void exercise_prepare(void)
{
    pthread_t thread;

    real_clock = LIBC(clock_gettime);
    sem_init(&begun, 0, 0);
    sem_init(&finished, 0, 0);
    sem_init(&never_posted, 0, 0);
    pthread_spin_init(&spinlock, PTHREAD_PROCESS_PRIVATE);
    for (int i = 0; i < HELPERS; i++)
        require_ok(pthread_create(&thread, NULL, help, NULL));
    finish();
}

static void hold_long(void)
{
    struct timespec end = after(LONG_HOLD);

    sem_timedwait(&never_posted, &end);
}

static void contend(void)
{
    for (int i = 0; i < ROUNDS; i++) {
        require_ok(pass_through_mutex(&mutex));
        require_ok(i % 100 == 0 ? pass_through_write(&rwlock) : pass_through_read(&rwlock));
    }
}

static void time_out(void)
{
    struct timespec ends[] = {after(MILLISECOND), after(2 * MILLISECOND), after(3 * MILLISECOND)};

    require_equal(trylock_mutex(&mutex), EBUSY);
    require_equal(pthread_mutex_timedlock(&mutex, &ends[0]), ETIMEDOUT);
    require_equal(pthread_rwlock_timedrdlock(&rwlock, &ends[1]), ETIMEDOUT);
    require_equal(pthread_rwlock_timedwrlock(&rwlock, &ends[2]), ETIMEDOUT);
}

static void await_count(void)
{
    require_ok(lock_mutex(&mutex));
    while (count == 0)
        require_ok(pthread_cond_wait(&cond, &mutex));
    count--;
    require_ok(unlock_mutex(&mutex));
}

static void spin_and_meet(void)
{
    require_ok(pthread_spin_lock(&spinlock));
    require_ok(pthread_spin_unlock(&spinlock));
    pthread_barrier_wait(&barrier);
}

static void make_use_and_destroy(void)
{
    pthread_rwlock_t fresh;
    struct timespec soon = after(MILLISECOND);
    mtx_t mtx;
    cnd_t cnd;

    require_ok(pthread_rwlock_init(&fresh, NULL));
    heat_up(&fresh, HOT);
    require_ok(pass_through_write(&fresh));
    require_ok(pthread_rwlock_destroy(&fresh));

    require_ok(mtx_init(&mtx, mtx_timed | mtx_recursive));
    require_ok(cnd_init(&cnd));
    require_ok(mtx_lock(&mtx));
    require_equal(cnd_timedwait(&cnd, &mtx, &soon), thrd_timedout);
    require_ok(mtx_unlock(&mtx));
    cnd_destroy(&cnd);
    mtx_destroy(&mtx);
}

void exercise_locks(void)
{
    begin(make_use_and_destroy);
    finish();

    heat_up(&rwlock, HOT);
    require_ok(lock_mutex(&mutex));
    require_ok(wrlock(&rwlock));
    begin(time_out);
    finish();
    begin(contend);
    hold_long();
    require_ok(unlock_mutex(&mutex));
    hold_long();
    require_ok(unlock_rwlock(&rwlock));
    contend();
    finish();

    begin(await_count);
    hold_long();
    require_ok(lock_mutex(&mutex));
    count = HELPERS;
    require_ok(pthread_cond_broadcast(&cond));
    require_ok(unlock_mutex(&mutex));
    finish();

    require_ok(pthread_barrier_init(&barrier, NULL, HELPERS + 1));
    require_ok(pthread_spin_lock(&spinlock));
    begin(spin_and_meet);
    hold_long();
    require_ok(pthread_spin_unlock(&spinlock));
    pthread_barrier_wait(&barrier);
    require_ok(pthread_barrier_destroy(&barrier));
    finish();
}
