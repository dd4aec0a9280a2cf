#include "algorithms/runtime/restriction.h"

#include "algorithms/runtime/admission.h"
#include "algorithms/runtime/crowd.h"
#include "algorithms/runtime/fence.h"
#include "algorithms/runtime/rationing.h"
#include "algorithms/runtime/scheduling.h"
#include "algorithms/runtime/spin.h"
#include "algorithms/runtime/topology.h"

/* About ten hand-overs. If other threads get all of those, the lock has waiters enough. */
#define SHORT_SPIN (4 * MICROSECOND)
/* Between two admissions of threads that come seldom, of which chance sends many away. It is about
 * a wake-up. */
#define QUICK_INTERVAL (10 * MICROSECOND)

/* Each pause is as long as the spin so far. */
static bool spin_shortly(struct arrival *arrival)
{
    struct waiter waiter = waiter_on(arrival->waiter->key, NULL);

    arrival->now = 0;
    while (waiter.pause < SHORT_SPIN && wait_briefly(&waiter)) {
        if (arrival->attempt(arrival->lock)) {
            restriction_end_wait(&waiter);
            return true;
        }
        waiter.pause = waiter.spun_until - waiter.spin_began;
    }
    return false;
}

static void wait_for_turn(struct arrival *arrival, unsigned processor, uint64_t interval)
{
    struct recent_waits *waits = &this_thread()->recent_waits;

    thread_note_wait(waits->began);
    if (cpu_is_rationed(waits->began)) /* a thread spins until its admission is due */
        interval = 0;
    if (is_scheduled_fairly()) /* a queue takes no account of priorities */
        admission_await(arrival->lock, processor, interval, arrival->waiter->deadline);
    arrival->now = waits->admitted = waits->began = clock_now();
    waits->waiting = 0;
}

static bool begin_wait_on(struct arrival *arrival, unsigned processor)
{
    struct recent_waits *waits = &this_thread()->recent_waits;

    arrival->now = clock_unless_read(arrival->now);
    surplus_note_wait(waits, arrival->lock, arrival->traffic, arrival->now);

    const bool is_crowded = crowd_join(arrival->lock, processor, waits->began);
    const enum pace pace = surplus_pace(waits, arrival->traffic);

    if (is_crowded && pace != SELDOM) {
        if (surplus_is_shown(waits, pace, arrival->only_reads))
            wait_for_turn(arrival, processor, ADMISSION_INTERVAL);
        else if (surplus_is_near(waits, pace))
            admission_note_busy(arrival->lock, waits->began);
        arrival->waiter->is_among_few = true;
        return false;
    }
    if (pace == HURRIED || pace == SHARING) /* the lock's own way suits it */
        return false;
    if (spin_shortly(arrival))
        return true;
    if (!is_crowded) {
        spin_failed();
        return false;
    }
    /* The spin has shown who is surplus, so it counts as a success. */
    wait_for_turn(arrival, processor, QUICK_INTERVAL);
    return spin_shortly(arrival);
}

bool restriction_begin_wait(struct arrival *arrival)
{
    /* Where membarrier may not be called, nor may the system calls that this needs. */
    if (!fence_is_asymmetric() || !wait_policy_sleeps() || !scheduling_is_known())
        return false;

    const unsigned processor = topology_processor();

    return crowd_is_possible(processor) && begin_wait_on(arrival, processor);
}
