#include "algorithms/runtime/bell.h"

#define BELL_BITS 8

static struct bell {
    _Alignas(CACHE_LINE) atomic_uint rings;
} bells[1 << BELL_BITS];

static atomic_uint *rings_of(const void *lock)
{
    return &bells[hash_bits((uintptr_t)lock, BELL_BITS)].rings;
}

unsigned bell_rings(const void *lock)
{
    return atomic_load(rings_of(lock));
}

void bell_ring(const void *lock)
{
    atomic_fetch_add(rings_of(lock), 1);
}

bool bell_listen(const void *lock, unsigned *heard, struct waiter *waiter)
{
    if (!wait_briefly(waiter))
        return false;

    const uint64_t end = waiter->spun_until + LONGEST_BACK_OFF;
    const unsigned before = *heard;

    while ((*heard = bell_rings(lock)) == before && waiter->spun_until < end &&
           wait_briefly(waiter))
        continue;
    return true;
}
