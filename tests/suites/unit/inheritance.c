/* Reading what a process has inherited, from a folder of /proc that the test makes. */
#include "interpose/process/inheritance.h"

#include "tests/support/tree.h"

SUITE(inheritance);

#define STATUS(capabilities, seccomp)                                                              \
    "Name:\tSeccomp:\t0\nCapInh:\tffffffffffffffff\nCapPrm:\t" capabilities "\nSeccomp:\t" seccomp \
    "\nSeccomp_filters:\t0\n"
#define LIMITS(hard)                                                                               \
    "Max nice priority         40                   40\n"                                          \
    "Max realtime priority     0                    " hard "\n"
#define STAT(policy)                                                                               \
    "7 (a) 1 (b) S 1 7 7 0 -1 4194560 90 0 0 0 0 0 0 0 20 0 1 0 500 3000 200 99 9 9 9 9 9 9 9 9 "  \
    "9 9 9 9 17 1 9 " policy " 9 9 9\n"
#define HARMLESS "000001fffe7fffff" /* all but CAP_SYS_NICE and CAP_SYS_RESOURCE */

static const struct process {
    const char *status;
    const char *limits;
    const char *stat;
} plain = {STATUS(HARMLESS, "0"), LIMITS("0"), STAT("0")};

/* A file that is not given is that of the plain process. */
static bool ask(bool question(const char *), struct process process)
{
    const struct tree_entry files[] = {
        {"status", process.status != NULL ? process.status : plain.status},
        {"limits", process.limits != NULL ? process.limits : plain.limits},
        {"stat", process.stat != NULL ? process.stat : plain.stat},
    };

    plant_tree(files, LENGTH(files));

    const bool answer = question(".");

    fell_tree(files, LENGTH(files));
    return answer;
}

Test(inheritance, a_filter_is_assumed_unless_the_kernel_says_that_there_is_none)
{
    check(ask(may_be_filtered, plain), false);
    check(ask(may_be_filtered, (struct process){.status = STATUS(HARMLESS, "2")}), true);
    check(ask(may_be_filtered, (struct process){.status = "Groups:\t1 2 3"}), true);
    check(may_be_filtered("/no/such/folder"), true);
}

Test(inheritance, a_capability_a_limit_or_a_policy_allows_real_time)
{
    check(ask(may_be_real_time, plain), false);
    check(ask(may_be_real_time, (struct process){.stat = STAT("3")}), false);
    check(ask(may_be_real_time, (struct process){.status = STATUS("0000000000800000", "0")}), true);
    check(ask(may_be_real_time, (struct process){.status = STATUS("0000000001000000", "0")}), true);
    check(ask(may_be_real_time, (struct process){.limits = LIMITS("10")}), true);
    check(ask(may_be_real_time, (struct process){.limits = LIMITS("unlimited")}), true);
    check(ask(may_be_real_time, (struct process){.stat = STAT("1")}), true);
}

Test(inheritance, so_does_a_file_that_is_cut_short_or_missing)
{
    check(ask(may_be_real_time, (struct process){.status = "\nCapPrm:\t0000"}), true);
    check(ask(may_be_real_time, (struct process){.limits = "\nMax realtime priority 0"}), true);
    check(ask(may_be_real_time, (struct process){.stat = "7 (a) S 0 0"}), true);
    check(may_be_real_time("/no/such/folder"), true);
}
