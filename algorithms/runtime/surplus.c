#include "algorithms/runtime/surplus.h"

#include "algorithms/runtime/thread.h"

/* A thread that works for less than this between two waits comes often. */
#define SHORT_WORK (8 * MICROSECOND)

/* The waiting threads that a lock needs on average, in tenths. With fewer it is often idle. */
#define NEEDED_WAITERS_IN_TENTHS 16
/* An older thread counts as this old, so it has to wait for a fifth of its time to be surplus. */
#define OLDEST (8 * ADMISSION_INTERVAL)

/* The threads that a lock with parallel readers has use for, if they wait for as long as they work.
 * One that comes to write leaves sooner, since it makes all the others wait. */
#define USEFUL_READERS 64
#define USEFUL_WRITERS 16
/* Hurried ones are fewer by this factor: they gain less from being side by side. */
#define FEWER_IF_HURRIED 4
/* A longer wait is spent asleep, in an order that is less fair than that of the turns. */
#define LONG_WAIT (32 * MICROSECOND)
/* A sharer is nearly surplus while it works for less than so many times as long as it waits. */
#define WORK_AT_A_BUSY_LOCK 4

/* A new figure counts for one part in two to this power of an average. Short waits for a lock with
 * parallel readers vary more, and a turn has hundreds of them. */
#define AVERAGED_BITS 2
#define SHARERS_AVERAGED_BITS 5
/* No figure counts as more than this. */
#define LONGEST_SAMPLE MILLISECOND

static void average_in(uint32_t *average, uint64_t sample, unsigned bits)
{
    const uint64_t sum = ((uint64_t)*average << bits) - *average + shorter(sample, LONGEST_SAMPLE);

    *average = (uint32_t)(sum >> bits);
}

/* A wait for another lock counts as work, and so does one that is long past. */
void surplus_note_wait(struct recent_waits *waits, const void *lock, enum traffic traffic,
                       uint64_t now)
{
    const bool is_one_of_many =
        traffic == PARALLEL_READERS && waits->ended - waits->began < LONG_WAIT;
    const unsigned bits = is_one_of_many ? SHARERS_AVERAGED_BITS : AVERAGED_BITS;
    const bool follows =
        lock == waits->lock && waits->ended >= waits->began && now - waits->ended < LONGEST_SAMPLE;

    average_in(&waits->waiting, follows ? waits->ended - waits->began : 0, bits);
    average_in(&waits->working, now - (follows ? waits->ended : waits->began), bits);
    average_in(&waits->hurried_working, follows ? (waits->uses + 1) * HURRIED_INTERVAL : 0, bits);
    waits->lock = lock;
    waits->uses = 0;
    waits->began = now;
}

enum pace surplus_pace(const struct recent_waits *waits, enum traffic traffic)
{
    if (traffic == PARALLEL_READERS) /* all of them come whenever a writer does */
        return SHARING;
    if (surplus_finds_hurried(waits))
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

    return 10 * age * waits->waiting > NEEDED_WAITERS_IN_TENTHS * ADMISSION_INTERVAL * all;
}

/* Readers that wait side by side also work side by side, so more of them are of use. Their number
 * falls with the square of the waiting, which keeps that near to the working over a wide range.
 * No more can have come after a thread than have slots. */
static bool too_many_share(const struct recent_waits *waits, bool only_reads)
{
    const uint64_t younger = shorter(age_of(waits) / ADMISSION_INTERVAL, thread_record_count());
    const uint64_t useful = (only_reads ? USEFUL_READERS : USEFUL_WRITERS) /
                            (surplus_finds_hurried(waits) ? FEWER_IF_HURRIED : 1);

    return younger * waits->waiting * waits->waiting > useful * waits->working * waits->working;
}

bool surplus_is_shown(const struct recent_waits *waits, enum pace pace, bool only_reads)
{
    if (pace == HURRIED)
        return age_of(waits) > ADMISSION_INTERVAL / 2;
    if (pace == SHARING && waits->waiting < later(waits->working, LONG_WAIT))
        return too_many_share(waits, only_reads);
    return too_many_wait(waits);
}

bool surplus_is_near(const struct recent_waits *waits, enum pace pace)
{
    return pace == SHARING && waits->working < WORK_AT_A_BUSY_LOCK * (uint64_t)waits->waiting;
}
