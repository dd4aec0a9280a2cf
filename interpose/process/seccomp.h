/* Notices that the program is about to install a seccomp filter, by prctl() or by syscall(). */
#pragma once

#include "interpose/libc/glibc.h"

/* Call it before any optional system call. It enters the sandbox if this program was executed under
 * a filter that an earlier one saw installed, and that may kill for such calls. */
void seccomp_configure(void);

/* Where our prctl() and syscall() go on to, if not to glibc's: other preloads wrap them too. */
void seccomp_pass_calls_to(any_function *next_prctl, any_function *next_syscall);

/* For libc's own symbols. Those other preloads call them, so they go straight to glibc's. */
int prctl_in_libc(int option, ...);
long syscall_in_libc(long number, ...);
