/* Relaxed throughout: these times order nothing, racing updates may lose each other, and any value
 * is safe. */
#include "algorithms/runtime/rationing.h"

#include <stdatomic.h>

#include "algorithms/runtime/cpu.h"

/* A stop counts for so many times its length. The first 12 ms of stops are forgiven, so that a
 * machine's occasional hiccup changes nothing. */
#define FACTOR 32
#define FORGIVEN (12 * MILLISECOND * FACTOR)
#define LONGEST_RATIONING (2 * SECOND)

static struct {
    _Alignas(CACHE_LINE) _Atomic uint64_t last_wait; /* roughly, so that it is rarely written */
    _Atomic uint64_t silence_began; /* the latest time with no wait that is not yet counted */
    _Atomic uint64_t silence_ended;
    _Atomic uint64_t rationed_until;
} times;

static uint64_t get(_Atomic uint64_t *time)
{
    return atomic_load_explicit(time, memory_order_relaxed);
}

static void put(_Atomic uint64_t *time, uint64_t value)
{
    atomic_store_explicit(time, value, memory_order_relaxed);
}

static uint64_t later(uint64_t one, uint64_t other)
{
    return one > other ? one : other;
}

static void note_wait(uint64_t now)
{
    const uint64_t last = get(&times.last_wait);

    if (now < last + SHORTEST_STOP / 8)
        return;
    put(&times.last_wait, now);
    if (now >= last + SHORTEST_STOP) {
        put(&times.silence_began, last);
        put(&times.silence_ended, now);
    }
}

bool cpu_is_rationed(uint64_t now)
{
    note_wait(now);
    return now < get(&times.rationed_until);
}

void rationing_note_long_spin(uint64_t began, uint64_t now)
{
    note_wait(now);

    const uint64_t from = later(began, get(&times.silence_began));
    const uint64_t to = get(&times.silence_ended);

    if (to < from + SHORTEST_STOP)
        return;

    const uint64_t until = later(get(&times.rationed_until), now - shorter(now, FORGIVEN));

    put(&times.silence_ended, 0);
    put(&times.rationed_until, shorter(until + FACTOR * (to - from), now + LONGEST_RATIONING));
}

const void *rationing_word(void)
{
    return &times.rationed_until;
}
