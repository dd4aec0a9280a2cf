/* Locks get their records by a hash. A record serves one lock at a time, so a lock whose record is
 * in use by another is not crowded. */
#include "algorithms/runtime/crowd.h"

#include "algorithms/runtime/admission.h"
#include "algorithms/runtime/hint.h"
#include "algorithms/runtime/spinners.h"

/* A crowd must last this long, with no longer break than the second. */
#define SHORTEST_CROWD (500 * MICROSECOND)
#define LONGEST_BREAK (16 * MICROSECOND)
/* Once it has, few are left to wait, and it is over only after a break of this length. */
#define END_OF_A_CROWD (500 * MICROSECOND)

/* Processors, by their numbers modulo 64. */
typedef _Atomic uint64_t processor_set;

static struct crowd {
    _Alignas(CACHE_LINE) _Atomic uint64_t lock;
    _Atomic uint64_t began;
    _Atomic uint64_t latest; /* arrival */
    processor_set processors;
} crowds[1 << ADMISSION_QUEUE_BITS];

/* Apart from the records, since it is seldom written. */
static _Atomic uint64_t crowded_locks[1 << ADMISSION_QUEUE_BITS];

READ_MOSTLY static processor_set used_for_waiting;

/* Leaves the cache line shared if it can. */
static void update(_Atomic uint64_t *field, uint64_t value)
{
    if (hint_get(field) != value)
        hint_put(field, value);
}

/* Adds the processor, and returns whether there are more than may spin for a lock. */
static bool add_processor(processor_set *set, unsigned processor)
{
    uint64_t members = hint_get(set) | UINT64_C(1) << processor % 64;

    update(set, members);
    for (unsigned i = 0; i < MOST_SPINNERS; i++)
        members &= members - 1;
    return members != 0;
}

bool crowd_is_possible(unsigned processor)
{
    return add_processor(&used_for_waiting, processor);
}

bool crowd_join(const void *lock, unsigned processor, uint64_t now)
{
    const unsigned number = admission_queue_number(lock);
    struct crowd *crowd = &crowds[number];
    const uint64_t latest = hint_get(&crowd->latest);
    const bool has_lasted = latest > hint_get(&crowd->began) + SHORTEST_CROWD;

    if (now > latest + (has_lasted ? END_OF_A_CROWD : LONGEST_BREAK)) {
        update(&crowd->lock, (uintptr_t)lock);
        update(&crowd->began, now);
        update(&crowd->processors, 0);
    } else if (hint_get(&crowd->lock) != (uintptr_t)lock) {
        return false;
    }
    if (now > latest + LONGEST_BREAK / 4)
        update(&crowd->latest, now);
    if (!add_processor(&crowd->processors, processor) ||
        now <= hint_get(&crowd->began) + SHORTEST_CROWD)
        return false;
    update(&crowded_locks[number], (uintptr_t)lock);
    return true;
}

bool crowd_has_formed(const void *lock)
{
    return hint_get(&crowded_locks[admission_queue_number(lock)]) == (uintptr_t)lock;
}
