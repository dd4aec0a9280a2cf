/* Threads that are blocked in each kind of call, and what the kernel knows of them. */
#pragma once

#include "tests/support/gathering.h"

struct objects {
    struct gathering gathering;
    pthread_mutex_t mutex;
    pthread_rwlock_t rwlock;
};

enum block { ON_MUTEX, TO_READ, TO_WRITE, FOR_SLOT_READER, ON_CONDVAR, BLOCKS };

/* A new actor that is asleep with no time limit. The objects are as new, and the caller holds the
 * lock. This hangs if the actor's sleeps always have one. */
struct actor *block_on(struct objects *objects, enum block block);

/* Lets it have the lock or a signal, and waits for its call to end. */
void unblock(struct objects *objects, enum block block, struct actor *actor);

void await_sleep_with_no_limit(struct actor *actor);

/* How often it has gone to sleep. */
long sleeps_of(struct actor *actor);
