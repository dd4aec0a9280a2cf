/* A filter is a program in classic BPF. This runs the few instructions that choose by number. */
#include "interpose/process/filter.h"

#include <linux/audit.h>
#include <linux/seccomp.h>
#include <stddef.h>

#include "interpose/memory.h"

#if defined(__x86_64__)
#define ARCHITECTURE AUDIT_ARCH_X86_64
#else
#define ARCHITECTURE AUDIT_ARCH_AARCH64
#endif

static bool is_readable(const void *start, size_t size)
{
    const uintptr_t last = (uintptr_t)start + size - 1;

    for (uintptr_t address = (uintptr_t)start; address < last; address += SMALLEST_PAGE)
        if (!page_is_readable(address))
            return false;
    return size > 0 && page_is_readable(last);
}

bool filter_is_readable(const struct sock_fprog *filter)
{
    return is_readable(filter, sizeof *filter) &&
           is_readable(filter->filter, filter->len * sizeof *filter->filter);
}

static bool lets_call_return(uint32_t verdict)
{
    uint32_t action = verdict & SECCOMP_RET_ACTION_FULL;

    return action == SECCOMP_RET_ALLOW || action == SECCOMP_RET_LOG || action == SECCOMP_RET_ERRNO;
}

bool filter_spares(const struct sock_fprog *filter, unsigned call)
{
    uint32_t value = 0;

    /* Jumps only go forward. */
    for (size_t at = 0; at < filter->len; at++) {
        const struct sock_filter step = filter->filter[at];

        switch (step.code) {
        case BPF_LD | BPF_W | BPF_ABS:
            if (step.k >= offsetof(struct seccomp_data, instruction_pointer))
                return false;
            value = step.k == offsetof(struct seccomp_data, nr) ? call : ARCHITECTURE;
            break;
        case BPF_ALU | BPF_AND | BPF_K:
            value &= step.k;
            break;
        case BPF_JMP | BPF_JA:
            at += step.k;
            break;
        case BPF_JMP | BPF_JEQ | BPF_K:
            at += value == step.k ? step.jt : step.jf;
            break;
        case BPF_JMP | BPF_JGT | BPF_K:
            at += value > step.k ? step.jt : step.jf;
            break;
        case BPF_JMP | BPF_JGE | BPF_K:
            at += value >= step.k ? step.jt : step.jf;
            break;
        case BPF_JMP | BPF_JSET | BPF_K:
            at += (value & step.k) != 0 ? step.jt : step.jf;
            break;
        case BPF_RET | BPF_K:
            return lets_call_return(step.k);
        default:
            return false;
        }
    }
    return false;
}
