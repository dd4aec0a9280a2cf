/* Why no wake-up is lost:
 *
 *     waker                        waiter
 *     make the condition true      announce itself in the bucket
 *     fence_light()                fence_heavy()
 *     look at the bucket           look at the condition, then sleep on the bucket
 *
 * One of the two looks sees the other side's store. The heavy fence is too dear for every sleep,
 * so the waiter first takes a nap, which ends by itself, and pays only if that was not enough.
 * A wake-up that is missed before the fence therefore comes late by one nap at most. */
#include "algorithms/runtime/wait.h"

#include <sched.h>
#include <sys/syscall.h>

#include "algorithms/runtime/futex.h"
#include "algorithms/runtime/kernel.h"
#include "algorithms/runtime/thread.h"

/* About what it costs to go to sleep and be woken. */
#define SPIN_TIME (10 * MICROSECOND)
/* Under a CPU quota a spin takes time from the holder, even on a processor that would be idle.
 * This is about what the two system calls that it may save would take. */
#define RATIONED_SPIN_TIME (3 * MICROSECOND / 2)
/* The first pause of a back-off: about two transfers of a cache line. */
#define FIRST_BACK_OFF (MICROSECOND / 4)
/* After announcing itself a waiter goes on looking for this long. A waker that missed the
 * announcement has its store in flight for far less, so the nap is almost never what saves it. */
#define SETTLE_TIME MICROSECOND
/* Beyond the next timer tick, so that the kernel need not reprogram the hardware for it. */
#define NAP_TIME (10 * MILLISECOND)
/* Keeps a thread that polls well under 1% of a core. */
#define LONGEST_POLL (5 * MILLISECOND)
/* More spinners only take the cache line from one another. */
#define MOST_SPINNERS 4

_Alignas(CACHE_LINE) atomic_uint wait_buckets[1 << WAIT_BUCKET_BITS];

READ_MOSTLY static enum wait_policy policy = WAIT_PARK;
static unsigned processors = 2;
static unsigned spinner_limit = 1;
static uint64_t spin_time = SPIN_TIME;

void wait_configure(enum wait_policy chosen)
{
    cpu_set_t allowed = {0};

    processors = CPU_SETSIZE; /* the call fails if there are more, and in a sandbox */
    if (optional_kernel_call(SYS_sched_getaffinity, 0, sizeof allowed, (long)&allowed, 0) > 0)
        processors = (unsigned)CPU_COUNT(&allowed);
    policy = chosen;
    spinner_limit = (unsigned)shorter(processors - 1, MOST_SPINNERS);
}

void wait_ration_spins(void)
{
    spin_time = RATIONED_SPIN_TIME;
}

enum wait_policy wait_policy(void)
{
    return policy;
}

unsigned wait_processors(void)
{
    return processors;
}

unsigned wait_spinner_limit(void)
{
    return spinner_limit;
}

static void enter_phase(struct waiter *waiter, enum wait_phase phase)
{
    waiter->phase = phase;
    waiter->phase_began = clock_now();
}

static void spin(const struct waiter *waiter, uint64_t now)
{
    uint64_t pause = waiter->pause;

    if (waiter->backs_off) /* as long again as it has spun so far, so the pauses double */
        pause = shorter(FIRST_BACK_OFF + (now - waiter->phase_began), spin_time / 2);
    do
        cpu_relax();
    while (pause != 0 && clock_now() < now + pause);
}

bool wait_briefly(struct waiter *waiter)
{
    uint64_t now = clock_now();

    if (waiter->phase == PHASE_FRESH) {
        waiter->phase = PHASE_SPINNING;
        waiter->phase_began = now;
        thread_note_wait(now);
    }
    if (waiter->phase != PHASE_SPINNING || spinner_limit == 0 || waiter->expects_to_sleep ||
        now - waiter->phase_began >= spin_time)
        return false;
    spin(waiter, now);
    return true;
}

static void announce(struct waiter *waiter, atomic_uint *bucket)
{
    waiter->announcement = atomic_fetch_or(bucket, BUCKET_ANNOUNCED) | BUCKET_ANNOUNCED;
    enter_phase(waiter, fence_is_asymmetric() ? PHASE_ANNOUNCED : PHASE_FENCED);
    /* Pairs with the fence in wake(), when that is a real one. */
    atomic_thread_fence(memory_order_seq_cst);
}

/* One step towards sleep. The caller looks at its condition between any two. */
static void park(struct waiter *waiter)
{
    atomic_uint *bucket = wait_bucket(waiter->key);

    if (waiter->phase == PHASE_SPINNING) {
        announce(waiter, bucket);
        return;
    }

    uint64_t now = clock_now();
    uint64_t announced_for = now - waiter->phase_began;
    uint64_t limit = waiter->alarm == 0 ? FOREVER : waiter->alarm - shorter(now, waiter->alarm);

    if (waiter->phase == PHASE_FENCED) {
        futex_wait(bucket, waiter->announcement, waiter->deadline, limit);
    } else if (announced_for < SETTLE_TIME && spinner_limit > 0) {
        cpu_relax();
    } else if (announced_for < NAP_TIME) {
        limit = shorter(limit, NAP_TIME - announced_for);
        futex_wait(bucket, waiter->announcement, waiter->deadline, limit);
    } else {
        fence_heavy(); /* pairs with the fence in wake() */
        waiter->phase = PHASE_FENCED;
    }
    if (atomic_load(bucket) != waiter->announcement)
        waiter->phase = PHASE_FRESH;
}

/* The part of a wait that needs no sleep. Returns false when it is time for one. */
static bool stay_awake(struct waiter *waiter)
{
    if (wait_briefly(waiter))
        return true;
    if (policy == WAIT_SPIN)
        spin(waiter, clock_now());
    if (policy == WAIT_YIELD)
        return optional_kernel_call(SYS_sched_yield, 0, 0, 0, 0) == 0;
    return policy == WAIT_SPIN;
}

bool wait_more(struct waiter *waiter)
{
    if (deadline_remaining(waiter->deadline) == 0)
        return false;
    if (!stay_awake(waiter))
        park(waiter);
    return true;
}

bool wait_unwoken(struct waiter *waiter)
{
    uint64_t remaining = deadline_remaining(waiter->deadline);

    if (remaining == 0)
        return false;
    if (!stay_awake(waiter))
        sleep_for(shorter(shorter(clock_now() - waiter->phase_began, LONGEST_POLL), remaining));
    return true;
}

void wake_bucket(atomic_uint *bucket)
{
    unsigned seen = atomic_load(bucket);

    /* Adding one clears the bit and counts the event. If that fails, another waker has done it. */
    if ((seen & BUCKET_ANNOUNCED) && atomic_compare_exchange_strong(bucket, &seen, seen + 1))
        futex_wake_all(bucket);
}
