/* The table of sleepers, and the watches that lead wakers to it. */
#include "algorithms/waiting/wait.h"
#include "tests/support/suite.h"

SUITE(sleepers);

static const char keys[1 << 16];

static const char *next_with_the_same_watch(const char *key)
{
    const char *other = key + 1;

    while (watch_number(other) != watch_number(key))
        other++;
    return other;
}

/* Sleeps for no time, as a timed waiter may. */
static bool stands(struct notice notice)
{
    return sleepers_sleep(notice, NULL, 0);
}

Test(sleepers, a_wake_up_voids_the_notices_of_its_key_alone)
{
    const char *colliding[8] = {keys};
    struct notice notices[LENGTH(colliding)];

    for (size_t i = 0; i < LENGTH(colliding); i++) {
        colliding[i] = next_with_the_same_watch(colliding[i - (i > 0)]);
        notices[i] = sleepers_announce(colliding[i]);
        cr_assert(stands(notices[i]));
    }
    for (size_t woken = 0; woken < LENGTH(colliding); woken++) {
        wake(colliding[woken]);
        for (size_t i = 0; i < LENGTH(colliding); i++)
            check(stands(notices[i]), i > woken);
    }
}

Test(sleepers, notices_that_never_lead_to_sleep_use_up_no_memory)
{
    const struct notice first = sleepers_announce(keys);
    const char *key = keys;

    for (int i = 0; i < 20; i++) {
        key = next_with_the_same_watch(key);
        cr_assert(sleepers_announce(key).word == first.word);
    }
    cr_assert(!stands(first));
}

Test(sleepers, a_watch_stops_after_many_releases_but_not_while_a_thread_sleeps_on_it)
{
    const char *other = next_with_the_same_watch(keys);
    const struct notice notice = sleepers_announce(keys);

    cr_assert(stands(notice));
    for (int i = 0; i < 100000; i++)
        wake(other);
    check(watch_read(keys) & WATCH_ON, WATCH_ON);
    for (int i = 0; i < 100000; i++)
        wake(keys);
    check(watch_read(keys) & WATCH_ON, 0);
}
