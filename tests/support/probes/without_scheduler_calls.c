/* without_scheduler_calls PROGRAM...: runs a program under filters that kill it for sched_yield and
 * for sched_getscheduler. */
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/support/require.h"
#include "tests/support/sandbox.h"

int main(int argc, char **argv)
{
    require(argc > 1);
    install_filter(filter_for(SYS_sched_yield, SECCOMP_RET_KILL_PROCESS));
    install_filter(filter_for(SYS_sched_getscheduler, SECCOMP_RET_KILL_PROCESS));
    execvp(argv[1], &argv[1]);
    perror(argv[1]);
    return 127;
}
