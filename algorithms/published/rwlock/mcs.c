/* The fair queue-based reader-writer lock (Mellor-Crummey and Scott, "Scalable Reader-Writer
 * Synchronization for Shared-Memory Multiprocessors", PPoPP 1991). Threads enter in the order they
 * arrived, neighbouring readers together, and each waits on its own node.
 *
 * In the 1991 listing the last reader decrements `reader_count` and then, in a second step, swaps
 * `next_writer` and wakes whoever it finds:
 *
 *     reader A                       others
 *     count 1 -> 0
 *                                    readers B and C enter; writer W queues behind C
 *                                    C leaves and sets next_writer = W; B still reads
 *     swap next_writer: wakes W
 *
 * Here "a writer is next" is a bit of the count itself, so one atomic step decides who wakes it.
 * That also keeps a reader from touching the lock after its decrement, unless a writer is waiting.
 *
 * The try calls and `writers` are additions. That count costs each write two atomic updates that
 * the paper does not have. Without it a try could not tell a writer from a reader that is half-way
 * in, since it may not follow `tail` to a node that can be freed.
 *
 * Operations are sequentially consistent unless they say otherwise. */
#include "include/lockswap_lock.h"

enum role { READING, WRITING };

/* A node's state: whether its thread must wait, and the role of the thread behind it. */
enum { BLOCKED = 1, READER_FOLLOWS = 2, WRITER_FOLLOWS = 4 };

struct qnode {
    struct qnode *_Atomic next;
    atomic_uint state;
    enum role role;
};

enum { WRITER_IS_NEXT = 1, ONE_READER = 2 };

struct mcs_rwlock {
    struct qnode *_Atomic tail;
    struct qnode *next_writer; /* published by WRITER_IS_NEXT; then the write holder's node */
    atomic_uint reader_count;
    atomic_uint writers; /* queued or holding; tells try_read() whether to give up */
};

_Static_assert(sizeof(struct mcs_rwlock) <= RWLOCK_STATE_SIZE, "fits in pthread_rwlock_t");

static struct qnode *new_qnode(enum role role)
{
    struct qnode *node = node_take();

    if (node != NULL) {
        /* Relaxed: published by the update of `tail`. */
        atomic_store_explicit(&node->next, NULL, memory_order_relaxed);
        atomic_store_explicit(&node->state, BLOCKED, memory_order_relaxed);
        node->role = role;
    }
    return node;
}

static void link_behind(struct qnode *predecessor, struct qnode *mine)
{
    /* Pairs with the load in await_successor(). */
    atomic_store_explicit(&predecessor->next, mine, memory_order_release);
    wake(&predecessor->next);
}

static struct qnode *await_successor(struct qnode *mine)
{
    struct waiter waiter = waiter_on(&mine->next, NULL);
    struct qnode *successor;

    while ((successor = atomic_load(&mine->next)) == NULL)
        wait_more(&waiter);
    return successor;
}

static void unblock(struct qnode *node)
{
    atomic_fetch_and(&node->state, ~(unsigned)BLOCKED);
    wake(&node->state);
}

static void await_unblocked(struct qnode *mine)
{
    struct waiter waiter = waiter_on(&mine->state, NULL);

    while (atomic_load(&mine->state) & BLOCKED)
        wait_more(&waiter);
}

/* Returns the successor, or null if the node was the last. */
static struct qnode *leave_queue(struct mcs_rwlock *lock, struct qnode *mine)
{
    struct qnode *last = mine;

    if (atomic_load(&mine->next) == NULL &&
        atomic_compare_exchange_strong(&lock->tail, &last, NULL))
        return NULL;
    return await_successor(mine);
}

static void admit_reader(struct mcs_rwlock *lock, struct qnode *reader)
{
    atomic_fetch_add(&lock->reader_count, ONE_READER);
    unblock(reader);
}

static void admit_next_writer(struct mcs_rwlock *lock)
{
    struct qnode *writer = lock->next_writer;

    atomic_store(&lock->reader_count, 0);
    unblock(writer);
}

/* For the writer at the head of the queue: it enters once the readers have left. */
static void make_next_writer(struct mcs_rwlock *lock, struct qnode *writer)
{
    lock->next_writer = writer;
    if (atomic_fetch_add(&lock->reader_count, WRITER_IS_NEXT) == 0)
        admit_next_writer(lock);
}

static enum outcome start_write(void *state, const struct deadline *unused)
{
    struct mcs_rwlock *lock = state;
    struct qnode *mine = new_qnode(WRITING);

    (void)unused;
    if (mine == NULL)
        return OUT_OF_RESOURCES;
    atomic_fetch_add(&lock->writers, 1);

    struct qnode *predecessor = atomic_exchange(&lock->tail, mine);

    if (predecessor == NULL) {
        make_next_writer(lock, mine);
    } else {
        atomic_fetch_or(&predecessor->state, WRITER_FOLLOWS);
        link_behind(predecessor, mine);
    }
    await_unblocked(mine);
    lock->next_writer = mine;
    return ACQUIRED;
}

