/* Memory for the library, straight from the kernel, since malloc may be the one who is locking.
 * Blocks are never unmapped, split or merged: a stale pointer to one can always be read. */
#pragma once

#include <stddef.h>

/* Returns zeroed memory on cache lines of its own, or null if the kernel has none. */
void *arena_allocate(size_t size);

/* The same for a block that is never freed. It waits for no other thread. */
void *arena_allocate_for_good(size_t size);

/* `size` is what was asked for. */
void arena_free(void *block, size_t size);
