/* A machine that is not real, for the shipped algorithms to run on. The model checker is one and
 * the simulator another: each implements the machine_* functions.
 *
 * The algorithms are compiled with -fsanitize=thread, but linked with hooks.c in place of its
 * runtime, so every access that they make to memory arrives here. system.c stands in for the
 * kernel, the clock and the topology. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum operation { LOAD, STORE, EXCHANGE, ADD, SUBTRACT, AND, OR, XOR, STRONG_CAS, WEAK_CAS };

struct atomic_access {
    enum operation operation;
    void *address;
    size_t size;
    uint64_t operand;
    uint64_t expected;
    int order; /* __ATOMIC_RELAXED and so on */
    int failure_order;
    const void *site; /* in the code */
};

struct atomic_result {
    uint64_t seen;
    bool wrote;
};

struct atomic_result machine_atomic(const struct atomic_access *access);
void machine_fence(int order, const void *site);

/* Comes just before a plain access, which the caller then makes itself. */
void machine_plain(void *address, size_t size, bool writes, const void *site);

struct sleep_request {
    unsigned *word;
    unsigned expected;
    uint64_t limit;   /* UINT64_MAX for none */
    bool is_deadline; /* the limit is the caller's, and not an alarm of the lock's own */
};

/* All times are nanoseconds. The futex calls return what the kernel would. */
uint64_t machine_clock(void);
int machine_futex_wait(const struct sleep_request *wait);
unsigned machine_futex_wake(unsigned *word, unsigned most);
void machine_membarrier(void);
void machine_yield(void);

/* The running thread's number, from 0. It is also that of its processor. */
unsigned machine_thread(void);

/* What system.c answers, and offers. */

#define MOST_MACHINE_THREADS 128

struct machine_shape {
    unsigned cpus; /* threads beyond these share them */
    unsigned cpus_per_node;
    unsigned most_nodes; /* processors beyond the last start again at the first */
};

/* Once for each process. `policy` is from waiting/wait.h and `fences` from system/fence.h. */
void system_start(struct machine_shape shape, int policy, int fences);

/* Gives the algorithms this thread's thread-local storage. Call it after every switch. */
void system_enter_thread(unsigned thread);

/* To the algorithms, thread_local_state is what this points to. */
extern struct thread_state *machine_thread_state;

/* Does the access on real memory. */
struct atomic_result perform(const struct atomic_access *access);

#ifdef __cplusplus
}
#endif
