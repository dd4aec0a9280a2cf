/* Where threads sleep for a key, outside any lock. Those with the same key share a futex word, and
 * no other key's wake-up disturbs them. No call here waits for another thread. */
#pragma once

#include "algorithms/system/clock.h"
#include "algorithms/waiting/watch.h"

/* A thread's notice that it is about to sleep. It needs no withdrawing. */
struct notice {
    atomic_uint *word; /* null if there was no memory */
    unsigned value;
};

/* Any later wake() of the key voids the notice. Look at the condition between this and the sleep.
 */
struct notice sleepers_announce(const void *key);

/* Returns whether the notice still stands, as it does after a signal or at the limit. */
bool sleepers_sleep(struct notice notice, const struct deadline *deadline, uint64_t limit);

/* For wake(), when the key is watched. */
void sleepers_wake(const void *key);

/* For a new lock at the key's address: those who slept for an earlier one are never woken. */
void sleepers_forget(const void *key);

/* For a release that has paid for a fence and knows of its own sleepers. */
void sleepers_note_fence(const void *key);
