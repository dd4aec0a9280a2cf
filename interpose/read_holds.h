/* The read locks that this thread holds through rwlock_table.c: a hash table with no limit on its
 * size. While there are any, the thread keeps its record, which backends know it by. */
#pragma once

#include <stdint.h>

struct read_hold {
    void *lock; /* null in an empty cell */
    uint64_t incarnation;
    uint64_t depth;
    void *token;
};

/* A hold stays where it is until the next one is added or removed. */

struct read_hold *read_hold_find(const void *lock);

/* A new hold is zero apart from `lock`. Null if there is no memory for it. */
struct read_hold *read_hold_find_or_add(void *lock);

void read_hold_remove(struct read_hold *hold);

/* Removes the hold on this lock, if there is one. */
void read_hold_forget(const void *lock);

void read_holds_visit(void (*visit)(const struct read_hold *hold));
