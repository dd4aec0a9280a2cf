/* Compact NUMA-aware lock (Dice and Kogan, EuroSys 2019): an MCS lock whose holder looks along the
 * queue for a successor on its own NUMA node. Those it skips go to a secondary queue, which travels
 * from holder to holder and rejoins the main one, at the front, when the lock changes node.
 *
 * The paper changes node at random, rarely. Here a count does it, so that the wait is bounded.
 * The optional "shuffle reduction" of its section 6 is left out. */
#include "include/lockswap_lock.h"

/* The paper's average number of hand-offs between two changes of node. */
#define MOST_LOCAL_HAND_OFFS BOUND(65536, 2)

/* A thread asks where it runs only if it meets another. */
#define NOT_ASKED MOST_NODES

/* What a holder passes on with the lock. */
struct secondary_queue {
    struct mcs_node *head; /* null if it is empty */
    struct mcs_node *tail;
    unsigned hand_offs; /* since its head was skipped */
};

struct cna_node {
    struct mcs_node mcs;
    unsigned numa_node;
    struct secondary_queue secondary;
};

_Static_assert(sizeof(struct cna_node) <= NODE_SIZE, "fits in a queue node");

static struct cna_node *cna(struct mcs_node *node)
{
    return (struct cna_node *)node;
}

static struct mcs_node *new_node(void)
{
    struct cna_node *node = node_take();

    if (node != NULL) {
        node->numa_node = NOT_ASKED;
        node->secondary = (struct secondary_queue){0};
    }
    return (struct mcs_node *)node;
}

/* The first waiter on the holder's node, or null. Those before it move to the secondary queue. */
static struct mcs_node *find_successor(struct cna_node *mine, struct mcs_node *first)
{
    struct mcs_node *skipped = NULL;
    struct mcs_node *candidate = first;
    unsigned here = mine->numa_node != NOT_ASKED ? mine->numa_node : topology_current_node();

    while (candidate != NULL && cna(candidate)->numa_node != here) {
        skipped = candidate;
        candidate = mcs_successor(candidate);
    }
    if (candidate != NULL && skipped != NULL) {
        if (mine->secondary.head == NULL)
            mine->secondary.head = first;
        else
            atomic_store(&mine->secondary.tail->next, first);
        atomic_store(&skipped->next, NULL);
        mine->secondary.tail = skipped;
    }
    return candidate;
}

static void pass_on(struct cna_node *mine, struct mcs_node *next)
{
    struct mcs_node *local =
        mine->secondary.hand_offs < MOST_LOCAL_HAND_OFFS ? find_successor(mine, next) : NULL;

    if (local != NULL) {
        mine->secondary.hand_offs += mine->secondary.head != NULL;
        cna(local)->secondary = mine->secondary;
        mcs_grant(local);
    } else if (mine->secondary.head != NULL) {
        atomic_store(&mine->secondary.tail->next, next);
        mcs_grant(mine->secondary.head);
    } else {
        mcs_grant(next);
    }
}

static void release(void *state)
{
    struct mcs_lock *lock = state;
    struct cna_node *mine = cna(lock->holder);
    struct mcs_node *next =
        mcs_successor_or_set_tail(&lock->tail, &mine->mcs, mine->secondary.tail);

    if (next != NULL)
        pass_on(mine, next);
    else if (mine->secondary.head != NULL)
        mcs_grant(mine->secondary.head); /* the secondary queue has become the main one */
    node_give_back(mine);
}

static enum outcome try_acquire(void *state)
{
    return mcs_try_acquire(state, new_node());
}

static enum outcome acquire(void *state, const struct deadline *unused)
{
    struct mcs_lock *lock = state;
    struct mcs_node *mine = new_node();

    (void)unused;
    if (mine == NULL)
        return OUT_OF_RESOURCES;

    struct mcs_node *predecessor = mcs_join(&lock->tail, mine);

    if (predecessor != NULL) {
        cna(mine)->numa_node = topology_current_node(); /* published by the link */
        mcs_wait_behind(predecessor, mine);
    }
    lock->holder = mine;
    return ACQUIRED;
}

const struct mutex_backend cna_mutex_backend = {
    .traits.name = "cna",
    .traits.summary = "an MCS queue that sets waiters on other NUMA nodes aside",
    .traits.choose_when = "many locks are shared between sockets, and each thread has a core",
    .traits.source = "Dice and Kogan, EuroSys 2019",
    .traits.preference = "the holder's NUMA node",
    .traits.fairness = "a waiter that is set aside leads the queue after 65,536 hand-offs at most",
    .traits.memory = "64 bytes for each holder and waiter; 2 KiB per thread",
    .traits.abandons_waits = false,
    .traits.uses_topology = true,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = release,
};
