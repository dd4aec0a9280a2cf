/* Patterns in which a lock can gain throughput at someone's expense. Thread 0 acts once in each
 * period, and the latencies are those of its calls or of its tasks alone. */
#include <unistd.h>

#include "bench/lock_bench/worker.h"

#define MOST_TASKS 1024

static struct {
    APART pthread_mutex_t mutex;
    pthread_cond_t cond;
    APART pthread_rwlock_t rwlock;
    APART guarded_word added;
    guarded_word taken;
    uint64_t added_at[MOST_TASKS];
    bool over;
} shared = {.mutex = PTHREAD_MUTEX_INITIALIZER,
            .cond = PTHREAD_COND_INITIALIZER,
            .rwlock = PTHREAD_RWLOCK_INITIALIZER};

static void write_section(struct tally *tally)
{
    shared.added++;
    tally->writes++;
    tally->value = steps(tally->value, run.options.steps_inside);
}

static void visit_mutex(struct worker *self)
{
    const uint64_t began = nanoseconds_now();

    pthread_mutex_lock(&shared.mutex);
    note_wait(self, nanoseconds_now() - began);
    pthread_mutex_unlock(&shared.mutex);
}

static void visit_rwlock(struct worker *self)
{
    const uint64_t began = nanoseconds_now();

    pthread_rwlock_rdlock(&shared.rwlock);
    note_wait(self, nanoseconds_now() - began);
    pthread_rwlock_unlock(&shared.rwlock);
}

static void use_mutex(struct tally *tally)
{
    pthread_mutex_lock(&shared.mutex);
    write_section(tally);
    pthread_mutex_unlock(&shared.mutex);
}

static void use_rwlock(struct tally *tally)
{
    pthread_rwlock_wrlock(&shared.rwlock);
    write_section(tally);
    pthread_rwlock_unlock(&shared.rwlock);
}

/* It lets go of the mutex only within the wait. */
static void wait_in_vain(struct tally *tally)
{
    pthread_mutex_lock(&shared.mutex);
    do {
        pthread_cond_timedwait(&shared.cond, &shared.mutex, &(struct timespec){.tv_sec = 1});
        write_section(tally);
        note_operations(tally, 1, stage_now());
    } while (!stopped());
    pthread_mutex_unlock(&shared.mutex);
}

ALWAYS_INLINE void visit_or_use(struct worker *self, void (*visit)(struct worker *),
                                void (*use)(struct tally *))
{
    do {
        if (self->tally.thread == 0) {
            usleep(run.options.period_microseconds);
            visit(self);
        } else {
            use(&self->tally);
            self->tally.value = steps(self->tally.value, run.options.steps_outside);
        }
        note_operations(&self->tally, 1, stage_now());
    } while (!stopped());
}

static void work_beside_occasional_user(struct worker *self)
{
    visit_or_use(self, visit_mutex, use_mutex);
}

static void work_beside_occasional_reader(struct worker *self)
{
    visit_or_use(self, visit_rwlock, use_rwlock);
}

static void work_with_expired_waits(struct worker *self)
{
    visit_or_use(self, visit_mutex, wait_in_vain);
}

/* No sleep is short enough, so it spins, and that time does not count as the workload's. */
static void idle_until(struct tally *tally, uint64_t time)
{
    const uint64_t before = nanoseconds_on(CLOCK_THREAD_CPUTIME_ID);

    while (nanoseconds_now() < time)
        continue;
    if (stage_now() != WARMING_UP)
        tally->idle_cpu_time += nanoseconds_on(CLOCK_THREAD_CPUTIME_ID) - before;
}

static void add_task(struct tally *tally)
{
    idle_until(tally, nanoseconds_now() + UINT64_C(1000) * run.options.period_microseconds);
    pthread_mutex_lock(&shared.mutex);
    if (shared.added - shared.taken < MOST_TASKS) {
        shared.added_at[shared.added++ % MOST_TASKS] = nanoseconds_now();
        tally->writes++;
        note_operations(tally, 1, stage_now());
        pthread_cond_signal(&shared.cond);
    }
    pthread_mutex_unlock(&shared.mutex);
}

static void do_task(struct worker *self)
{
    pthread_mutex_lock(&shared.mutex);
    while (!shared.over && shared.taken == shared.added)
        pthread_cond_wait(&shared.cond, &shared.mutex);
    if (!shared.over)
        note_wait(self, nanoseconds_now() - shared.added_at[shared.taken++ % MOST_TASKS]);
    pthread_mutex_unlock(&shared.mutex);
    self->tally.value = steps(self->tally.value, run.options.steps_outside);
}

static void work_on_a_trickle(struct worker *self)
{
    do {
        if (self->tally.thread == 0)
            add_task(&self->tally);
        else
            do_task(self);
    } while (!stopped());
}

static void close_pool(void)
{
    pthread_mutex_lock(&shared.mutex);
    shared.over = true;
    pthread_cond_broadcast(&shared.cond);
    pthread_mutex_unlock(&shared.mutex);
}

static bool no_write_was_lost(uint64_t writes)
{
    return shared.added == writes;
}

const struct workload_calls occasional_user = {NULL, work_beside_occasional_user, NULL,
                                               no_write_was_lost};
const struct workload_calls occasional_reader = {NULL, work_beside_occasional_reader, NULL,
                                                 no_write_was_lost};
const struct workload_calls expired_waits = {NULL, work_with_expired_waits, NULL,
                                             no_write_was_lost};
const struct workload_calls trickle = {NULL, work_on_a_trickle, close_pool, no_write_was_lost};
