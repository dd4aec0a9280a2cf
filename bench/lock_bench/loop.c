/* The lock loop: threads take a lock, work with it and work without it. */
#include <unistd.h>

#include "bench/lock_bench/worker.h"

/* Enough for a backend to take the thread for a regular reader. */
#define READS_BEFORE_IDLING 2000
/* Nanoseconds, for a timed call. */
#define TIME_LIMIT 2000000

static struct instance {
    APART pthread_rwlock_t rwlock;
    APART pthread_mutex_t mutex;
    pthread_spinlock_t spinlock;
    /* Both count the writes, so they differ only while a writer is inside. */
    APART guarded_word begun;
    guarded_word ended;
} instances[MOST_LOCKS];

static void *read_and_idle(void *has_read)
{
    for (int i = 0; i < READS_BEFORE_IDLING; i++) {
        pthread_rwlock_rdlock(&instances->rwlock);
        pthread_rwlock_unlock(&instances->rwlock);
    }
    pthread_barrier_wait(has_read);
    for (;;)
        pause();
    return NULL;
}

static void set_up(void)
{
    static pthread_barrier_t has_read;

    for (unsigned i = 0; i < run.options.locks; i++) {
        pthread_rwlock_init(&instances[i].rwlock, NULL);
        pthread_mutex_init(&instances[i].mutex, NULL);
        pthread_spin_init(&instances[i].spinlock, PTHREAD_PROCESS_PRIVATE);
    }
    pthread_barrier_init(&has_read, NULL, run.options.idle_readers + 1);
    for (unsigned i = 0; i < run.options.idle_readers; i++)
        start_thread(read_and_idle, &has_read);
    pthread_barrier_wait(&has_read);
}

ALWAYS_INLINE void write_section(struct instance *shared, struct tally *tally)
{
    uint64_t number = ++shared->begun;

    tally->value = steps(tally->value + number, run.options.steps_inside);
    tally->violations += ++shared->ended != number;
    tally->writes++;
}

ALWAYS_INLINE void read_section(struct instance *shared, struct tally *tally)
{
    uint64_t ended = shared->ended;

    tally->value = steps(tally->value + ended, run.options.steps_inside);
    tally->violations += shared->begun != ended;
}

ALWAYS_INLINE void use_rwlock(struct instance *shared, bool writes, struct tally *tally,
                              uint64_t *entered)
{
    if (writes) {
        pthread_rwlock_wrlock(&shared->rwlock);
        note_entry(entered);
        write_section(shared, tally);
    } else {
        pthread_rwlock_rdlock(&shared->rwlock);
        note_entry(entered);
        read_section(shared, tally);
    }
    pthread_rwlock_unlock(&shared->rwlock);
    tally->value = steps(tally->value, run.options.steps_outside);
}

ALWAYS_INLINE void use_mutex(struct instance *shared, struct tally *tally, uint64_t *entered)
{
    pthread_mutex_lock(&shared->mutex);
    note_entry(entered);
    write_section(shared, tally);
    pthread_mutex_unlock(&shared->mutex);
    tally->value = steps(tally->value, run.options.steps_outside);
}

ALWAYS_INLINE struct instance *any_instance(struct tally *tally)
{
    return &instances[roll(tally) * run.options.locks >> 32];
}

ALWAYS_INLINE void use_the_rwlock(struct tally *tally, uint64_t *entered)
{
    use_rwlock(instances, rolls_a_write(tally), tally, entered);
}

ALWAYS_INLINE void use_any_rwlock(struct tally *tally, uint64_t *entered)
{
    struct instance *shared = any_instance(tally);

    use_rwlock(shared, rolls_a_write(tally), tally, entered);
}

ALWAYS_INLINE void use_the_mutex(struct tally *tally, uint64_t *entered)
{
    use_mutex(instances, tally, entered);
}

ALWAYS_INLINE void use_any_mutex(struct tally *tally, uint64_t *entered)
{
    use_mutex(any_instance(tally), tally, entered);
}

ALWAYS_INLINE void use_any_spinlock(struct tally *tally, uint64_t *entered)
{
    struct instance *shared = any_instance(tally);

    pthread_spin_lock(&shared->spinlock);
    note_entry(entered);
    write_section(shared, tally);
    pthread_spin_unlock(&shared->spinlock);
    tally->value = steps(tally->value, run.options.steps_outside);
}

/* Nobody writes, so a try has no reason to fail. */
ALWAYS_INLINE void try_to_read(struct tally *tally, uint64_t *entered)
{
    tally->violations += pthread_rwlock_tryrdlock(&instances->rwlock) != 0;
    note_entry(entered);
    read_section(instances, tally);
    pthread_rwlock_unlock(&instances->rwlock);
    tally->value = steps(tally->value, run.options.steps_outside);
}

