/* Reading the machine's shape from a sysfs that the test makes. */
#include "algorithms/system/topology.h"
#include "tests/support/tree.h"

SUITE(topology);

static const struct tree_entry sysfs[] = {
    {"cpu", NULL},          {"cpu/present", "0-11\n"},
    {"node", NULL},         {"node/online", "0,2,250-251\n"},
    {"node/node0", NULL},   {"node/node0/cpulist", "0-1,6-7\n"},
    {"node/node2", NULL},   {"node/node2/cpulist", "\n"}, /* memory alone */
    {"node/node250", NULL}, {"node/node250/cpulist", "2,4,8-10\n"},
    {"node/node251", NULL}, {"node/node251/cpulist", "3,5,11\n"},
};

Test(topology, nodes_with_processors_are_numbered_without_gaps)
{
    const unsigned expected[] = {0, 0, 1, 2, 1, 2, 0, 0, 1, 1, 1, 2};

    plant_tree(sysfs, LENGTH(sysfs));
    topology_configure(".", 0);
    fell_tree(sysfs, LENGTH(sysfs));

    check(topology_cpus(), LENGTH(expected));
    check(topology_nodes(), 3);
    for (unsigned cpu = 0; cpu < LENGTH(expected); cpu++)
        check(topology_node_of(cpu), expected[cpu]);
}

Test(topology, with_no_sysfs_there_is_one_node_and_the_affinity_mask_gives_the_processors)
{
    topology_configure("/no/such/folder", 0);
    check(topology_nodes(), 1);
    cr_assert(topology_cpus() > (unsigned)sched_getcpu());
}

Test(topology, the_usable_processors_are_those_of_the_affinity_mask)
{
    cpu_set_t one = {0};

    CPU_SET(sched_getcpu(), &one);
    check_ok(sched_setaffinity(0, sizeof one, &one));
    plant_tree(sysfs, LENGTH(sysfs));
    topology_configure(".", 0);
    fell_tree(sysfs, LENGTH(sysfs));
    check(topology_usable_cpus(), 1);
}

static int current_node(void *unused)
{
    (void)unused;
    return (int)topology_current_node();
}

Test(topology, threads_are_dealt_to_made_up_nodes_in_turn_and_stay_there)
{
    topology_configure("/sys/devices/system", 3);
    check(current_node(NULL), 0);
    for (int thread = 1; thread < 7; thread++)
        check(elsewhere(current_node, NULL), thread % 3);
    check(current_node(NULL), 0);
}
