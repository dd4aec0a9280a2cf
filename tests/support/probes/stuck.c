/* Threads that wait in known ways, for the tests of what is said about a running process. The
 * argument names the scene. It says "ready" once that is set, and ends with its input. */
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/require.h"

/* Each keeps a frame and a name of its own. */
#define APART static __attribute__((noinline))
#define STAY_IN_FRAME() __asm__ volatile("")

#define CROWD 5000
#define SMALL_STACK (256 << 10)
#define SLOW_HOLD_MICROSECONDS 50000

static pthread_mutex_t accounts = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t ledger = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t queue = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t catalogue = PTHREAD_RWLOCK_INITIALIZER;
static pthread_rwlock_t prices = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t work_arrived = PTHREAD_COND_INITIALIZER;
static sem_t tickets;
static pthread_barrier_t phase, both_hold;
static atomic_uint own_futex = 2;

static struct timespec next_year(void)
{
    return (struct timespec){.tv_sec = time(NULL) + 365L * 86400};
}

static pthread_t start(const char *name, void *(*work)(void *), void *argument)
{
    pthread_attr_t attributes;
    pthread_t thread;

    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, SMALL_STACK);
    require_ok(pthread_create(&thread, &attributes, work, argument));
    pthread_setname_np(thread, name);
    return thread;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): it takes the star for a product */
