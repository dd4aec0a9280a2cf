/* What limits the threads that spin. */
#include "algorithms/runtime/spinners.h"
#include "algorithms/runtime/turnstile.h"
#include "tests/support/suite.h"

SUITE(spinning);

static unsigned fill(struct spinners *spinners, uint64_t now, unsigned *last_seat)
{
    unsigned count = 0;

    for (unsigned seat; count < 100 && (seat = spinners_join(spinners, now)) != 0; count++)
        *last_seat = seat;
    return count;
}

Test(spinning, a_spinner_that_never_leaves_loses_its_place_and_cannot_free_anothers)
{
    struct spinners spinners = {0};
    unsigned limit = wait_spinner_limit();
    unsigned old_seat = 0;
    unsigned seat = 0;

    check(fill(&spinners, SECOND, &old_seat), limit);
    check(fill(&spinners, SECOND + MILLISECOND, &seat), limit);
    if (limit == 0)
        return;
    spinners_leave(&spinners, old_seat);
    check(spinners_join(&spinners, SECOND + MILLISECOND), 0);
    spinners_leave(&spinners, seat);
    check(fill(&spinners, SECOND + MILLISECOND, &seat), 1);
}

Test(spinning, a_thread_stopped_in_a_turnstile_does_not_stop_the_next)
{
    struct waiter stopped = waiter_on(&stopped, NULL);
    struct waiter next = stopped;
    enum passage stopped_at = BEFORE_TURNSTILE;
    enum passage next_at = BEFORE_TURNSTILE;

    if (wait_spinner_limit() == 0)
        return; /* with one processor there is no turnstile */
    while (stopped_at != IN_TURNSTILE)
        check(wait_by_turnstile(&stopped, &stopped_at), true);

    uint64_t began = clock_now();

    while (next_at != PAST_TURNSTILE)
        check(wait_by_turnstile(&next, &next_at), true);
    check(clock_now() - began >= MILLISECOND, true); /* it did have to wait */
}
