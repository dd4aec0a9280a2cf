/* The ticket lock as a backend. The algorithm is in ticket.h. */
#include "include/lockswap_lock.h"

static enum outcome try_acquire(void *state)
{
    return acquired_if(ticket_try_acquire(state));
}

static enum outcome acquire(void *state, const struct deadline *unused)
{
    (void)unused;
    ticket_acquire(state);
    return ACQUIRED;
}

const struct mutex_backend ticket_mutex_backend = {
    .traits.name = "ticket",
    .traits.summary = "threads draw tickets and all watch one counter",
    .traits.choose_when = "strict order matters, among a few threads with a core each",
    .traits.source = "Mellor-Crummey and Scott, ACM TOCS 9(1), 1991",
    .traits.preference = "none",
    .traits.fairness = "first come, first served; timed calls can starve",
    .traits.memory = "none",
    .traits.abandons_waits = false,
    .traits.first_come_first_served = true,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = ticket_release,
};
