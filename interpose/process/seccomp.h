/* Notices that the program is about to install a seccomp filter or turn off the time-stamp counter,
 * by prctl() or by syscall(). */
#pragma once

#include "interpose/process/gate.h"

/* Where our prctl() and syscall() go on to: glibc's, or those of another preload that wraps them.
 * They are null until the library starts. */
INTERNAL any_function *_Atomic next_prctl;
INTERNAL any_function *_Atomic next_syscall;

/* Call it before any optional system call. It enters the sandbox if this program was executed under
 * a filter that an earlier one saw installed, and that may kill for such calls. */
void seccomp_configure(void);

/* These prepare for what a call with those arguments is about to do. */
void seccomp_before_prctl(const unsigned long *arguments);
void seccomp_before_syscall(const unsigned long *arguments);

/* For libc's own symbols, once the library has started. Those other preloads call them, so they go
 * straight to glibc's. */
INTERNAL int prctl_in_libc(int option, ...);
INTERNAL long syscall_in_libc(long number, ...);
