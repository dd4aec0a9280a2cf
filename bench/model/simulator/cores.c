/* The cores' clocks and turns, and the kernel's part: sleeping, waking and membarrier. */
#include <errno.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <ucontext.h>

#include "algorithms/system/cpu.h"
#include "algorithms/waiting/pause.h"
#include "bench/model/simulator/simulator.h"

#define CORES MOST_MACHINE_THREADS
#define STACK_SIZE ((size_t)32 * 1024)
#define NEVER (UINT64_MAX / CORES)

/* A core that has spun for long enough skips a part of that time at once, unless it is stirred. So
 * it sees a change when it would have, and the end of a time limit that much later at most. */
#define QUIET_ENOUGH (400 * NANOSECOND)
#define SKIPPED_PART 8
#define LONGEST_SKIP (4000 * NANOSECOND)

/* As the kernel's table of sleepers has, each with a lock on a line of its own. */
#define BUCKET_BITS 8

static struct core {
    jmp_buf place;
    uint64_t time; /* for a sleeper, that of its time-out */
    const unsigned *asleep_on;
    uint64_t asleep_since;
    uint64_t quiet_since;
    uint64_t skipping_since; /* zero unless `time` is the end of a skip */
    bool started;
} cores[CORES];

/* A tournament: each entry is the lesser of its two children, and the leaves are time and number.
 */
static uint64_t turns[2 * CORES];

static _Alignas(64) char stacks[CORES][STACK_SIZE];
static unsigned core_count;
static unsigned current;
static void (*thread_body)(void);
static uint64_t (*step_handler)(void);
static uint64_t next_step;
static uint64_t time_slept; /* in sleeps that have ended */

static void set_time(unsigned core, uint64_t time)
{
    size_t entry = CORES + core;

    cores[core].time = time;
    turns[entry] = time * CORES + core;
    for (; entry > 1; entry /= 2)
        turns[entry / 2] = turns[entry] < turns[entry ^ 1] ? turns[entry] : turns[entry ^ 1];
}

void cores_act_as(unsigned core)
{
    current = core;
    system_enter_thread(core);
}

/* Not swapcontext(), which makes a system call each time. */
static _Noreturn void resume(unsigned core)
{
    static ucontext_t context;

    cores_act_as(core);
    if (cores[core].started)
        _longjmp(cores[core].place, 1);
    cores[core].started = true;
    getcontext(&context);
    context.uc_stack = (stack_t){.ss_sp = stacks[current], .ss_size = STACK_SIZE};
    makecontext(&context, thread_body, 0);
    setcontext(&context);
    abort();
}

void core_await_turn(uint64_t lead)
{
    if (core_count == 0)
        return;
    if (++counts.steps >= next_step && cores[current].asleep_on == NULL)
        next_step = step_handler();
    if (cores[current].time < turns[1] / CORES + lead)
        return;
    set_time(current, cores[current].time);
    if (turns[1] / CORES == NEVER) {
        fputs("simulator: every core is asleep for good\n", stderr);
        exit(1);
    }
    if (turns[1] % CORES != current && _setjmp(cores[current].place) == 0)
        resume(turns[1] % CORES);
}

void cores_run(unsigned count, void (*thread)(void), uint64_t (*at_step)(void))
{
    uint64_t start = 0;

    for (unsigned core = 0; core < count; core++)
        start = cores[core].time > start ? cores[core].time : start;
    for (unsigned core = 0; core < CORES; core++)
        set_time(core, core < count ? start : NEVER);
    core_count = count;
    thread_body = thread;
    step_handler = at_step;
    resume(0);
}

bool cores_are_running(void)
{
    return core_count != 0;
}

uint64_t cores_time(void)
{
    return turns[1] / CORES;
}

uint64_t cores_time_asleep(void)
{
    uint64_t total = time_slept;

    for (struct core *core = cores; core < cores + core_count; core++)
        if (core->asleep_on != NULL)
            total += later(cores_time(), core->asleep_since) - core->asleep_since;
    return total;
}

uint64_t core_time(void)
{
    return cores[current].time;
}

