/* A check is one scenario, on one subject, on one kind of machine. */
#pragma once

#include "algorithms/waiting/wait.h"
#include "bench/model/checker/model.h"
#include "bench/model/machine/subject.h"

#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))

/* How the lock has been used before the threads begin. The last five are `adaptive`'s modes. */
enum start { COLD, WARM, BIASING, BIASED, UNBIASING, UNFENCING, UNFENCED, STARTS };

struct check {
    struct subject subject;
    /* A letter is a step, and '|' begins the next thread. With a '?', each schedule has its own. */
    const char *script;
    enum start start;
    enum fence_mode fences;
    enum wait_policy policy;
    bool spins;
    bool one_node;
    const char *expected_failure;

    /* Sets up memory, once, and returns the scenario. */
    const struct scenario *(*prepare)(const struct check *check);
};

/* Calls `visit` with each check on a subject. False if there is no such subject. */
bool plan_checks(const char *subject, void (*visit)(const struct check *check));

const struct scenario *prepare_lock(const struct check *check);
const struct scenario *prepare_pool(const struct check *check);
const struct scenario *prepare_condvar(const struct check *check);
const struct scenario *prepare_barrier(const struct check *check);
const struct scenario *prepare_turns(const struct check *check);

/* For a scenario that has nothing to do at the beginning or the end. */
static inline void nothing(void)
{
}

/* Nanoseconds: what spin.c gives every waiter. */
extern uint64_t fixed_spin_time;

extern const struct mutex_backend lock1_backend, lock2_backend;

static inline unsigned threads_of(const char *script)
{
    unsigned threads = 1;

    for (; *script != '\0'; script++)
        threads += *script == '|';
    return threads;
}

static inline const char *steps_of(const char *script, unsigned thread)
{
    for (; thread > 0; script++)
        thread -= *script == '|';
    return script;
}

static inline bool is_step(const char *step)
{
    return *step != '\0' && *step != '|';
}

static inline struct deadline deadline_in(uint64_t duration)
{
    uint64_t time = clock_now() + duration;

    return (struct deadline){CLOCK_MONOTONIC, {(time_t)(time / SECOND), (long)(time % SECOND)}};
}

/* Long beside a spin. */
static inline struct deadline soon(void)
{
    return deadline_in(2 * MILLISECOND);
}
