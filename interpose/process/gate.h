/* A gate stands before prctl() or syscall(), and ends in a jump to the next function of that name.
 * So the system call is made with the caller's own stack pointer and return address, as
 * rt_sigreturn, vfork and clone need, and nothing of ours runs after it, when the thread pointer
 * may be another. It is in assembly because no compiler promises that.
 *
 * If the first argument is neither of two watched values, and the variable `next` is set, the gate
 * jumps there without touching the stack. Otherwise it first calls `prepare`, with the arguments
 * that came in registers, and jumps to the function that this returns. */
#pragma once

#include <sys/prctl.h>
#include <sys/syscall.h>

#include "interpose/support/glibc.h"

typedef any_function *gate_preparation(const unsigned long arguments[6]);

#define PRCTL_GATE(name, next, prepare) GATE(name, PR_SET_SECCOMP, PR_SET_TSC, next, prepare)
#define SYSCALL_GATE(name, next, prepare) GATE(name, SYS_prctl, SYS_seccomp, next, prepare)

/* clang-format off */

#define GATE(name, one, other, next, prepare) \
    __asm__(".pushsection .text\n" \
            ".p2align 4\n" \
            ".globl " #name "\n" \
            ".type " #name ", %function\n" \
            #name ":\n" \
            ".cfi_startproc\n" \
            GATE_CODE(one, other, next, prepare) \
            ".cfi_endproc\n" \
            ".size " #name ", . - " #name "\n" \
            ".popsection")

#if defined(__x86_64__)

/* A variadic call passes a count in rax. */
#define GATE_CODE(one, other, next, prepare) \
    "    endbr64\n" \
    "    cmp $" #one ", %edi\n" \
    "    je 1f\n" \
    "    cmp $" #other ", %edi\n" \
    "    je 1f\n" \
    "    mov " #next "(%rip), %r11\n" \
    "    test %r11, %r11\n" \
    "    jz 1f\n" \
    "    jmp *%r11\n" \
    "1:\n" \
    ".irp saved, rax, r9, r8, rcx, rdx, rsi, rdi\n" \
    "    push %\\saved\n" \
    "    .cfi_adjust_cfa_offset 8\n" \
    ".endr\n" \
    "    mov %rsp, %rdi\n" \
    "    call " #prepare "\n" \
    "    mov %rax, %r11\n" \
    ".irp saved, rdi, rsi, rdx, rcx, r8, r9, rax\n" \
    "    pop %\\saved\n" \
    "    .cfi_adjust_cfa_offset -8\n" \
    ".endr\n" \
    "    jmp *%r11\n"

#else

/* The hints are bti c, paciasp and autiasp, which older processors ignore. A function's landing pad
 * accepts a jump only through x16 or x17. */
#define GATE_CODE(one, other, next, prepare) \
    "    hint #34\n" \
    "    cmp w0, " #one "\n" \
    "    b.eq 1f\n" \
    "    cmp w0, " #other "\n" \
    "    b.eq 1f\n" \
    "    adrp x16, " #next "\n" \
    "    ldr x16, [x16, :lo12:" #next "]\n" \
    "    cbz x16, 1f\n" \
    "    br x16\n" \
    "1:  hint #25\n" \
    "    .cfi_negate_ra_state\n" \
    "    stp x29, x30, [sp, -80]!\n" \
    "    .cfi_def_cfa_offset 80\n" \
    "    .cfi_offset x29, -80\n" \
    "    .cfi_offset x30, -72\n" \
    "    mov x29, sp\n" \
    "    stp x0, x1, [sp, 16]\n" \
    "    stp x2, x3, [sp, 32]\n" \
    "    stp x4, x5, [sp, 48]\n" \
    "    str x6, [sp, 64]\n" \
    "    add x0, sp, 16\n" \
    "    bl " #prepare "\n" \
    "    mov x16, x0\n" \
    "    ldp x0, x1, [sp, 16]\n" \
    "    ldp x2, x3, [sp, 32]\n" \
    "    ldp x4, x5, [sp, 48]\n" \
    "    ldr x6, [sp, 64]\n" \
    "    ldp x29, x30, [sp], 80\n" \
    "    .cfi_def_cfa_offset 0\n" \
    "    .cfi_restore x29\n" \
    "    .cfi_restore x30\n" \
    "    hint #29\n" \
    "    .cfi_negate_ra_state\n" \
    "    br x16\n"

#endif

/* clang-format on */
