/* Each key has an account of the time that spinning has saved. A spin is charged its length,
 * and one that succeeds earns the cost of the sleep that it avoided. Threads spin while the account
 * is not in debt, so they stop if holds are long, or if the holder needs their processor.
 *
 * For a moment every few milliseconds all threads spin regardless, to learn whether things have
 * changed. They do so together because two that wait for each other gain only if both spin.
 *
 * Relaxed throughout: an account orders nothing, racing updates may lose each other, and any value
 * is safe. Keys that collide share one. */
#include "algorithms/waiting/spin.h"

#include "algorithms/memory/thread.h"
#include "algorithms/waiting/rationing.h"

/* Any debt is forgotten but for this, so one success clears it. */
enum { IN_DEBT = -1 };

static atomic_int *account_of(const void *key)
{
    static atomic_int accounts[1 << ACCOUNT_BITS];

    return &accounts[hash_bits((uintptr_t)key, ACCOUNT_BITS)];
}

static void book(atomic_int *account, uint64_t earned, uint64_t spent)
{
    const int before = atomic_load_explicit(account, memory_order_relaxed);
    int after = before + (int)earned - (int)spent;

    if (after < 0)
        after = IN_DEBT;
    if (after > (int)MOST_SAVINGS)
        after = MOST_SAVINGS;
    if (after != before)
        atomic_store_explicit(account, after, memory_order_relaxed);
}

static void settle_last_spin(uint64_t earned)
{
    struct thread_state *self = this_thread();
    atomic_int *account = self->spin_account;

    self->spin_account = NULL;
    if (account != NULL)
        book(account, earned, self->spin_length);
}

uint64_t spin_allowance(const void *key, uint64_t now)
{
    const bool is_rationed = cpu_is_rationed(now);

    settle_last_spin(SLEEP_COST);

    const int savings = atomic_load_explicit(account_of(key), memory_order_relaxed);

    if (key != NO_ACCOUNT && savings == IN_DEBT)
        return TRIAL_TIME - shorter(now % TRIAL_PERIOD, TRIAL_TIME);
    if (is_rationed)
        return RATIONED_SPIN;
    if (this_thread()->has_woken_another)
        return SPIN_AFTER_WAKING;
    return key != NO_ACCOUNT ? USUAL_SPIN : UNACCOUNTED_SPIN;
}

uint64_t spin_begin(const void *key, uint64_t now)
{
    const uint64_t allowed = spin_allowance(key, now);

    if (allowed > 0 && key != NO_ACCOUNT) {
        this_thread()->spin_account = account_of(key);
        this_thread()->spin_length = 0;
    }
    return allowed;
}

void spin_has_lasted(uint64_t length, uint64_t now)
{
    this_thread()->spin_length = (uint32_t)shorter(length, TRIAL_TIME);
    if (unlikely(length >= SHORTEST_STOP))
        rationing_note_long_spin(now - length, now);
}

void spin_failed(void)
{
    settle_last_spin(0);
}

void spin_reward(const void *key)
{
    book(account_of(key), SLEEP_COST, 0);
}

void spin_note_wake_up(const void *key, uint64_t wait_began)
{
    if (clock_now() - wait_began < SLEEP_COST + USUAL_SPIN)
        spin_reward(key);
}
