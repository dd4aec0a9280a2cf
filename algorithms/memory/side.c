#include "algorithms/memory/side.h"

#include "algorithms/memory/arena.h"
#include "algorithms/memory/latch.h"

/* 512 KiB of address space: a million locks make chains of 16. */
#define DIRECTORY_BITS 16

typedef struct side_block *_Atomic block_link;

static struct latch latch;
static block_link *_Atomic directory;

static struct side_block *new_block(size_t size)
{
    struct side_block *block = arena_allocate(sizeof *block + size);

    if (block != NULL)
        block->size = sizeof *block + size;
    return block;
}

static void free_chain(struct side_block *block)
{
    while (block != NULL) {
        struct side_block *next = atomic_load(&block->extension);

        atomic_store(&block->home, 0);
        arena_free(block, block->size);
        block = next;
    }
}

/* Frees the block of this address, if there is one. Returns the link where a new one belongs. */
static block_link *evict(const struct side *side)
{
    block_link *link = &atomic_load(&directory)[hash_bits((uintptr_t)side, DIRECTORY_BITS)];
    struct side_block *block;

    while ((block = atomic_load(link)) != NULL) {
        if (atomic_load(&block->home) == ~(uintptr_t)side) {
            atomic_store(link, atomic_load(&block->next));
            free_chain(block);
            break;
        }
        link = &block->next;
    }
    return link;
}

static void attach_new(struct side *side, size_t size)
{
    if (atomic_load(&directory) == NULL)
        atomic_store(&directory, arena_allocate(sizeof(block_link) << DIRECTORY_BITS));
    if (atomic_load(&directory) == NULL)
        return;

    block_link *link = evict(side);
    struct side_block *block = new_block(size);

    if (block == NULL)
        return;
    atomic_store(&block->next, atomic_load(link));
    atomic_store(&block->home, ~(uintptr_t)side);
    atomic_store(link, block);
    atomic_store(&side->block, block);
}

void *side_attach(struct side *side, size_t size)
{
    latch_acquire(&latch);
    if (side_find(side) == NULL)
        attach_new(side, size);
    latch_release(&latch);
    return side_find(side);
}

void *side_extend(void *data, size_t size)
{
    struct side_block *last = (void *)((char *)data - offsetof(struct side_block, data));

    latch_acquire(&latch);
    if (atomic_load(&last->extension) == NULL)
        atomic_store(&last->extension, new_block(size));
    latch_release(&latch);
    return side_next(data);
}

void side_detach(struct side *side)
{
    if (side_find(side) == NULL)
        return;
    latch_acquire(&latch);
    atomic_store(&side->block, NULL);
    evict(side);
    latch_release(&latch);
}
