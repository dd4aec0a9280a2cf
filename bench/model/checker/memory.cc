/* The model's memory. Each atomic that a schedule touches gets one of Relacy's, which decides what
 * a load may see. Real memory always holds the latest value. */
#include "bench/model/checker/relacy.h"

#include "bench/model/checker/shadow.h"

extern "C" {
extern char fence_mode;
void *arena_allocate(size_t size);
void *arena_allocate_for_good(size_t size);
void arena_free(void *block, size_t size);
}

namespace
{

using Cell = rl::generic_atomic<uint64_t, false>;

constexpr unsigned most_cells = 255;
constexpr size_t cache_line = 64;

Shadow shadow;
alignas(Cell) char cells[most_cells][sizeof(Cell)];
unsigned cells_used;
unsigned stale_loads_left;
Word *shared_stack_words[64];
unsigned shared_stack_count;

alignas(cache_line) char arena[1 << 20];
size_t arena_used;

using Clock = std::array<rl::timestamp_t, MOST_THREADS>;

/* Each thread's latest release fence. */
struct Fence {
    Clock clock;
    bool is_last_step;
} fences[MOST_THREADS];

rl::memory_order relacy_order(int order)
{
    const rl::memory_order orders[] = {rl::mo_relaxed, rl::mo_consume, rl::mo_acquire,
                                       rl::mo_release, rl::mo_acq_rel, rl::mo_seq_cst};

    return orders[order];
}

Cell &cell(unsigned number)
{
    return *reinterpret_cast<Cell *>(cells[number]);
}

void record(Word &word, uint8_t bytes, bool writes, bool is_atomic, const char *race)
{
    rl::thread_info_base &self = *rl::ctx().threadx_;
    uint8_t threads_before = word.threads;

    model_require(!word.retired, "access to a lock after its release");
    model_require(add_access(word,
                             {uint32_t(self.own_acq_rel_order_), uint8_t(self.index_), bytes,
                              writes, is_atomic},
                             self.acq_rel_order_),
                  race);
    if (word.threads != threads_before && threads_before != 0 &&
        stack_owner(word.address) < MOST_THREADS) {
        model_require(shared_stack_count < std::size(shared_stack_words), "the model's limit");
        shared_stack_words[shared_stack_count++] = &word;
    }
}

uint8_t mask_of(size_t offset, size_t size)
{
    return uint8_t(((1U << size) - 1) << offset);
}

void touch(void *address, size_t size, bool writes, const char *race)
{
    rl::ctx().threadx_->own_acq_rel_order_++;
    for (char *next = static_cast<char *>(address); size > 0;) {
        Word &word = shadow.at(next);
        size_t offset = next - word.address;
        size_t part = std::min(size, Word::size - offset);

        record(word, mask_of(offset, part), writes, false, race);
        if (writes) /* an atomic that was here starts afresh from what is written */
            std::memset(word.cells + offset, 0, part);
        next += part;
        size -= part;
    }
}

Clock own_clock()
{
    Clock clock{};

    std::copy_n(rl::ctx().threadx_->acq_rel_order_, rl::ctx().get_thread_count(), clock.begin());
    return clock;
}

template <rl::thread_id_t threads> void set_release_clock(Cell &atomic, const Clock &released)
{
    auto &history = static_cast<rl::atomic_data_impl<threads> *>(atomic.impl_)->history_;

    std::copy_n(released.begin(), threads, history[atomic.last_index_].acq_rel_order_);
}

/* To Relacy, a relaxed store carries on its thread's earlier release of that place, a rule that
 * C++20 dropped. Here it releases only what came before a fence. */
void store(Cell &atomic, uint64_t value, int order, const Clock &by_a_fence)
{
    const auto by_threads =
        std::array{set_release_clock<2>, set_release_clock<3>, set_release_clock<4>};

    atomic.store(value, relacy_order(order), rl::debug_info());
    by_threads[rl::ctx().get_thread_count() - 2](atomic, order == __ATOMIC_RELAXED ? by_a_fence
                                                                                   : own_clock());
}

/* A compare-and-swap that fails always sees the latest value. */
uint64_t load_latest(Cell &atomic, uint64_t latest, int order)
{
    uint64_t other = ~latest;

    atomic.compare_exchange_strong(other, 0, rl::mo_seq_cst, rl::debug_info(), relacy_order(order),
                                   rl::debug_info());
    return latest;
}

/* Its first value is ordered before everything, since races with that are record()'s to find. */
Cell &cell_of(Word &word, const atomic_access &access)
{
    uint8_t &number = word.cells[static_cast<char *>(access.address) - word.address];

    if (number == 0) {
        rl::thread_info_base &self = *rl::ctx().threadx_;
        rl::timestamp_t time = std::exchange(self.own_acq_rel_order_, 0);
        uint64_t value = 0;

        model_require(cells_used < most_cells, "the model's limit on atomics");
        std::memcpy(&value, access.address, access.size);
        new (cells[cells_used]) Cell;
        store(cell(cells_used), value, __ATOMIC_RELAXED, {});
        self.own_acq_rel_order_ = time;
        number = ++cells_used;
    }
    return cell(number - 1);
}

/* An update is done on real memory, and Relacy is told its result. */
atomic_result perform_in_relacy(Cell &atomic, const atomic_access &access)
{
    uint64_t latest = 0;

    std::memcpy(&latest, access.address, access.size);
    if (access.operation == LOAD) {
        uint64_t seen = stale_loads_left == 0
                            ? load_latest(atomic, latest, access.order)
                            : atomic.load(relacy_order(access.order), rl::debug_info());

        stale_loads_left -= seen != latest;
        return {seen, false};
    }
    if (access.operation >= STRONG_CAS &&
        (latest != access.expected || (access.operation == WEAK_CAS && disturbance(8))))
        return {load_latest(atomic, latest, access.failure_order), false};

    atomic_result result = perform(&access);

    std::memcpy(&latest, access.address, access.size);

    /* Straight after a fence, a store is as good as a release: its reader may free the memory. */
    const Fence &fence = fences[machine_thread()];

    if (access.operation == STORE)
        store(atomic, latest,
              access.order == __ATOMIC_RELAXED && fence.is_last_step ? __ATOMIC_RELEASE
                                                                     : access.order,
              fence.clock);
    else
        atomic.exchange(latest, relacy_order(access.order), rl::debug_info());
    return result;
}

const char *const order_names[] = {"relaxed", "consume", "acquire",
                                   "release", "acq_rel", "seq_cst"};

void trace_atomic(const atomic_access &access, atomic_result result)
{
    const char *const names[] = {"load", "store", "exchange", "add", "subtract",
                                 "and",  "or",    "xor",      "CAS", "CAS"};
    uint64_t after = 0;

    std::memcpy(&after, access.address, access.size);
    if (access.operation >= STRONG_CAS && !result.wrote)
        trace(access.site, "%s CAS %s fails%s: %#lx", order_names[access.order],
              describe(access.address), result.seen == access.expected ? " spuriously" : "",
              result.seen);
    else
        trace(access.site, result.wrote ? "%s %s %s: %#lx to %#lx" : "%s %s %s: %#lx, latest %#lx",
              order_names[access.order], names[access.operation], describe(access.address),
              result.seen, after);
}

} // namespace

