/* The read locks that this thread holds through rwlock_named.c: a hash table with no limit on its
 * size. While there are any, the thread keeps its record, which backends know it by. */
#pragma once

#include "algorithms/backend.h"
#include "algorithms/memory/thread.h"

struct read_hold {
    void *lock; /* null in an empty cell */
    const struct rwlock_backend *backend;
    uint64_t serial;  /* the lock's, when the hold began */
    uint64_t repeats; /* holds after the first */
    void *token;
};

#define BUILT_IN_HOLD_BITS 3

/* The first few holds need no memory, and the outermost one no hashing either. */
struct read_holds {
    struct read_hold outermost;
    unsigned count; /* of those in the table, which `outermost` is not */
    unsigned extra_bits;
    struct read_hold *grown; /* null while the built-in cells are enough */
    struct read_hold built_in[1 << BUILT_IN_HOLD_BITS];
};

INTERNAL _Thread_local struct read_holds read_holds;

static inline bool read_holds_are_empty(void)
{
    return likely(read_holds.outermost.lock == NULL) && likely(read_holds.count == 0);
}

/* Whether `outermost` is free, and was last used for a single hold on this backend. The next such
 * hold then needs few stores, each of which would delay the backend's atomic instruction. */
static inline bool outermost_hold_suits(const struct rwlock_backend *backend)
{
    return read_holds_are_empty() && likely(read_holds.outermost.backend == backend) &&
           likely(read_holds.outermost.repeats == 0);
}

static inline struct read_hold *read_hold_add_outermost(void *lock, uint64_t serial)
{
    read_holds.outermost.lock = lock;
    read_holds.outermost.serial = serial;
    thread_pin();
    return &read_holds.outermost;
}

static inline void read_hold_begin(struct read_hold *hold, const struct rwlock_backend *backend,
                                   uint64_t serial)
{
    hold->backend = backend;
    hold->serial = serial;
    hold->repeats = 0;
}

static inline void read_hold_remove_outermost(void)
{
    read_holds.outermost.lock = NULL;
    thread_unpin();
}

/* A hold stays where it is until the next one is added or removed. */

struct read_hold *read_hold_find(const void *lock);

/* A new hold has no serial number. Null if there is no memory for it. */
struct read_hold *read_hold_find_or_add(void *lock);

void read_hold_remove(struct read_hold *hold);

/* Removes the hold on this lock, if there is one. */
static inline void read_hold_forget(const void *lock)
{
    struct read_hold *hold = read_holds_are_empty() ? NULL : read_hold_find(lock);

    if (hold != NULL)
        read_hold_remove(hold);
}

void read_holds_visit(void (*visit)(const struct read_hold *hold));
