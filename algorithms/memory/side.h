/* Side memory: state that does not fit in the caller's lock object.
 *
 * A block records the address of the lock that it serves. A copy of an unlocked lock therefore
 * does not share its original's block, and a new lock takes over the block of one that died at
 * the same address without being destroyed. */
#pragma once

#include <stdatomic.h>
#include <stddef.h>

#include "algorithms/system/cpu.h"

struct side_block {
    /* The complement of the `struct side` address, so that no pointer which lands here after the
     * block is freed can pass for it. */
    _Atomic uintptr_t home;
    struct side_block *_Atomic next;      /* in its hash chain */
    struct side_block *_Atomic extension; /* further memory that is freed with this block */
    size_t size;
    _Alignas(CACHE_LINE) unsigned char data[];
};

/* Lives in the lock. Zero means no memory yet. */
struct side {
    struct side_block *_Atomic block;
};

/* The lock's memory, or null if it has none yet. */
static inline void *side_find(struct side *side)
{
    struct side_block *block = atomic_load(&side->block);

    return likely(block != NULL) && likely(atomic_load(&block->home) == ~(uintptr_t)side)
               ? block->data
               : NULL;
}

/* The lock's memory, which starts as `size` zero bytes. Null if there is none to be had. */
void *side_attach(struct side *side, size_t size);

static inline void *side_memory(struct side *side, size_t size)
{
    void *data = side_find(side);

    return likely(data != NULL) ? data : side_attach(side, size);
}

/* The memory that follows `data` in a lock's chain of blocks, or null if there is none yet. */
static inline void *side_next(void *data)
{
    struct side_block *block = (void *)((char *)data - offsetof(struct side_block, data));
    struct side_block *next = atomic_load(&block->extension);

    return next != NULL ? next->data : NULL;
}

/* Like side_next(), but makes the chain `size` bytes longer if it ends here. */
void *side_extend(void *data, size_t size);

/* Gives the whole chain back. */
void side_detach(struct side *side);