enum call { BLOCKING, TRY, TIMED };

static enum call roll_a_call(struct tally *tally)
{
    const double share = (double)roll(tally) / 0x1p32;

    if (share < run.options.try_share)
        return TRY;
    return share < run.options.try_share + run.options.timed_share ? TIMED : BLOCKING;
}

static struct timespec soon(void)
{
    const uint64_t time = nanoseconds_now() + TIME_LIMIT;

    return (struct timespec){(time_t)(time / 1000000000), (long)(time % 1000000000)};
}

static void lock_mutex_by(enum call call, pthread_mutex_t *mutex)
{
    if (call == TIMED) {
        for (struct timespec end = soon(); pthread_mutex_clocklock(mutex, CLOCK_MONOTONIC, &end);)
            end = soon();
    } else if (call == BLOCKING || pthread_mutex_trylock(mutex) != 0) {
        pthread_mutex_lock(mutex);
    }
}

static void lock_rwlock_by(enum call call, pthread_rwlock_t *rwlock, bool writes)
{
    if (call == TIMED) {
        for (struct timespec end = soon();
             (writes ? pthread_rwlock_clockwrlock
                     : pthread_rwlock_clockrdlock)(rwlock, CLOCK_MONOTONIC, &end);)
            end = soon();
    } else if (call == BLOCKING ||
               (writes ? pthread_rwlock_trywrlock : pthread_rwlock_tryrdlock)(rwlock) != 0) {
        (writes ? pthread_rwlock_wrlock : pthread_rwlock_rdlock)(rwlock);
    }
}

ALWAYS_INLINE void use_any_rwlock_by_any_call(struct tally *tally, uint64_t *entered)
{
    struct instance *shared = any_instance(tally);
    const bool writes = rolls_a_write(tally);

    lock_rwlock_by(roll_a_call(tally), &shared->rwlock, writes);
    note_entry(entered);
    if (writes)
        write_section(shared, tally);
    else
        read_section(shared, tally);
    pthread_rwlock_unlock(&shared->rwlock);
    tally->value = steps(tally->value, run.options.steps_outside);
}

ALWAYS_INLINE void use_any_mutex_by_any_call(struct tally *tally, uint64_t *entered)
{
    struct instance *shared = any_instance(tally);

    lock_mutex_by(roll_a_call(tally), &shared->mutex);
    note_entry(entered);
    write_section(shared, tally);
    pthread_mutex_unlock(&shared->mutex);
    tally->value = steps(tally->value, run.options.steps_outside);
}

static bool calls_vary(void)
{
    return run.options.try_share + run.options.timed_share > 0;
}

/* The one-lock loops are compiled apart, so that they pay for no choice of lock. */
static void work_on_rwlocks(struct worker *self)
{
    if (calls_vary())
        repeat(self, use_any_rwlock_by_any_call);
    else if (run.options.locks == 1)
        repeat(self, use_the_rwlock);
    else
        repeat(self, use_any_rwlock);
}

static void work_on_mutexes(struct worker *self)
{
    if (calls_vary())
        repeat(self, use_any_mutex_by_any_call);
    else if (run.options.locks == 1)
        repeat(self, use_the_mutex);
    else
        repeat(self, use_any_mutex);
}

static void work_on_spinlocks(struct worker *self)
{
    repeat(self, use_any_spinlock);
}

static void work_by_tries(struct worker *self)
{
    repeat(self, try_to_read);
}

/* Thread 0 writes every millisecond and the others only read. Only its waits are timed. */
static void work_as_lone_writer_or_reader(struct worker *self)
{
    bool writes = self->tally.thread == 0;

    do {
        uint64_t began = writes ? nanoseconds_now() : 0;
        uint64_t entered;

        use_rwlock(instances, writes, &self->tally, writes ? &entered : NULL);
        note_operations(&self->tally, 1, stage_now());
        if (writes) {
            note_wait(self, entered - began);
            usleep(1000);
        }
    } while (!stopped());
}

static bool no_write_was_lost(uint64_t writes)
{
    uint64_t begun = 0;
    uint64_t ended = 0;

    for (unsigned i = 0; i < run.options.locks; i++) {
        begun += instances[i].begun;
        ended += instances[i].ended;
    }
    return begun == writes && ended == writes;
}

const struct workload_calls rwlock_loop = {set_up, work_on_rwlocks, NULL, no_write_was_lost};
const struct workload_calls mutex_loop = {set_up, work_on_mutexes, NULL, no_write_was_lost};
const struct workload_calls spinlock_loop = {set_up, work_on_spinlocks, NULL, no_write_was_lost};
const struct workload_calls try_read_loop = {set_up, work_by_tries, NULL, no_write_was_lost};
const struct workload_calls lone_writer = {set_up, work_as_lone_writer_or_reader, NULL,
                                           no_write_was_lost};
