/* Open addressing with linear probing, at most half full. */
#include "interpose/posix/read_holds.h"

#include <string.h>

#include "algorithms/memory/arena.h"

_Thread_local struct read_holds read_holds;

static struct read_hold *cells(void)
{
    return unlikely(read_holds.grown != NULL) ? read_holds.grown : read_holds.built_in;
}

static unsigned capacity(void)
{
    return 1U << (BUILT_IN_HOLD_BITS + read_holds.extra_bits);
}

static unsigned home_of(const void *lock)
{
    return hash_bits((uintptr_t)lock, BUILT_IN_HOLD_BITS + read_holds.extra_bits);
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
    read_holds.grown = larger;
    read_holds.extra_bits++;
    for (size_t i = 0; i < old_capacity; i++)
        if (old[i].lock != NULL)
            *probe(old[i].lock) = old[i];
    if (old == read_holds.built_in)
        memset(old, 0, sizeof read_holds.built_in);
    else
        arena_free(old, old_capacity * sizeof *old);
    return true;
}

/* Done as soon as the table is empty, so that nothing is left to free when the thread exits. */
static NEVER_INLINE void shrink(void)
{
    arena_free(read_holds.grown, capacity() * sizeof *read_holds.grown);
    read_holds.grown = NULL;
    read_holds.extra_bits = 0;
}

struct read_hold *read_hold_find(const void *lock)
{
    struct read_hold *hold =
        read_holds.outermost.lock == lock ? &read_holds.outermost : probe(lock);

    return hold->lock != NULL ? hold : NULL;
}

struct read_hold *read_hold_find_or_add(void *lock)
{
    struct read_hold *hold = read_hold_find(lock);

    if (hold != NULL)
        return hold;
    if (read_holds_are_empty())
        return read_hold_add_outermost(lock, 0);
    if (unlikely(read_holds.count == capacity() / 2) && !grow())
        return NULL;
    hold = probe(lock);
    *hold = (struct read_hold){.lock = lock};
    read_holds.count++;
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
    if (hold == &read_holds.outermost) {
        read_hold_remove_outermost();
        return;
    }
    hold->lock = NULL;
    if (--read_holds.count > 0)
        close_gap((unsigned)(hold - cells()));
    else if (unlikely(read_holds.grown != NULL))
        shrink();
    thread_unpin();
}

void read_holds_visit(void (*visit)(const struct read_hold *hold))
{
    if (read_holds.outermost.lock != NULL)
        visit(&read_holds.outermost);
    for (unsigned i = 0; i < capacity(); i++)
        if (cells()[i].lock != NULL)
            visit(&cells()[i]);
}
