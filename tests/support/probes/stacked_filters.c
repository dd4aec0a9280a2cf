/* stacked_filters STEP...: most steps install a filter that kills for the call of that name.
 * `exec` goes on in a new program, with the first preload alone. `vfork` runs one under a filter
 * of its own, and `strict` takes a lock in seccomp's strict mode. */
#include <stddef.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/calls.h"
#include "tests/support/require.h"
#include "tests/support/sandbox.h"

/* With `only_to_write`, only if the third argument is not null. */
static void kill_for(unsigned call, bool only_to_write)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, only_to_write ? 0 : 2, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[2])),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, 0, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };

    install_filter((struct sock_fprog){LENGTH(rules), rules});
}

static void run_filtered_child(void)
{
    int status;
    /* NOLINTBEGIN(clang-analyzer-*fork): launchers do this */
    pid_t child = vfork();

    if (child == 0) {
        kill_for(SYS_prlimit64, true);
        kill_for(SYS_membarrier, false);
        _exit(execl("/bin/true", "true", NULL));
    }
    /* NOLINTEND(clang-analyzer-*fork) */
    require_equal(waitpid(child, &status, 0), child);
    require_ok(status);
}

static void read_in_strict_mode(void)
{
    pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

    require_ok(prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT));
    heat_up(&rwlock, HOT);
    syscall(SYS_exit, pass_through_write(&rwlock));
}

static void go_on_in_a_new_program(char **steps)
{
    char *preload = getenv("LD_PRELOAD");

    if (preload != NULL)
        preload[strcspn(preload, " ")] = '\0';
    require_ok(execv("/proc/self/exe", steps));
}

int main(int argc, char **argv)
{
    for (char **step = argv + 1; step < argv + argc; step++) {
        if (strcmp(*step, "exec") == 0)
            go_on_in_a_new_program(step);
        else if (strcmp(*step, "vfork") == 0)
            run_filtered_child();
        else if (strcmp(*step, "strict") == 0)
            read_in_strict_mode();
        else if (strstr(*step, "rlimit") != NULL)
            kill_for(SYS_prlimit64, strcmp(*step, "setrlimit") == 0);
        else
            kill_for(strcmp(*step, "futex") == 0 ? SYS_futex : SYS_membarrier, false);
    }
    _exit(0);
}
