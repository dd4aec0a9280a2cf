/* yields [real-time]: prints whether a thread that waits long for a spin lock offers its processor
 * to others, or "not allowed" if it cannot become a real-time thread. */
#include <pthread.h>
#include <signal.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <unistd.h>

#include "algorithms/system/kernel.h"
#include "tests/support/calls.h"
#include "tests/support/require.h"
#include "tests/support/sandbox.h"

static pthread_spinlock_t lock;
static volatile sig_atomic_t has_yielded;

static void release(int number)
{
    has_yielded |= number == SIGSYS;
    pthread_spin_unlock(&lock);
}

int main(int argc, char **argv)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_sched_yield, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    const struct sock_fprog filter = {LENGTH(rules), rules};

    (void)argv;
    if (argc > 1 && sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){1}) != 0)
        return puts("not allowed") < 0;
    sigaction(SIGSYS, &(struct sigaction){.sa_handler = release}, NULL);
    sigaction(SIGVTALRM, &(struct sigaction){.sa_handler = release}, NULL);
    require_ok(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    /* Made directly, so that the library does not know of it. */
    require_ok(kernel_call(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0, (long)&filter, 0, 0, 0));
    require_ok(pthread_spin_init(&lock, PTHREAD_PROCESS_PRIVATE));
    require_ok(pthread_spin_lock(&lock));
    require_ok(setitimer(ITIMER_VIRTUAL, &(struct itimerval){.it_value.tv_usec = 50000}, NULL));
    require_ok(pthread_spin_lock(&lock));
    puts(has_yielded ? "yes" : "no");
    return 0;
}