static void end_write(void *state)
{
    struct mcs_rwlock *lock = state;
    struct qnode *mine = lock->next_writer;

    atomic_fetch_sub(&lock->writers, 1);

    struct qnode *successor = leave_queue(lock, mine);

    if (successor != NULL && successor->role == READING)
        admit_reader(lock, successor);
    else if (successor != NULL)
        unblock(successor);
    node_give_back(mine);
}

/* A reader that has entered lets in the one that queued behind it while it was blocked. */
static void admit_follower(struct mcs_rwlock *lock, struct qnode *mine)
{
    if (atomic_load(&mine->state) & READER_FOLLOWS)
        admit_reader(lock, await_successor(mine));
}

static enum outcome start_read(void *state, void **token, const struct deadline *unused)
{
    struct mcs_rwlock *lock = state;
    struct qnode *mine = new_qnode(READING);
    unsigned blocked = BLOCKED;

    (void)unused;
    if (mine == NULL)
        return OUT_OF_RESOURCES;

    struct qnode *predecessor = atomic_exchange(&lock->tail, mine);

    if (predecessor == NULL) {
        admit_reader(lock, mine);
    } else if (predecessor->role == WRITING ||
               atomic_compare_exchange_strong(&predecessor->state, &blocked,
                                              BLOCKED | READER_FOLLOWS)) {
        link_behind(predecessor, mine);
        await_unblocked(mine);
    } else {
        /* Counted before linking, since the predecessor cannot leave until then. */
        admit_reader(lock, mine);
        link_behind(predecessor, mine);
    }
    admit_follower(lock, mine);
    *token = mine;
    return ACQUIRED;
}

/* The token is null for a reader that joined others through try_read(), outside the queue. */
static void end_read(void *state, void *token)
{
    struct mcs_rwlock *lock = state;
    struct qnode *mine = token;

    if (mine != NULL) {
        struct qnode *successor = leave_queue(lock, mine);

        if (atomic_load(&mine->state) & WRITER_FOLLOWS)
            make_next_writer(lock, successor);
        node_give_back(mine);
    }
    if (atomic_fetch_sub(&lock->reader_count, ONE_READER) == ONE_READER + WRITER_IS_NEXT)
        admit_next_writer(lock);
}

/* Joins the queue only if it is empty, since a thread cannot leave from the middle. */
static enum outcome try_enqueue(struct mcs_rwlock *lock, enum role role, struct qnode **mine)
{
    struct qnode *none = NULL;

    if (atomic_load(&lock->tail) != NULL)
        return BUSY;
    *mine = new_qnode(role);
    if (*mine == NULL)
        return OUT_OF_RESOURCES;
    if (atomic_compare_exchange_strong(&lock->tail, &none, *mine))
        return ACQUIRED;
    node_give_back(*mine);
    return BUSY;
}

static enum outcome try_read(void *state, void **token)
{
    struct mcs_rwlock *lock = state;
    struct waiter waiter = waiter_on(lock, NULL);
    struct qnode *mine;

    while (atomic_load(&lock->writers) == 0) {
        unsigned count = atomic_load(&lock->reader_count);

        if (count != 0 && !(count & WRITER_IS_NEXT)) {
            *token = NULL;
            if (atomic_compare_exchange_strong(&lock->reader_count, &count, count + ONE_READER))
                return ACQUIRED;
            continue;
        }

        enum outcome outcome = try_enqueue(lock, READING, &mine);

        if (outcome == ACQUIRED) {
            admit_reader(lock, mine);
            admit_follower(lock, mine);
            *token = mine;
        }
        if (outcome != BUSY)
            return outcome;
        wait_unwoken(&waiter); /* another thread is between two steps of entering or leaving */
    }
    return BUSY;
}

static enum outcome try_write(void *state)
{
    struct mcs_rwlock *lock = state;
    struct qnode *mine;

    if (atomic_load(&lock->reader_count) != 0)
        return BUSY;

    enum outcome outcome = try_enqueue(lock, WRITING, &mine);

    if (outcome != ACQUIRED)
        return outcome;
    if (atomic_load(&lock->reader_count) == 0) {
        atomic_fetch_add(&lock->writers, 1);
        lock->next_writer = mine;
        return ACQUIRED;
    }

    /* Readers came and left the queue meanwhile, and some still read. Back out, and treat any
     * successor as if it had found the queue empty. */
    struct qnode *successor = leave_queue(lock, mine);

    if (successor != NULL && successor->role == READING)
        admit_reader(lock, successor);
    else if (successor != NULL)
        make_next_writer(lock, successor);
    node_give_back(mine);
    return BUSY;
}

const struct rwlock_backend mcs_rwlock_backend = {
    .traits.name = "mcs",
    .traits.summary = "one queue, in which neighbouring readers enter together",
    .traits.choose_when = "strict order matters, and there are no more threads than cores",
    .traits.source = "Mellor-Crummey and Scott, PPoPP 1991",
    .traits.preference = "none",
    .traits.fairness = "first come, first served; timed calls can starve",
    .traits.memory = "64 bytes for each holder and waiter; 2 KiB per thread",
    .traits.abandons_waits = false,
    .traits.first_come_first_served = true,
    .try_read = try_read,
    .read_lock = start_read,
    .read_unlock = end_read,
    .try_write = try_write,
    .write_lock = start_write,
    .write_unlock = end_write,
};
