/* A free list for each power of two, fed from large mappings. Every change takes effect with one
 * atomic store, so a fork in the middle of one leaks a block at worst. */
#include "algorithms/memory/arena.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include "algorithms/memory/latch.h"
#include "algorithms/system/cpu.h"
#include "algorithms/system/kernel.h"

/* Bytes. A multiple of every page size; pages that are never touched cost nothing. */
#define REGION_SIZE ((size_t)256 * 1024)
#define SIZE_CLASSES 48

struct free_block {
    struct free_block *next;
};

/* Kept in the first cache line of the region. */
struct region {
    atomic_size_t used;
};

static struct latch latch;
static struct free_block *_Atomic free_lists[SIZE_CLASSES];
static struct region *_Atomic current_region;

static unsigned size_class(size_t size)
{
    unsigned order = 0;

    while (((size_t)CACHE_LINE << order) < size)
        order++;
    return order;
}

static void *map(size_t size)
{
    long address = kernel_call(SYS_mmap, 0, (long)size, PROT_READ | PROT_WRITE,
                               MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    return address < 0 ? NULL : (void *)address; /* NOLINT(performance-no-int-to-ptr) */
}

/* Threads that race past the end of a region each map one, and the rest of all but one is lost. */
static void *carve(size_t size)
{
    struct region *region = atomic_load(&current_region);

    if (size > REGION_SIZE / 4)
        return map(size);
    if (region != NULL) {
        size_t used = atomic_fetch_add(&region->used, size);

        if (used + size <= REGION_SIZE)
            return (char *)region + used;
    }
    region = map(REGION_SIZE);
    if (region == NULL)
        return NULL;
    atomic_store(&region->used, CACHE_LINE + size);
    atomic_store(&current_region, region);
    return (char *)region + CACHE_LINE;
}

void *arena_allocate_for_good(size_t size)
{
    return carve((size + CACHE_LINE - 1) / CACHE_LINE * CACHE_LINE);
}

void *arena_allocate(size_t size)
{
    unsigned order = size_class(size);
    void *fresh = NULL;

    latch_acquire(&latch);

    struct free_block *used = atomic_load(&free_lists[order]);

    if (used != NULL)
        atomic_store(&free_lists[order], used->next);
    else
        fresh = carve((size_t)CACHE_LINE << order);
    latch_release(&latch);
    return used != NULL ? memset(used, 0, size) : fresh;
}

void arena_free(void *block, size_t size)
{
    struct free_block *freed = block;
    unsigned order = size_class(size);

    latch_acquire(&latch);
    freed->next = atomic_load(&free_lists[order]);
    atomic_store(&free_lists[order], freed);
    latch_release(&latch);
}
