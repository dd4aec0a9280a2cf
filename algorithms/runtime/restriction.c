/* Each thread judges from its own waits whether a crowded lock could do without it:
 *
 *     the thread          is surplus if
 *     is hurried          it has had its turn, since one such thread keeps the lock busy
 *     comes often         it and those admitted after it wait more than the lock needs
 *     comes seldom        it fails to get the lock in a short spin
 *     shares the lock     those admitted after it are too many for how long it waits
 *
 * The second and fourth rules send the eldest away first, so neighbours take even turns. The second
 * acts too late where it takes dozens of threads to keep the lock busy, since a queue can then form
 * at once.
 */
#include "algorithms/runtime/restriction.h"

#include "algorithms/runtime/admission.h"
#include "algorithms/runtime/crowd.h"
#include "algorithms/runtime/fence.h"
#include "algorithms/runtime/rationing.h"
#include "algorithms/runtime/scheduling.h"
#include "algorithms/runtime/spin.h"
#include "algorithms/runtime/topology.h"

/* A thread that works for less than this between two waits comes often. */
#define SHORT_WORK (8 * MICROSECOND)
/* About ten hand-overs. If other threads get all of those, the lock has waiters enough. */
#define SHORT_SPIN (4 * MICROSECOND)

/* Between two admissions. It makes a round of 125 threads last 4 ms. */
#define INTERVAL (32 * MICROSECOND)
/* The same for threads that come seldom, of which chance sends many away. It is about a wake-up. */
#define QUICK_INTERVAL (10 * MICROSECOND)

/* The waiting threads that a lock needs on average, in tenths. With fewer it is often idle. */
#define NEEDED_WAITERS_IN_TENTHS 16
/* An older thread counts as this old, so it has to wait for a fifth of its time to be surplus. */
#define OLDEST (8 * INTERVAL)

/* The threads that a lock with parallel readers has use for, if they wait for as long as they work.
 * One that comes to write leaves sooner, since it makes all the others wait. */
#define USEFUL_READERS 64
#define USEFUL_WRITERS 16
/* Hurried ones are fewer by this factor: they gain less from being side by side. */
#define FEWER_IF_HURRIED 4
/* An older thread counts as this old there. */
#define OLDEST_SHARER (128 * INTERVAL)
/* Such a lock is busy while threads work for less than so many times as long as they wait. */
#define WORK_AT_A_BUSY_LOCK 4

/* A new figure counts for one part in two to this power of an average. Waits for parallel readers'
 * locks vary more, and a turn has hundreds of them. */
#define AVERAGED_BITS 2
#define SHARERS_AVERAGED_BITS 5
/* No figure counts as more than this. */
#define LONGEST_SAMPLE MILLISECOND

static void average_in(uint32_t *average, uint64_t sample, unsigned bits)
{
    const uint64_t sum = ((uint64_t)*average << bits) - *average + shorter(sample, LONGEST_SAMPLE);

    *average = (uint32_t)(sum >> bits);
}

/* Counts the previous wait and the time since. A wait for another lock counts as work, and so does
 * one that is long past. */
static void update_averages(struct recent_waits *waits, const struct arrival *arrival)
{
    const void *lock = arrival->lock;
    const uint64_t now = arrival->now;
    const unsigned bits = arrival->traffic == ONE_WORD ? AVERAGED_BITS : SHARERS_AVERAGED_BITS;
    const bool follows =
        lock == waits->lock && waits->ended >= waits->began && now - waits->ended < LONGEST_SAMPLE;

    average_in(&waits->waiting, follows ? waits->ended - waits->began : 0, bits);
    average_in(&waits->working, now - (follows ? waits->ended : waits->began), bits);
    average_in(&waits->hurried_working, follows ? (waits->uses + 1) * HURRIED_INTERVAL : 0, bits);
    waits->lock = lock;
    waits->uses = 0;
    waits->began = now;
}

enum pace { HURRIED, OFTEN, SELDOM, SHARING };

static enum pace pace_of(const struct recent_waits *waits, enum traffic traffic)
{
    if (traffic == PARALLEL_READERS) /* all of them come whenever a writer does */
        return SHARING;
    if (restriction_finds_hurried())
        return HURRIED;
    return waits->working < SHORT_WORK ? OFTEN : SELDOM;
}

static uint64_t age_of(const struct recent_waits *waits)
{
    return waits->began - waits->admitted;
}

/* Threads are admitted at a steady rate, so a thread's age tells how many have come after it. It
 * takes each of them to wait for the same share of the time as it does. */
static bool too_many_wait(const struct recent_waits *waits)
{
    const uint64_t age = shorter(age_of(waits), OLDEST);
    const uint64_t all = (uint64_t)waits->waiting + waits->working;

    return 10 * age * waits->waiting > NEEDED_WAITERS_IN_TENTHS * INTERVAL * all;
}

/* Readers that wait side by side also work side by side, so more of them are of use. Their number
 * falls with the square of the waiting, which keeps that near to the working over a wide range. */
static bool too_many_share(const struct recent_waits *waits, bool only_reads)
{
    const uint64_t younger = shorter(age_of(waits), OLDEST_SHARER) / INTERVAL;
    const uint64_t useful = (only_reads ? USEFUL_READERS : USEFUL_WRITERS) /
                            (restriction_finds_hurried() ? FEWER_IF_HURRIED : 1);

    return younger * waits->waiting * waits->waiting > useful * waits->working * waits->working;
}

static bool has_been_surplus(const struct recent_waits *waits, enum pace pace, bool only_reads)
{
    if (pace == HURRIED)
        return age_of(waits) > INTERVAL / 2;
    return pace == SHARING ? too_many_share(waits, only_reads) : too_many_wait(waits);
}

/* Sharers leave at uneven times. Were a gap taken for calm, dozens would be let in at once. */
static bool keeps_lock_busy(const struct recent_waits *waits, enum pace pace)
{
    return pace == SHARING && waits->working < WORK_AT_A_BUSY_LOCK * (uint64_t)waits->waiting;
}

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
    update_averages(waits, arrival);

    const bool is_crowded = crowd_join(arrival->lock, processor, waits->began);
    const enum pace pace = pace_of(waits, arrival->traffic);

    if (is_crowded && pace != SELDOM) {
        if (has_been_surplus(waits, pace, arrival->only_reads))
            wait_for_turn(arrival, processor, INTERVAL);
        else if (keeps_lock_busy(waits, pace))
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