#define THREAD(name, ...)                                                                          \
    APART void *name(void *argument)                                                               \
    {                                                                                              \
        __VA_ARGS__;                                                                               \
        STAY_IN_FRAME();                                                                           \
        return argument;                                                                           \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

static void meet(void)
{
    pthread_barrier_wait(&both_hold);
}

static void lock_in_time(pthread_mutex_t *mutex)
{
    const struct timespec limit = next_year();

    pthread_mutex_timedlock(mutex, &limit);
}

THREAD(transfer, pthread_mutex_lock(&accounts), meet(), pthread_mutex_lock(&ledger))
THREAD(audit, pthread_mutex_lock(&ledger), meet(), pthread_mutex_lock(&accounts))
THREAD(patient_audit, pthread_mutex_lock(&ledger), meet(), lock_in_time(&accounts))
THREAD(edit, pthread_rwlock_wrlock(&catalogue), meet(), pthread_mutex_lock(&ledger))
THREAD(browse, pthread_mutex_lock(&ledger), meet(), pthread_rwlock_rdlock(&catalogue))
THREAD(twice, pthread_mutex_lock(&ledger), pthread_mutex_lock(&ledger))
THREAD(take, pthread_mutex_lock(argument))
THREAD(take_in_time, lock_in_time(argument))
THREAD(write_to, pthread_rwlock_wrlock(argument))
THREAD(read_from, pthread_rwlock_rdlock(argument))
THREAD(await_work, pthread_mutex_lock(&queue), pthread_cond_wait(&work_arrived, &queue))
THREAD(await_ticket, sem_wait(&tickets))
THREAD(await_phase, pthread_barrier_wait(&phase))
THREAD(await_own_futex, syscall(SYS_futex, &own_futex, 128, 2, NULL))
THREAD(supervise, pthread_mutex_lock(&accounts),
       pthread_join(start("child", take, &accounts), NULL))
THREAD(relay, pthread_mutex_lock(&ledger), meet(), pthread_mutex_lock(&accounts))
THREAD(do_nothing, (void)0)

APART void quick_lookup(void)
{
    pthread_mutex_lock(&accounts);
    pthread_mutex_unlock(&accounts);
    STAY_IN_FRAME();
}

static void *look_up_for_ever(void *pause)
{
    for (;;) {
        quick_lookup();
        if (pause != NULL)
            usleep(100);
    }
    return NULL;
}

THREAD(read_prices, pthread_rwlock_rdlock(&prices), pthread_rwlock_unlock(&prices))
THREAD(write_prices, pthread_rwlock_wrlock(&prices), pthread_rwlock_unlock(&prices))

static void *come_and_go(void *unused)
{
    for (;;)
        pthread_join(start("brief", do_nothing, NULL), NULL);
    return unused;
}

APART void flush_to_disk(void)
{
    pthread_mutex_lock(&accounts);
    pthread_mutex_lock(&ledger); /* an inner hold must not take the blame */
    pthread_mutex_unlock(&ledger);
    usleep(SLOW_HOLD_MICROSECONDS);
    pthread_mutex_unlock(&accounts);
    STAY_IN_FRAME();
}

APART void hold_then_wait(void)
{
    const struct timespec past = {0};

    pthread_mutex_lock(&accounts);
    usleep(SLOW_HOLD_MICROSECONDS);
    pthread_cond_timedwait(&work_arrived, &accounts, &past);
    STAY_IN_FRAME();
}

APART void hold_prices(bool to_write)
{
    (to_write ? pthread_rwlock_wrlock : pthread_rwlock_rdlock)(&prices);

    const pthread_t other = start("other", to_write ? read_prices : write_prices, NULL);

    usleep(SLOW_HOLD_MICROSECONDS);
    pthread_rwlock_unlock(&prices);
    pthread_join(other, NULL);
}

APART void read_twice(void)
{
    pthread_rwlock_rdlock(&prices);
    pthread_rwlock_rdlock(&prices);
    pthread_rwlock_unlock(&prices);
    pthread_rwlock_unlock(&prices);
    STAY_IN_FRAME();
}

THREAD(read_late, usleep(SLOW_HOLD_MICROSECONDS * 4 / 5), read_twice())

static void cancel(void *(*work)(void *))
{
    const pthread_t thread = start("cancelled", work, NULL);

    require_ok(pthread_cancel(thread) | pthread_join(thread, NULL));
}

static void *flush_for_ever(void *unused)
{
    for (;; usleep(SLOW_HOLD_MICROSECONDS / 5))
        flush_to_disk();
    return unused;
}

static void set_every_kind(void)
{
    pthread_mutex_t *special = calloc(2, sizeof(pthread_mutex_t));
    pthread_mutexattr_t attributes;

    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    require_ok(pthread_mutex_init(&special[0], &attributes));
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    require_ok(pthread_mutex_init(&special[1], &attributes));
    require_ok(pthread_mutex_lock(&special[0]) | pthread_mutex_lock(&special[1]));
    require_ok(pthread_mutex_lock(&accounts) | pthread_rwlock_wrlock(&catalogue));
    require_ok(pthread_rwlock_rdlock(&prices));
    start("robust", take, &special[0]);
    start("inheriting", take, &special[1]);
    start("plain", take, &accounts);
    start("timed", take_in_time, &accounts);
    start("reader", read_from, &catalogue);
    start("writer", write_to, &catalogue);
    start("behind readers", write_to, &prices);
    start("\x1b[31m)\n\xff", await_work, NULL);
    start("semaphore", await_ticket, NULL);
    start("barrier", await_phase, NULL);
    start("futex", await_own_futex, NULL);
}

static void set_pair(void *(*first)(void *), void *(*second)(void *))
{
    start("first", first, NULL);
    start("second", second, NULL);
}

static void set_lookups(bool pauses)
{
    for (int i = 0; i < 3; i++)
        start("lookup", look_up_for_ever, pauses ? &accounts : NULL);
}

static void set_forked(void)
{
    require_ok(pthread_rwlock_wrlock(&catalogue) | pthread_rwlock_unlock(&catalogue));
    if (fork() != 0)
        _exit(wait(NULL) < 0);
    require_ok(pthread_rwlock_wrlock(&catalogue));
    start("reader", read_from, &catalogue);
}

static void set(const char *scene)
{
#define SCENE(name, ...)                                                                           \
    if (strcmp(scene, name) == 0) {                                                                \
        __VA_ARGS__;                                                                               \
        return;                                                                                    \
    }
    SCENE("kinds", set_every_kind())
    SCENE("deadlock", set_pair(transfer, audit))
    SCENE("rwlock-deadlock", set_pair(edit, browse))
    SCENE("timed-cycle", set_pair(transfer, patient_audit))
    SCENE("self", start("first", twice, NULL))
    SCENE("join", start("first", supervise, NULL))
    SCENE("chain", pthread_mutex_lock(&accounts), start("relay", relay, NULL), meet(),
          start("last", take, &ledger))
    SCENE("orphan", pthread_join(start("gone", take, &ledger), NULL), start("last", take, &ledger))
    SCENE("forked", set_forked())
    SCENE("idle", start("worker", await_work, NULL))
    SCENE("crowd", pthread_mutex_lock(&accounts);
          for (int i = 0; i < CROWD; i++) start("one", take, &accounts))
    SCENE("busy", set_lookups(false), start("parent", come_and_go, NULL))
    SCENE("slow", set_lookups(true), start("flush", flush_for_ever, NULL))
    SCENE("slow-and-hot", set_lookups(false), usleep(SLOW_HOLD_MICROSECONDS), flush_to_disk(),
          usleep(SLOW_HOLD_MICROSECONDS / 5))
    SCENE("slow-then-wait", set_lookups(true), usleep(SLOW_HOLD_MICROSECONDS), hold_then_wait(),
          pthread_mutex_unlock(&accounts), usleep(SLOW_HOLD_MICROSECONDS / 5))
    SCENE("slow-writer", hold_prices(true))
    SCENE("slow-reader", start("late", read_late, NULL), hold_prices(false))
    SCENE("cancelled", cancel(await_work), cancel(await_ticket))
    require(false);
}

int main(int argc, char **argv)
{
    require(argc == 2);
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    require_ok(sem_init(&tickets, 0, 0));
    require_ok(pthread_barrier_init(&phase, NULL, 2) | pthread_barrier_init(&both_hold, NULL, 2));
    set(argv[1]);
    printf("ready %d\n", getpid());
    fflush(stdout);
    while (getchar() != EOF) /* each line damages a lock */
        memset(&accounts, 0x7E, sizeof accounts);
    return 0;
}
