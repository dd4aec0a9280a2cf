/* Which checks each subject gets. A backend's follow from its traits. */
#include "algorithms/default/rwlock/rwlock.h"
#include "bench/model/checker/check.h"

static void (*visit)(const struct check *check);

static const char *const lock_scripts[] = {
    "w|w",   "w|W",   "W|W",   "w|t",    "w|e",     "t|t",    "ww|w",   "w|w|w", "w|w|W",
    "w|w|t", "G|X|w", "w|r",   "w|R",    "W|r",     "W|R",    "t|r",    "w|u",   "d|r",
    "d|w",   "d|W",   "h|s",   "wr|rw",  "w|w|r",   "w|r|r",  "W|w|r",  "t|w|r", "t|r|r",
    "d|w|r", "h|s|w", "g|x|w", "g|xr|W", "jw|w|kW", "Gw|X|w", "Gw|X|W", "Gww|X",
};
static const char *const mode_scripts[] = {"rw|r",   "ro|w",   "wpr|r", "qwpr|rw",
                                           "r|g|xw", "g|x?|?", "R|w|w"};
/* The defaults promise that a waiter which cannot run delays nobody. */
static const char *const stopping_scripts[] = {"w|z|w", "ww|z|w", "w|z|t", "w|z|w|w", "r|z|w",
                                               "w|z|r", "w|y|w",  "w|y|r", "r|z|w|w"};
static const char *const slot_scripts[] = {"rr|w|rr|rr", "RRR|w|w|w", "iW|z|w|w"};
static const char *const default_mutex_scripts[] = {"w|w|m", "w|v|m", "ww|v|w", "w|v|m|m"};
static const char *const random_scripts[] = {"?|?", "?|?|?", "?|?|?|?"};
static const char *const pool_scripts[] = {"W|W",   "W|R",   "D|W",     "WW|R",    "W|RW",
                                           "W|W|R", "W|R|R", "???|???", "??|??|??"};
/* In the first, a late wake-up can go to a thread that has broadcast and then waited. In the
 * second, a cancelled thread has to leave while a worker keeps coming back. */
static const char *const condvar_scripts[] = {
    "wq|bk|n", "k|cq|n",   "w|s",      "w|S",        "w|b",         "w|d",        "o|d",
    "z|s",     "ww|SS",    "oo|nn",    "w|w|ss",     "w|w|B",       "w|w|d",      "o|o|n",
    "o|c|m",   "o|c|n",    "ww|S|S",   "p|w|b",      "p|o|n",       "o|mo|o|m",   "o|n|mo",
    "o|mo|N",  "k|k|cq|m", "o|o|o|nn", "p|w|ss",     "oo|mo|N|m",   "oo|o|no|Nn", "?|?",
    "?|?|?",   "o?|o?|?",  "?|?|?|?",  "o?|o?|o?|?", "o?|o?|n?|n?",
};
static const char *const barrier_scripts[] = {"b|d",      "bb|bd", "bbb|bbb",  "b|b|d",
                                              "bb|bb|bd", "z|b|b", "bz|bb|bb", "p|p|p|p"};
static const char *const semaphore_scripts[] = {"w|w",    "ww|ww",  "ww|gg",  "w|w|w",
                                                "ww|g|w", "ww|z|w", "w|w|g|g"};
static const char *const spinlock_scripts[] = {"l|l", "ll|ll", "l|l|l"};

static bool has_any(const char *script, const char *steps)
{
    return strpbrk(script, steps) != NULL;
}

static bool can_follow(const struct rwlock_backend *calls, const char *script)
{
    bool is_mutex = calls->read_lock == NULL;

    return !(has_any(script, "tuev") && !calls->traits.abandons_waits) &&
           !(has_any(script, "rRuhsgy") && is_mutex) && !(has_any(script, "G") && !is_mutex) &&
           !(has_any(script, "d") && calls->downgrade == NULL) &&
           !(has_any(script, "g") && !calls->foreign_read_unlock) &&
           !(has_any(script, "h") && has_any(script, "w") && !calls->new_reader_passes_writer);
}

/* Without membarrier a missing wake-up is a hang at once. With it, far less is ordered. */
static void visit_with_each_fence(struct check check)
{
    bool needs_membarrier = check.start >= UNFENCING;

    check.fences = FENCE_ASYMMETRIC;
    visit(&check);
    check.fences = needs_membarrier ? FENCE_DRAINING : FENCE_SYMMETRIC;
    visit(&check);
}

static void visit_on_each_machine(struct check check)
{
    visit_with_each_fence(check);
    check.spins = true;
    check.one_node = true;
    visit_with_each_fence(check);
    check.policy = WAIT_YIELD;
    check.one_node = false;
    check.fences = FENCE_ASYMMETRIC;
    visit(&check);
}

#define PLAN_SCRIPTS(check, scripts) plan_scripts(check, scripts, LENGTH(scripts))

static void plan_scripts(struct check check, const char *const *scripts, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        check.script = scripts[i];
        if (can_follow(&check.subject.calls, check.script))
            visit_with_each_fence(check);
    }
}

