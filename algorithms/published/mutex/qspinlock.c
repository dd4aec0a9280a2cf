/* Queued spin lock (Long and Zijlstra; Linux, kernel/locking/qspinlock.c): one word that holds a
 * locked bit, a pending bit and the tail of an MCS queue. The first waiter sets the pending bit and
 * needs no node. Later ones queue, and the head leaves the queue as it takes the lock, so a holder
 * has no node either. A newcomer takes only a word that is all zero, and so passes nobody.
 *
 * As (tail, pending, locked), where n is the waiter's own node and * is anything:
 *
 *     no waiting     (0,0,0) -> (0,0,1)
 *     pending        (0,0,1) -> (0,1,1) ... (*,1,0) -> (*,0,1)
 *     queued         (*,*,*) -> (n,*,*) ... (n,0,0) -> (0,0,1)    as the last in the queue
 *                                       ... (*,0,0) -> (*,0,1)    with a successor
 *     release        (*,*,1) -> (*,*,0)
 *
 * The kernel's word has 32 bits, and its tail is the number of a node that belongs to a processor.
 * Here the tail is the address of a node on the waiter's stack. That node is never cold, so there
 * is no second try after preparing it. The kernel also stores to parts of the word, which C11 does
 * not define. Here every change is an atomic update of the whole, and that includes the release. */
#include "include/lockswap_lock.h"

/* Looks at a lock that the pending waiter is about to take: time for a cache line to go there and
 * come back. There is a limit because that waiter may not be running. */
#define MOST_HAND_OVER_LOOKS BOUND(32, 1)

#define LOCKED ((uintptr_t)1)
#define PENDING ((uintptr_t)2) /* set only while the queue is empty, so its owner goes first */
#define FLAGS (LOCKED | PENDING)

struct qspinlock {
    _Atomic uintptr_t word;
};

_Static_assert(_Alignof(struct mcs_node) > FLAGS, "a node's address leaves room for the flags");

static struct mcs_node *tail_in(uintptr_t word)
{
    return (struct mcs_node *)(word & ~FLAGS); /* NOLINT(performance-no-int-to-ptr) */
}

/* Two waiters watch the word, and a release wakes only the one whose turn it is. */
static const void *pending_key(const struct qspinlock *lock)
{
    return numbered_key(lock, 0);
}

static const void *head_key(const struct qspinlock *lock)
{
    return numbered_key(lock, 1);
}

/* Returns the word, once those flags are clear in it. */
static uintptr_t await_clear(struct qspinlock *lock, uintptr_t flags, const void *key)
{
    struct waiter waiter = waiter_on(key, NULL);
    uintptr_t word;

    while ((word = atomic_load(&lock->word)) & flags)
        wait_more(&waiter);
    return word;
}

static void acquire_as_pending(struct qspinlock *lock)
{
    await_clear(lock, LOCKED, pending_key(lock));
    atomic_fetch_sub(&lock->word, PENDING - LOCKED); /* clears the one and sets the other */
}

/* Returns the predecessor, or null. */
static struct mcs_node *exchange_tail(struct qspinlock *lock, struct mcs_node *mine)
{
    uintptr_t word = atomic_load(&lock->word);

    while (!atomic_compare_exchange_weak(&lock->word, &word, (uintptr_t)mine | (word & FLAGS)))
        continue;
    return tail_in(word);
}

static void become_head(struct qspinlock *lock, struct mcs_node *mine)
{
    mcs_prepare(mine);

    struct mcs_node *predecessor = exchange_tail(lock, mine);

    if (predecessor != NULL) {
        struct waiter waiter = waiter_on(&mine->locked, NULL);

        /* Pairs with the load in mcs_successor(). */
        atomic_store_explicit(&predecessor->next, mine, memory_order_release);
        wake(&predecessor->next);
        while (atomic_load(&mine->locked))
            wait_more(&waiter);
    }
}

static void make_successor_head(struct mcs_node *mine)
{
    struct waiter waiter = waiter_on(&mine->next, NULL);
    struct mcs_node *successor;

    while ((successor = mcs_successor(mine)) == NULL)
        wait_more(&waiter);
    mcs_grant(successor);
}

static void acquire_by_queueing(struct qspinlock *lock)
{
    _Alignas(CACHE_LINE) struct mcs_node mine;

    become_head(lock, &mine);

    /* While there is a tail, only the head and a waiter that is already pending set a flag. */
    uintptr_t word = await_clear(lock, FLAGS, head_key(lock));

    if (tail_in(word) == &mine && atomic_compare_exchange_strong(&lock->word, &word, LOCKED))
        return;
    atomic_fetch_or(&lock->word, LOCKED);
    make_successor_head(&mine);
}

static NEVER_INLINE void acquire_slowly(struct qspinlock *lock, uintptr_t word)
{
    /* The pending bit is about to be free again, and is cheaper than the queue. */
    for (unsigned looks = 0; word == PENDING && looks < MOST_HAND_OVER_LOOKS; looks++) {
        cpu_relax();
        word = atomic_load(&lock->word);
    }
    while (word == 0 || word == LOCKED) {
        const uintptr_t wanted = word == 0 ? LOCKED : LOCKED | PENDING;

        if (atomic_compare_exchange_strong(&lock->word, &word, wanted)) {
            if (wanted & PENDING)
                acquire_as_pending(lock);
            return;
        }
    }
    acquire_by_queueing(lock);
}

static enum outcome acquire(void *state, const struct deadline *unused)
{
    struct qspinlock *lock = state;
    uintptr_t word = 0;

    (void)unused;
    if (unlikely(!atomic_compare_exchange_strong(&lock->word, &word, LOCKED)))
        acquire_slowly(lock, word);
    return ACQUIRED;
}

static enum outcome try_acquire(void *state)
{
    struct qspinlock *lock = state;
    uintptr_t word = atomic_load(&lock->word);

    return acquired_if(word == 0 && atomic_compare_exchange_strong(&lock->word, &word, LOCKED));
}

static void release(void *state)
{
    struct qspinlock *lock = state;
    const uintptr_t word = atomic_fetch_sub(&lock->word, LOCKED);

    if (word != LOCKED)
        wake((word & PENDING) ? pending_key(lock) : head_key(lock));
}

const struct mutex_backend qspinlock_mutex_backend = {
    .traits.name = "qspinlock",
    .traits.summary = "Linux's spin lock: a pending bit in front of an MCS queue",
    .traits.choose_when = "strict order matters, few wait at once, and each thread has a core",
    .traits.source = "Long and Zijlstra, Linux's kernel/locking/qspinlock.c",
    .traits.preference = "none",
    .traits.fairness = "first come, first served; timed calls can starve",
    .traits.memory = "none",
    .traits.abandons_waits = false,
    .traits.first_come_first_served = true,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = release,
};
