/* The functions that gcc calls under -fsanitize=thread, passed on to the machine. */
#include <string.h>

#include "bench/model/machine/machine.h"

#define SITE __builtin_return_address(0)

/* NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses): gcc's names and types */
#pragma GCC diagnostic ignored "-Wmissing-prototypes"

#define UPDATE(bits, name, kind)                                                                   \
    uint##bits##_t __tsan_atomic##bits##_##name(void *address, uint##bits##_t operand, int order)  \
    {                                                                                              \
        struct atomic_access access = {kind, address, bits / 8, operand, 0, order, 0, SITE};       \
                                                                                                   \
        return (uint##bits##_t)machine_atomic(&access).seen;                                       \
    }

#define COMPARE(bits, name, kind)                                                                  \
    int __tsan_atomic##bits##_compare_exchange_##name(                                             \
        void *address, uint##bits##_t *expected, uint##bits##_t operand, int order, int failure)   \
    {                                                                                              \
        struct atomic_access access = {kind,      address, bits / 8, operand,                      \
                                       *expected, order,   failure,  SITE};                        \
        struct atomic_result result = machine_atomic(&access);                                     \
                                                                                                   \
        *expected = (uint##bits##_t)result.seen;                                                   \
        return result.wrote;                                                                       \
    }

#define ATOMICS(bits)                                                                              \
    uint##bits##_t __tsan_atomic##bits##_load(void *address, int order)                            \
    {                                                                                              \
        struct atomic_access access = {LOAD, address, bits / 8, 0, 0, order, 0, SITE};             \
                                                                                                   \
        return (uint##bits##_t)machine_atomic(&access).seen;                                       \
    }                                                                                              \
    UPDATE(bits, store, STORE)                                                                     \
    UPDATE(bits, exchange, EXCHANGE)                                                               \
    UPDATE(bits, fetch_add, ADD)                                                                   \
    UPDATE(bits, fetch_sub, SUBTRACT)                                                              \
    UPDATE(bits, fetch_and, AND)                                                                   \
    UPDATE(bits, fetch_or, OR)                                                                     \
    UPDATE(bits, fetch_xor, XOR)                                                                   \
    COMPARE(bits, strong, STRONG_CAS)                                                              \
    COMPARE(bits, weak, WEAK_CAS)

#define PLAIN(size)                                                                                \
    void __tsan_read##size(void *address)                                                          \
    {                                                                                              \
        machine_plain(address, size, false, SITE);                                                 \
    }                                                                                              \
    void __tsan_write##size(void *address)                                                         \
    {                                                                                              \
        machine_plain(address, size, true, SITE);                                                  \
    }

ATOMICS(8)
ATOMICS(16)
ATOMICS(32)
ATOMICS(64)
PLAIN(1)
PLAIN(2)
PLAIN(4)
PLAIN(8)
PLAIN(16)

void __tsan_read_range(void *address, size_t size)
{
    machine_plain(address, size, false, SITE);
}

void __tsan_write_range(void *address, size_t size)
{
    machine_plain(address, size, true, SITE);
}

void __tsan_atomic_thread_fence(int order)
{
    machine_fence(order, SITE);
}

/* The hooks are opaque calls, so the compiler moves nothing across them anyway. */
void __tsan_atomic_signal_fence(int order)
{
    (void)order;
}

void __tsan_init(void)
{
}

/* NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses) */

/* The build renames the algorithms' memset() to this. */
void *machine_memset(void *address, int byte, size_t size)
{
    machine_plain(address, size, true, SITE);
    return memset(address, byte, size);
}

static uint64_t updated(const struct atomic_access *access, uint64_t seen)
{
    switch (access->operation) {
    case ADD:
        return seen + access->operand;
    case SUBTRACT:
        return seen - access->operand;
    case AND:
        return seen & access->operand;
    case OR:
        return seen | access->operand;
    case XOR:
        return seen ^ access->operand;
    default:
        return access->operand;
    }
}

/* Both of lockswap's processors are little-endian. */
struct atomic_result perform(const struct atomic_access *access)
{
    struct atomic_result result = {0};

    memcpy(&result.seen, access->address, access->size);
    result.wrote = access->operation >= STRONG_CAS ? result.seen == access->expected
                                                   : access->operation != LOAD;
    if (result.wrote)
        memcpy(access->address, &(uint64_t){updated(access, result.seen)}, access->size);
    return result;
}
