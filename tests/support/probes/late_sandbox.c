/* late_sandbox WAY: installs a filter that allows only what glibc's locks and malloc need, while
 * other threads are using locks, and then uses them more. */
#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stddef.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/support/calls.h"
#include "tests/support/exercise.h"
#include "tests/support/require.h"
#include "tests/support/sandbox.h"

#define ALLOW(name)                                                                                \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##name, 0, 1),                                         \
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)

static struct sock_filter rules[] = {
    BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
    ALLOW(futex),
    ALLOW(mmap),
    ALLOW(munmap),
    ALLOW(exit_group),
    BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
};
static struct sock_fprog filter = {LENGTH(rules), rules};
static atomic_int writes;

/* Each write follows enough reads that the default rwlock needs membarrier for it. */
static void *keep_needing_membarrier(void *unused)
{
    pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

    for (;; writes++) {
        heat_up(&rwlock, HOT);
        require_ok(pass_through_write(&rwlock));
    }
    return unused;
}

/* libseccomp's own names for these are macros. */
static void install_with_libseccomp(void)
{
    void *library = dlopen("libseccomp.so.2", RTLD_NOW | RTLD_DEEPBIND);

    require(library != NULL);

    void *(*start)(unsigned) = (void *(*)(unsigned))dlsym(library, "seccomp_init");
    int (*set)(void *, int, unsigned) =
        (int (*)(void *, int, unsigned))dlsym(library, "seccomp_attr_set");
    int (*add)(void *, unsigned, int, unsigned, ...) =
        (int (*)(void *, unsigned, int, unsigned, ...))dlsym(library, "seccomp_rule_add");
    int (*load)(void *) = (int (*)(void *))dlsym(library, "seccomp_load");
    const int calls[] = {SYS_futex, SYS_mmap, SYS_munmap, SYS_exit_group, SYS_brk};
    const int every_thread = 4;
    void *context = start(SECCOMP_RET_KILL_PROCESS);

    require_ok(set(context, every_thread, 1));
    for (size_t i = 0; i < LENGTH(calls); i++)
        require_ok(add(context, SECCOMP_RET_ALLOW, calls[i], 0));
    require_ok(load(context));
}

static void install(const char *way)
{
    if (strcmp(way, "libseccomp") == 0)
        install_with_libseccomp();
    else if (strcmp(way, "seccomp") == 0)
        install_filter(filter);
    else if (strcmp(way, "prctl") == 0)
        require_ok(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter));
    else
        require_ok(syscall(SYS_prctl, PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter));
}

int main(int argc, char **argv)
{
    pthread_t thread;

    require(argc == 2);
    require_ok(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    exercise_prepare();
    require_ok(pthread_create(&thread, NULL, keep_needing_membarrier, NULL));
    while (writes < 2)
        usleep(100);
    install(argv[1]);
    exercise_locks();
    _exit(0);
}
