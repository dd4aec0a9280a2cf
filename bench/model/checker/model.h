/* What scenarios see of the model checker. */
#pragma once

#include "bench/model/machine/machine.h"

#ifdef __cplusplus
extern "C" {
#endif

#define MOST_THREADS 4

struct scenario {
    unsigned threads;
    void (*begin)(void); /* before each schedule; it must reset all of the scenario's own state */
    void (*thread)(unsigned number);
    void (*end)(void);
};

struct search {
    bool is_random;
    unsigned preemptions; /* if it is not random, the most; one more load may see an old value */
    uint64_t seed;        /* of the first random schedule; the next has the next */
    uint64_t most_schedules;
    bool traces; /* print each step of a schedule that fails */
};

struct finding {
    uint64_t schedules;
    bool finished;       /* all within the bound were explored */
    const char *failure; /* null if there was none */
};

/* Every schedule starts from memory as it is now. */
struct finding model_search(const struct scenario *scenario, struct search search);

/* Outside a search, the algorithms run straight on memory, as this thread. */
void model_act_as(unsigned thread);

/* The search tries each answer below `count`, or a random one. */
unsigned model_choose(unsigned count);

void model_preempt(void);
void model_require(bool condition, const char *failure);
void model_note(const char *text, const char *detail); /* for the trace */

/* Names memory in traces. */
void model_name(const char *name, const void *address, size_t size);

/* The caller may now reuse or unmap it: any access that is not ordered before this is a fault. */
void model_retire(void *address, size_t size);

/* The same for the caller's stack, on returning from a lock call. */
void model_retire_stack(void);

/* Orders all that a finished thread did before the caller's next step. */
void model_join(unsigned thread);

/* Whether a time limit of the lock's own may be what keeps a schedule going. Where it may not, it
 * cannot hide a lost wake-up. */
void model_let_alarms_rescue(bool allowed);

/* The function is called whenever every thread has finished or is asleep, and none is stopped. */
void model_call_when_idle(void (*function)(void));

/* Whether a thread that sleeps or wakes another may be kept from running until no other can. Not
 * for waiters that never sleep. */
void model_let_scheduler_be_unfair(bool allowed);

/* Whether the caller may, when it goes to sleep, be stopped until all the others have finished. */
void model_let_thread_stop(bool allowed);

/* Faults that more than one file names. */
#define DEADLOCK "deadlock, or a lost wake-up"
#define LIVELOCK "livelock"
#define EVERY_TRY_FAILED "every try failed"

#ifdef __cplusplus
}
#endif
