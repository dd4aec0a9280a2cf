/* The cost of memory. A core that has a line reads it at once, and writes it at once if no other
 * has it. Anything else is a transfer, and a line makes one at a time, in the order asked. Half
 * of it is the request, after which the line has left its holder, and half is the reply.
 *
 * Caches have no limit on their size, and a core waits for each transfer before it goes on. */
#include "algorithms/runtime/cpu.h"
#include "bench/simulator/simulator.h"

/* The program is not position-independent, so all that the algorithms share is this low. */
#define SIMULATED_BYTES (128 << 20)

/* A core that only hits may run this far ahead of the others, which makes the simulation several
 * times as fast. It must be well under a transfer, so that no other core could have told. */
#define LEAD (10 * NANOSECOND)

__extension__ typedef unsigned __int128 core_set;

static struct line {
    core_set holders;
    uint64_t free_at;     /* when the transfers asked for so far will be done */
    unsigned last_to_ask; /* who will have it then */
} lines[SIMULATED_BYTES / CACHE_LINE];

static core_set socket_of(unsigned core)
{
    core_set whole = ~(core_set)0 >> (MOST_MACHINE_THREADS - costs.cores_per_socket);

    return whole << (core - core % costs.cores_per_socket);
}

/* A read can be served by any holder. A write must reach them all. */
static bool crosses_sockets(const struct line *line, bool writes)
{
    core_set near = socket_of(machine_thread());
    core_set holders =
        line->free_at > core_time() ? (core_set)1 << line->last_to_ask : line->holders;

    return writes ? (holders & ~near) != 0 : (holders & near) == 0;
}

static void access_line(const void *address, bool writes)
{
    if ((uintptr_t)address >= SIMULATED_BYTES)
        return;

    struct line *line = &lines[(uintptr_t)address / CACHE_LINE];
    core_set self = (core_set)1 << machine_thread();

    core_await_turn(LEAD);
    if (line->holders != 0 && cores_are_running() &&
        (writes ? line->holders != self : !(line->holders & self))) {
        core_await_turn(0);

        uint64_t cost = crosses_sockets(line, writes) ? costs.far_transfer : costs.transfer;

        line->free_at = (line->free_at > core_time() ? line->free_at : core_time()) + cost;
        line->last_to_ask = machine_thread();
        core_spend(line->free_at - core_time() - cost / 2);
        core_await_turn(0);
        line->holders = writes ? self : line->holders | self;
        core_spend(cost / 2);
        core_await_turn(0);
        counts.transfers++;
    }
    line->holders = writes ? self : line->holders | self;
    core_spend(costs.hit);
}

void machine_plain(void *address, size_t size, bool writes, const void *site)
{
    (void)site;
    for (size_t offset = 0; offset < size; offset += CACHE_LINE)
        access_line((char *)address + offset, writes);
}

/* As on x86-64, where every update and every sequentially consistent store is locked. */
struct atomic_result machine_atomic(const struct atomic_access *access)
{
    access_line(access->address, access->operation != LOAD);
    if (access->operation > STORE ||
        (access->operation == STORE && access->order == __ATOMIC_SEQ_CST))
        core_spend(costs.atomic);
    return perform(access);
}

void machine_fence(int order, const void *site)
{
    (void)site;
    if (order == __ATOMIC_SEQ_CST)
        core_spend(costs.atomic);
}
