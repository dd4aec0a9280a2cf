/* Threads that wait for each other on semaphores. */
#include <semaphore.h>

#include "bench/lock_bench/worker.h"

#define QUEUE_CAPACITY 16

static struct {
    APART sem_t semaphore;
} turns[MOST_THREADS];

static struct {
    APART sem_t lock;
    sem_t items;
    sem_t spaces;
    guarded_word passes;
} shared;

static void set_up(void)
{
    for (unsigned i = 0; i < run.options.threads; i++)
        sem_init(&turns[i].semaphore, 0, i == 0);
    sem_init(&shared.lock, 0, 1);
    sem_init(&shared.items, 0, 0);
    sem_init(&shared.spaces, 0, QUEUE_CAPACITY);
}

static void take(sem_t *semaphore)
{
    while (sem_wait(semaphore) != 0) /* a signal has interrupted it */
        continue;
}

/* Once the run has stopped, a semaphore may have been posted just to let this thread go. */
ALWAYS_INLINE void work_alone(struct tally *tally)
{
    if (stopped())
        return;

    const uint64_t number = ++shared.passes;

    tally->value = steps(tally->value, run.options.steps_inside);
    tally->violations += shared.passes != number && !stopped();
    tally->writes++;
}

ALWAYS_INLINE void pass_the_token(struct tally *tally, uint64_t *entered)
{
    take(&turns[tally->thread].semaphore);
    note_entry(entered);
    work_alone(tally);
    sem_post(&turns[(tally->thread + 1) % run.options.threads].semaphore);
    tally->value = steps(tally->value, run.options.steps_outside);
}

ALWAYS_INLINE void use_as_a_lock(struct tally *tally, uint64_t *entered)
{
    take(&shared.lock);
    note_entry(entered);
    work_alone(tally);
    sem_post(&shared.lock);
    tally->value = steps(tally->value, run.options.steps_outside);
}

/* Even threads produce and odd ones consume. */
ALWAYS_INLINE void use_the_queue(struct tally *tally, uint64_t *entered)
{
    const bool produces = tally->thread % 2 == 0;

    take(produces ? &shared.spaces : &shared.items);
    take(&shared.lock);
    note_entry(entered);
    work_alone(tally);
    sem_post(&shared.lock);
    sem_post(produces ? &shared.items : &shared.spaces);
    tally->value = steps(tally->value, run.options.steps_outside);
}

static void release_the_others(void)
{
    for (unsigned i = 0; i < run.options.threads; i++) {
        sem_post(&turns[i].semaphore);
        sem_post(&shared.items);
        sem_post(&shared.spaces);
    }
}

static void work_round_the_ring(struct worker *self)
{
    repeat(self, pass_the_token);
}

static void work_under_the_lock(struct worker *self)
{
    repeat(self, use_as_a_lock);
}

static void work_on_the_queue(struct worker *self)
{
    repeat(self, use_the_queue);
}

static bool no_pass_was_lost(uint64_t writes)
{
    return shared.passes == writes;
}

const struct workload_calls semaphore_ring = {set_up, work_round_the_ring, release_the_others,
                                              no_pass_was_lost};
const struct workload_calls semaphore_lock = {set_up, work_under_the_lock, NULL, no_pass_was_lost};
const struct workload_calls semaphore_queue = {set_up, work_on_the_queue, release_the_others,
                                               no_pass_was_lost};
