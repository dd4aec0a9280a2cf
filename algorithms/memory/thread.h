/* A thread's id and, for a thread that needs one, a record that other threads can read. Records are
 * recycled and never freed. */
#pragma once

#include <stdatomic.h>

#include "algorithms/system/cpu.h"
#include "algorithms/system/thread_state.h"
#include "algorithms/tuning.h"

#define READER_SLOTS (1U << READER_SLOT_BITS)

struct thread_record {
    /* Rarely written, so that scanning the list takes no cache line from a running thread. */
    struct thread_record *_Atomic next;
    atomic_uint claimed_in; /* the fork epoch of the thread that has it; zero while it is free */
    unsigned index;         /* its position in the list: small, and unique among live threads */

    /* The owner's store of queue nodes; see node.h. */
    _Alignas(CACHE_LINE) void *node_at_hand;
    void *spare_nodes;
    unsigned spare_count;

    /* The adaptive rwlock's. They outlive the thread, as its read holds do. */
    void *_Atomic leaving;
    _Alignas(CACHE_LINE) void *_Atomic slots[READER_SLOTS];
};

INTERNAL struct thread_record *_Atomic thread_records;
INTERNAL atomic_uint thread_records_made;

/* Call it before any lock is used. `kernel_id` gives the calling thread's, or zero. */
void thread_configure(int (*kernel_id)(void));

/* For pthread_atfork(), after fork_resume_child(): frees the records of the threads left behind. */
void thread_forget_others(void);

uint64_t thread_assign_id(void);
struct thread_record *thread_claim_record(void);
void thread_release_record(void);

/* Never zero, never reused, and the same in a forked child. For observers, the bits from this one
 * up have the thread's id in the kernel, as it was at the first call. */
#define KERNEL_ID_SHIFT 42

static inline uint64_t thread_id(void)
{
    return likely(this_thread()->id != 0) ? this_thread()->id : thread_assign_id();
}

/* Null if there is no memory, or if the thread is exiting and not pinned. */
static inline struct thread_record *thread_record(void)
{
    return likely(this_thread()->record != NULL) ? this_thread()->record : thread_claim_record();
}

/* A pinned thread can have a record, and keeps it, however late in its exit. */
static inline void thread_pin(void)
{
    this_thread()->pins++;
}

static inline void thread_unpin(void)
{
    if (--this_thread()->pins == 0 && unlikely(this_thread()->exiting))
        thread_release_record();
}

/* No less than the number of threads that have one. */
static inline unsigned thread_record_count(void)
{
    return atomic_load(&thread_records_made);
}

/* NOLINTBEGIN(bugprone-macro-parentheses): it declares the name */
#define FOR_EACH_THREAD_RECORD(record)                                                             \
    for (struct thread_record *record = atomic_load(&thread_records); (record) != NULL;            \
         (record) = atomic_load(&(record)->next))
/* NOLINTEND(bugprone-macro-parentheses) */
