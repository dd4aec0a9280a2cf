#include "algorithms/runtime/line.h"

#include "algorithms/runtime/thread.h"

/* Long beside a busy line's usual wait. It doubles, so that long waits cost next to nothing. */
#define FIRST_PATIENCE (50 * MILLISECOND)
#define LONGEST_PATIENCE (2 * SECOND)

bool wait_in_line(struct waiter *waiter, struct latch *line, struct place *place)
{
    if (wait_policy() != WAIT_PARK)
        place->at_front = true;
    if (place->at_front)
        return wait_more(waiter);

    uint64_t remaining = deadline_remaining(waiter->deadline);
    uint64_t patience = place->patience != 0 ? place->patience : FIRST_PATIENCE;

    if (remaining == 0)
        return false;
    thread_note_wait(clock_now());
    if (latch_acquire_within(line, shorter(patience, remaining))) {
        place->at_front = true;
        waiter->phase = PHASE_FRESH;
    } else {
        place->patience = shorter(2 * patience, LONGEST_PATIENCE);
    }
    return true;
}
