/* Reading what a process has inherited, from a file like that of /proc that the test makes. */
#include "interpose/process/inheritance.h"

#include "tests/support/tree.h"

SUITE(inheritance);

#define STATUS(seccomp) "Name:\tSeccomp:\t0\nSeccomp:\t" seccomp "\nSeccomp_filters:\t0\n"

static bool is_filtered(const char *status)
{
    const struct tree_entry files[] = {{"status", status}};

    plant_tree(files, LENGTH(files));

    const bool answer = may_be_filtered("status");

    fell_tree(files, LENGTH(files));
    return answer;
}

Test(inheritance, a_filter_is_assumed_unless_the_kernel_says_that_there_is_none)
{
    check(is_filtered(STATUS("0")), false);
    check(is_filtered(STATUS("2")), true);
    check(is_filtered("Groups:\t1 2 3"), true);
    check(may_be_filtered("/no/such/file"), true);
}
