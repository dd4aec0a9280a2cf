/* In place of waiting/spin.c and rationing.c. They only choose how long to spin, which each check
 * fixes. */
#include "algorithms/waiting/spin.h"

#include "algorithms/waiting/rationing.h"
#include "bench/model/checker/check.h"

uint64_t fixed_spin_time;

bool cpu_is_rationed(uint64_t now)
{
    (void)now;
    return false;
}

uint64_t spin_allowance(const void *key, uint64_t now)
{
    (void)key;
    (void)now;
    return fixed_spin_time;
}

uint64_t spin_begin(const void *key, uint64_t now)
{
    return spin_allowance(key, now);
}

void spin_has_lasted(uint64_t length, uint64_t now)
{
    (void)length;
    (void)now;
}

void spin_failed(void)
{
}

void spin_reward(const void *key)
{
    (void)key;
}

void spin_note_wake_up(const void *key, uint64_t wait_began)
{
    (void)key;
    (void)wait_began;
}