void core_spend(uint64_t duration)
{
    cores[current].time += duration;
}

void core_note_activity(void)
{
    cores[current].quiet_since = core_time();
}

static void stir(unsigned number)
{
    struct core *core = &cores[number];

    if (core->skipping_since != 0 && core->time > core_time())
        set_time(number, later(core->skipping_since, core_time()));
    core->skipping_since = 0;
    core->quiet_since = core->time;
}

void cores_stir(core_set stirred)
{
    for (unsigned first = 0; stirred != 0; first += 64, stirred >>= 64)
        for (uint64_t bits = (uint64_t)stirred; bits != 0; bits &= bits - 1)
            stir(first + __builtin_ctzll(bits));
}

uint64_t pause_until(uint64_t now, uint64_t end)
{
    struct core *self = &cores[current];
    const uint64_t quiet = self->time - self->quiet_since;

    if (now < end) {
        self->time = later(self->time + costs.clock, end * NANOSECOND);
        return self->time / NANOSECOND;
    }
    if (quiet >= QUIET_ENOUGH) {
        self->skipping_since = self->time;
        self->time += quiet < SKIPPED_PART * LONGEST_SKIP ? quiet / SKIPPED_PART : LONGEST_SKIP;
        core_await_turn(0);
        self->skipping_since = 0;
    }
    return now;
}

unsigned machine_thread(void)
{
    return current;
}

uint64_t machine_clock(void)
{
    cache_end_scan();
    core_spend(costs.clock);
    return 1 + core_time() / NANOSECOND;
}

void machine_yield(void)
{
    core_spend(costs.system_call);
}

static void enter_futex_call(const unsigned *word)
{
    static struct {
        _Alignas(CACHE_LINE) unsigned lock;
    } buckets[1 << BUCKET_BITS];

    core_spend(costs.system_call);
    machine_plain(&buckets[hash_bits((uintptr_t)word, BUCKET_BITS)], sizeof(unsigned), true, NULL);
    core_await_turn(0);
}

static void end_sleep(struct core *sleeper)
{
    time_slept += later(core_time(), sleeper->asleep_since) - sleeper->asleep_since;
    sleeper->asleep_on = NULL;
}

int machine_futex_wait(const struct sleep_request *wait)
{
    struct core *self = &cores[current];

    enter_futex_call(wait->word);
    machine_plain(wait->word, sizeof *wait->word, false, NULL);
    if (*wait->word != wait->expected)
        return -EAGAIN;
    counts.sleeps++;
    self->asleep_on = wait->word;
    self->asleep_since = self->time;
    self->time =
        wait->limit == UINT64_MAX ? NEVER : self->time + wait->limit * NANOSECOND + costs.sleep;
    core_await_turn(0);
    core_note_activity();
    if (self->asleep_on == NULL)
        return 0;
    end_sleep(self);
    counts.time_outs++;
    return -ETIMEDOUT;
}

static struct core *longest_asleep(const unsigned *word)
{
    struct core *found = NULL;

    for (struct core *core = cores; core < cores + core_count; core++)
        if (core->asleep_on == word && (found == NULL || core->asleep_since < found->asleep_since))
            found = core;
    return found;
}

unsigned machine_futex_wake(unsigned *word, unsigned most)
{
    unsigned woken = 0;

    enter_futex_call(word);
    for (struct core *sleeper; woken < most && (sleeper = longest_asleep(word)) != NULL; woken++) {
        end_sleep(sleeper);
        set_time(sleeper - cores, core_time() + costs.sleep);
        core_spend(costs.wake);
    }
    return woken;
}

void machine_membarrier(void)
{
    unsigned interrupted = 0;

    core_spend(costs.system_call);
    core_await_turn(0);
    for (unsigned core = 0; core < core_count; core++) {
        if (core != current && cores[core].asleep_on == NULL) {
            stir(core);
            set_time(core, cores[core].time + costs.interrupt);
            interrupted++;
        }
    }
    counts.fences++;
    if (interrupted > 0)
        core_spend(costs.fence + (interrupted - 1) * costs.fence_per_core);
}
