/* Whether a spin lock's waiter backs off. The times here are made up. */
#include "algorithms/runtime/back_off.h"

#include "algorithms/runtime/clock.h"
#include "tests/support/suite.h"

SUITE(back_off);

static struct back_off history;
static uint64_t now = SECOND;

/* Waits every 4 microseconds, with so many locks in between. Returns the percentage of the waits in
 * which it backed off. */
static int percent_backing_off(uint64_t duration, uint32_t locks_without, uint32_t locks_with)
{
    const int waits = (int)(duration / (4 * MICROSECOND));
    int backed_off = 0;

    for (int wait = 0; wait < waits; wait++, now += 4 * MICROSECOND) {
        const bool backs_off = back_off_pays(&history, now);

        backed_off += backs_off;
        history.locks += backs_off ? locks_with : locks_without;
    }
    return 100 * backed_off / waits;
}

Test(back_off, it_does_what_gives_more_locks_and_follows_a_change)
{
    for (int change = 0; change < 2; change++) {
        percent_backing_off(100 * MILLISECOND, 10, 12);
        cr_assert(percent_backing_off(SECOND, 10, 12) >= 97);
        percent_backing_off(100 * MILLISECOND, 12, 10);
        cr_assert(percent_backing_off(SECOND, 12, 10) <= 3);
    }
}

Test(back_off, a_thread_that_seldom_waits_does_not_back_off)
{
    int backed_off = 0;

    for (int wait = 0; wait < 10000; wait++, now += MILLISECOND) {
        const bool backs_off = back_off_pays(&history, now);

        backed_off += backs_off;
        history.locks += backs_off ? 2000 : 1000;
    }
    cr_assert(backed_off < 300, "%d", backed_off);
}
