/* Queue nodes, one cache line each. They are not on the stack because a lock call returns while
 * its node is still in the queue, and another thread may be the one to unlock. */
#pragma once

#include "algorithms/memory/arena.h"
#include "algorithms/memory/thread.h"

#define NODE_SIZE CACHE_LINE

/* Covers any usual nesting of locks, yet a thread that only unlocks cannot hoard them. */
#define MOST_SPARE_NODES 16

static NEVER_INLINE void *node_take_spare(void)
{
    struct thread_record *record = thread_record();

    if (unlikely(record == NULL || record->spare_nodes == NULL))
        return arena_allocate(NODE_SIZE);

    void **node = record->spare_nodes;

    record->spare_nodes = *node;
    record->spare_count--;
    return node;
}

static NEVER_INLINE void node_keep_spare(void *node)
{
    struct thread_record *record = this_thread()->record;

    if (unlikely(record == NULL || record->spare_count == MOST_SPARE_NODES)) {
        arena_free(node, NODE_SIZE);
        return;
    }
    *(void **)node = record->spare_nodes;
    record->spare_nodes = node;
    record->spare_count++;
}

/* The node's contents are arbitrary. Returns null if there is no memory. A thread that holds one
 * lock at a time needs only the node at hand, which takes one store. */
static inline void *node_take(void)
{
    struct thread_record *record = this_thread()->record;

    if (unlikely(record == NULL) || unlikely(record->node_at_hand == NULL))
        return node_take_spare();

    void *node = record->node_at_hand;

    record->node_at_hand = NULL;
    return node;
}

static inline void node_give_back(void *node)
{
    struct thread_record *record = this_thread()->record;

    if (unlikely(record == NULL) || unlikely(record->node_at_hand != NULL))
        node_keep_spare(node);
    else
        record->node_at_hand = node;
}
