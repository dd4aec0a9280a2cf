#include "tests/support/sandbox.h"

#include <stddef.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "algorithms/system/kernel.h"
#include "tests/support/require.h"

struct sock_fprog filter_for(unsigned call, unsigned verdict)
{
    static struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, 0, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };

    rules[1].k = call;
    rules[3].k = verdict;
    return (struct sock_fprog){sizeof rules / sizeof rules[0], rules};
}

struct sock_fprog filter_for_membarrier(unsigned verdict)
{
    return filter_for(SYS_membarrier, verdict);
}

void install_filter(struct sock_fprog filter)
{
    require_ok(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    require_ok(syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC, &filter));
}

void install_filter_unseen(struct sock_fprog filter)
{
    require_ok(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    require_ok(kernel_call(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC,
                           (long)&filter, 0, 0, 0));
}
