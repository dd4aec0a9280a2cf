/* MCSCR (Dice, "Malthusian Locks", EuroSys 2017): an MCS lock that keeps only as many threads in
 * circulation as it takes to keep the lock busy. At each release the holder does one of these:
 *
 *     nobody is queued           recalls the passive thread that left most recently
 *     now and then               recalls the one that has been passive longest, for fairness
 *     two or more are queued     makes the first passive, and passes the lock to the second
 *
 * The paper draws lots for "now and then". Here a count does it, so that the wait is bounded. */
#include "include/lockswap_lock.h"

/* The paper's average number of releases between two turns for the eldest. */
#define FAIRNESS_PERIOD BOUND(1000, 2)

/* What a holder passes on with the lock. */
struct passive_set {
    struct malthusian_node *newest; /* null if it is empty */
    struct malthusian_node *eldest;
    unsigned releases; /* since the eldest last had a turn */
};

struct malthusian_node {
    struct mcs_node mcs;
    struct malthusian_node *older; /* these two link the passive set */
    struct malthusian_node *newer;
    struct passive_set passive;
};

_Static_assert(sizeof(struct malthusian_node) <= NODE_SIZE, "fits in a queue node");

static struct malthusian_node *malthusian(struct mcs_node *node)
{
    return (struct malthusian_node *)node;
}

static struct mcs_node *new_node(void)
{
    struct malthusian_node *node = node_take();

    if (node != NULL)
        node->passive = (struct passive_set){0};
    return (struct mcs_node *)node;
}

static void cull(struct passive_set *passive, struct malthusian_node *node)
{
    atomic_store(&node->mcs.next, NULL);
    node->older = passive->newest;
    node->newer = NULL;
    *(passive->newest != NULL ? &passive->newest->newer : &passive->eldest) = node;
    passive->newest = node;
}

static struct mcs_node *recall(struct passive_set *passive, struct malthusian_node *node)
{
    *(node->older != NULL ? &node->older->newer : &passive->eldest) = node->newer;
    *(node->newer != NULL ? &node->newer->older : &passive->newest) = node->older;
    return &node->mcs;
}

/* Null if the lock has been released, with nobody to pass it to. */
static struct mcs_node *choose_successor(struct mcs_lock *lock, struct malthusian_node *mine)
{
    struct passive_set *passive = &mine->passive;
    bool eldests_turn = passive->eldest != NULL && ++passive->releases >= FAIRNESS_PERIOD;
    struct malthusian_node *standby = eldests_turn ? passive->eldest : passive->newest;
    struct mcs_node *next =
        mcs_successor_or_set_tail(&lock->tail, &mine->mcs, (struct mcs_node *)standby);

    if (eldests_turn)
        passive->releases = 0;
    if (next == NULL)
        return standby != NULL ? recall(passive, standby) : NULL;
    if (eldests_turn) {
        atomic_store(&standby->mcs.next, next);
        return recall(passive, standby);
    }

    struct mcs_node *second = mcs_successor(next);

    if (second == NULL && atomic_load(&lock->tail) == next)
        return next;
    if (second == NULL)
        second = mcs_await_successor(next);
    cull(passive, malthusian(next));
    return second;
}

static void release(void *state)
{
    struct mcs_lock *lock = state;
    struct malthusian_node *mine = malthusian(lock->holder);
    struct mcs_node *successor = choose_successor(lock, mine);

    if (successor != NULL) {
        malthusian(successor)->passive = mine->passive;
        mcs_grant(successor);
    }
    node_give_back(mine);
}

static enum outcome try_acquire(void *state)
{
    return mcs_try_acquire(state, new_node());
}

static enum outcome acquire(void *state, const struct deadline *unused)
{
    (void)unused;
    return mcs_acquire(state, new_node());
}

const struct mutex_backend malthusian_mutex_backend = {
    .traits.name = "malthusian",
    .traits.summary = "an MCS queue that sets aside the waiters it does not need",
    .traits.choose_when = "far more threads want one lock than it can serve",
    .traits.source = "Dice, EuroSys 2017",
    .traits.preference = "threads that have had the lock lately",
    .traits.fairness = "the waiter set aside longest is let in every 1,000 releases",
    .traits.memory = "64 bytes for each holder and waiter; 2 KiB per thread",
    .traits.abandons_waits = false,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = release,
};
