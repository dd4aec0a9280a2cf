/* What every workload's threads do alike: repeat an operation, count, and time a few. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "bench/lock_bench/latency.h"
#include "bench/lock_bench/options.h"

/* Two cache lines, since many processors fetch them in pairs. */
#define APART _Alignas(128)

#define ALWAYS_INLINE static inline __attribute__((always_inline))

/* A thread times one operation in about so many nanoseconds. So a slow lock is seen in full, and
 * the clock takes about 1% of a fast one's run, however the lock shares the work among the threads.
 */
#define TIMING_INTERVAL 8000

/* A thread's own, which the compiler can keep in registers. */
struct tally {
    unsigned thread; /* its number */
    uint64_t dice;
    uint64_t value; /* depends on all the work, so that none is optimised out */
    uint64_t operations;
    uint64_t warm_up_operations; /* those of them that are not measured */
    uint64_t writes;
    uint64_t violations; /* it saw a writer at work while it held the lock */
    uint64_t overflows;
    uint64_t phases;
    uint64_t idle_cpu_time; /* nanoseconds that it spent only to pass the time */
    uint64_t longest_pause; /* nanoseconds, between two of the operations that are timed */
};

struct worker {
    APART pthread_t thread;
    struct tally tally;
    struct latencies latencies;
};

/* The first threads to start have the lock to themselves for a while, so that is not measured. */
enum stage { WARMING_UP, MEASURING, STOPPED };

/* Set before the threads start, but for the two atomics. */
struct run {
    APART struct options options;
    _Atomic uint64_t write_threshold; /* a roll below this is a write */
    _Atomic(enum stage) stage;
};

extern struct run run;

struct workload_calls {
    void (*set_up)(void); /* optional */
    void (*work)(struct worker *self);
    void (*stop)(void);                  /* optional: releases threads that wait for each other */
    bool (*ended_well)(uint64_t writes); /* optional */
};

#define DECLARE_WORKLOAD(name, calls) extern const struct workload_calls calls;
WORKLOADS(DECLARE_WORKLOAD)

/* Exits with a message if it cannot. */
pthread_t start_thread(void *(*body)(void *), void *argument);

/* A step is one multiply-add that depends on the one before (Knuth's MMIX generator). */
ALWAYS_INLINE uint64_t steps(uint64_t value, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        value = value * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    __asm__ volatile("" : "+r"(value) : : "memory"); /* keeps them on their side of the lock call */
    return value;
}

/* 32 random bits. */
ALWAYS_INLINE uint64_t roll(struct tally *tally)
{
    tally->dice = steps(tally->dice, 1);
    return tally->dice >> 32;
}

ALWAYS_INLINE bool rolls_a_write(struct tally *tally)
{
    /* Relaxed: it orders nothing. */
    return roll(tally) < atomic_load_explicit(&run.write_threshold, memory_order_relaxed);
}

/* Guarded data is volatile: ordered by the lock alone, yet really read and written each time. */
typedef volatile uint64_t guarded_word;

/* An operation calls this as soon as it has the lock. */
ALWAYS_INLINE void note_entry(uint64_t *entered)
{
    if (entered != NULL)
        *entered = nanoseconds_now();
}

ALWAYS_INLINE enum stage stage_now(void)
{
    /* Relaxed: it orders nothing, and the results are read after the join. */
    return atomic_load_explicit(&run.stage, memory_order_relaxed);
}

ALWAYS_INLINE bool stopped(void)
{
    return stage_now() == STOPPED;
}

/* A thread's last operation of the warm-up may end long after it, so that one is measured. */
ALWAYS_INLINE void note_operations(struct tally *tally, uint64_t count, enum stage stage)
{
    tally->operations += count;
    if (stage == WARMING_UP)
        tally->warm_up_operations = tally->operations - 1;
}

/* One that began during the warm-up counts in full, or a thread could starve unseen. */
ALWAYS_INLINE void note_pause(struct tally *tally, uint64_t pause)
{
    if (pause > tally->longest_pause && stage_now() != WARMING_UP)
        tally->longest_pause = pause;
}

/* For a workload that times some calls and not others. */
ALWAYS_INLINE void note_wait(struct worker *self, uint64_t wait)
{
    if (stage_now() != WARMING_UP)
        latencies_add(&self->latencies, wait, 1);
    note_pause(&self->tally, wait);
}

ALWAYS_INLINE void repeat(struct worker *self, void (*operate)(struct tally *, uint64_t *entered))
{
    struct tally tally = self->tally;
    uint64_t previous = nanoseconds_now();
    uint64_t batch = 1; /* odd, so as not to fall in with a queue's capacity */

    do {
        /* A batch ends with its stage, and at once if the run has stopped. */
        const enum stage stage = stage_now() == WARMING_UP ? WARMING_UP : MEASURING;
        uint64_t done = 1;
        uint64_t began = nanoseconds_now();
        uint64_t entered;

        note_pause(&tally, began - previous);
        batch = began - previous < TIMING_INTERVAL ? 2 * batch + 1 : batch / 2 | 1;
        previous = began;
        operate(&tally, &entered);
        for (; done < batch && stage_now() == stage; done++)
            operate(&tally, NULL);
        if (stage != WARMING_UP)
            latencies_add(&self->latencies, entered - began, done);
        note_operations(&tally, done, stage);
    } while (!stopped());
    note_pause(&tally, nanoseconds_now() - previous);
    self->tally = tally;
}
