/* Makes system calls that work only if syscall() leaves the stack pointer and the thread
 * pointer alone: through the function that it is linked to, and the one in libc's own table. */
#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <signal.h>
#include <stdint.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/require.h"

#if defined(__x86_64__)
#include <asm/prctl.h>
#endif

#define TEXT_OF(number) #number
#define TEXT(macro) TEXT_OF(macro)

/* From the kernel's headers, which clash with glibc's. */
enum { HAS_RESTORER = 0x04000000 };
enum { CHILDS_STATUS = 42 };

__attribute__((visibility("hidden"))) long (*volatile any_call)(long, ...);
static volatile sig_atomic_t signals;

void return_from_handler(void);

/* clang-format off */
#if defined(__x86_64__)
__asm__(".pushsection .text\n"
        "return_from_handler:\n"
        "    mov $" TEXT(SYS_rt_sigreturn) ", %edi\n"
        "    jmp *any_call(%rip)\n"
        ".popsection");
#else
__asm__(".pushsection .text\n"
        "return_from_handler:\n"
        "    mov x0, " TEXT(SYS_rt_sigreturn) "\n"
        "    adrp x16, any_call\n"
        "    ldr x16, [x16, :lo12:any_call]\n"
        "    br x16\n"
        ".popsection");
#endif
/* clang-format on */

static void count_signal(int number)
{
    (void)number;
    signals++;
}

static void return_from_a_signal(void)
{
    const struct {
        void (*handler)(int);
        unsigned long flags;
        void (*restorer)(void);
        uint64_t mask;
    } action = {count_signal, HAS_RESTORER, return_from_handler, 0};

    signals = 0;
    require_ok(any_call(SYS_rt_sigaction, SIGUSR1, &action, NULL, sizeof action.mask));
    require_ok(raise(SIGUSR1));
    require_equal(signals, 1);
}

#if defined(__x86_64__)
static void end_child(void)
{
    any_call(SYS_exit, CHILDS_STATUS);
}

/* The child returns from syscall() to the address at the top of its new stack. */
static void clone_onto_another_stack(void)
{
    static _Alignas(16) void (*stack[1024])(void);
    int status;

    stack[1022] = end_child;

    const long child = any_call(SYS_clone, SIGCHLD, &stack[1022], NULL, NULL, NULL);

    require_equal(waitpid((pid_t)child, &status, 0), child);
    require(WIFEXITED(status) && WEXITSTATUS(status) == CHILDS_STATUS);
}

static void call_with_no_thread_pointer(void)
{
    unsigned long own;

    require_ok(any_call(SYS_arch_prctl, ARCH_GET_FS, &own));

    const long removed = any_call(SYS_arch_prctl, ARCH_SET_FS, 0L);
    const long dumpable = any_call(SYS_prctl, PR_GET_DUMPABLE);

    require_ok(any_call(SYS_arch_prctl, ARCH_SET_FS, own));
    require_ok(removed);
    require_equal(dumpable, prctl(PR_GET_DUMPABLE));
}
#endif

static void call_through(long (*call)(long, ...))
{
    any_call = call;
    return_from_a_signal();
#if defined(__x86_64__)
    clone_onto_another_stack();
    call_with_no_thread_pointer();
#endif
}

int main(void)
{
    call_through(syscall);
    call_through((long (*)(long, ...))dlsym(dlopen(LIBC_SO, RTLD_NOW), "syscall"));
    return 0;
}
