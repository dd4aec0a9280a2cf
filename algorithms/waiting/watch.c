#include "algorithms/waiting/watch.h"

#include "algorithms/memory/thread.h"

_Alignas(CACHE_LINE) atomic_uint watches[1 << WATCH_BITS];

/* While the watch is on but not settled it cannot be stopped, so further sleepers need not change
 * it. Then the first fence to end settles it, however many threads arrive meanwhile. */
static unsigned started(unsigned watch)
{
    const bool is_settling = (watch & (WATCH_ON | WATCH_SETTLED)) == WATCH_ON;

    return is_settling ? watch : (watch + WATCH_ONE_SLEEP) | WATCH_ON;
}

void watch_start(const void *key)
{
    atomic_uint *watch = &watches[watch_number(key)];
    unsigned seen = atomic_load(watch);

    while (!atomic_compare_exchange_strong(watch, &seen, started(seen)))
        continue;
    if (seen & WATCH_SETTLED)
        return;
    fence_heavy(); /* pairs with the releasers' light fences */

    /* Had the watch been stopped and started since, our fence would say nothing of that start. */
    seen = started(seen);
    atomic_compare_exchange_strong(watch, &seen, seen | WATCH_SETTLED);
}

bool watch_is_due_to_stop(void)
{
    return ++this_thread()->fenced_releases % FENCES_FOR_A_HEAVY_ONE == 0;
}

void watch_stop(const void *key, unsigned reading)
{
    if (reading & WATCH_SETTLED)
        atomic_compare_exchange_strong(&watches[watch_number(key)], &reading,
                                       reading & ~(unsigned)(WATCH_ON | WATCH_SETTLED));
}
