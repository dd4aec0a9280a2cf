/* Array-based queue lock (Anderson, 1990; as in Scherer's lectures): threads take the next place in
 * a ring of slots, one for each processor, and each waits on its own cache line.
 *
 * The paper's slot is a flag, which breaks with more threads than slots. Here a slot shows the
 * place whose turn it is, so threads that are a lap apart can share it. */
#include "include/lockswap_lock.h"

struct slot {
    _Alignas(CACHE_LINE) atomic_uint turn;
};

struct ring {
    atomic_uint next_place;
    unsigned holders_place; /* guarded by the lock itself */
    struct slot slots[];
};

/* A power of two, so that the places stay in step with the slots when they wrap around. */
static unsigned slot_count(void)
{
    unsigned count = 2;

    while (count < topology_cpus())
        count *= 2;
    return count;
}

static struct ring *ring_of(void *state)
{
    return side_memory(state, sizeof(struct ring) + slot_count() * sizeof(struct slot));
}

static atomic_uint *slot_for(struct ring *ring, unsigned place)
{
    return &ring->slots[place & (slot_count() - 1)].turn;
}

static enum outcome enter_at(struct ring *ring, unsigned place)
{
    ticket_await(slot_for(ring, place), place);
    ring->holders_place = place;
    return ACQUIRED;
}

static enum outcome acquire(void *state, const struct deadline *unused)
{
    struct ring *ring = ring_of(state);

    (void)unused;
    return ring != NULL ? enter_at(ring, atomic_fetch_add(&ring->next_place, 1)) : OUT_OF_RESOURCES;
}

static enum outcome try_acquire(void *state)
{
    struct ring *ring = ring_of(state);

    if (ring == NULL)
        return OUT_OF_RESOURCES;

    unsigned place = atomic_load(&ring->next_place);

    if (atomic_load(slot_for(ring, place)) != place ||
        !atomic_compare_exchange_strong(&ring->next_place, &place, place + 1))
        return BUSY;
    return enter_at(ring, place);
}

static void release(void *state)
{
    struct ring *ring = side_find(state);
    unsigned next = ring->holders_place + 1;

    ticket_call(slot_for(ring, next), next);
}

static void destroy(void *state)
{
    side_detach(state);
}

const struct mutex_backend array_mutex_backend = {
    .traits.name = "array",
    .traits.summary = "a ring of slots, in which each waiter watches its own",
    .traits.choose_when = "strict order matters, there are few locks, and each thread has a core",
    .traits.source = "Anderson, IEEE TPDS 1(1), 1990",
    .traits.preference = "none",
    .traits.fairness = "first come, first served; timed calls can starve",
    .traits.memory = "up to 256 bytes per lock for each processor",
    .traits.abandons_waits = false,
    .traits.first_come_first_served = true,
    .traits.uses_topology = true,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = release,
    .destroy = destroy,
};
