/* A filter is a program in classic BPF. This runs the few instructions that sandboxes use. */
#include "interpose/process/filter.h"

#include <linux/audit.h>
#include <stddef.h>
#include <string.h>

#include "interpose/support/memory.h"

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

static bool load(uint32_t *value, size_t offset, const struct seccomp_data *call,
                 unsigned known_arguments)
{
    const size_t into_arguments = offset - offsetof(struct seccomp_data, args);

    if (offset == offsetof(struct seccomp_data, arch))
        *value = ARCHITECTURE;
    else if (offset == offsetof(struct seccomp_data, nr) ||
             into_arguments < known_arguments * sizeof *call->args)
        memcpy(value, (const char *)call + offset, sizeof *value);
    else
        return false;
    return true;
}

bool filter_spares(const struct sock_fprog *filter, const struct seccomp_data *call,
                   unsigned known_arguments)
{
    uint32_t value = 0;

    /* Jumps only go forward. */
    for (size_t at = 0; at < filter->len; at++) {
        const struct sock_filter step = filter->filter[at];

        switch (step.code) {
        case BPF_LD | BPF_W | BPF_ABS:
            if (!load(&value, step.k, call, known_arguments))
                return false;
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
