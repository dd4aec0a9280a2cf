/* On aarch64 the compiler makes each atomic operation a call, so that it can use the LSE
 * instructions where the processor has them. libgcc's functions for that may be built without
 * branch protection, as in Debian 12, and the whole library would then lack it. These take their
 * place. This file is built with no such calls. */
#include <stdatomic.h>
#include <stdint.h>
#include <sys/auxv.h>

#include "algorithms/system/cpu.h"
#include "interpose/support/loader.h"

#if defined(__aarch64__)

#if defined(__clang__)
#define WITH_LSE __attribute__((target("lse")))
#else
#define WITH_LSE __attribute__((target("+lse")))
#endif

/* The two kinds of instruction work together, so it may be set at any time. */
READ_MOSTLY static bool has_lse;

__attribute__((constructor)) static void look_for_lse(void)
{
    has_lse = (__getauxval(AT_HWCAP) & HWCAP_ATOMICS) != 0;
}

/* NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses): the ABI's names */

/* The same body, compiled twice. Callers rely on a short result being extended with zeros. */
#define FUNCTION(name, parameters, arguments, body)                                                \
    static NEVER_INLINE uint64_t name##_without_lse parameters                                     \
    {                                                                                              \
        body;                                                                                      \
    }                                                                                              \
    uint64_t __aarch64_##name parameters;                                                          \
    WITH_LSE uint64_t __aarch64_##name parameters                                                  \
    {                                                                                              \
        if (unlikely(!has_lse))                                                                    \
            return name##_without_lse arguments;                                                   \
        body;                                                                                      \
    }

#define UPDATE(name, type, operation, operand, order)                                              \
    FUNCTION(name, (type value, _Atomic type *word), (value, word),                                \
             return atomic_##operation##_explicit(word, operand, order))

#define FUNCTIONS(suffix, type, order, order_of_failure)                                           \
    FUNCTION(cas##suffix, (type seen, type value, _Atomic type *word), (seen, value, word),        \
             atomic_compare_exchange_strong_explicit(word, &seen, value, order, order_of_failure); \
             return seen)                                                                          \
    UPDATE(swp##suffix, type, exchange, value, order)                                              \
    UPDATE(ldadd##suffix, type, fetch_add, value, order)                                           \
    UPDATE(ldclr##suffix, type, fetch_and, (type)~value, order)                                    \
    UPDATE(ldeor##suffix, type, fetch_xor, value, order)                                           \
    UPDATE(ldset##suffix, type, fetch_or, value, order)

/* Sequentially consistent operations call the last. */
#define FUNCTIONS_OF_SIZE(bytes, type)                                                             \
    FUNCTIONS(bytes##_relax, type, memory_order_relaxed, memory_order_relaxed)                     \
    FUNCTIONS(bytes##_acq, type, memory_order_acquire, memory_order_acquire)                       \
    FUNCTIONS(bytes##_rel, type, memory_order_release, memory_order_relaxed)                       \
    FUNCTIONS(bytes##_acq_rel, type, memory_order_seq_cst, memory_order_seq_cst)

FUNCTIONS_OF_SIZE(1, uint8_t)
FUNCTIONS_OF_SIZE(2, uint16_t)
FUNCTIONS_OF_SIZE(4, uint32_t)
FUNCTIONS_OF_SIZE(8, uint64_t)

/* NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses) */

#endif
