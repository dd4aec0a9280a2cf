/* The cost of memory. A core that has a line reads it at once, and writes it at once if no other
 * has it. Anything else is a transfer, and a line makes one at a time, in the order asked. Half
 * of it is the request, after which the line has left its holder, and half is the reply. Only the
 * reads of a line that is already shared overlap.
 *
 * Caches have no limit on their size, and a core waits for each transfer before it goes on. The
 * exception is a scan: a loop that only loads, from one line after another. A processor runs ahead
 * in that, so several of its transfers overlap. */
#include <stdlib.h>

#include "algorithms/system/cpu.h"
#include "bench/model/simulator/options.h"
#include "bench/model/simulator/simulator.h"

/* The program is not position-independent, so all that the algorithms share is this low. */
#define SIMULATED_BYTES (128 << 20)

/* A core that only hits may run this far ahead of the others, which makes the simulation several
 * times as fast. It must be under half a transfer, so that no other core could have told. */
#define LEAD (10 * NANOSECOND)

/* Bytes. An address this near above a pointer is taken to be a field of what that points to. */
#define LARGEST_NODE 4096

static struct line {
    core_set holders;
    core_set watchers;     /* those that have made an atomic access since its last write miss */
    core_set next_holders; /* once the transfers asked for so far are done */
    uint64_t done_at;      /* which will be then */
    uint64_t shareable_at; /* when the next read can begin */
} * lines;                 /* from the heap, so that it is not among what it describes */

/* Each core's loads since it last wrote or read the clock. */
enum { LOADS_IN_A_LOOP = 4 };

static struct scan {
    struct load {
        const void *site;
        uintptr_t line;
    } recent[LOADS_IN_A_LOOP];
    unsigned count;
    uintptr_t fetched; /* by the latest of them that missed */
    bool has_missed;
} scans[MOST_MACHINE_THREADS];

/* The cores that share a cache with each, and those in its socket. */
static core_set group_of[MOST_MACHINE_THREADS], socket_of[MOST_MACHINE_THREADS];

/* The numbers beyond the last socket start again at the first, as Linux's do for hyper-threads. */
void cache_start(void)
{
    const unsigned cores = shape.sockets * shape.cores_per_socket;

    lines = calloc(SIMULATED_BYTES / CACHE_LINE, sizeof *lines);
    if (lines == NULL)
        fail("there is not enough memory", "");
    for (unsigned one = 0; one < MOST_MACHINE_THREADS; one++) {
        for (unsigned other = 0; other < MOST_MACHINE_THREADS; other++) {
            if (one % cores / shape.cores_per_socket != other % cores / shape.cores_per_socket)
                continue;
            socket_of[one] |= only(other);
            if (one % shape.cores_per_socket / shape.cores_per_group ==
                other % shape.cores_per_socket / shape.cores_per_group)
                group_of[one] |= only(other);
        }
    }
}

/* A read is served by the nearest holder. A write must reach them all. */
static bool stays_within(core_set region, core_set holders, bool writes)
{
    return writes ? (holders & ~region) == 0 : (holders & region) != 0;
}

static uint64_t cost_of_transfer(core_set holders, bool writes)
{
    if (stays_within(group_of[machine_thread()], holders, writes))
        return costs.transfer;
    if (stays_within(socket_of[machine_thread()], holders, writes))
        return costs.middle_transfer;
    return costs.far_transfer;
}

static void transfer(struct line *line, bool writes, unsigned at_once)
{
    const core_set self = only(machine_thread());

    core_await_turn(0);

    const core_set holders = line->done_at > core_time() ? line->next_holders : line->holders;
    const bool overlaps = !writes && (holders & (holders - 1)) != 0;
    const uint64_t cost = cost_of_transfer(holders, writes);
    const uint64_t start = later(core_time(), overlaps ? line->shareable_at : line->done_at);

    line->next_holders = writes ? self : holders | self;
    line->shareable_at = start + (overlaps && costs.shared_read < cost ? costs.shared_read : cost);
    line->done_at = later(line->done_at, start + cost);
    core_spend(start + cost / at_once / 2 - core_time());
    core_await_turn(0);
    line->holders = writes ? self : line->holders | self;
    if (writes) {
        cores_stir(line->watchers & ~self);
        line->watchers = 0;
    }
    core_spend(cost / at_once / 2);
    core_await_turn(0);
    core_note_activity();
    counts.transfers++;
}

void cache_end_scan(void)
{
    scans[machine_thread()].count = 0;
    scans[machine_thread()].has_missed = false;
}

/* The first miss of a scan is waited for in full, and so is one whose address came from the last.
 */
static bool continues_scan(struct scan *scan, const struct atomic_access *access)
{
    const uintptr_t address = (uintptr_t)access->address;
    const struct load load = {access->site, address / CACHE_LINE};
    bool is_repeated = false;

    for (unsigned i = 0; i < shorter(scan->count, LOADS_IN_A_LOOP); i++)
        is_repeated |= scan->recent[i].site == load.site && scan->recent[i].line != load.line;
    scan->recent[scan->count++ % LOADS_IN_A_LOOP] = load;
    return is_repeated && scan->has_missed && address - scan->fetched >= LARGEST_NODE;
}

/* Returns whether it missed. */
static bool access_line(const void *address, bool writes, bool is_atomic, unsigned at_once)
{
    if ((uintptr_t)address >= SIMULATED_BYTES)
        return false;
    if (writes)
        cache_end_scan();

    struct line *line = &lines[(uintptr_t)address / CACHE_LINE];
    const core_set self = only(machine_thread());

    core_await_turn(LEAD);

    const bool misses = line->holders != 0 && cores_are_running() &&
                        (writes ? line->holders != self : !(line->holders & self));

    if (misses)
        transfer(line, writes, at_once);
    line->holders = writes ? self : line->holders | self;
    if (is_atomic)
        line->watchers |= self;
    core_spend(costs.hit);
    return misses;
}

void machine_plain(void *address, size_t size, bool writes, const void *site)
{
    (void)site;
    if (address == &machine_thread_state) /* a real core has this in a register */
        return;
    for (size_t offset = 0; offset < size; offset += CACHE_LINE)
        access_line((char *)address + offset, writes, false, 1);
}

/* As on x86-64, where every update and every sequentially consistent store is locked. */
struct atomic_result machine_atomic(const struct atomic_access *access)
{
    struct scan *scan = &scans[machine_thread()];
    const bool is_load = access->operation == LOAD;
    const unsigned at_once = is_load && continues_scan(scan, access) ? shape.overlapping_misses : 1;
    const bool misses = access_line(access->address, !is_load, true, at_once);

    if (access->operation > STORE ||
        (access->operation == STORE && access->order == __ATOMIC_SEQ_CST))
        core_spend(costs.atomic);

    const struct atomic_result result = perform(access);

    if (is_load && misses) {
        scan->has_missed = true;
        scan->fetched = result.seen;
    }
    return result;
}

void machine_fence(int order, const void *site)
{
    (void)site;
    if (order == __ATOMIC_SEQ_CST)
        core_spend(costs.atomic);
}
