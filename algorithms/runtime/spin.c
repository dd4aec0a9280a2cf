/* Each key has an account of the CPU time that spinning has saved. A spin is charged its length,
 * and one that succeeds earns the cost of the sleep that it avoided. Threads spin while the account
 * is not in debt, so they stop if holds are long, or if the holder needs their processor.
 *
 * For a moment every few milliseconds all threads spin regardless, to learn whether things have
 * changed. They do so together because two that wait for each other gain only if both spin. Each
 * key also has a trial of its own, since a spin may need a processor that the others would take.
 *
 * Relaxed throughout: an account orders nothing, racing updates may lose each other, and any value
 * is safe. Keys that collide share one. */
#include "algorithms/runtime/spin.h"

#include "algorithms/runtime/rationing.h"
#include "algorithms/runtime/thread.h"

#define ACCOUNT_BITS 8

/* About the CPU time that going to sleep and being woken take from the two threads. */
#define SLEEP_COST (10 * MICROSECOND)
#define USUAL_SPIN (14 * MICROSECOND)
/* With half of the most savings, a spin is long enough for the other thread to wake up. One chance
 * sleep then does not lead to the next. */
#define MOST_SAVINGS (200 * MICROSECOND)
#define LONG_SPIN (40 * MICROSECOND)
/* Under a quota even a spin that succeeds may not pay, since threads that run side by side get less
 * done in a second of CPU time than one alone. This is about what the two system calls take. */
#define RATIONED_SPIN (3 * MICROSECOND / 2)
/* 66 microseconds in 8 milliseconds. */
#define TRIAL_TIME (UINT64_C(1) << 16)
#define TRIAL_PERIOD (UINT64_C(1) << 23)

/* Any debt is forgotten but for this, so one success clears it. */
enum { IN_DEBT = -1 };

static unsigned account_number(const void *key)
{
    return hash_bits((uintptr_t)key, ACCOUNT_BITS);
}

static atomic_int *account_of(const void *key)
{
    static atomic_int accounts[1 << ACCOUNT_BITS];

    return &accounts[account_number(key)];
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

/* A key's own trial comes in every second period. */
static uint64_t allowance_on_trial(const void *key, uint64_t now)
{
    if (now % TRIAL_PERIOD < TRIAL_TIME)
        return TRIAL_TIME - now % TRIAL_PERIOD;
    return now / TRIAL_TIME % (1 << ACCOUNT_BITS) == account_number(key) ? USUAL_SPIN : 0;
}

uint64_t spin_allowance(const void *key, uint64_t now)
{
    const bool is_rationed = cpu_is_rationed(now);

    settle_last_spin(SLEEP_COST);

    const int savings = atomic_load_explicit(account_of(key), memory_order_relaxed);

    if (savings == IN_DEBT)
        return allowance_on_trial(key, now);
    if (is_rationed)
        return RATIONED_SPIN;
    return savings < (int)MOST_SAVINGS / 2 ? USUAL_SPIN : LONG_SPIN;
}

uint64_t spin_begin(const void *key, uint64_t now)
{
    const uint64_t allowed = spin_allowance(key, now);

    if (allowed > 0) {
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

void spin_credit(const void *key, uint64_t saved)
{
    book(account_of(key), saved, 0);
}

void spin_reward(const void *key)
{
    spin_credit(key, SLEEP_COST);
}

void spin_note_wake_up(const void *key, uint64_t wait_began)
{
    if (clock_now() - wait_began < LONG_SPIN)
        spin_reward(key);
}
