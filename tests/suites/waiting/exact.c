/* On glibc and on every backend, a sleeper is woken for its own lock and by nothing else. */
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "algorithms/system/kernel.h"
#include "tests/suites/waiting/blocked.h"
#include "tests/support/sandbox.h"
#include "tests/support/suite.h"

SUITE(exact);

/* Several times as many as any table has places. */
static struct objects others[8192];

static void kill_for_futex_in_this_thread(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_futex, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog filter = {LENGTH(rules), rules};

    require_ok(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    require_ok(kernel_call(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0, (long)&filter, 0, 0, 0));
}

static void *use_other_locks(void *unused)
{
    kill_for_futex_in_this_thread();
    for (size_t i = 0; i < 3 * LENGTH(others); i++) {
        struct objects *other = &others[i % LENGTH(others)];

        require_ok(pass_through_mutex(&other->mutex));
        require_ok(pass_through_read(&other->rwlock));
        require_ok(pass_through_write(&other->rwlock));
        require_ok(give_ticket(&other->gathering));
    }
    return unused;
}

Test(exact, other_locks_neither_wake_a_sleeper_nor_make_a_system_call_for_it)
{
    static struct objects objects[4 * BLOCKS];
    struct actor *sleepers[LENGTH(objects)];
    long sleeps[LENGTH(objects)];
    pthread_t worker;

    for (size_t i = 0; i < LENGTH(objects); i++) {
        sleepers[i] = block_on(&objects[i], i % BLOCKS);
        sleeps[i] = sleeps_of(sleepers[i]);
    }
    check_ok(pthread_create(&worker, NULL, use_other_locks, NULL));
    check_ok(pthread_join(worker, NULL));
    for (size_t i = 0; i < LENGTH(objects); i++)
        check(sleeps_of(sleepers[i]), sleeps[i]);
    for (size_t i = 0; i < LENGTH(objects); i++)
        unblock(&objects[i], i % BLOCKS, sleepers[i]);
}
