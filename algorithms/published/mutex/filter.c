/* The filter lock (Peterson, 1981; as in Scherer's lectures): N threads pass N - 1 levels, and each
 * level holds one back. It uses loads and stores alone, and they must be sequentially consistent.
 * seats.h makes N grow.
 *
 * Levels are numbered from 1, so `victim` needs N entries and not the listing's N - 1. Only a
 * level's victim waits there, and it sleeps on that level's key. */
#include "algorithms/published/parts/seats.h"
#include "include/lockswap_lock.h"

/* Entry i has the level of thread i, and the victim of level i. */
struct entry {
    atomic_uint level;
    atomic_uint victim;
};

static size_t size(unsigned seats)
{
    return seats * sizeof(struct entry);
}

static unsigned count_same_or_higher(struct entry *filter, unsigned seats, unsigned self,
                                     unsigned level)
{
    unsigned count = 0;

    for (unsigned other = 0; other < seats; other++)
        count += other != self && atomic_load(&filter[other].level) >= level;
    return count;
}

static void leave(void *memory, unsigned seats, unsigned self)
{
    struct entry *filter = memory;
    unsigned highest = 0;

    atomic_store(&filter[self].level, 0);

    /* Only the highest thread can now have nobody above it. */
    for (unsigned other = 0; other < seats; other++) {
        unsigned level = atomic_load(&filter[other].level);

        highest = level > highest ? level : highest;
    }
    wake(&filter[highest].victim);
}

static bool enter(void *memory, unsigned seats, unsigned self, const struct deadline *deadline)
{
    struct entry *filter = memory;

    for (unsigned level = 1; level < seats; level++) {
        struct waiter waiter = waiter_on(&filter[level].victim, deadline);
        unsigned ahead;

        atomic_store(&filter[self].level, level);
        atomic_store(&filter[level].victim, self);
        wake(&filter[level].victim);
        while ((ahead = count_same_or_higher(filter, seats, self, level)) > 0 &&
               atomic_load(&filter[level].victim) == self) {
            waiter.expects_to_sleep = ahead > 1;
            if (!wait_more(&waiter)) {
                leave(filter, seats, self);
                return false;
            }
        }
    }
    return true;
}

static const struct seated_algorithm algorithm = {size, enter, leave};

static enum outcome acquire(void *state, const struct deadline *deadline)
{
    return seated_acquire(state, &algorithm, deadline);
}

static enum outcome try_acquire(void *state)
{
    return acquire(state, &no_wait);
}

const struct mutex_backend filter_mutex_backend = {
    .traits.name = "filter",
    .traits.summary = "levels that each hold one thread back; no atomic updates",
    .traits.choose_when = "you are studying the classical algorithms",
    .traits.source = "Peterson, Information Processing Letters 12(3), 1981",
    .traits.preference = "none",
    .traits.fairness = "no waiter starves, but one can be overtaken",
    .traits.memory = "128 bytes per lock, growing to 8 KiB with 200 threads; 2 KiB per thread",
    .traits.abandons_waits = true,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = seated_release,
    .destroy = seated_destroy,
};
