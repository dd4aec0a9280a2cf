/* Threads that wait for each other on condition variables. The steps inside the lock come after the
 * signal. */
#include "bench/lock_bench/worker.h"

#define QUEUE_CAPACITY 16

static struct {
    APART pthread_mutex_t mutex;
    pthread_cond_t for_even;
    pthread_cond_t for_odd;
    guarded_word added;
    guarded_word taken;
    guarded_word round;
    bool over;
} shared = {.mutex = PTHREAD_MUTEX_INITIALIZER,
            .for_even = PTHREAD_COND_INITIALIZER,
            .for_odd = PTHREAD_COND_INITIALIZER};

/* Even threads produce and odd ones consume. With room for one item, that is ping-pong. */
ALWAYS_INLINE void pass_an_item(struct tally *tally, uint64_t *entered, uint64_t capacity)
{
    bool produces = tally->thread % 2 == 0;

    pthread_mutex_lock(&shared.mutex);
    while (!shared.over && shared.added - shared.taken == (produces ? capacity : 0))
        pthread_cond_wait(produces ? &shared.for_even : &shared.for_odd, &shared.mutex);
    note_entry(entered);
    if (!shared.over) {
        ++*(produces ? &shared.added : &shared.taken);
        tally->violations += shared.added - shared.taken > capacity;
        tally->writes++;
    }
    pthread_cond_signal(produces ? &shared.for_odd : &shared.for_even);
    tally->value = steps(tally->value, run.options.steps_inside);
    pthread_mutex_unlock(&shared.mutex);
    tally->value = steps(tally->value, run.options.steps_outside);
}

ALWAYS_INLINE void take_a_turn(struct tally *tally, uint64_t *entered)
{
    pass_an_item(tally, entered, 1);
}

ALWAYS_INLINE void use_the_queue(struct tally *tally, uint64_t *entered)
{
    pass_an_item(tally, entered, QUEUE_CAPACITY);
}

/* A barrier: the last to arrive wakes the rest. */
ALWAYS_INLINE void meet(struct tally *tally, uint64_t *entered)
{
    pthread_mutex_lock(&shared.mutex);

    uint64_t round = shared.round;

    tally->writes++;
    if (++shared.added % run.options.threads == 0) {
        shared.round++;
        pthread_cond_broadcast(&shared.for_even);
    }
    while (!shared.over && shared.round == round)
        pthread_cond_wait(&shared.for_even, &shared.mutex);
    note_entry(entered);
    tally->violations += shared.round > round + 1;
    tally->value = steps(tally->value, run.options.steps_inside);
    pthread_mutex_unlock(&shared.mutex);
    tally->value = steps(tally->value, run.options.steps_outside);
}

/* A broadcast wakes every thread, and the one whose turn it is goes on. */
ALWAYS_INLINE void pass_the_token(struct tally *tally, uint64_t *entered)
{
    pthread_mutex_lock(&shared.mutex);
    while (!shared.over && shared.added % run.options.threads != tally->thread)
        pthread_cond_wait(&shared.for_even, &shared.mutex);
    note_entry(entered);
    shared.added++;
    tally->writes++;
    pthread_cond_broadcast(&shared.for_even);
    tally->value = steps(tally->value, run.options.steps_inside);
    pthread_mutex_unlock(&shared.mutex);
    tally->value = steps(tally->value, run.options.steps_outside);
}

/* Thread 0 signals a task for each of the others, and waits until all are done. */
ALWAYS_INLINE void hand_out_tasks(struct tally *tally, uint64_t *entered)
{
    pthread_mutex_lock(&shared.mutex);
    for (unsigned i = 1; i < run.options.threads; i++) {
        shared.added++;
        tally->writes++;
        pthread_cond_signal(&shared.for_odd);
    }
    tally->value = steps(tally->value, run.options.steps_inside);
    while (!shared.over && shared.round != shared.added)
        pthread_cond_wait(&shared.for_even, &shared.mutex);
    note_entry(entered);
    pthread_mutex_unlock(&shared.mutex);
}

ALWAYS_INLINE void do_a_task(struct tally *tally, uint64_t *entered)
{
    pthread_mutex_lock(&shared.mutex);
    while (!shared.over && shared.taken == shared.added)
        pthread_cond_wait(&shared.for_odd, &shared.mutex);
    note_entry(entered);
    shared.taken++;
    tally->writes++;
    pthread_mutex_unlock(&shared.mutex);
    tally->value = steps(tally->value, run.options.steps_outside);
    pthread_mutex_lock(&shared.mutex);
    if (++shared.round == shared.added)
        pthread_cond_signal(&shared.for_even);
    pthread_mutex_unlock(&shared.mutex);
}

static void release_the_others(void)
{
    pthread_mutex_lock(&shared.mutex);
    shared.over = true;
    pthread_cond_broadcast(&shared.for_even);
    pthread_cond_broadcast(&shared.for_odd);
    pthread_mutex_unlock(&shared.mutex);
}

static void work_in_turns(struct worker *self)
{
    repeat(self, take_a_turn);
}

static void work_on_the_queue(struct worker *self)
{
    repeat(self, use_the_queue);
}

static void work_in_rounds(struct worker *self)
{
    repeat(self, meet);
}

static void work_round_the_ring(struct worker *self)
{
    repeat(self, pass_the_token);
}

static void work_in_batches(struct worker *self)
{
    if (self->tally.thread == 0) {
        repeat(self, hand_out_tasks);
    } else {
        repeat(self, do_a_task);
        self->tally.longest_pause = 0; /* a task that is kept waiting shows in thread 0's */
    }
}

static bool nothing_was_lost(uint64_t writes)
{
    return shared.added + shared.taken == writes;
}

const struct workload_calls ping_pong = {NULL, work_in_turns, release_the_others, nothing_was_lost};
const struct workload_calls queue = {NULL, work_on_the_queue, release_the_others, nothing_was_lost};
const struct workload_calls broadcast = {NULL, work_in_rounds, release_the_others,
                                         nothing_was_lost};
const struct workload_calls token_ring = {NULL, work_round_the_ring, release_the_others,
                                          nothing_was_lost};
const struct workload_calls batches = {NULL, work_in_batches, release_the_others, nothing_was_lost};
