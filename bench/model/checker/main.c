/* checker SUBJECT BOUNDED RANDOM SEED [CHECK]
 *
 * Runs a subject's checks, with about so many schedules for each kind of search, until one fails.
 * Zero leaves that kind out. Given a check's name, it runs that alone and traces a failure.
 * `lockswap check` and `make verify` read its lines, whose fields are separated by tabs. */
#include <inttypes.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench/model/checker/adaptive_modes.h"

/* However many schedules that takes. */
#define FEWEST_PREEMPTIONS 1
/* Random schedules. */
#define ENOUGH_TO_CHANGE_MODE 1000

static uint64_t bounded_schedules;
static uint64_t random_schedules;
static uint64_t seed;
static const char *only;
static bool any_ran;

static const char *name_of(const struct check *check)
{
    static const char *const starts[] = {"cold",      "warm",      "biasing", "biased",
                                         "unbiasing", "unfencing", "unfenced"};
    static const char *const fences[] = {"fences", "membarrier", "paired fences"};
    static char name[128];

    snprintf(name, sizeof name, "%s: %s%s, %s, %s, %s", check->subject.name,
             check->prepare == prepare_pool ? "pool " : "", check->script, starts[check->start],
             fences[check->fences],
             check->policy == WAIT_YIELD ? "yields"
             : check->spins              ? "spins"
                                         : "sleeps");
    return name;
}

/* Returns false after a failure that was not expected. */
static bool report(const struct check *check, const char *search, uint64_t number,
                   struct finding finding)
{
    bool expected = finding.failure != NULL && check->expected_failure != NULL &&
                    strcmp(finding.failure, check->expected_failure) == 0;

    printf("%s\t%s\t%s\t%" PRIu64 "\t%" PRIu64 "\t%s\n",
           expected                  ? "caught"
           : finding.failure != NULL ? "failed"
                                     : "passed",
           name_of(check), search, number, finding.schedules,
           finding.failure != NULL ? finding.failure : "");
    return expected || finding.failure == NULL;
}

/* Allows one more preemption each time, until the schedules run out. If that adds none, the search
 * was exhaustive. */
static bool search_bounded(const struct check *check, const struct scenario *scenario)
{
    struct search search = {.preemptions = FEWEST_PREEMPTIONS, .traces = only != NULL};
    uint64_t previous = 0;

    for (;; search.preemptions++) {
        search.most_schedules = previous == 0 ? UINT64_MAX : bounded_schedules;

        struct finding finding = model_search(scenario, search);

        if (finding.failure == NULL && finding.finished && finding.schedules > previous) {
            previous = finding.schedules;
            if (previous < bounded_schedules / 2)
                continue;
        } else if (finding.failure == NULL && finding.finished) {
            search.preemptions = 0;
        } else if (finding.failure == NULL) {
            finding.schedules = previous;
            search.preemptions--;
        }
        if (finding.failure == NULL && check->expected_failure != NULL)
            finding.failure = "a known fault was not found";
        return report(check, search.preemptions == 0 ? "exhaustive" : "bounded", search.preemptions,
                      finding);
    }
}

static bool search_randomly(const struct check *check, const struct scenario *scenario,
                            uint64_t schedules)
{
    struct finding finding =
        model_search(scenario, (struct search){true, 0, seed, schedules, only != NULL});

    if (finding.failure == NULL && check->start > WARM && strchr(check->script, '?') != NULL &&
        finding.schedules >= ENOUGH_TO_CHANGE_MODE && !modes_have_changed())
        finding.failure = "the lock never changed its mode, so the set-up is out of date";
    return report(check, "random", seed + finding.schedules - 1, finding);
}

/* Threads 0 and 2 share a processor. Thread 1 has its own, on another node or the same. */
static bool run(const struct check *check)
{
    system_start((struct machine_shape){2, check->one_node ? 2 : 1, 2}, check->policy,
                 check->fences);
    fixed_spin_time = check->spins ? 10 * MICROSECOND : 0;
    model_let_scheduler_be_unfair(check->policy == WAIT_PARK);
    model_name("watches", watches, sizeof watches);

    const struct scenario *scenario = check->prepare(check);

    bool is_fixed = strchr(check->script, '?') == NULL;

    /* With four threads, even one preemption makes too many schedules. */
    bool is_bounded = is_fixed && scenario->threads < MOST_THREADS;

    if (is_bounded && bounded_schedules > 0 && !search_bounded(check, scenario))
        return false;
    return random_schedules == 0 || check->expected_failure != NULL ||
           search_randomly(check, scenario,
                           is_bounded ? (random_schedules + 9) / 10 : random_schedules);
}

/* Each has a process of its own, since the algorithms cannot be reset. */
static void run_apart(const struct check *check)
{
    int status;

    if (only != NULL && strcmp(only, name_of(check)) != 0)
        return;
    any_ran = true;
    if (fork() == 0)
        exit(run(check) ? 0 : 1);
    if (wait(&status) < 0 || !WIFEXITED(status) || WEXITSTATUS(status) > 1)
        report(check, "bounded", 0, (struct finding){.failure = "the checker crashed"});
    if (status != 0)
        exit(1);
}

int main(int argc, char **argv)
{
    if (argc != 5 && argc != 6) {
        fputs("usage: checker SUBJECT BOUNDED RANDOM SEED [CHECK]\n", stderr);
        return 2;
    }
    bounded_schedules = strtoull(argv[2], NULL, 10);
    random_schedules = strtoull(argv[3], NULL, 10);
    seed = strtoull(argv[4], NULL, 10);
    only = argv[5];
    if (plan_checks(argv[1], run_apart) && any_ran)
        return 0;
    fprintf(stderr, "checker: there is no subject or check '%s'\n", only != NULL ? only : argv[1]);
    return 2;
}
