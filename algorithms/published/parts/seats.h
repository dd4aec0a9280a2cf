/* Runs a lock that is written for N numbered threads on any number of them, still with loads and
 * stores alone.
 *
 * A thread's seat is its record's index. The lock is a chain of instances for 2, 4, 8... seats, and
 * threads use the last. One whose seat does not exist yet makes the chain longer. The winner of an
 * instance then has to be the only winner of any:
 *
 *     winner of an instance             winner of a later one
 *     become its `holder`               (the later one was published before this thread used it)
 *     see no later instance             see no `holder` in any earlier instance
 *
 * `holder` is also the last thing that a release stores, and the next winner waits for that. So a
 * release may take many steps, and a thread other than the winner may make it. */
#pragma once

#include "algorithms/backend.h"
#include "algorithms/memory/side.h"

/* A lock for `seats` threads, in memory that starts as zero. */
struct seated_algorithm {
    size_t (*size)(unsigned seats);
    /* If the deadline passes, it undoes what it did and returns false. */
    bool (*enter)(void *memory, unsigned seats, unsigned self, const struct deadline *deadline);
    void (*leave)(void *memory, unsigned seats, unsigned self);
};

struct seated_lock {
    struct side instances;
    struct instance *held; /* guarded by the lock itself */
};

_Static_assert(sizeof(struct seated_lock) <= MUTEX_STATE_SIZE, "fits in pthread_mutex_t");

enum outcome seated_acquire(struct seated_lock *lock, const struct seated_algorithm *algorithm,
                            const struct deadline *deadline);
void seated_release(void *state);
void seated_destroy(void *state);
