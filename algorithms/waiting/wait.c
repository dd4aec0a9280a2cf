#include "algorithms/waiting/wait.h"

#include <sys/syscall.h>

#include "algorithms/memory/thread.h"
#include "algorithms/system/kernel.h"
#include "algorithms/waiting/spin.h"

READ_MOSTLY static enum wait_policy policy = WAIT_PARK;

void wait_configure(enum wait_policy chosen)
{
    policy = chosen;
}

bool yield_processor(void)
{
    return optional_kernel_call(SYS_sched_yield, 0, 0, 0, 0, 0, 0) == 0;
}

bool wait_briefly(struct waiter *waiter)
{
    if (waiter->phase > PHASE_SPINNING)
        return false;

    uint64_t now = clock_now();

    if (waiter->phase == PHASE_FRESH) {
        waiter->phase = PHASE_SPINNING;
        waiter->spin_began = now;
        waiter->spin_ends = now + (waiter->expects_to_sleep ? 0 : spin_begin(waiter->key, now));
        thread_note_wait(now);
    }

    const bool goes_on = now < waiter->spin_ends;

    if (goes_on)
        now = pause_until(now, shorter(now + waiter->pause, waiter->spin_ends));
    else
        waiter->phase = PHASE_SPUN;
    if (waiter->spin_ends != waiter->spin_began) {
        spin_has_lasted(now - waiter->spin_began, now);
        if (!goes_on)
            spin_failed();
    }
    if (!goes_on)
        thread_note_long_wait();
    return goes_on;
}

bool wait_awake(struct waiter *waiter)
{
    if (wait_briefly(waiter))
        return true;
    if (policy == WAIT_SPIN) {
        const uint64_t now = clock_now();

        pause_until(now, now + waiter->pause);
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
        sleep_for(shorter(shorter(clock_now() - waiter->spin_began, POLL_TIME), remaining));
    return true;
}
