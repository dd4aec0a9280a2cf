/* Runs a scenario under one of Relacy's schedulers. */
#include "bench/model/checker/relacy.h"

#include <cstdarg>

namespace
{

constexpr size_t stack_size = size_t(64) * 1024; /* Relacy's */
constexpr unsigned longest_schedule = 40000;     /* steps; beyond this it is a livelock */

const scenario *current;
search settings;
finding found;
bool in_schedule;
unsigned acting_as;

unsigned disturbances_left;
uint64_t dice;
unsigned stickiness;
rl::timestamp_t final_clocks[MOST_THREADS][MOST_THREADS];

alignas(64) char stacks[MOST_THREADS][stack_size];
unsigned stacks_given;

struct Name {
    const char *name;
    const char *start;
    size_t size;
} names[8];

/* SplitMix64 (Steele, Lea and Flood, 2014). Relacy's own generator has short cycles. */
uint64_t roll()
{
    uint64_t bits = dice += UINT64_C(0x9E3779B97F4A7C15);

    bits = (bits ^ bits >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94D049BB133111EB);
    return bits ^ bits >> 31;
}

void begin_schedule()
{
    if (!rl::ctx().collecting_history()) { /* which it does as it repeats one that failed */
        if (found.schedules == settings.most_schedules)
            rl::ctx().rl_until("enough schedules", rl::debug_info());
        found.schedules++;
    }
    memory_reset(settings.is_random ? longest_schedule : settings.preemptions + 1);
    in_schedule = true;
    disturbances_left = 1;
    dice = (settings.seed + found.schedules - 1) * UINT64_C(0xD1342543DE82EF95);
    /* Switching at every step would rarely let one thread get far ahead of another. */
    stickiness = settings.is_random ? 1U << 2 * (roll() % 3) : 1;
    kernel_reset();
    current->begin();
}

template <rl::thread_id_t threads> struct Suite : rl::test_suite<Suite<threads>, threads> {
    void before()
    {
        begin_schedule();
    }

    void thread(unsigned number)
    {
        system_enter_thread(number);
        current->thread(number);
        std::copy_n(rl::ctx().threadx_->acq_rel_order_, threads, final_clocks[number]);
        kernel_thread_finished();
    }

    void after()
    {
        current->end();
        memory_finish();
    }
};

/* What rl::simulate() does, but with no third scheduler to compile and no output of its own. */
template <rl::thread_id_t threads> rl::test_result_e run(rl::test_params &parameters)
{
    rl::ostringstream place;
    auto once = settings.is_random
                    ? rl::run_test<Suite<threads>, rl::random_scheduler<threads>>
                    : rl::run_test<Suite<threads>, rl::context_bound_scheduler<threads>>;

    stacks_given = 0;

    rl::test_result_e result = once(parameters, place, false);

    if (settings.traces && result > rl::test_result_until_condition_hit) {
        parameters.initial_state = place.str();
        parameters.collect_history = true;
        stacks_given = 0;
        once(parameters, place, true);
    }
    return result;
}

} // namespace

/* The build sends our calls of malloc() here. The algorithms hash the addresses of variables on
 * their stacks, so a schedule can be repeated only if the stacks stay where they were. */
/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's names */
extern "C" void *__real_malloc(size_t size);
extern "C" void *__wrap_malloc(size_t size)
{
    bool is_stack = size == stack_size && current != nullptr && stacks_given < current->threads;

    return is_stack ? stacks[stacks_given++] : __real_malloc(size);
}
/* NOLINTEND(bugprone-reserved-identifier) */

unsigned stack_owner(const void *address)
{
    return unsigned(
        std::min((uintptr_t(address) - uintptr_t(stacks)) / stack_size, size_t(MOST_THREADS)));
}

finding model_search(const scenario *chosen, search how)
{
    static std::ostream silence(nullptr);
    const auto by_threads = std::array{run<2>, run<3>, run<4>};
    rl::test_params parameters;

    current = chosen;
    settings = how;
    found = {};
    parameters.search_type = how.is_random ? rl::sched_random : rl::sched_bound;
    parameters.context_bound = how.preemptions;
    parameters.iteration_count = UINT64_MAX;
    parameters.execution_depth_limit = longest_schedule;
    parameters.output_stream = parameters.progress_stream = &silence;
    if (how.is_random)
        parameters.initial_state = std::to_string(how.seed) + " ";

    rl::test_result_e result = by_threads.at(chosen->threads - 2)(parameters);

    in_schedule = false;
    found.finished = result == rl::test_result_success;
    if (result > rl::test_result_until_condition_hit && found.failure == nullptr)
        found.failure = result == rl::test_result_livelock ? LIVELOCK : "an error in the model";
    return found;
}

bool searching()
{
    return in_schedule;
}

bool search_is_random()
{
    return settings.is_random;
}

unsigned model_choose(unsigned count)
{
    return settings.is_random ? unsigned(roll() % count) : rl::rand(count);
}

bool disturbance(unsigned rarity)
{
    if (settings.is_random)
        return model_choose(rarity) == 0;
    if (disturbances_left == 0 || model_choose(2) == 0)
        return false;
    disturbances_left--;
    return true;
}

void maybe_switch()
{
    if (stickiness == 1 || model_choose(stickiness) == 0) {
        rl::ctx().sched();
        system_enter_thread(machine_thread());
    }
}

void model_preempt(void)
{
    if (searching())
        maybe_switch();
}

unsigned machine_thread(void)
{
    return searching() ? rl::thread_index() : acting_as;
}

void model_act_as(unsigned thread)
{
    acting_as = thread;
    system_enter_thread(thread);
}

void model_join(unsigned thread)
{
    rl::timestamp_t *clock = rl::ctx().threadx_->acq_rel_order_;

    for (unsigned i = 0; i < current->threads; i++)
        clock[i] = std::max(clock[i], final_clocks[thread][i]);
}

void model_require(bool condition, const char *failure)
{
    if (condition)
        return;
    if (!searching()) {
        std::fprintf(stderr, "checker: %s\n", failure);
        std::exit(2);
    }
    found.failure = failure;
    trace(nullptr, "FAULT: %s", failure);
    rl::ctx().fail_test("", rl::test_result_user_assert_failed, rl::debug_info());
}

void model_name(const char *name, const void *address, size_t size)
{
    *std::find_if(names, std::end(names) - 1, [&](const Name &entry) {
        return entry.name == nullptr || entry.start == address;
    }) = {name, static_cast<const char *>(address), size};
}

const char *describe(const void *address)
{
    static char text[40];
    const char *place = static_cast<const char *>(address);
    unsigned owner = stack_owner(address);

    if (!tracing())
        return "";
    std::snprintf(text, sizeof text, "%p", address);
    if (owner < MOST_THREADS)
        std::snprintf(text, sizeof text, "stack%u+%td", owner, place - stacks[owner]);
    for (const Name &entry : names)
        if (place >= entry.start && place < entry.start + entry.size)
            std::snprintf(text, sizeof text, "%s+%td", entry.name, place - entry.start);
    return text;
}

void trace(const void *site, const char *format, ...) /* NOLINT(cert-dcl50-cpp) */
{
    va_list arguments;

    if (!tracing())
        return;
    va_start(arguments, format);
    std::printf("step\t%u\t%#lx\t", machine_thread(), uintptr_t(site));
    std::vprintf(format, arguments);
    std::putchar('\n');
    va_end(arguments);
}

void model_note(const char *text, const char *detail)
{
    trace(nullptr, "== %s %s", text, detail);
}
