/* The Fissile lock (Dice and Kogan, "Fissile Locks", NETYS 2020): a test-and-set word with a queue
 * behind it. Newcomers may overtake the queue, which keeps the lock busy while a waiter is not
 * running, until the head of the queue loses patience and has the word reserved for it.
 *
 * The queue is CNA's: its head sets a waiter from another NUMA node aside, and does so before it
 * has the lock. This version departs from the paper in two ways. Patience is a time, since waiters
 * may sleep, and a count brings back those that were set aside, where the paper draws lots. */
#include <lockswap_lock.h>

/* The model checker takes the second number of each, which a few steps can reach. */
#define PATIENCE BOUND(50 * MICROSECOND, 0)
#define MOST_LOCAL_HAND_OFFS BOUND(256, 2)

enum { FREE, HELD, RESERVED };

/* A mutex has room for 16 bytes, and all zero must mean unlocked. */
struct fissile {
    atomic_uint word;
    atomic_uint on_release; /* what an unlock leaves in the word: FREE or RESERVED */
    struct mcs_node *_Atomic tail;
};

/* Waiters that were set aside. Each head of the queue passes them on to the next. */
struct aside {
    struct mcs_node *first, *last;
    unsigned hand_offs;
};

struct place {
    struct mcs_node mcs;
    unsigned numa_node;
    struct aside aside;
};

static struct place *place_of(struct mcs_node *node)
{
    return (struct place *)node;
}

/* The last waiter stays where it is, since a newcomer may be linking itself to it. */
static void set_remote_successor_aside(struct place *head)
{
    struct mcs_node *next = mcs_successor(&head->mcs);
    struct mcs_node *after = next != NULL ? mcs_successor(next) : NULL;

    if (after == NULL || place_of(next)->numa_node == head->numa_node)
        return;
    atomic_store(&head->mcs.next, after);
    atomic_store(&next->next, NULL);
    if (head->aside.first == NULL)
        head->aside.first = next;
    else
        atomic_store(&head->aside.last->next, next);
    head->aside.last = next;
}

static void leave_queue(struct fissile *lock, struct place *head)
{
    struct aside aside = head->aside;
    struct mcs_node *next = mcs_successor_or_set_tail(&lock->tail, &head->mcs, aside.last);

    if (aside.first != NULL && (next == NULL || ++aside.hand_offs >= MOST_LOCAL_HAND_OFFS)) {
        if (next != NULL)
            atomic_store(&aside.last->next, next);
        mcs_grant(aside.first);
    } else if (next != NULL) {
        place_of(next)->aside = aside;
        mcs_grant(next);
    }
}

/* Every loop that waits calls wait_more(), which spins for a while and then sleeps until a wake()
 * with the same key. Unlike a newcomer's compare-and-swap, this exchange takes a reserved word. */
static void take_word_as_head(struct fissile *lock)
{
    struct waiter waiter = waiter_on(&lock->word, NULL);
    const uint64_t began = clock_now();
    bool is_impatient = false;

    while (atomic_load(&lock->word) == HELD || atomic_exchange(&lock->word, HELD) == HELD) {
        if (!is_impatient && clock_now() >= began + PATIENCE) {
            is_impatient = true;
            atomic_store(&lock->on_release, RESERVED);
        }
        wait_more(&waiter);
    }
    if (is_impatient)
        atomic_store(&lock->on_release, FREE);
}

/* A waiter is out of the queue before this returns, so its place can be on the stack. */
static NEVER_INLINE void queue_up(struct fissile *lock)
{
    _Alignas(CACHE_LINE) struct place mine = {.numa_node = topology_current_node()};
    struct mcs_node *predecessor = mcs_join(&lock->tail, &mine.mcs);

    if (predecessor != NULL)
        mcs_wait_behind(predecessor, &mine.mcs);
    set_remote_successor_aside(&mine);
    take_word_as_head(lock);
    leave_queue(lock, &mine);
}

static enum outcome try_acquire(void *state)
{
    struct fissile *lock = state;
    unsigned expected = FREE;

    return acquired_if(atomic_compare_exchange_strong(&lock->word, &expected, HELD));
}

/* The deadline is always null, since this lock does not declare the trait abandons_waits. */
static enum outcome acquire(void *state, const struct deadline *deadline)
{
    (void)deadline;
    if (unlikely(try_acquire(state) != ACQUIRED))
        queue_up(state);
    return ACQUIRED;
}

/* After the store another thread may free the lock. wake() only uses its address as a key. */
static void release(void *state)
{
    struct fissile *lock = state;

    /* Pairs with the compare-and-swap in try_acquire() and the exchange in take_word_as_head(). */
    atomic_store_explicit(&lock->word, atomic_load(&lock->on_release), memory_order_release);
    wake(&lock->word);
}

LOCKSWAP_MUTEX("fissile", struct fissile, try_acquire, acquire, release,
               .traits.summary = "a test-and-set word with a NUMA-aware queue behind it",
               .traits.source = "Dice and Kogan, NETYS 2020");
