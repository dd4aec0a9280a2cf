/* Threads and locks come and go, and memory does not grow. */
#include <unistd.h>

#include "tests/support/suite.h"

SUITE(churn);

/* The smallest thing to leak is 64 bytes, which comes to twice the allowance in 16,000 rounds. */
enum { ROUNDS = 100000, WARM_UP_ROUNDS = 1000, BATCH = 8, ALLOWED_GROWTH_KIB = 500 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t hot = PTHREAD_RWLOCK_INITIALIZER;
static pthread_key_t key;

static long resident_kib(void)
{
    FILE *file = fopen("/proc/self/statm", "r");
    char text[128];

    require(file != NULL && fgets(text, sizeof text, file) != NULL);
    fclose(file);
    return strtol(strchr(text, ' '), NULL, 10) * getpagesize() / 1024;
}

static void check_no_growth(void (*batch)(void), long rounds)
{
    for (int i = 0; i < WARM_UP_ROUNDS; i += BATCH)
        batch();

    long before = resident_kib();

    for (int i = 0; i < rounds; i += BATCH)
        batch();

    long growth = resident_kib() - before;

    cr_assert(growth < ALLOWED_GROWTH_KIB, "memory grew by %ld KiB", growth);
}

static void lock_while_exiting(void *unused)
{
    (void)unused;
    require_ok(pass_through_mutex(&mutex));
    require_ok(pass_through_read(&hot));
}

/* The first of each batch reads long enough to be given a record by any backend. */
static void *live_briefly(void *first)
{
    for (int i = 0; i < (first != NULL ? 400 : 1); i++)
        require_ok(pass_through_read(&hot));
    require_ok(pass_through_mutex(&mutex));
    pthread_setspecific(key, &key);
    return NULL;
}

static void batch_of_threads(void)
{
    pthread_t threads[BATCH];

    for (int i = 0; i < BATCH; i++)
        require_ok(pthread_create(&threads[i], NULL, live_briefly, i == 0 ? &key : NULL));
    for (int i = 0; i < BATCH; i++)
        require_ok(pthread_join(threads[i], NULL));
}

Test(churn, short_lived_threads_leave_nothing_behind)
{
    const char *threads = getenv("CHURN_THREADS");

    check_ok(pthread_key_create(&key, lock_while_exiting));
    heat_up(&hot, HOT);
    check_no_growth(batch_of_threads, threads != NULL ? strtol(threads, NULL, 10) : ROUNDS);
    check_ok(probe_write(&hot));
}

/* As in C++: no init and no destroy. */
static void batch_of_undestroyed_locks(void)
{
    pthread_rwlock_t rwlocks[BATCH] = {PTHREAD_RWLOCK_INITIALIZER};
    pthread_mutex_t local = PTHREAD_MUTEX_INITIALIZER;

    require_ok(pass_through_mutex(&local));
    for (int i = 0; i < BATCH; i++)
        require_ok(rdlock(&rwlocks[i]));
    for (int i = 0; i < BATCH; i++)
        require_ok(unlock_rwlock(&rwlocks[i]));
}

Test(churn, a_new_lock_takes_over_the_memory_of_an_undestroyed_one_at_its_address)
{
    check_no_growth(batch_of_undestroyed_locks, ROUNDS);
}

static struct pair {
    pthread_rwlock_t rwlock;
    pthread_mutex_t mutex;
} everywhere[WARM_UP_ROUNDS + ROUNDS];

static void use_and_destroy(struct pair *pair)
{
    require_ok(pthread_mutex_init(&pair->mutex, NULL));
    require_ok(pass_through_mutex(&pair->mutex));
    require_ok(pthread_mutex_destroy(&pair->mutex));
    require_ok(pass_through_read(&pair->rwlock));
    require_ok(pthread_rwlock_destroy(&pair->rwlock));
}

static void batch_of_destroyed_locks(void)
{
    static struct pair *next = everywhere;

    for (int i = 0; i < BATCH; i++)
        use_and_destroy(next++);
}

Test(churn, destroy_gives_memory_back)
{
    /* Touch the locks' own pages first, and let any table of addresses fill. */
    for (size_t i = 0; i < LENGTH(everywhere); i++) {
        require_ok(pthread_rwlock_init(&everywhere[i].rwlock, NULL));
        if (i % 50 == 0)
            use_and_destroy(&everywhere[i]);
    }
    check_no_growth(batch_of_destroyed_locks, ROUNDS);
}
