#include "algorithms/runtime/wait.h"

#include <sys/syscall.h>

#include "algorithms/runtime/courtesy.h"
#include "algorithms/runtime/kernel.h"
#include "algorithms/runtime/spin.h"
#include "algorithms/runtime/thread.h"
#include "algorithms/runtime/topology.h"

/* The first pause of a back-off is about two transfers of a cache line. */
#define FIRST_BACK_OFF (MICROSECOND / 4)
/* Keeps a thread that polls well under 1% of a core. */
#define LONGEST_POLL (5 * MILLISECOND)
/* A few time slices. No timer ends a yield, so a thread with a nearer deadline makes none. */
#define LONGEST_YIELD (20 * MILLISECOND)

READ_MOSTLY static enum wait_policy policy = WAIT_PARK;

void wait_configure(enum wait_policy chosen)
{
    policy = chosen;
}

bool wait_policy_sleeps(void)
{
    return policy == WAIT_PARK;
}

bool yield_processor(void)
{
    return optional_kernel_call(SYS_sched_yield, 0, 0, 0, 0, 0, 0) == 0;
}

uint64_t wait_give_way(const void *key, const struct deadline *deadline)
{
    /* Where membarrier may not be called, nor may the system calls that this needs. */
    if (policy == WAIT_SPIN || !fence_is_asymmetric())
        return 0;

    const uint64_t now = clock_now();
    const unsigned processor = topology_processor();

    if (!courtesy_turn_has_ended(processor, now) || deadline_remaining(deadline) < LONGEST_YIELD ||
        spin_allowance(key, now) == 0 || !courtesy_may_yield(processor, now))
        return now;
    thread_note_wait(now);
    yield_processor();

    const uint64_t returned = clock_now();

    courtesy_note_return(topology_processor(), now, returned);
    return returned;
}

static uint64_t pause_wanted(const struct waiter *waiter, uint64_t now)
{
    if (!waiter->backs_off || waiter->is_among_few) /* among few, the lock would soon be idle */
        return waiter->pause;
    /* As long again as it has spun so far, so the pauses double. */
    return shorter(later(waiter->pause, FIRST_BACK_OFF) + (now - waiter->spin_began),
                   LONGEST_BACK_OFF);
}

/* Returns false if it has spun for `longest` already. */
static bool spin_once(struct waiter *waiter, uint64_t longest)
{
    if (waiter->phase > PHASE_SPINNING)
        return false;

    uint64_t now = clock_now();

    if (waiter->phase == PHASE_FRESH) {
        waiter->phase = PHASE_SPINNING;
        waiter->spin_began = now;
        waiter->spin_allowed = waiter->expects_to_sleep ? 0 : spin_begin(waiter->key, now);
        thread_note_wait(now);
    }

    waiter->spun_until = now;
    if (waiter->spin_allowed == 0)
        return false;

    const uint64_t began = waiter->spin_began;
    const uint64_t pauses_end =
        began + shorter(waiter->spin_allowed, waiter->backs_off ? PATIENT_TIME : FOREVER);
    const bool goes_on = now - began < shorter(longest, waiter->spin_allowed);

    if (goes_on)
        now = pause_until(now, shorter(now + pause_wanted(waiter, now), pauses_end));
    waiter->spun_until = now;
    spin_has_lasted(now - began, now);
    return goes_on;
}

bool wait_patiently(struct waiter *waiter)
{
    return spin_once(waiter, PATIENT_TIME);
}

bool wait_briefly(struct waiter *waiter)
{
    if (spin_once(waiter, FOREVER))
        return true;
    if (waiter->phase == PHASE_SPINNING) {
        waiter->phase = PHASE_SPUN;
        if (waiter->spin_allowed > 0)
            spin_failed();
    }
    return false;
}

bool wait_awake(struct waiter *waiter)
{
    if (wait_briefly(waiter))
        return true;
    if (policy == WAIT_SPIN) {
        const uint64_t now = clock_now();

        pause_until(now, now + pause_wanted(waiter, now));
    }
    if (policy == WAIT_YIELD)
        return yield_processor();
    return policy == WAIT_SPIN;
}

static uint64_t time_to_alarm(const struct waiter *waiter)
{
    return waiter->alarm == 0 ? FOREVER : waiter->alarm - shorter(clock_now(), waiter->alarm);
}

enum sleep wait_asleep(struct waiter *waiter, atomic_uint *word, unsigned value)
{
    const enum sleep sleep = futex_wait(word, value, waiter->deadline, time_to_alarm(waiter));

    if (sleep == NEVER_SLEPT)
        spin_reward(waiter->key);
    if (sleep != CUT_SHORT)
        waiter->phase = PHASE_FRESH;
    return sleep;
}

bool wait_more(struct waiter *waiter)
{
    if (deadline_remaining(waiter->deadline) == 0)
        return false;
    if (wait_awake(waiter))
        return true;

    /* The caller looks at its condition between these two steps. */
    if (waiter->phase != PHASE_ANNOUNCED) {
        waiter->notice = sleepers_announce(waiter->key);
        waiter->phase = PHASE_ANNOUNCED;
    } else if (!sleepers_sleep(waiter->notice, waiter->deadline, time_to_alarm(waiter))) {
        spin_note_wake_up(waiter->key, waiter->spin_began);
        waiter->phase = PHASE_FRESH;
    }
    return true;
}

bool wait_unwoken(struct waiter *waiter)
{
    uint64_t remaining = deadline_remaining(waiter->deadline);

    if (remaining == 0)
        return false;
    if (!wait_awake(waiter))
        sleep_for(shorter(shorter(clock_now() - waiter->spin_began, LONGEST_POLL), remaining));
    return true;
}
