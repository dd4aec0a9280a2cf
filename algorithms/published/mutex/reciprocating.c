/* Reciprocating lock (Dice and Kogan, "Reciprocating Locks", PPoPP 2025, Listing 1). Arrivals push
 * themselves on a stack. When the present batch has been served, the holder detaches that stack as
 * the next one. A batch enters newest first, so a thread overtakes a given waiter once at most.
 *
 *     arrivals -> F -> E -> LOCKED_EMPTY        the next batch, still growing
 *                 D -> C -> B -> A              this batch: D holds the lock, and A is its `end`
 *
 * Only a node's owner knows the node below it, and none knows that it is the last. So the address
 * that ends the batch is passed along with the lock. It is compared and never followed.
 *
 * The paper has one node for each thread, and its caller carries `below` and `end` to the release.
 * Here any thread may unlock, so each hold has a node, which keeps those two and is left in the
 * lock. The try call is not in the listing. */
#include "include/lockswap_lock.h"

struct wait_element {
    struct wait_element *_Atomic gate; /* null until the lock is passed here; then the `end` */

    /* Guarded by the lock itself. */
    struct wait_element *below; /* the next to enter; null for the last of a batch */
    struct wait_element *end;   /* with nobody below, what `arrivals` holds until a thread comes */
};

struct reciprocating_lock {
    struct wait_element *_Atomic arrivals; /* null when the lock is free */
    struct wait_element *holder;           /* guarded by the lock itself */
};

_Static_assert(sizeof(struct wait_element) <= NODE_SIZE, "fits in a queue node");
_Static_assert(sizeof(struct reciprocating_lock) <= MUTEX_STATE_SIZE, "fits in pthread_mutex_t");

/* In `arrivals`: the lock is held, and nobody has come since the stack was detached. */
#define LOCKED_EMPTY ((struct wait_element *)1)

static enum outcome enter(struct reciprocating_lock *lock, struct wait_element *mine,
                          struct wait_element *below, struct wait_element *end)
{
    mine->below = below;
    mine->end = end;
    lock->holder = mine;
    return ACQUIRED;
}

/* Returns the end of the batch. */
static struct wait_element *await_gate(struct wait_element *mine)
{
    struct waiter waiter = waiter_on(mine, NULL);
    struct wait_element *end;

    while ((end = atomic_load(&mine->gate)) == NULL)
        wait_more(&waiter);
    return end;
}

static void open_gate(struct wait_element *next, struct wait_element *end)
{
    /* Pairs with the load in await_gate(). */
    atomic_store_explicit(&next->gate, end, memory_order_release);
    wake(next);
}

static enum outcome acquire(void *state, const struct deadline *unused)
{
    struct reciprocating_lock *lock = state;
    struct wait_element *mine = node_take();

    (void)unused;
    if (mine == NULL)
        return OUT_OF_RESOURCES;
    /* Relaxed: published by the exchange. */
    atomic_store_explicit(&mine->gate, NULL, memory_order_relaxed);

    struct wait_element *below = atomic_exchange(&lock->arrivals, mine);

    if (below == NULL) /* this node stays at the bottom of the stack, and will end that batch */
        return enter(lock, mine, NULL, mine);

    struct wait_element *end = await_gate(mine);

    return below == end ? enter(lock, mine, NULL, LOCKED_EMPTY) : enter(lock, mine, below, end);
}

static enum outcome try_acquire(void *state)
{
    struct reciprocating_lock *lock = state;
    struct wait_element *mine = node_take();
    struct wait_element *none = NULL;

    if (mine == NULL)
        return OUT_OF_RESOURCES;
    if (atomic_load(&lock->arrivals) != NULL ||
        !atomic_compare_exchange_strong(&lock->arrivals, &none, LOCKED_EMPTY)) {
        node_give_back(mine);
        return BUSY;
    }
    return enter(lock, mine, NULL, LOCKED_EMPTY);
}

static bool free_if_nobody_came(struct reciprocating_lock *lock, struct wait_element *end)
{
    return atomic_load(&lock->arrivals) == end &&
           atomic_compare_exchange_strong(&lock->arrivals, &end, NULL);
}

static void release(void *state)
{
    struct reciprocating_lock *lock = state;
    struct wait_element *mine = lock->holder;

    if (mine->below != NULL)
        open_gate(mine->below, mine->end);
    else if (!free_if_nobody_came(lock, mine->end))
        open_gate(atomic_exchange(&lock->arrivals, LOCKED_EMPTY), mine->end);
    /* Its address may still end this batch, but its next use can only join a later one. */
    node_give_back(mine);
}

const struct mutex_backend reciprocating_mutex_backend = {
    .traits.name = "reciprocating",
    .traits.summary = "arrivals form a stack, which is served as one batch",
    .traits.choose_when = "a lock is busy, no waiter may starve, and each thread has a core",
    .traits.source = "Dice and Kogan, PPoPP 2025",
    .traits.preference = "the newest arrival within a batch",
    .traits.fairness = "each other thread overtakes a waiter once at most; timed calls can starve",
    .traits.memory = "64 bytes for each holder and waiter; 2 KiB per thread",
    .traits.abandons_waits = false,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = release,
};
