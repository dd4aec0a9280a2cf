/* Notices that the program is about to install a seccomp filter, by prctl() or by syscall(). */
#pragma once

#include <stdarg.h>

#include "interpose/support/glibc.h"

/* The most that follow the first. Like glibc's functions, ours pass on so many, whatever was given.
 */
#define PRCTL_ARGUMENTS 4
#define SYSCALL_ARGUMENTS 6

/* Fills the array with the arguments that follow `last`. */
#define READ_ARGUMENTS(array, last)                                                                \
    do {                                                                                           \
        va_list list;                                                                              \
                                                                                                   \
        va_start(list, last);                                                                      \
        for (size_t i = 0; i < sizeof(array) / sizeof *(array); i++)                               \
            (array)[i] = va_arg(list, unsigned long);                                              \
        va_end(list);                                                                              \
    } while (0)

/* Call it before any optional system call. It enters the sandbox if this program was executed under
 * a filter that an earlier one saw installed, and that may kill for such calls. */
void seccomp_configure(void);

/* Where our prctl() and syscall() go on to, if not to glibc's: other preloads wrap them too. */
void seccomp_pass_calls_to(any_function *next_prctl, any_function *next_syscall);

/* These prepare for a filter, if the call installs one, and then make the call. */
int seccomp_watch_prctl(int option, const unsigned long rest[PRCTL_ARGUMENTS]);
long seccomp_watch_syscall(long number, const unsigned long rest[SYSCALL_ARGUMENTS]);

/* For libc's own symbols, once the library has started. Those other preloads call them, so they go
 * straight to glibc's. */
int prctl_in_libc(int option, ...);
long syscall_in_libc(long number, ...);
