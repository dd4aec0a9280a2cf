/* In place of runtime/spin.c, rationing.c and courtesy.c. They only choose how long to spin, which
 * each check fixes, and when to yield, which changes no memory. */
#include "algorithms/runtime/spin.h"

#include "algorithms/runtime/courtesy.h"
#include "algorithms/runtime/rationing.h"
#include "tests/verify/check.h"

uint64_t fixed_spin_time;

bool courtesy_turn_has_ended(unsigned processor, uint64_t now)
{
    (void)processor;
    (void)now;
    return false;
}

bool courtesy_may_yield(unsigned processor, uint64_t now)
{
    (void)processor;
    (void)now;
    return false;
}

void courtesy_note_return(unsigned processor, uint64_t yielded, uint64_t now)
{
    (void)processor;
    (void)yielded;
    (void)now;
}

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

void spin_credit(const void *key, uint64_t saved)
{
    (void)key;
    (void)saved;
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
