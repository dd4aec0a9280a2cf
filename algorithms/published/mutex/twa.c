/* TWA (Dice and Kogan, "TWA: Ticket Locks Augmented with a Waiting Array", Euro-Par 2019): a ticket
 * lock that only the next in line watches. Those further back each watch a slot of an array that
 * all locks share, and each release moves one of them up. The paper's `ticket` and `grant` are
 * `next` and `serving` here.
 *
 *     releaser                            waiter that is far back
 *     store `serving`                     read its slot
 *     add one to the waiter's slot        read `serving`, and wait for the slot to change
 *
 * So the waiter sees either the new `serving` or a change of its slot. Slots are shared, and a
 * change may be for another ticket or another lock.
 *
 * The paper's waiters only spin. Here one sleeps under its lock and ticket and not under its slot,
 * so that no other lock wakes it. */
#include "include/lockswap_lock.h"

/* The paper's values. This many waiters watch the lock itself, which keeps a hand-over as quick as
 * the ticket lock's. */
#define LONG_TERM_THRESHOLD 1U
/* 32 KiB, in which waiters rarely collide. A power of two, so that tickets may wrap around. */
#define SLOTS BOUND(4096U, 2U)
/* Slots between one ticket and the next: odd, so that all are used, and many cache lines. */
#define SLOT_STRIDE 127U

/* 64 bits each, so that a slot never comes back to a value that a waiter has seen. */
static _Alignas(CACHE_LINE) _Atomic uint64_t waiting_array[SLOTS];

/* It uses the lock's address and not its memory. */
static _Atomic uint64_t *slot_for(const struct ticket_lock *lock, unsigned ticket)
{
    return &waiting_array[(((uintptr_t)ticket * SLOT_STRIDE) ^ (uintptr_t)lock) % SLOTS];
}

/* As in ticket_await(), so a waiter has one key from first to last. */
static const void *key_for(const struct ticket_lock *lock, unsigned ticket)
{
    return numbered_key(&lock->serving, ticket);
}

static unsigned distance(struct ticket_lock *lock, unsigned ticket)
{
    return ticket - atomic_load(&lock->serving);
}

static void wait_long_term(struct ticket_lock *lock, unsigned ticket)
{
    _Atomic uint64_t *slot = slot_for(lock, ticket);
    struct waiter waiter = waiter_on(key_for(lock, ticket), NULL);

    for (;;) {
        const uint64_t seen = atomic_load(slot);

        if (distance(lock, ticket) <= LONG_TERM_THRESHOLD)
            return;
        while (atomic_load(slot) == seen)
            wait_more(&waiter);
    }
}

static enum outcome acquire(void *state, const struct deadline *unused)
{
    struct ticket_lock *lock = state;
    const unsigned ticket = atomic_fetch_add(&lock->next, 1);

    (void)unused;
    if (distance(lock, ticket) > LONG_TERM_THRESHOLD)
        wait_long_term(lock, ticket);
    ticket_await(&lock->serving, ticket);
    return ACQUIRED;
}

static enum outcome try_acquire(void *state)
{
    return acquired_if(ticket_try_acquire(state));
}

static void release(void *state)
{
    struct ticket_lock *lock = state;
    const unsigned successor = atomic_load(&lock->serving) + 1;
    const unsigned moved_up = successor + LONG_TERM_THRESHOLD;

    ticket_call(&lock->serving, successor);
    /* Even if nobody has that ticket: the lock may be gone by now, so there is no asking it. */
    atomic_fetch_add(slot_for(lock, moved_up), 1);
    wake(key_for(lock, moved_up));
}

const struct mutex_backend twa_mutex_backend = {
    .traits.name = "twa",
    .traits.summary = "a ticket lock whose far waiters watch a shared array",
    .traits.choose_when = "strict order matters, there are many locks, and each thread has a core",
    .traits.source = "Dice and Kogan, Euro-Par 2019",
    .traits.preference = "none",
    .traits.fairness = "first come, first served; timed calls can starve",
    .traits.memory = "32 KiB per process",
    .traits.abandons_waits = false,
    .traits.first_come_first_served = true,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = release,
};
