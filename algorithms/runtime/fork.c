#include "algorithms/runtime/fork.h"

#include <sys/syscall.h>

#include "algorithms/runtime/kernel.h"

#define ONE_FORK (UINT64_C(1) << 32)

READ_MOSTLY _Atomic uint64_t fork_state = 1;
static atomic_long forking_process;

static long process_id(void)
{
    return kernel_call(SYS_getpid, 0, 0, 0, 0, 0, 0);
}

unsigned fork_epoch_while_forking(uint64_t state)
{
    return (unsigned)state + (process_id() != atomic_load(&forking_process));
}

void fork_prepare(void)
{
    atomic_store(&forking_process, process_id());
    atomic_fetch_add(&fork_state, ONE_FORK);
}

void fork_resume_parent(void)
{
    atomic_fetch_sub(&fork_state, ONE_FORK);
}

void fork_resume_child(void)
{
    atomic_store(&fork_state, (unsigned)atomic_load(&fork_state) + 1);
}
