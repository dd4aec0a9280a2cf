/* An MCS lock as the local lock of one NUMA node, for the locks that pass a global lock along with
 * it (Dice, Marathe and Shavit, "Lock Cohorting", PPoPP 2012). The threads that queue at it are a
 * cohort. A waiter learns from its own queue node whether it has inherited the global lock. */
#pragma once

#include "algorithms/published/parts/mcs.h"

struct cohort_node {
    struct mcs_node mcs;
    unsigned hand_offs; /* since the cohort took the global lock; zero if this thread has to */
};

_Static_assert(sizeof(struct cohort_node) <= NODE_SIZE, "fits in a queue node");

/* A cache line ends between `tail` and `holder`, so arrivals take nothing from the holder. */
struct cohort {
    _Alignas(CACHE_LINE) char padding[CACHE_LINE - offsetof(struct mcs_lock, holder)];
    struct mcs_lock local;
};

static inline struct cohort_node *cohort_holder(struct cohort *cohort)
{
    return (struct cohort_node *)cohort->local.holder;
}

/* Takes the local lock. */
static inline enum outcome cohort_join(struct cohort *cohort, bool only_try)
{
    struct cohort_node *mine = node_take();

    if (mine == NULL)
        return OUT_OF_RESOURCES;
    mine->hand_offs = 0;
    return only_try ? mcs_try_acquire(&cohort->local, &mine->mcs)
                    : mcs_acquire(&cohort->local, &mine->mcs);
}

/* Whether the global lock came with the local one. */
static inline bool cohort_has_inherited(struct cohort *cohort)
{
    return cohort_holder(cohort)->hand_offs > 0;
}

/* Passes both locks on. False, having done nothing, if nobody is next or the run is at its end. */
static inline bool cohort_pass(struct cohort *cohort, unsigned most_hand_offs)
{
    struct cohort_node *mine = cohort_holder(cohort);
    struct cohort_node *next = (struct cohort_node *)mcs_successor(&mine->mcs);

    if (next == NULL || mine->hand_offs == most_hand_offs)
        return false;
    next->hand_offs = mine->hand_offs + 1;
    mcs_grant(&next->mcs);
    node_give_back(mine);
    return true;
}

/* Releases the local lock alone, so that any successor has to take the global one. */
static inline void cohort_leave(struct cohort *cohort)
{
    mcs_release(&cohort->local);
}
