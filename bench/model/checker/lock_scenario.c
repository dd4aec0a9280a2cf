/* Threads follow a script on one lock, and the last to use it frees it.
 *
 *     w r    write, read          d      write, then downgrade
 *     W R    try to               h      read, and hold on until the flag is raised
 *     t u    with a deadline      s      read, and raise the flag
 *     e      write, with a        g G    read or write, raise the flag and leave it locked
 *            deadline that has    x X    wait for the flag, and release that hold
 *            passed already       n      give up the thread's record, as on exit
 *     z y    write or read, and perhaps be stopped for good while waiting
 *     v      write, with a deadline that passes as it begins to wait
 *     j k    start or stop the lock's watch, as a thread at another lock that shares it would
 *     m      sleep on the default mutex, as a waiter would that marked it during an earlier hold
 *
 * adaptive_modes.c has the steps p, q, o and i.
 *
 * This file is not instrumented, so its own variables are outside the model and order nothing. */
#include "algorithms/default/mutex.h"
#include "algorithms/memory/thread.h"
#include "algorithms/system/futex.h"
#include "algorithms/waiting/wait.h"
#include "bench/model/checker/adaptive_modes.h"
#include "bench/model/checker/check.h"

#define MOST_RANDOM_STEPS 4

enum hold { NONE, READING, WRITING };

static const struct check *check;
static const struct rwlock_backend *calls;
static struct scenario scenario;

/* The model puts these back before each schedule. */
static _Alignas(CACHE_LINE) uint64_t lock[RWLOCK_STATE_SIZE / sizeof(uint64_t)];
static _Alignas(CACHE_LINE) uint64_t data;
static _Alignas(CACHE_LINE) unsigned flag;

static struct {
    char script[MOST_THREADS * 8];
    unsigned holders[WRITING + 1];
    bool any_acquired;
    struct {
        enum hold last_hold; /* set once it has the lock for the last time */
        bool finished;
    } threads[MOST_THREADS];
} known;

static void raise_flag(void)
{
    machine_atomic(
        &(struct atomic_access){STORE, &flag, sizeof flag, 1, .order = __ATOMIC_SEQ_CST});
    machine_futex_wake(&flag, MOST_THREADS);
}

static void await_flag(void)
{
    struct atomic_access load = {LOAD, &flag, sizeof flag, .order = __ATOMIC_SEQ_CST};

    while (machine_atomic(&load).seen == 0)
        machine_futex_wait(&(struct sleep_request){&flag, 0, FOREVER, false});
}

static void enter(enum hold hold)
{
    model_note("has the lock to", hold == WRITING ? "write" : "read");
    model_require(known.holders[WRITING] == 0 && (hold == READING || known.holders[READING] == 0),
                  "exclusion was lost");
    known.holders[hold]++;
    known.any_acquired = true;
    machine_plain(&data, sizeof data, hold == WRITING, NULL);
    data += hold == WRITING;
    model_preempt();
}

static void leave(enum hold hold, void *token)
{
    known.holders[hold]--;
    model_note("unlocks", "");
    if (hold == WRITING)
        calls->write_unlock(lock);
    else
        calls->read_unlock(lock, token);
    model_retire_stack();
}

static enum outcome acquire(char step, void **token)
{
    const struct deadline passed = {.clock = CLOCK_MONOTONIC};
    struct deadline deadline;

    switch (step) {
    case 'W':
        return calls->try_write(lock);
    case 'R':
        return calls->try_read(lock, token);
    case 'e':
        return calls->write_lock(lock, &passed);
    case 't':
        deadline = soon();
        return calls->write_lock(lock, &deadline);
    case 'v':
        deadline = deadline_in(4 * MICROSECOND);
        return calls->write_lock(lock, &deadline);
    case 'u':
        deadline = soon();
        return calls->read_lock(lock, token, &deadline);
    default:
        return strchr("wzdG", step) != NULL ? calls->write_lock(lock, NULL)
                                            : calls->read_lock(lock, token, NULL);
    }
}

static void downgrade(void **token)
{
    uint64_t written = data;

    known.holders[WRITING]--;
    known.holders[READING]++;
    model_require(calls->downgrade(lock, token) == ACQUIRED, "a downgrade failed");
    model_retire_stack();
    known.holders[READING]--;
    enter(READING);
    model_require(data == written, "a writer got in during a downgrade");
}

/* A holder can tell that it is the last user, as by a count kept under the lock, if each other
 * thread has had its last hold, and that one could not overlap this. Or it can join the thread. */
static bool is_last_user(unsigned self, enum hold hold)
{
    for (unsigned other = 0; other < scenario.threads; other++) {
        enum hold theirs = known.threads[other].last_hold;

        if (other == self || theirs == WRITING || (theirs == READING && hold == WRITING))
            continue;
        if (!known.threads[other].finished)
            return false;
    }
    return true;
}

