/* Defines functions of libc's, as test clocks, sanitizers and allocators do. No lock call may use
 * them: on glibc none does. */
#include <stdatomic.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "algorithms/system/kernel.h"
#include "tests/support/exercise.h"
#include "tests/support/libc.h"

static atomic_bool forbidden;

static void check_allowed(const char *name, size_t size)
{
    if (forbidden) {
        kernel_call(SYS_write, STDERR_FILENO, (long)name, (long)size, 0, 0, 0);
        kernel_call(SYS_exit_group, 1, 0, 0, 0, 0, 0);
    }
}

/* Each takes at most three arguments, which are integers or pointers. */
#define REPLACE(name)                                                                              \
    __attribute__((visibility("default"))) long replaced_##name(long a, long b,                    \
                                                                long c) __asm__(#name);            \
    long replaced_##name(long a, long b, long c)                                                   \
    {                                                                                              \
        check_allowed(#name, sizeof #name - 1);                                                    \
        return ((long (*)(long, long, long))libc_function(#name))(a, b, c);                        \
    }

/* NOLINTBEGIN(bugprone-reserved-identifier) */
REPLACE(clock_gettime)
REPLACE(sched_getcpu)
REPLACE(sched_yield)
REPLACE(getauxval)
REPLACE(dlvsym)
REPLACE(pthread_setspecific)
REPLACE(pthread_setcanceltype)
REPLACE(pthread_testcancel)
REPLACE(pthread_mutexattr_init)
REPLACE(_pthread_cleanup_push)
REPLACE(_dl_find_object)
REPLACE(__errno_location)
/* NOLINTEND(bugprone-reserved-identifier) */

int main(void)
{
    exercise_prepare();
    forbidden = true;
    exercise_locks();
    _exit(0);
}
