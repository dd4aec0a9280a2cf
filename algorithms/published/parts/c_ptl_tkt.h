/* C-PTL-TKT (Dice, Marathe and Shavit, "Lock Cohorting", ACM TOPC 1(2), 2015): a ticket lock for
 * each NUMA node, and a global partitioned ticket lock (Dice, SPAA 2011), in which consecutive
 * tickets are called on different cache lines. A thread takes its node's lock and then the global
 * one, unless its predecessor has passed that on. So the nodes take turns, each for a bounded run.
 *
 * The paper ends a run by releasing the global lock first. Here it goes last, since it is the
 * release that lets another thread in, and that thread may free the lock. The turns are the same:
 * the local successor draws its global ticket behind every node that is waiting.
 *
 * The try call is an addition. Operations are sequentially consistent, but for ticket_call(). */
#pragma once

#include "algorithms/memory/side.h"
#include "algorithms/published/parts/ticket.h"
#include "algorithms/system/topology.h"
#include "algorithms/tuning.h"

/* The bound on consecutive hand-offs within a node, which LiTL gives as the paper's. */
#define C_PTL_TKT_HAND_OFFS BOUND(100, 1)

/* A node's lock, and one of the global lock's slots. They are together only to share an array. */
struct partition {
    _Alignas(CACHE_LINE) struct ticket_lock local;
    /* Guarded by `local`, and not zero if the global lock comes with it. It is read and written
     * just when `local.serving` is, so on this line it costs no transfer of its own. */
    unsigned hand_offs;

    _Alignas(CACHE_LINE) atomic_uint grant; /* the last global ticket that was called here */
};

/* A hand-off within a node writes to none of the first cache line. */
struct partitions {
    atomic_uint request;    /* the global ticket for the next arrival */
    unsigned owners_ticket; /* these two are guarded by the global lock */
    struct partition *owner;
    struct partition each[];
};

struct c_ptl_tkt_lock {
    struct side partitions;
};

/* A slot for every node that can be waiting. A power of two, so that tickets may wrap around. */
static inline unsigned partition_count(void)
{
    const unsigned nodes = topology_nodes();
    unsigned count = 1;

    while (count < nodes)
        count *= 2;
    return count;
}

static inline atomic_uint *grant_slot(struct partitions *partitions, unsigned ticket)
{
    return &partitions->each[ticket & (partition_count() - 1)].grant;
}

static inline bool is_called(struct partitions *partitions, unsigned ticket)
{
    return atomic_load(grant_slot(partitions, ticket)) == ticket;
}

/* For a try, it draws a global ticket only if that one has been called already. */
static inline bool draw_global_ticket(struct partitions *partitions, bool only_try,
                                      unsigned *ticket)
{
    if (!only_try) {
        *ticket = atomic_fetch_add(&partitions->request, 1);
        return true;
    }
    *ticket = atomic_load(&partitions->request);
    return is_called(partitions, *ticket) &&
           atomic_compare_exchange_strong(&partitions->request, ticket, *ticket + 1);
}

static inline enum outcome c_ptl_tkt_enter(struct c_ptl_tkt_lock *lock, bool only_try)
{
    struct partitions *partitions = side_memory(
        &lock->partitions, sizeof *partitions + partition_count() * sizeof(struct partition));

    if (partitions == NULL)
        return OUT_OF_RESOURCES;

    struct partition *mine = &partitions->each[topology_current_node()];
    unsigned ticket;

    if (!only_try)
        ticket_acquire(&mine->local);
    else if (!ticket_try_acquire(&mine->local))
        return BUSY;
    if (mine->hand_offs > 0)
        return ACQUIRED;
    if (!draw_global_ticket(partitions, only_try, &ticket)) {
        ticket_release(&mine->local);
        return BUSY;
    }
    ticket_await(grant_slot(partitions, ticket), ticket);
    partitions->owners_ticket = ticket;
    partitions->owner = mine;
    return ACQUIRED;
}

/* Returns whether it released the global lock too. */
static inline bool c_ptl_tkt_release(struct c_ptl_tkt_lock *lock)
{
    struct partitions *partitions = side_find(&lock->partitions);
    struct partition *mine = partitions->owner;
    const unsigned next_ticket = partitions->owners_ticket + 1;
    const bool stays = mine->hand_offs < C_PTL_TKT_HAND_OFFS && ticket_has_waiters(&mine->local);

    mine->hand_offs = stays ? mine->hand_offs + 1 : 0;
    ticket_release(&mine->local);
    if (!stays)
        ticket_call(grant_slot(partitions, next_ticket), next_ticket);
    return !stays;
}

/* Whether any node holds the global lock or waits for it. */
static inline bool c_ptl_tkt_is_locked(struct c_ptl_tkt_lock *lock)
{
    struct partitions *partitions = side_find(&lock->partitions);

    return partitions != NULL && !is_called(partitions, atomic_load(&partitions->request));
}

static inline void c_ptl_tkt_destroy(struct c_ptl_tkt_lock *lock)
{
    side_detach(&lock->partitions);
}