atomic_result machine_atomic(const atomic_access *access)
{
    /* No scenario changes the mode, and leaving it out makes for far fewer schedules. */
    if (!searching() || access->address == &fence_mode)
        return perform(access);
    maybe_switch();

    rl::preemption_disabler one_step(rl::ctx());
    Word &word = shadow.at(access->address);
    atomic_result result = perform_in_relacy(cell_of(word, *access), *access);

    fences[machine_thread()].is_last_step = false;
    if (tracing())
        trace_atomic(*access, result);
    record(word, mask_of(static_cast<char *>(access->address) - word.address, access->size),
           result.wrote, true, "data race");
    return result;
}

void machine_plain(void *address, size_t size, bool writes, const void *site)
{
    if (!searching() || address == &errno) /* each real thread has its own */
        return;
    if (tracing() && stack_owner(address) != machine_thread() && *describe(address) != '0')
        trace(site, "%s %s", writes ? "write" : "read", describe(address));
    fences[machine_thread()].is_last_step = false;
    touch(address, size, writes, "data race");
}

void machine_fence(int order, const void *site)
{
    if (!searching())
        return;
    maybe_switch();

    rl::preemption_disabler one_step(rl::ctx());

    rl::atomic_thread_fence(relacy_order(order), rl::debug_info());
    if (order >= __ATOMIC_RELEASE)
        fences[machine_thread()] = {own_clock(), true};
    trace(site, "%s fence", order_names[order]);
}

void model_retire(void *address, size_t size)
{
    trace(nullptr, "free %s", describe(address));
    touch(address, size, true, "access to a lock after its release");
    for (size_t offset = 0; offset < size; offset += Word::size)
        shadow.at(static_cast<char *>(address) + offset).retired = true;
}

void model_retire_stack(void)
{
    for (unsigned i = 0; searching() && i < shared_stack_count; i++)
        if (stack_owner(shared_stack_words[i]->address) == machine_thread())
            touch(shared_stack_words[i]->address, Word::size, true,
                  "access to a waiter's stack after its call has returned");
}

/* In place of memory/arena.c, whose latch would order threads that the algorithms do not. No
 * block is used twice, so every use of a freed one is found. */
void *arena_allocate(size_t size)
{
    size = (size + cache_line - 1) / cache_line * cache_line;
    model_require(size <= sizeof arena - arena_used, "the model's limit on side memory");
    if (searching())
        shadow.at(&arena_used); /* so that it is put back */
    arena_used += size;
    model_name("arena", arena, sizeof arena);
    return &arena[arena_used - size];
}

void *arena_allocate_for_good(size_t size)
{
    return arena_allocate(size);
}

void arena_free(void *block, size_t size)
{
    if (searching())
        model_retire(block, size);
}

void memory_finish()
{
    while (cells_used > 0)
        cell(--cells_used).~Cell();
}

void memory_reset(unsigned most_stale_loads)
{
    std::fill_n(fences, MOST_THREADS, Fence{});
    stale_loads_left = most_stale_loads;
    for (Word &word : shadow)
        if (stack_owner(word.address) == MOST_THREADS &&
            std::memcmp(word.address, &word.original, Word::size) != 0) /* some are read-only */
            std::memcpy(word.address, &word.original, Word::size);
    shadow.clear();
    cells_used = 0;
    shared_stack_count = 0;
}
