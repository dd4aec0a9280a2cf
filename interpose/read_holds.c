/* Open addressing with linear probing, at most half full. The first few holds need no memory. */
#include "interpose/read_holds.h"

#include <string.h>

#include "algorithms/runtime/arena.h"
#include "algorithms/runtime/thread.h"

#define BUILT_IN_BITS 3

static _Thread_local struct {
    struct read_hold *grown; /* null while the built-in cells are enough */
    unsigned extra_bits;
    unsigned count;
    struct read_hold built_in[1 << BUILT_IN_BITS];
} table;

static struct read_hold *cells(void)
{
    return unlikely(table.grown != NULL) ? table.grown : table.built_in;
}

static unsigned capacity(void)
{
    return 1U << (BUILT_IN_BITS + table.extra_bits);
}

static unsigned home_of(const void *lock)
{
    return hash_bits((uintptr_t)lock, BUILT_IN_BITS + table.extra_bits);
}

/* The lock's cell, or the empty one where it belongs. */
ALWAYS_INLINE struct read_hold *probe(const void *lock)
{
    unsigned index = home_of(lock);

    while (cells()[index].lock != lock && cells()[index].lock != NULL)
        index = (index + 1) & (capacity() - 1);
    return &cells()[index];
}

static NEVER_INLINE bool grow(void)
{
    struct read_hold *old = cells();
    size_t old_capacity = capacity();
    struct read_hold *larger = arena_allocate(2 * old_capacity * sizeof *old);

    if (larger == NULL)
        return false;
    table.grown = larger;
    table.extra_bits++;
    for (size_t i = 0; i < old_capacity; i++)
        if (old[i].lock != NULL)
            *probe(old[i].lock) = old[i];
    if (old == table.built_in)
        memset(old, 0, sizeof table.built_in);
    else
        arena_free(old, old_capacity * sizeof *old);
    return true;
}

/* Done as soon as the table is empty, so that nothing is left to free when the thread exits. */
static NEVER_INLINE void shrink(void)
{
    arena_free(table.grown, capacity() * sizeof *table.grown);
    table.grown = NULL;
    table.extra_bits = 0;
}

struct read_hold *read_hold_find(const void *lock)
{
    struct read_hold *hold = probe(lock);

    return hold->lock != NULL ? hold : NULL;
}

struct read_hold *read_hold_find_or_add(void *lock)
{
    struct read_hold *hold = probe(lock);

    if (hold->lock != NULL)
        return hold;
    if (unlikely(table.count == capacity() / 2)) {
        if (!grow())
            return NULL;
        hold = probe(lock);
    }
    *hold = (struct read_hold){.lock = lock};
    table.count++;
    thread_pin();
    return hold;
}

/* Moves back each later hold whose probe would otherwise stop at the gap. */
static NEVER_INLINE void close_gap(unsigned gap)
{
    unsigned mask = capacity() - 1;

    for (unsigned i = (gap + 1) & mask; cells()[i].lock != NULL; i = (i + 1) & mask) {
        if (((i - home_of(cells()[i].lock)) & mask) >= ((i - gap) & mask)) {
            cells()[gap] = cells()[i];
            cells()[i].lock = NULL;
            gap = i;
        }
    }
}

void read_hold_remove(struct read_hold *hold)
{
    hold->lock = NULL;
    if (--table.count > 0)
        close_gap((unsigned)(hold - cells()));
    else if (unlikely(table.grown != NULL))
        shrink();
    thread_unpin();
}

void read_hold_forget(const void *lock)
{
    struct read_hold *hold = table.count > 0 ? read_hold_find(lock) : NULL;

    if (hold != NULL)
        read_hold_remove(hold);
}

void read_holds_visit(void (*visit)(const struct read_hold *hold))
{
    for (unsigned i = 0; i < capacity(); i++)
        if (cells()[i].lock != NULL)
            visit(&cells()[i]);
}
