#include "algorithms/waiting/rationing.h"

#include "algorithms/system/cpu.h"
#include "algorithms/system/hint.h"

static struct {
    _Alignas(CACHE_LINE) _Atomic uint64_t last_wait; /* roughly, so that it is rarely written */
    _Atomic uint64_t silence_began; /* the latest time with no wait that is not yet counted */
    _Atomic uint64_t silence_ended;
    _Atomic uint64_t rationed_until;
} times;

static void note_wait(uint64_t now)
{
    const uint64_t last = hint_get(&times.last_wait);

    if (now < last + SHORTEST_STOP / 8)
        return;
    hint_put(&times.last_wait, now);
    if (now >= last + SHORTEST_STOP) {
        hint_put(&times.silence_began, last);
        hint_put(&times.silence_ended, now);
    }
}

bool cpu_is_rationed(uint64_t now)
{
    note_wait(now);
    return now < hint_get(&times.rationed_until);
}

void rationing_note_long_spin(uint64_t began, uint64_t now)
{
    note_wait(now);

    const uint64_t from = later(began, hint_get(&times.silence_began));
    const uint64_t to = hint_get(&times.silence_ended);

    if (to < from + SHORTEST_STOP)
        return;

    const uint64_t until = later(hint_get(&times.rationed_until),
                                 now - shorter(now, FORGIVEN_STOPS * RATIONING_FACTOR));

    hint_put(&times.silence_ended, 0);
    hint_put(&times.rationed_until,
             shorter(until + RATIONING_FACTOR * (to - from), now + LONGEST_RATIONING));
}

const void *rationing_word(void)
{
    return &times.rationed_until;
}
