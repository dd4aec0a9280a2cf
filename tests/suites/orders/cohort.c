/* The runner chooses `cohort` for these. */
#include <signal.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "algorithms/system/kernel.h"
#include "tests/suites/orders/bypass.h"
#include "tests/support/sandbox.h"

SUITE(cohort);

Test(cohort, a_node_whose_waiter_is_asleep_gets_the_lock_after_64_hand_offs)
{
    check_turns(mutex_stage(), 64);
}

static atomic_bool has_stopped;

static void stop_for_good(int signal_number)
{
    (void)signal_number;
    has_stopped = true;
    for (;;)
        pause();
}

/* The thread gets no further than its first attempt to wake another. */
static int unlock_as_far_as_a_wake_up(void *mutex)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_futex, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog filter = {LENGTH(rules), rules};

    require_ok(sigaction(SIGSYS, &(struct sigaction){.sa_handler = stop_for_good}, NULL));
    require_ok(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    require_ok(kernel_call(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0, (long)&filter, 0, 0, 0));
    return unlock_mutex(mutex);
}

/* In the other order the local successor has a head start every time, and starves the others. */
Test(cohort, other_nodes_can_take_the_global_lock_before_the_local_successor_is_woken)
{
    struct stage stage = mutex_stage();

    while (stage.hand_offs < 64)
        check(hand_off(&stage), true);
    actor_block(other_insider(&stage), lock_mutex, stage.lock);
    while (!actor_is_asleep(other_insider(&stage)))
        sched_yield();
    actor_begin(holding_insider(&stage), unlock_as_far_as_a_wake_up, stage.lock);
    while (!has_stopped)
        sched_yield();
    check_ok(actor_do(stage.outsider, trylock_mutex, stage.lock));
}

Test(cohort, the_global_lock_is_released_when_nobody_on_the_node_waits)
{
    check_turn_ends_early(mutex_stage());
}
