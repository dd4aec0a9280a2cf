/* Reading the CPU quota from control groups that the test makes up. */
#include "algorithms/runtime/quota.h"
#include "tests/support/tree.h"

SUITE(quota);

/* The most processors that the process could keep busy, or 9 for more than 8. */
static unsigned processors_allowed(const struct tree_entry *entries, size_t count)
{
    unsigned processors = 0;

    plant_tree(entries, count);
    while (processors < 9 && !quota_is_below(processors + 1, "membership", "."))
        processors++;
    fell_tree(entries, count);
    return processors;
}

Test(quota, the_tightest_of_a_group_and_its_ancestors_counts)
{
    const struct tree_entry tree[] = {{"membership", "0::/a/b/c\n"},     {"a", NULL},
                                      {"a/cpu.max", "250000 100000\n"},  {"a/b", NULL},
                                      {"a/b/cpu.max", "max 100000\n"},   {"a/b/c", NULL},
                                      {"a/b/c/cpu.max", "80000 20000\n"}};

    check(processors_allowed(tree, LENGTH(tree)), 2);
}

Test(quota, a_version_1_container_finds_its_group_at_the_root)
{
    const struct tree_entry tree[] = {
        {"membership", "5:cpuset:/x\n4:cpu,cpuacct:/docker/1f\n0::/y\n"},
        {"cpu", NULL},
        {"cpu/cpu.cfs_quota_us", "150000\n"},
        {"cpu/cpu.cfs_period_us", "50000\n"}};

    check(processors_allowed(tree, LENGTH(tree)), 3);
}

Test(quota, a_group_with_no_limit_or_no_files_is_unlimited)
{
    const struct tree_entry tree[] = {{"membership", "1:cpu:/\n"},
                                      {"cpu", NULL},
                                      {"cpu/cpu.cfs_quota_us", "-1\n"},
                                      {"cpu/cpu.cfs_period_us", "100000\n"}};

    check(processors_allowed(tree, LENGTH(tree)), 9);
    check(processors_allowed(tree, 0), 9);
}
