#include "interpose/process/filter.h"

#include <linux/seccomp.h>
#include <stddef.h>

#include "tests/support/suite.h"

SUITE(filter);

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define JUMP(test, value, yes, no) BPF_JUMP(BPF_JMP | BPF_##test | BPF_K, value, yes, no)
#define GIVE(verdict) BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_##verdict)

Test(filter, a_call_is_spared_only_if_what_is_known_of_it_leads_to_a_verdict_that_returns)
{
    /* clang-format off */
    struct sock_filter rules[] = {
        LOAD(arch), JUMP(JEQ, 0, 0, 1), GIVE(KILL_PROCESS),
        LOAD(nr), BPF_STMT(BPF_ALU | BPF_AND | BPF_K, 0xFF),
        JUMP(JGT, 8, 0, 1), GIVE(ALLOW),
        JUMP(JGE, 8, 0, 1), GIVE(TRAP),
        JUMP(JSET, 4, 0, 2), BPF_STMT(BPF_JMP | BPF_JA, 1), GIVE(KILL_THREAD),
        JUMP(JEQ, 4, 0, 1), GIVE(ERRNO | EPERM),
        JUMP(JEQ, 5, 0, 1), GIVE(USER_NOTIF),
        JUMP(JEQ, 6, 0, 1), GIVE(LOG),
        JUMP(JEQ, 7, 0, 1), LOAD(args[0]),
        GIVE(ALLOW),
    };
    /* clang-format on */
    const struct sock_fprog filter = {LENGTH(rules), rules};
    const bool spared[] = {true, true, true, true, true, false, true, false, false, true};

    for (int call = 0; call < (int)LENGTH(spared); call++) {
        check(filter_spares(&filter, &(struct seccomp_data){.nr = call}, 0), spared[call]);
        check(filter_spares(&filter, &(struct seccomp_data){.nr = call + 0x100}, 0), spared[call]);
    }
    check(filter_spares(&filter, &(struct seccomp_data){.nr = 7}, 1), true);
}