static void plan_random(struct check check)
{
    for (size_t i = 0; i < LENGTH(random_scripts); i++) {
        check.script = random_scripts[i];
        visit_on_each_machine(check);
    }
}

static enum outcome try_read_behind_writers(void *state, void **token)
{
    (void)token;
    return adaptive_try_read(state, true);
}

static enum outcome read_behind_writers(void *state, void **token, const struct deadline *deadline)
{
    (void)token;
    return adaptive_wait_to_read(state, true, deadline);
}

static void plan_adaptive_rwlock(struct check check)
{
    for (check.start = BIASING; check.start < STARTS; check.start++) {
        PLAN_SCRIPTS(check, lock_scripts);
        plan_random(check);
        if (check.start == BIASED) {
            PLAN_SCRIPTS(check, stopping_scripts);
            PLAN_SCRIPTS(check, slot_scripts);
        }
        PLAN_SCRIPTS(check, mode_scripts);
    }

    /* As interpose/posix/rwlock_adaptive.c calls it for a lock of the writer-preferring kind. */
    strcat(check.subject.name, ", writers first"); /* NOLINT(clang-analyzer-security.*) */
    check.subject.calls.try_read = try_read_behind_writers;
    check.subject.calls.read_lock = read_behind_writers;
    for (check.start = WARM; check.start <= BIASED; check.start++)
        plan_random(check);
}

static void plan_backend(struct check check)
{
    check.prepare = prepare_lock;
    check.start = WARM;
    PLAN_SCRIPTS(check, lock_scripts);
    plan_random(check);
    if (strcmp(check.subject.calls.traits.name, "adaptive") == 0)
        PLAN_SCRIPTS(check, stopping_scripts);
    if (strcmp(check.subject.name, "mutex=adaptive") == 0)
        PLAN_SCRIPTS(check, default_mutex_scripts);
    check.start = COLD;
    plan_random(check);
    if (strcmp(check.subject.name, "rwlock=adaptive") == 0)
        plan_adaptive_rwlock(check);

    check.prepare = prepare_pool;
    check.start = WARM;
    for (size_t i = 0; check.subject.calls.tries_never_fail_spuriously && i < LENGTH(pool_scripts);
         i++) {
        check.script = pool_scripts[i];
        visit_with_each_fence(check);
    }
}

/* Only destroying a condvar depends on the fences. A spin in a script of three threads makes for
 * too many schedules, so that is left to the random scripts. */
static void plan_condvar(void)
{
    struct check check = {
        .subject.name = "condvar", .prepare = prepare_condvar, .fences = FENCE_ASYMMETRIC};

    for (size_t i = 0; i < 2 * LENGTH(condvar_scripts); i++) {
        check.script = condvar_scripts[i / 2];
        check.spins = i % 2 == 1;
        check.start = has_any(check.script, "?") ? WARM : COLD;
        if (threads_of(check.script) == 2 && has_any(check.script, "dz"))
            visit_with_each_fence(check);
        else if (!check.spins || threads_of(check.script) != 3 || has_any(check.script, "?"))
            visit(&check);
    }
}

#define PLAN_WAITS(name, prepare, scripts) plan_waits(name, prepare, scripts, LENGTH(scripts))

/* For a subject that is not a backend, and whose waiters spin and then sleep under every policy. */
static void plan_waits(const char *name, const struct scenario *(*prepare)(const struct check *),
                       const char *const *scripts, size_t count)
{
    struct check check = {.prepare = prepare};

    snprintf(check.subject.name, sizeof check.subject.name, "%s", name);
    for (size_t i = 0; i < 2 * count; i++) {
        check.script = scripts[i / 2];
        check.spins = i % 2 == 1;
        visit_with_each_fence(check);
    }
}

static void plan_known_faults(void)
{
    struct check check = {.script = "w|w", .prepare = prepare_lock, .expected_failure = DEADLOCK};

    check.subject = subject_of_mutex(&lock1_backend);
    visit(&check);
    check.subject = subject_of_mutex(&lock2_backend);
    visit(&check);
    check.subject = subject_of_rwlock(&c_rw_rp_rwlock_backend);
    check.script = "W|R";
    check.expected_failure = EVERY_TRY_FAILED;
    visit(&check);
}

bool plan_checks(const char *subject, void (*visitor)(const struct check *check))
{
    struct check check = {0};

    visit = visitor;
    if (strcmp(subject, "condvar") == 0)
        plan_condvar();
    else if (strcmp(subject, "barrier") == 0)
        PLAN_WAITS(subject, prepare_barrier, barrier_scripts);
    else if (strcmp(subject, "semaphore") == 0)
        PLAN_WAITS(subject, prepare_turns, semaphore_scripts);
    else if (strcmp(subject, "spinlock") == 0)
        PLAN_WAITS(subject, prepare_turns, spinlock_scripts);
    else if (strcmp(subject, "known-faults") == 0)
        plan_known_faults();
    else if (find_subject(subject, &check.subject))
        plan_backend(check);
    else
        return false;
    return true;
}
