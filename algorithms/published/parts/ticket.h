/* Ticket lock (Mellor-Crummey and Scott, 1991): threads enter in the order they drew tickets. While
 * they spin they all watch one cache line; asleep, each is woken for its own ticket alone. */
#pragma once

#include "algorithms/backend.h"
#include "algorithms/waiting/wait.h"

struct ticket_lock {
    atomic_uint next;    /* the ticket for the next arrival */
    atomic_uint serving; /* the holder's ticket; equals `next` when the lock is free */
};

/* Waits until a word shows the ticket. Pairs with ticket_call(). */
static inline void ticket_await(atomic_uint *display, unsigned ticket)
{
    struct waiter waiter = waiter_on(numbered_key(display, ticket), NULL);

    while (atomic_load(display) != ticket)
        wait_more(&waiter);
}

static inline void ticket_call(atomic_uint *display, unsigned ticket)
{
    /* Pairs with the load in ticket_await(). */
    atomic_store_explicit(display, ticket, memory_order_release);
    wake(numbered_key(display, ticket));
}

static inline void ticket_acquire(struct ticket_lock *lock)
{
    ticket_await(&lock->serving, atomic_fetch_add(&lock->next, 1));
}

static inline bool ticket_try_acquire(struct ticket_lock *lock)
{
    unsigned ticket = atomic_load(&lock->serving);

    if (!atomic_compare_exchange_strong(&lock->next, &ticket, ticket + 1))
        return false;
    ticket_await(&lock->serving, ticket); /* at once, unless the counters wrapped meanwhile */
    return true;
}

/* For the holder: whether a later ticket has been drawn. */
static inline bool ticket_has_waiters(struct ticket_lock *lock)
{
    return atomic_load(&lock->next) != atomic_load(&lock->serving) + 1;
}

static inline void ticket_release(void *state)
{
    struct ticket_lock *lock = state;

    ticket_call(&lock->serving, atomic_load(&lock->serving) + 1);
}
