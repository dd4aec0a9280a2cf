/* The lock loop: all threads take one lock, work with it and work without it. */
#include "bench/lock_bench/worker.h"

static struct {
    APART pthread_rwlock_t rwlock;
    APART pthread_mutex_t mutex;
    /* Both count the writes, so they differ only while a writer is inside. */
    APART guarded_word begun;
    guarded_word ended;
} shared;

static void set_up(void)
{
    pthread_rwlock_init(&shared.rwlock, NULL);
    pthread_mutex_init(&shared.mutex, NULL);
}

ALWAYS_INLINE void write_section(struct tally *tally)
{
    uint64_t number = ++shared.begun;

    tally->value = steps(tally->value + number, run.options.steps_inside);
    tally->violations += ++shared.ended != number;
    tally->writes++;
}

ALWAYS_INLINE void read_section(struct tally *tally)
{
    uint64_t ended = shared.ended;

    tally->value = steps(tally->value + ended, run.options.steps_inside);
    tally->violations += shared.begun != ended;
}

ALWAYS_INLINE void use_rwlock(struct tally *tally, uint64_t *entered)
{
    if (rolls_a_write(tally)) {
        pthread_rwlock_wrlock(&shared.rwlock);
        note_entry(entered);
        write_section(tally);
    } else {
        pthread_rwlock_rdlock(&shared.rwlock);
        note_entry(entered);
        read_section(tally);
    }
    pthread_rwlock_unlock(&shared.rwlock);
    tally->value = steps(tally->value, run.options.steps_outside);
}

ALWAYS_INLINE void use_mutex(struct tally *tally, uint64_t *entered)
{
    pthread_mutex_lock(&shared.mutex);
    note_entry(entered);
    write_section(tally);
    pthread_mutex_unlock(&shared.mutex);
    tally->value = steps(tally->value, run.options.steps_outside);
}

static void work_on_rwlock(struct worker *self)
{
    repeat(self, use_rwlock);
}

static void work_on_mutex(struct worker *self)
{
    repeat(self, use_mutex);
}

static bool no_write_was_lost(uint64_t writes)
{
    return shared.begun == writes && shared.ended == writes;
}

const struct workload_calls rwlock_loop = {set_up, work_on_rwlock, no_write_was_lost};
const struct workload_calls mutex_loop = {set_up, work_on_mutex, no_write_was_lost};
