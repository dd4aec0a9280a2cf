/* Steps from a stack frame to its caller's, by the DWARF call frame information that exceptions
 * use. backtrace(3) would load libgcc, which allocates and locks. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "algorithms/system/cpu.h"
#include "interpose/support/memory.h"

struct registers {
    uintptr_t pc; /* just after an instruction of the frame's function */
    uintptr_t sp;
    uintptr_t fp;
    uintptr_t readable_page; /* of the stack */
};

/* How to leave the function from one place in it. The CFA is the caller's stack pointer. */
struct unwind_rule {
    bool usable; /* false at the end of the stack, in a signal frame, and for odd code */
    bool cfa_from_fp;
    int32_t cfa_offset;
    int32_t return_offset; /* from the CFA, as is the next */
    int32_t fp_offset;     /* zero if the register still has the caller's value */
};

struct unwind_rule unwind_rule_at(const unsigned char *index, uintptr_t address);

/* False if there is no caller to be found. */
bool unwind_step(struct registers *registers, const struct unwind_rule *rule);

/* They hold for as long as the calling function has not returned. It must call another. */
ALWAYS_INLINE struct registers registers_here(void)
{
    struct registers here = {0};

#if defined(__x86_64__)
    __asm__ volatile("mov %%rbp, %0; mov %%rsp, %1; lea 0(%%rip), %2"
                     : "=a"(here.fp), "=c"(here.sp), "=d"(here.pc)
                     :
                     : "memory");
#else
    __asm__ volatile("mov %0, x29; mov %1, sp; adr %2, 1f; 1:"
                     : "=r"(here.fp), "=r"(here.sp), "=r"(here.pc)
                     :
                     : "memory");
#endif
    here.readable_page = here.sp / SMALLEST_PAGE;
    return here;
}
