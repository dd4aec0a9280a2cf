/* The cores' clocks and turns, and the kernel's part: sleeping, waking and membarrier. */
#include <errno.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <ucontext.h>

#include "bench/simulator/simulator.h"

#define CORES MOST_MACHINE_THREADS
#define STACK_SIZE ((size_t)32 * 1024)
#define NEVER (UINT64_MAX / CORES)

static struct core {
    jmp_buf place;
    uint64_t time; /* for a sleeper, that of its time-out */
    const unsigned *asleep_on;
    uint64_t asleep_since;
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

uint64_t core_time(void)
{
    return cores[current].time;
}

void core_spend(uint64_t duration)
{
    cores[current].time += duration;
}

unsigned machine_thread(void)
{
    return current;
}

uint64_t machine_clock(void)
{
    core_spend(costs.clock);
    return 1 + core_time() / NANOSECOND;
}

void machine_yield(void)
{
    core_spend(costs.system_call);
}

int machine_futex_wait(unsigned *word, unsigned expected, uint64_t limit, bool is_deadline)
{
    struct core *self = &cores[current];

    (void)is_deadline;
    core_spend(costs.system_call);
    machine_plain(word, sizeof *word, false, NULL);
    if (*word != expected)
        return -EAGAIN;
    counts.sleeps++;
    self->asleep_on = word;
    self->asleep_since = self->time;
    self->time = limit == UINT64_MAX ? NEVER : self->time + limit * NANOSECOND + costs.sleep;
    core_await_turn(0);
    if (self->asleep_on == NULL)
        return 0;
    self->asleep_on = NULL;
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

void machine_futex_wake(unsigned *word, unsigned most)
{
    core_spend(costs.system_call);
    core_await_turn(0);
    for (struct core *sleeper; most-- > 0 && (sleeper = longest_asleep(word)) != NULL;) {
        sleeper->asleep_on = NULL;
        set_time(sleeper - cores, core_time() + costs.sleep);
        core_spend(costs.wake);
    }
}

void machine_membarrier(void)
{
    unsigned interrupted = 0;

    core_spend(costs.system_call);
    core_await_turn(0);
    for (unsigned core = 0; core < core_count; core++) {
        if (core != current && cores[core].asleep_on == NULL) {
            set_time(core, cores[core].time + costs.interrupt);
            interrupted++;
        }
    }
    counts.fences++;
    if (interrupted > 0)
        core_spend(costs.fence + (interrupted - 1) * costs.fence_per_core);
}
