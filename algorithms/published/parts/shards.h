/* For a rwlock that is made of one small lock, a shard, for each processor. A reader takes the
 * shard where it runs, and a writer takes them all.
 *
 * A reader's token is its shard, so it does not matter where it runs when it unlocks. There is a
 * shard for every processor in the machine, whatever the affinity mask says today. */
#pragma once

#include "algorithms/memory/side.h"
#include "algorithms/published/parts/counter.h"
#include "algorithms/published/parts/exit_guard.h"
#include "algorithms/system/topology.h"

/* One word, which is zero while the shard is free. */
union shard {
    struct {
        _Alignas(CACHE_LINE) atomic_uint word;
        atomic_bool follows_writer; /* see hw_static.c */
    };
    struct counter_lock counter;
};

/* It comes first in the lock, so the functions below take the lock's address. */
struct sharded_lock {
    struct side shards;
    struct exit_guard guard; /* a writer's release takes a step for each shard */
};

/* Null if there is no memory. */
static inline union shard *shards_of(void *state)
{
    struct sharded_lock *lock = state;

    return side_memory(&lock->shards, topology_cpus() * sizeof(union shard));
}

/* That of the caller's processor, or null if there is no memory. */
static inline union shard *local_shard(void *state)
{
    union shard *shards = shards_of(state);

    return shards != NULL ? &shards[topology_current_cpu()] : NULL;
}

/* For a writer's try, which should not turn readers away if it is bound to fail. */
static inline bool any_shard_is_held(void *state)
{
    union shard *shards = shards_of(state);

    for (unsigned cpu = 0; shards != NULL && cpu < topology_cpus(); cpu++)
        if (atomic_load(&shards[cpu].word) != 0)
            return true;
    return false;
}

static inline void shards_destroy(void *state)
{
    struct sharded_lock *lock = state;

    side_detach(&lock->shards);
}
