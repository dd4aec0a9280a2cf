/* What short lives cost: those of locks, and those of threads that use one. */
#include "bench/lock_bench/worker.h"

static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static guarded_word writes_made;

ALWAYS_INLINE void make_and_use_locks(struct tally *tally, uint64_t *entered)
{
    pthread_mutex_t mutex;
    pthread_rwlock_t own;
    int errors = pthread_mutex_init(&mutex, NULL) | pthread_rwlock_init(&own, NULL);

    errors |= pthread_mutex_lock(&mutex);
    errors |= pthread_rwlock_rdlock(&own);
    note_entry(entered);
    errors |= pthread_rwlock_unlock(&own);
    errors |= pthread_mutex_unlock(&mutex);
    tally->violations +=
        (errors | pthread_mutex_destroy(&mutex) | pthread_rwlock_destroy(&own)) != 0;
}

/* Enough reads for a backend to give the thread whatever it keeps for readers. */
static void *live_briefly(void *unused)
{
    for (int i = 0; i < 300; i++) {
        pthread_rwlock_rdlock(&rwlock);
        pthread_rwlock_unlock(&rwlock);
    }
    pthread_rwlock_wrlock(&rwlock);
    writes_made++;
    pthread_rwlock_unlock(&rwlock);
    return unused;
}

ALWAYS_INLINE void make_a_thread(struct tally *tally, uint64_t *entered)
{
    pthread_join(start_thread(live_briefly, NULL), NULL);
    note_entry(entered);
    tally->writes++;
}

static void work_on_locks(struct worker *self)
{
    repeat(self, make_and_use_locks);
}

static void work_on_threads(struct worker *self)
{
    repeat(self, make_a_thread);
}

static bool no_write_was_lost(uint64_t writes)
{
    return writes_made == writes;
}

const struct workload_calls lock_churn = {.work = work_on_locks, .ended_well = no_write_was_lost};
const struct workload_calls thread_churn = {.work = work_on_threads,
                                            .ended_well = no_write_was_lost};
