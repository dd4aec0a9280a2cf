/* Peterson's lock ("Myths About the Mutual Exclusion Problem", 1981; as in Scherer's lectures), in
 * a tournament tree: a thread wins a two-way lock at each level, from its leaf to the root. It uses
 * loads and stores alone, and those that enter must be sequentially consistent. seats.h makes the
 * tree grow.
 *
 * The tree is an array in heap order: node 1 is the root, and the leaves are `seats` + the seat. A
 * thread that comes from position p plays side p % 2 of node p / 2. */
#include "algorithms/published/parts/seats.h"
#include "include/lockswap_lock.h"

struct peterson {
    atomic_bool flag[2];
    atomic_uchar victim;
};

static size_t size(unsigned seats)
{
    return seats * sizeof(struct peterson);
}

static void release_one(struct peterson *lock, unsigned self)
{
    /* Pairs with the load in acquire_one(). */
    atomic_store_explicit(&lock->flag[self], false, memory_order_release);
    wake(lock);
}

static bool acquire_one(struct peterson *lock, unsigned self, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(lock, deadline);

    atomic_store(&lock->flag[self], true);
    atomic_store(&lock->victim, self);
    wake(lock);
    while (atomic_load(&lock->flag[1 - self]) && atomic_load(&lock->victim) == self) {
        if (!wait_more(&waiter)) {
            release_one(lock, self);
            return false;
        }
    }
    return true;
}

/* From the top down: a thread let through below would otherwise share our side of a node above. */
static void release_levels(struct peterson *tree, unsigned leaf, unsigned levels)
{
    while (levels-- > 0)
        release_one(&tree[(leaf >> levels) / 2], (leaf >> levels) % 2);
}

static bool enter(void *memory, unsigned seats, unsigned self, const struct deadline *deadline)
{
    struct peterson *tree = memory;
    unsigned won = 0;

    for (unsigned position = seats + self; position > 1; position /= 2, won++) {
        if (!acquire_one(&tree[position / 2], position % 2, deadline)) {
            release_levels(tree, seats + self, won);
            return false;
        }
    }
    return true;
}

static void leave(void *memory, unsigned seats, unsigned self)
{
    release_levels(memory, seats + self, (unsigned)__builtin_ctz(seats));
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

const struct mutex_backend peterson_mutex_backend = {
    .traits.name = "peterson",
    .traits.summary = "a tournament of two-thread locks; loads and stores alone",
    .traits.choose_when = "you are studying the classical algorithms",
    .traits.source = "Peterson, Information Processing Letters 12(3), 1981",
    .traits.preference = "none",
    .traits.fairness = "no waiter starves",
    .traits.memory = "128 bytes per lock, growing to 3 KiB with 200 threads; 2 KiB per thread",
    .traits.abandons_waits = true,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = seated_release,
    .destroy = seated_destroy,
};
