/* A filter may apply to every thread at once. So a thread counts itself while it makes an optional
 * call, and the one that is about to install a filter waits for the count to fall to zero. */
#include "algorithms/system/sandbox.h"

#include <errno.h>

#include "algorithms/system/fence.h"
#include "algorithms/system/futex.h"
#include "algorithms/system/kernel.h"

/* A call that is still counted after this long is not going to be made: its thread is stopped in a
 * signal handler, or was left behind by a clone() that ran no fork handlers. */
#define LONGEST_CALL SECOND

/* The bit, under the number of calls under way. */
enum { ENTERED = 1, ONE_CALL = 2 };

static atomic_uint state;

long optional_kernel_call(long number, long a, long b, long c, long d, long e, long f)
{
    unsigned seen = atomic_load(&state);

    do {
        if (seen & ENTERED)
            return -EPERM;
    } while (!atomic_compare_exchange_weak(&state, &seen, seen + ONE_CALL));

    long result = kernel_call(number, a, b, c, d, e, f);

    if (atomic_fetch_sub(&state, ONE_CALL) == ENTERED + ONE_CALL)
        futex_wake_all(&state);
    return result;
}

void sandbox_enter(void)
{
    fence_abandon_membarrier();

    unsigned seen = atomic_fetch_or(&state, ENTERED) | ENTERED;

    if (seen == ENTERED)
        return;
    for (uint64_t now = clock_now(), end = now + LONGEST_CALL; seen != ENTERED && now < end;
         now = clock_now()) {
        futex_wait(&state, seen, NULL, end - now);
        seen = atomic_load(&state);
    }
}

bool sandbox_is_entered(void)
{
    return (atomic_load(&state) & ENTERED) != 0;
}

void sandbox_resume_child(void)
{
    atomic_fetch_and(&state, ENTERED);
}

const void *sandbox_word(void)
{
    return &state;
}
