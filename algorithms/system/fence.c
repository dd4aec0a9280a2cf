#include "algorithms/system/fence.h"

#include <linux/membarrier.h>
#include <sys/syscall.h>

#include "algorithms/system/futex.h"
#include "algorithms/system/kernel.h"

/* Longer than two timer ticks at the slowest rate that Linux has, and thousands of times longer
 * than a processor keeps a store to itself. */
#define DRAIN_TIME (25 * MILLISECOND)

READ_MOSTLY atomic_int fence_mode = FENCE_SYMMETRIC;

static bool membarrier(int command)
{
    return optional_kernel_call(SYS_membarrier, command, 0, 0, 0, 0, 0) == 0;
}

void fence_enable_membarrier(void)
{
    if (membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED))
        atomic_store(&fence_mode, FENCE_ASYMMETRIC);
}

/* A thread that still skipped its light fence had issued its store before the mode changed. One
 * last membarrier makes that store visible. If a filter that we did not see coming refuses the
 * call, waiting does so instead (time-bounded reordering: Morrison and Afek, 2015). */
void fence_abandon_membarrier(void)
{
    int mode = FENCE_ASYMMETRIC;

    atomic_compare_exchange_strong(&fence_mode, &mode, FENCE_DRAINING);
    if (mode != FENCE_SYMMETRIC && !single_threaded() &&
        !membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED))
        sleep_for(DRAIN_TIME);
    atomic_store(&fence_mode, FENCE_SYMMETRIC);
}

void fence_heavy(void)
{
    /* Pairs with the real fence in fence_light(), as membarrier does with the compiler's. */
    atomic_thread_fence(memory_order_seq_cst);
    if (fence_is_asymmetric() && !single_threaded() &&
        !membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED))
        fence_abandon_membarrier();
}
