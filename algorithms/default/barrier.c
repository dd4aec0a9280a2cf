/* A round is over as soon as its last thread has counted itself. That thread makes a system call
 * only if another may be asleep:
 *
 *     last thread                    waiter
 *     add to `arrivals`              set SLEEPERS in `gate`
 *     look at `gate`                 look at `arrivals`
 *     change it, and wake all        sleep unless `gate` has changed
 *
 * Everything here is sequentially consistent, so one of the two sees what the other has done. */
#include "algorithms/default/barrier.h"

#include "algorithms/system/futex.h"
#include "algorithms/waiting/wait.h"

/* If one thread is asleep the round must wait for it to wake, so the others gain nothing by
 * spinning. */
static void await_arrivals(struct barrier *barrier, uint64_t wanted)
{
    struct waiter spinner = waiter_on(barrier, NULL);

    spinner.expects_to_sleep = atomic_load(&barrier->gate) & BARRIER_SLEEPERS;
    while (atomic_load(&barrier->arrivals) < wanted) {
        if (wait_briefly(&spinner))
            continue;

        const unsigned gate = atomic_fetch_or(&barrier->gate, BARRIER_SLEEPERS) | BARRIER_SLEEPERS;

        if (atomic_load(&barrier->arrivals) < wanted)
            futex_wait(&barrier->gate, gate, NULL, FOREVER);
    }
}

/* Returns whether the caller must wake the sleepers. If the swap fails, the last thread of another
 * round has opened the gate since, and will. */
static bool open_gate(struct barrier *barrier)
{
    unsigned gate = atomic_load(&barrier->gate);

    return (gate & BARRIER_SLEEPERS) &&
           atomic_compare_exchange_strong(&barrier->gate, &gate, gate + BARRIER_SLEEPERS);
}

bool barrier_wait(struct barrier *barrier)
{
    const uint64_t earlier = atomic_fetch_add(&barrier->arrivals, 1);
    const uint64_t round_end = earlier - earlier % barrier->count + barrier->count;
    const bool is_last = earlier + 1 == round_end;
    const bool wakes = is_last && open_gate(barrier);

    if (!is_last)
        await_arrivals(barrier, round_end);
    atomic_fetch_add(&barrier->departures, 1);

    /* The barrier may now have been destroyed. */
    if (wakes)
        futex_wake_all(&barrier->gate);
    wake(&barrier->departures);
    return is_last;
}

void barrier_drain(struct barrier *barrier)
{
    struct waiter waiter = waiter_on(&barrier->departures, NULL);

    while (atomic_load(&barrier->departures) != (unsigned)atomic_load(&barrier->arrivals))
        wait_more(&waiter);
}
