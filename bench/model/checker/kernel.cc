/* The model's kernel: time, sleep and membarrier.
 *
 * Each reading of the clock moves it on, so every spin ends. A sleep may end early, for no reason
 * or by its time-out. Otherwise a time-out comes only when no thread can run, and if none is left
 * to come, the schedule has failed. A wake-up orders nothing, and may go to any sleepers.
 *
 * A scheduler that switches at random, or only a few times, lets every thread get ahead sooner or
 * later. A real one need not: a thread of low priority may lose its processor to each thread that
 * it wakes. So in some random schedules one thread is outranked in that way, and a call of its that
 * needs to beat the woken threads in order to end is a livelock. */
#include "bench/model/checker/relacy.h"

#include <cerrno>

namespace
{

constexpr uint64_t millisecond = 1000000;
constexpr uint64_t never = UINT64_MAX;

/* A waiter's 10 microseconds of spinning are then two or three looks. */
constexpr uint64_t tick = 2500;

/* No wake-up names these. */
const unsigned signal_handler = 0;
const unsigned run_queue = 0;

struct Thread {
    bool finished;
    bool may_stop;
    const unsigned *asleep_on;
    uint64_t alarm;
    bool timed_out;
};

Thread threads[MOST_THREADS];
uint64_t now = 1000 * millisecond;
uint64_t now_before_search;
bool alarms_may_rescue;
bool may_be_unfair;
void (*when_idle)();
bool is_often_late;
unsigned outranked; /* a thread's number, or more than any */

void wake(unsigned thread)
{
    threads[thread].asleep_on = nullptr;
    rl::ctx().unpark_thread(rl::thread_id_t(thread), false, rl::debug_info());
}

/* The outranked thread goes on before any time passes, and one that has been stopped only once all
 * the others have finished. */
bool goes_before(const Thread *one, const Thread *other)
{
    return std::pair(one->asleep_on == &signal_handler, one->alarm) <
           std::pair(other->asleep_on == &signal_handler, other->alarm);
}

bool is_kept_from_running(const Thread &thread)
{
    return thread.asleep_on == &signal_handler || thread.asleep_on == &run_queue;
}

/* For a thread that stops running. Returns false if it is itself the next to time out. */
bool pass_time_if_idle()
{
    Thread *self = &threads[machine_thread()];
    Thread *first = nullptr;

    for (Thread *thread = threads; thread < threads + rl::ctx().get_thread_count(); thread++) {
        if (!thread->finished && thread->asleep_on == nullptr)
            return true;
        if (!thread->finished && (first == nullptr || goes_before(thread, first)))
            first = thread;
    }
    if (first == nullptr)
        return true;
    if (when_idle != nullptr && std::none_of(threads, std::end(threads), is_kept_from_running))
        when_idle();
    model_require(first->alarm != never, DEADLOCK);
    now = std::max(now, first->alarm);
    first->timed_out = true;
    if (first != self)
        wake(unsigned(first - threads));
    return first != self;
}

/* Returns whether it was woken. */
bool sleep(const unsigned *word, uint64_t alarm)
{
    Thread &self = threads[machine_thread()];

    self = {false, self.may_stop, word, alarm, false};
    if (pass_time_if_idle())
        rl::ctx().park_current_thread(false, false, false, rl::debug_info());
    self.asleep_on = nullptr;
    system_enter_thread(machine_thread());
    trace(nullptr, self.timed_out ? "go on, with no wake-up" : "wake up");

    /* After a yield, Relacy shows a thread no old value that it has seen before. That lets a thread
     * that polls get on, but one that was woken gets no such help. */
    rl::thread_info_base &thread = *rl::ctx().threadx_;

    thread.last_yield_ = self.timed_out && word != &run_queue ? thread.own_acq_rel_order_ : 0;
    return !self.timed_out;
}

void lose_processor()
{
    trace(nullptr, "lose the processor until no other thread can run");
    sleep(&run_queue, model_choose(MOST_THREADS)); /* such threads go on in any order */
}

/* Most lost wake-ups need a long delay between a decision and its system call. */
void enter_futex_call()
{
    maybe_switch();
    if (is_often_late && model_choose(2) == 0)
        lose_processor();
}

int end_early(const unsigned *word, uint64_t limit)
{
    if (limit != never && model_choose(2) == 0) {
        now += limit;
        trace(nullptr, "sleep on %s, and time out", describe(word));
        return -ETIMEDOUT;
    }

    bool is_signal = model_choose(2) == 0;

    trace(nullptr, "sleep on %s, and get a %s", describe(word),
          is_signal ? "signal" : "stray wake-up");
    return is_signal ? -EINTR : 0;
}

} // namespace

uint64_t machine_clock(void)
{
    /* As if the thread had been preempted for one to eight milliseconds. */
    if (searching() && search_is_random() && disturbance(32))
        now += millisecond << model_choose(4);
    return now += tick;
}

void model_let_alarms_rescue(bool allowed)
{
    alarms_may_rescue = allowed;
}

void model_call_when_idle(void (*function)(void))
{
    when_idle = function;
}

void model_let_scheduler_be_unfair(bool allowed)
{
    may_be_unfair = allowed;
}

void model_let_thread_stop(bool allowed)
{
    threads[machine_thread()].may_stop = allowed;
}

int machine_futex_wait(const sleep_request *wait)
{
    const auto [word, expected, limit, is_deadline] = *wait;

    model_require(searching(), "a scenario's set-up has to wait");
    enter_futex_call();
    if (*word != expected)
        return -EAGAIN;
    if (threads[machine_thread()].may_stop && model_choose(2) == 0) {
        trace(nullptr, "sleep on %s, and stop in a signal handler", describe(word));
        model_let_thread_stop(false);
        sleep(&signal_handler, now);
        return -EINTR;
    }
    if (disturbance(4))
        return end_early(word, limit);
    trace(nullptr, "sleep on %s", describe(word));

    bool can_end = limit != never && (is_deadline || alarms_may_rescue);

    return sleep(word, can_end ? now + limit : never) ? 0 : -ETIMEDOUT;
}

unsigned machine_futex_wake(unsigned *word, unsigned most)
{
    unsigned sleepers[MOST_THREADS];
    unsigned count = 0;

    if (!searching())
        return 0;
    enter_futex_call();
    for (unsigned thread = 0; thread < MOST_THREADS; thread++)
        if (threads[thread].asleep_on == word)
            sleepers[count++] = thread;
    trace(nullptr, "wake %u on %s", std::min(most, count), describe(word));
    for (; count > most; count--) /* it passes one over */
        sleepers[model_choose(count)] = sleepers[count - 1];
    std::for_each(sleepers, sleepers + count, wake);
    if (count > 0 && machine_thread() == outranked)
        lose_processor();
    return count;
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

    const bool is_unfair = may_be_unfair && search_is_random();

    outranked = is_unfair ? model_choose(2 * MOST_THREADS) : MOST_THREADS;
    is_often_late = is_unfair && model_choose(4) == 0;
}

void kernel_thread_finished()
{
    threads[machine_thread()].finished = true;
    pass_time_if_idle();
}
