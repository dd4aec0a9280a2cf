#include "algorithms/runtime/courtesy.h"

#include "algorithms/runtime/clock.h"
#include "algorithms/runtime/hint.h"
#include "algorithms/runtime/scheduling.h"
#include "algorithms/runtime/thread_state.h"

/* A turn lasts from 131 to 524 microseconds on average. Long ones keep the caches warm, so they are
 * shortened only while a thread that yields is away for longer than a time slice. */
#define SHORTEST_TURN_BITS 17
#define MOST_DOUBLINGS 2
#define LONG_ABSENCE (5 * MILLISECOND)
/* A thread that goes for longer between two waits may have slept, so it starts a new turn. */
#define LONGEST_GAP (UINT64_C(1) << SHORTEST_TURN_BITS)

/* If no thread waits on a processor for this long, it has gone to one that takes no turns. That
 * suspends yielding for FACTOR times as long, up to a second. The first 6 ms are forgiven, so that
 * a machine's occasional hiccup changes nothing. */
#define SILENCE (3 * MILLISECOND / 2)
#define FACTOR 64
#define FORGIVEN (6 * MILLISECOND * FACTOR)
#define LONGEST_SUSPENSION SECOND

/* Reading it for each yield would double the system calls. */
#define POLICY_TRUSTED_FOR (16 * MILLISECOND)

/* Processors that share a record may miss a loss. */
#define PROCESSORS 512

static struct processor {
    _Alignas(CACHE_LINE) _Atomic uint64_t latest_wait; /* to within a turn */
    _Atomic uint64_t suspended_until;
} processors[PROCESSORS];

/* A turn ends at the multiple of its length that is nearest to its due end, so threads that work in
 * step yield in the same step. */
bool courtesy_turn_has_ended(unsigned processor, uint64_t now)
{
    struct courtesy *self = &this_thread()->courtesy;
    const unsigned turn_bits = SHORTEST_TURN_BITS + self->doublings;
    const uint64_t last_wait = self->last_wait;

    self->last_wait = now;
    if (now > last_wait + LONGEST_GAP)
        self->turn_began = now;
    if (now >> turn_bits != last_wait >> turn_bits)
        hint_put(&processors[processor % PROCESSORS].latest_wait, now);
    return now >> turn_bits > (self->turn_began + (UINT64_C(1) << turn_bits) / 2) >> turn_bits;
}

bool courtesy_may_yield(unsigned processor, uint64_t now)
{
    struct courtesy *self = &this_thread()->courtesy;

    self->turn_began = now;
    if (now < hint_get(&processors[processor % PROCESSORS].suspended_until))
        return false;
    if (now >= self->known_fair_until && scheduling_allows_yield())
        self->known_fair_until = now + POLICY_TRUSTED_FOR;
    return now < self->known_fair_until;
}

static unsigned doublings_after(unsigned doublings, uint64_t absence)
{
    if (absence > LONG_ABSENCE && doublings > 0)
        return doublings - 1;
    return absence < LONG_ABSENCE / 2 && doublings < MOST_DOUBLINGS ? doublings + 1 : doublings;
}

static void suspend(struct processor *here, uint64_t lost, uint64_t now)
{
    const uint64_t until = later(hint_get(&here->suspended_until), now - shorter(now, FORGIVEN));

    hint_put(&here->suspended_until, shorter(until + FACTOR * lost, now + LONGEST_SUSPENSION));
}

void courtesy_note_return(unsigned processor, uint64_t yielded, uint64_t now)
{
    struct processor *here = &processors[processor % PROCESSORS];
    struct courtesy *self = &this_thread()->courtesy;
    const uint64_t silent_since = later(yielded, hint_get(&here->latest_wait));

    self->last_wait = self->turn_began = now;
    self->doublings = doublings_after(self->doublings, now - yielded);
    hint_put(&here->latest_wait, now);
    if (now >= silent_since + SILENCE)
        suspend(here, now - silent_since, now);
}
