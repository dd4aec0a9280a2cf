/* What the algorithms know about the processor. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Bytes. Data that different threads write is kept at least this far apart. */
#define CACHE_LINE 64

#define likely(condition) __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)

/* For a fast path that must end up inside the exported function. */
#define ALWAYS_INLINE static inline __attribute__((always_inline))
/* For the slow path beside it, which must not cost the fast one a stack frame. */
#define NEVER_INLINE __attribute__((noinline, unused))
/* For a function that is to contain all that it calls, but for what is NEVER_INLINE. */
#define INLINE_CALLEES __attribute__((flatten))

/* For a variable that fast paths read. It then shares no cache line with one that is written. */
#define READ_MOSTLY __attribute__((section(".data.read_mostly")))

/* Lets the compiler reach a variable of this library without the global offset table. */
#define INTERNAL extern __attribute__((visibility("hidden")))

/* One turn of a spin loop. */
static inline void cpu_relax(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb" ::: "memory"); /* `yield` takes no time on most cores */
#else
#error "lockswap supports x86-64 and aarch64"
#endif
}

/* Starts to fetch a cache line that this thread is about to write. */
static inline void cpu_prefetch_for_write(const void *address)
{
#if defined(__x86_64__)
    __asm__ volatile("prefetchw (%0)" : : "r"(address)); /* older processors ignore it */
#else
    __builtin_prefetch(address, 1);
#endif
}

/* An object in a packed structure may be. An atomic operation on 8 bytes of it would then fault, or
 * lock the whole memory bus. */
static inline bool is_misaligned(const void *object)
{
    return (uintptr_t)object % sizeof(uint64_t) != 0;
}

/* glibc's own copy of __libc_single_threaded, once the library has found that. A program may have
 * another, which an early pthread_cancel() leaves set for good. */
INTERNAL const char *single_threaded_flag;

/* True only if the caller is the one thread of the process. */
static inline bool single_threaded(void)
{
    return *single_threaded_flag != 0;
}

/* Multiplicative hashing (Knuth) of the low half into 2^bits cells. The multiplier is 2^32 over the
 * golden ratio, which fits in the instruction. */
static inline unsigned hash_bits(uintptr_t value, unsigned bits)
{
    return (uint32_t)value * UINT32_C(0x9E3779B9) >> (32 - bits);
}
