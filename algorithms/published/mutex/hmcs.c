/* HMCS (Chabbi, Fagan and Mellor-Crummey, "High Performance Locks for Multi-level NUMA Systems",
 * PPoPP 2015): a tree of MCS locks that mirrors the machine. A thread queues at its leaf. The first
 * of a run then queues at the root, with a node that belongs to the leaf, and the others inherit
 * the root from it. So the leaves take turns, each for a bounded run.
 *
 * The paper's tree has any depth. This one has two levels, with a leaf for each NUMA node.
 *
 * A run ends with the release of the root and then the leaf, since the next thread at the leaf will
 * use the leaf's node again. The exit guard is an addition: a thread at another leaf can enter
 * between the two releases, and may go on to free the lock. So is the try call. */
#include "algorithms/published/parts/cohort.h"
#include "include/lockswap_lock.h"

/* The most acquisitions in a run. This is LiTL's value, chosen to match the cohort locks. */
#define THRESHOLD BOUND(100, 2)

struct leaf {
    struct mcs_node node; /* its place in the root's queue; first, so that it leads to the leaf */
    struct cohort cohort;
};

/* In side memory. A hand-off within a leaf writes to none of the first cache line. */
struct tree {
    struct mcs_lock root;
    struct exit_guard guard;
    struct leaf leaves[];
};

static enum outcome enter(void *state, bool only_try)
{
    struct tree *tree = side_memory(state, sizeof *tree + topology_nodes() * sizeof(struct leaf));

    if (tree == NULL)
        return OUT_OF_RESOURCES;

    struct leaf *leaf = &tree->leaves[topology_current_node()];
    enum outcome outcome = cohort_join(&leaf->cohort, only_try);

    if (outcome != ACQUIRED || cohort_has_inherited(&leaf->cohort))
        return outcome;
    if (!only_try) {
        mcs_acquire_with(&tree->root, &leaf->node);
    } else if (!mcs_try_acquire_with(&tree->root, &leaf->node)) {
        cohort_leave(&leaf->cohort);
        return BUSY;
    }
    return ACQUIRED;
}

static void release(void *state)
{
    struct tree *tree = side_find(state);
    struct leaf *leaf = (struct leaf *)tree->root.holder;

    if (cohort_pass(&leaf->cohort, THRESHOLD - 1))
        return;
    exit_guard_raise(&tree->guard);
    mcs_release_node(&tree->root);
    cohort_leave(&leaf->cohort);
    exit_guard_lower(&tree->guard);
}

static enum outcome try_acquire(void *state)
{
    return enter(state, true);
}

static enum outcome acquire(void *state, const struct deadline *unused)
{
    (void)unused;
    return enter(state, false);
}

static void destroy(void *state)
{
    side_detach(state);
}

const struct mutex_backend hmcs_mutex_backend = {
    .traits.name = "hmcs",
    .traits.summary = "an MCS queue in each NUMA node, and another of the nodes",
    .traits.choose_when = "sockets must fairly share a hot lock, and each thread has a core",
    .traits.source = "Chabbi, Fagan and Mellor-Crummey, PPoPP 2015",
    .traits.preference = "the holder's NUMA node",
    .traits.fairness = "a node keeps it for 100 acquisitions at most; timed calls can starve",
    .traits.memory =
        "up to 512 bytes per lock and NUMA node; 64 bytes per holder or waiter; 2 KiB per thread",
    .traits.abandons_waits = false,
    .traits.uses_topology = true,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = release,
    .destroy = destroy,
};
