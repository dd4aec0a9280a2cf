/* The model's kernel: time, sleep and membarrier.
 *
 * Each reading of the clock moves it on, so every spin ends. A sleep may end early, for no reason
 * or by its time-out. Otherwise a time-out comes only when no thread can run, and if none is left
 * to come, the schedule has failed. A wake-up orders nothing. */
#include "tests/verify/relacy.h"

namespace
{

constexpr uint64_t millisecond = 1000000;
constexpr uint64_t never = UINT64_MAX;

/* A waiter's 10 microseconds of spinning are then two or three looks. */
constexpr uint64_t tick = 2500;

/* runtime/line.c sleeps at least this long, only to get past a thread that has been stopped. Such a
 * time-out would also get past a lost wake-up, so it is never what keeps a schedule going. */
constexpr uint64_t safety_net = 50 * millisecond;

struct Thread {
    bool finished;
    const unsigned *asleep_on;
    uint64_t alarm;
    bool timed_out;
};

Thread threads[MOST_THREADS];
uint64_t now = 1000 * millisecond;
uint64_t now_before_search;

void wake(unsigned thread)
{
    threads[thread].asleep_on = nullptr;
    rl::ctx().unpark_thread(rl::thread_id_t(thread), false, rl::debug_info());
}

/* For a thread that stops running. Returns false if it is itself the next to time out. */
bool pass_time_if_idle()
{
    Thread *self = &threads[machine_thread()];
    Thread *first = nullptr;

    for (Thread *thread = threads; thread < threads + rl::ctx().get_thread_count(); thread++) {
        if (!thread->finished && thread->asleep_on == nullptr)
            return true;
        if (!thread->finished && (first == nullptr || thread->alarm < first->alarm))
            first = thread;
    }
    if (first == nullptr)
        return true;
    model_require(first->alarm != never, DEADLOCK);
    now = std::max(now, first->alarm);
    first->timed_out = true;
    if (first != self)
        wake(unsigned(first - threads));
    return first != self;
}

void sleep(const unsigned *word, uint64_t limit)
{
    Thread &self = threads[machine_thread()];
    bool is_bucket = is_wait_bucket(word);
    bool can_end = limit != never && (is_bucket || limit < safety_net);

    self = {false, word, can_end ? now + limit : never, false};
    trace(nullptr, "sleep on %s", describe(word));
    if (pass_time_if_idle())
        rl::ctx().park_current_thread(false, false, false, rl::debug_info());
    self.asleep_on = nullptr;
    system_enter_thread(machine_thread());
    trace(nullptr, self.timed_out ? "time out" : "wake up");

    /* After a yield, Relacy shows a thread no old value that it has seen before. That lets a thread
     * that polls get on, but one that was woken gets no such help. */
    rl::thread_info_base &thread = *rl::ctx().threadx_;

    thread.last_yield_ = self.timed_out ? thread.own_acq_rel_order_ : 0;
}

} // namespace

uint64_t machine_clock(void)
{
    /* As if the thread had been preempted for one to eight milliseconds. */
    if (searching() && search_is_random() && disturbance(32))
        now += millisecond << model_choose(4);
    return now += tick;
}

void machine_futex_wait(unsigned *word, unsigned expected, uint64_t limit)
{
    model_require(searching(), "a scenario's set-up has to wait");
    maybe_switch();
    if (*word != expected)
        return;
    if (!disturbance(4)) {
        sleep(word, limit);
    } else if (limit != never && model_choose(2) == 0) {
        now += limit;
        trace(nullptr, "sleep on %s, and time out", describe(word));
    } else {
        trace(nullptr, "sleep on %s, and wake for no reason", describe(word));
    }
}

void machine_futex_wake(unsigned *word, unsigned most)
{
    unsigned sleepers[MOST_THREADS];
    unsigned count = 0;

    if (!searching())
        return;
    maybe_switch();
    for (unsigned thread = 0; thread < MOST_THREADS; thread++)
        if (threads[thread].asleep_on == word)
            sleepers[count++] = thread;
    trace(nullptr, "wake %u on %s", std::min(most, count), describe(word));
    if (most < count)
        wake(sleepers[model_choose(count)]);
    else
        std::for_each(sleepers, sleepers + count, wake);
}

void machine_membarrier(void)
{
    if (!searching())
        return;
    maybe_switch();
    rl::systemwide_fence(rl::debug_info());
    trace(nullptr, "membarrier");
}

void machine_yield(void)
{
    rl::ctx().yield(1, rl::debug_info());
    system_enter_thread(machine_thread());
}

void kernel_reset()
{
    if (now_before_search == 0)
        now_before_search = now;
    now = now_before_search;
    std::fill(threads, std::end(threads), Thread());
}

void kernel_thread_finished()
{
    threads[machine_thread()].finished = true;
    pass_time_if_idle();
}
