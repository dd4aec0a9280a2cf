/* Hemlock (Dice and Kogan, "Hemlock: Compact and Scalable Mutual Exclusion", SPAA 2021): a queue
 * with no nodes. Each thread has one grant word for all the locks that it holds, and a waiter
 * watches its predecessor's. This is the form with coherence traffic reduction (CTR): both sides
 * poll with updates, so that the cache line arrives ready to be written.
 *
 *     releaser                             successor
 *     put the lock's address in the word   see the address, and so hold the lock
 *     wait for the receipt                 put zero back, as the receipt
 *
 * In the paper only the thread that locked may unlock. Here any may, which takes three changes:
 * - The lock names its holder's word.
 * - Two threads may release different locks through one word, so each waits until it is empty.
 * - A thread may ask for a lock that it took before and has left for another to unlock. One word
 *   cannot be in a queue twice, so it uses a spare, as does a thread that is exiting. */
#include "algorithms/published/parts/reader_states.h"
#include "algorithms/system/fork.h"
#include "include/lockswap_lock.h"

struct grant_word {
    atomic_uint epoch;           /* the fork epoch in which it was set up; unused in a spare */
    struct thread_record *owner; /* null in a spare, which serves one hold */
    _Atomic uintptr_t grant;     /* the lock that is being handed over, or zero */
};

struct hemlock {
    struct grant_word *_Atomic tail; /* null when the lock is free */
    /* Written under the lock. Only a word's owner removes it, so after an unlock by another thread
     * it stays until the next holder's replaces it. By then the word has left the queue. */
    struct grant_word *_Atomic holder;
};

_Static_assert(sizeof(struct grant_word) <= sizeof(struct reader_state), "fits in a thread's line");
_Static_assert(sizeof(struct grant_word) <= NODE_SIZE, "fits in a queue node");
_Static_assert(sizeof(struct hemlock) <= MUTEX_STATE_SIZE, "fits in pthread_mutex_t");

/* Not in thread-local storage, since a lock may stay held after its locker has exited. */
static struct side thread_words;

static struct grant_word *set_up(struct grant_word *word, struct thread_record *owner)
{
    word->owner = owner;
    /* Relaxed: published by the update of `tail`. */
    atomic_store_explicit(&word->grant, 0, memory_order_relaxed);
    return word;
}

/* Null if the thread is exiting, or there is no memory. */
static struct grant_word *own_word(void)
{
    struct grant_word *word = (struct grant_word *)own_reader_state(&thread_words);

    /* A fork may have cut a hand-over short, and no receipt will come for that in the child. */
    if (word != NULL && unlikely(atomic_load(&word->epoch) != fork_epoch()))
        atomic_store(&set_up(word, thread_record())->epoch, fork_epoch());
    return word;
}

/* A word that is not in this lock's queue. Null if there is no memory. */
static struct grant_word *word_for(struct hemlock *lock)
{
    struct grant_word *word = own_word();

    if (likely(word != NULL && word != atomic_load(&lock->holder)))
        return word;
    word = node_take();
    return word != NULL ? set_up(word, NULL) : NULL;
}

static void give_back_if_spare(struct grant_word *word)
{
    if (unlikely(word->owner == NULL))
        node_give_back(word);
}

static void set_holder(struct hemlock *lock, struct grant_word *word)
{
    /* Pairs with the load in word_for(): the last holder's word is seen to have left the queue. */
    atomic_store_explicit(&lock->holder, word, memory_order_release);
}

/* The successors for several locks may watch one word, and each sleeps under a key of its own. */
static const void *grant_key(const struct grant_word *word, const struct hemlock *lock)
{
    return numbered_key(word, hash_bits((uintptr_t)lock, 32));
}

static bool replace_grant(struct grant_word *word, uintptr_t from, uintptr_t to)
{
    return atomic_compare_exchange_strong(&word->grant, &from, to);
}

static void await_grant(struct hemlock *lock, struct grant_word *predecessor)
{
    struct waiter waiter = waiter_on(grant_key(predecessor, lock), NULL);

    while (!replace_grant(predecessor, (uintptr_t)lock, 0))
        wait_more(&waiter);
    wake(predecessor);
}

/* It uses the lock's address and not its memory, which the successor may free. */
static void hand_over(const struct hemlock *lock, struct grant_word *word)
{
    struct waiter waiter = waiter_on(word, NULL);

    while (!replace_grant(word, 0, (uintptr_t)lock))
        wait_more(&waiter);
    wake(grant_key(word, lock));

    waiter = waiter_on(word, NULL);
    while (atomic_fetch_add(&word->grant, 0) == (uintptr_t)lock)
        wait_more(&waiter);
}

static enum outcome acquire(void *state, const struct deadline *unused)
{
    struct hemlock *lock = state;
    struct grant_word *mine = word_for(lock);

    (void)unused;
    if (mine == NULL)
        return OUT_OF_RESOURCES;

    struct grant_word *predecessor = atomic_exchange(&lock->tail, mine);

    if (predecessor != NULL)
        await_grant(lock, predecessor);
    set_holder(lock, mine);
    return ACQUIRED;
}

static enum outcome try_acquire(void *state)
{
    struct hemlock *lock = state;
    struct grant_word *none = NULL;

    if (atomic_load(&lock->tail) != NULL)
        return BUSY;

    struct grant_word *mine = word_for(lock);

    if (mine == NULL)
        return OUT_OF_RESOURCES;
    if (!atomic_compare_exchange_strong(&lock->tail, &none, mine)) {
        give_back_if_spare(mine);
        return BUSY;
    }
    set_holder(lock, mine);
    return ACQUIRED;
}

static void release(void *state)
{
    struct hemlock *lock = state;
    struct grant_word *word = atomic_load(&lock->holder);
    struct grant_word *last = word;

    if (likely(word->owner == this_thread()->record))
        set_holder(lock, NULL);
    if (!atomic_compare_exchange_strong(&lock->tail, &last, NULL))
        hand_over(lock, word);
    give_back_if_spare(word);
}

const struct mutex_backend hemlock_mutex_backend = {
    .traits.name = "hemlock",
    .traits.summary = "a queue with one word for each thread, whatever it holds",
    .traits.choose_when = "strict order matters, threads hold many locks, and each has a core",
    .traits.source = "Dice and Kogan, SPAA 2021",
    .traits.preference = "none",
    .traits.fairness = "first come, first served; timed calls can starve",
    .traits.memory = "2 KiB and up to 128 bytes per thread",
    .traits.abandons_waits = false,
    .traits.first_come_first_served = true,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = release,
};