static void free_lock(unsigned self, enum hold hold)
{
    for (unsigned other = 0; other < scenario.threads; other++) {
        enum hold theirs = known.threads[other].last_hold;

        if (other != self && theirs != WRITING && (theirs == NONE || hold == READING))
            model_join(other);
    }
    if (calls->destroy != NULL)
        calls->destroy(lock);
    model_retire(lock, sizeof lock);
}

static void take_step(unsigned self, char step, bool is_final)
{
    enum hold hold = strchr("wzWtevdGX", step) != NULL ? WRITING : READING;
    void *token = NULL;

    model_note("step", (char[]){step, '\0'});
    if (strchr("pqoi", step) != NULL) {
        modes_take_step(step);
        return;
    }
    if (step == 'j' || step == 'k') {
        (step == 'j' ? watch_start : sleepers_note_fence)(lock);
        return;
    }
    if (step == 'm') {
        atomic_uint *word = &((struct adaptive_mutex *)lock)->word;

        if (futex_wait(word, MUTEX_HELD | MUTEX_SLEEPERS, NULL, FOREVER) == WOKEN)
            futex_wake_one(word);
        return;
    }
    if (step == 'n') {
        thread_release_record();
        return;
    }
    if (step == 'x' || step == 'X') {
        await_flag();
        leave(hold, NULL);
        return;
    }

    model_let_thread_stop(step == 'z' || step == 'y');

    enum outcome outcome = acquire(step, &token);

    model_let_thread_stop(false);
    model_retire_stack();
    model_require(outcome == ACQUIRED || (outcome == BUSY && strchr("WRtuev", step) != NULL),
                  "a blocking call failed");
    if (outcome != ACQUIRED)
        return;
    enter(hold);
    if (step == 'd') {
        downgrade(&token);
        hold = READING;
    }
    if (step == 'h')
        await_flag();
    if (strchr("sgG", step) != NULL)
        raise_flag();
    if (step == 'g' || step == 'G')
        return;

    bool frees = is_final && is_last_user(self, hold);

    known.threads[self].last_hold = is_final ? hold : NONE;
    leave(hold, token);
    if (frees)
        free_lock(self, hold);
}

static void follow_script(unsigned self)
{
    for (const char *step = steps_of(known.script, self); is_step(step); step++) {
        take_step(self, *step, !is_step(step + 1));
        modes_observe();
    }
    known.threads[self].finished = true;
}

/* Each '?' becomes some random steps. */
static void begin(void)
{
    char choices[24];
    char *next = known.script;

    memset(&known, 0, sizeof known);
    snprintf(choices, sizeof choices, "wwWn%s%s%s%s%s", check->start > WARM ? "ppqo" : "",
             calls->traits.abandons_waits ? "te" : "", calls->read_lock != NULL ? "rrrR" : "",
             calls->read_lock != NULL && calls->traits.abandons_waits ? "u" : "",
             calls->downgrade != NULL ? "d" : "");
    for (const char *step = check->script; *step != '\0'; step++) {
        if (*step != '?')
            *next++ = *step;
        for (unsigned left = *step == '?' ? 1 + model_choose(MOST_RANDOM_STEPS) : 0; left--;)
            *next++ = choices[model_choose(strlen(choices))];
    }
    model_note("script", known.script);
}

static void end(void)
{
    if (strpbrk(known.script, "WR") != NULL &&
        (calls->tries_never_fail_spuriously || check->expected_failure != NULL))
        model_require(known.any_acquired, EVERY_TRY_FAILED);
}

static void use_once(unsigned thread, bool writes)
{
    void *token;

    model_act_as(thread);
    if (writes && calls->write_lock(lock, NULL) == ACQUIRED)
        calls->write_unlock(lock);
    else if (calls->read_lock != NULL && calls->read_lock(lock, &token, NULL) == ACQUIRED)
        calls->read_unlock(lock, token);
}

const struct scenario *prepare_lock(const struct check *chosen)
{
    check = chosen;
    calls = &chosen->subject.calls;
    scenario = (struct scenario){threads_of(chosen->script), begin, follow_script, end};
    /* A reader may defer to a writer that is stopped, or that waits for this very reader, and a
     * writer may stand back for a reader that is stopped. The try of `mcs` polls. */
    model_let_alarms_rescue((calls->read_lock != NULL && strpbrk(chosen->script, "zyhg") != NULL &&
                             strpbrk(chosen->script, "rys?") != NULL) ||
                            strcmp(chosen->subject.name, "rwlock=mcs") == 0);
    model_name("lock", lock, sizeof lock);
    model_name("data", &data, sizeof data);
    model_name("flag", &flag, sizeof flag);

    /* Every thread gets its record and nodes, and the lock its side memory and any bias. */
    for (unsigned turn = 0; chosen->start == WARM && turn < 8 * scenario.threads; turn++)
        use_once(turn % scenario.threads, turn < scenario.threads);
    if (chosen->start > WARM)
        modes_prepare(lock, chosen->start, scenario.threads);
    return &scenario;
}
