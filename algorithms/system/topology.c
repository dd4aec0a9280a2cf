#include "algorithms/system/topology.h"

#include <errno.h>
#include <sched.h>
#include <string.h>

#include "algorithms/system/system_file.h"
#include "algorithms/system/thread_state.h"

/* Bytes: the most that sysfs puts in one file. */
#define LONGEST_LIST 4096

_Static_assert(MOST_CPUS <= CPU_SETSIZE, "a cpu_set_t holds the processors");

static unsigned cpus = 1;
static unsigned usable_cpus = 1;
static unsigned nodes = 1;
READ_MOSTLY static bool made_up;
static _Alignas(CACHE_LINE) unsigned char node_of_cpu[MOST_CPUS];

/* Reads a list such as "0-3,8-11". */
static cpu_set_t read_list(long folder, const char *path)
{
    char list[LONGEST_LIST + 1] = "";
    cpu_set_t members = {0};

    read_system_file(folder, path, list, sizeof list);
    for (const char *text = list; *text >= '0' && *text <= '9'; text += *text == ',') {
        unsigned first;
        unsigned last;

        text = parse_number(text, &first);
        last = first;
        if (*text == '-')
            text = parse_number(text + 1, &last);
        for (; first <= last && first < MOST_CPUS; first++)
            CPU_SET(first, &members);
    }
    return members;
}

static cpu_set_t cpus_of_node(long folder, unsigned node)
{
    char path[sizeof "node/node1023/cpulist"] = "node/node";
    size_t length = strlen(path);

    for (unsigned unit = 1000; unit > 0; unit /= 10)
        if (node >= unit || unit == 1)
            path[length++] = (char)('0' + node / unit % 10);
    memcpy(path + length, "/cpulist", sizeof "/cpulist");
    return read_list(folder, path);
}

/* Nodes are numbered afresh: the kernel's numbers have gaps, and some nodes have only memory. */
static void read_nodes(long folder)
{
    cpu_set_t online = read_list(folder, "node/online");
    unsigned found = 0;

    for (unsigned node = 0; node < MOST_CPUS; node++) {
        if (!CPU_ISSET(node, &online))
            continue;

        cpu_set_t members = cpus_of_node(folder, node);

        for (unsigned cpu = 0; cpu < MOST_CPUS; cpu++)
            if (CPU_ISSET(cpu, &members))
                node_of_cpu[cpu] = found % MOST_NODES;
        found += CPU_COUNT(&members) > 0;
    }
    nodes = found == 0 ? 1 : found > MOST_NODES ? MOST_NODES : found;
}

void topology_configure(const char *sysfs, unsigned made_up_nodes)
{
    long folder = kernel_call(SYS_openat, AT_FDCWD, (long)sysfs, O_PATH | O_CLOEXEC, 0, 0, 0);
    cpu_set_t present = read_list(folder, "cpu/present");
    cpu_set_t allowed = {0};

    optional_kernel_call(SYS_sched_getaffinity, 0, sizeof allowed, (long)&allowed, 0, 0, 0);
    if (CPU_COUNT(&present) == 0) /* no sysfs, as in a chroot */
        present = allowed;
    for (unsigned cpu = 0; cpu < MOST_CPUS; cpu++)
        if (CPU_ISSET(cpu, &present))
            cpus = cpu + 1;
    usable_cpus = CPU_COUNT(&allowed) > 0 ? (unsigned)CPU_COUNT(&allowed) : cpus;
    memset(node_of_cpu, 0, sizeof node_of_cpu);
    made_up = made_up_nodes != 0;
    if (made_up)
        nodes = made_up_nodes;
    else
        read_nodes(folder);
    if (folder >= 0)
        kernel_call(SYS_close, folder, 0, 0, 0, 0, 0);
}

unsigned topology_cpus(void)
{
    return cpus;
}

unsigned topology_usable_cpus(void)
{
    return usable_cpus;
}

unsigned topology_nodes(void)
{
    return nodes;
}

static unsigned topology_processor(void)
{
    int saved_errno = errno;
    unsigned cpu = (unsigned)sched_getcpu();

    errno = saved_errno;
    return cpu;
}

unsigned topology_current_cpu(void)
{
    const unsigned cpu = topology_processor();

    return likely(cpu < cpus) ? cpu : cpu % cpus;
}

unsigned topology_node_of(unsigned cpu)
{
    return node_of_cpu[cpu];
}

unsigned topology_current_node(void)
{
    static atomic_uint threads_dealt;

    if (nodes == 1)
        return 0;
    if (!made_up)
        return topology_node_of(topology_current_cpu());
    if (this_thread()->made_up_node == 0)
        this_thread()->made_up_node = 1 + atomic_fetch_add(&threads_dealt, 1) % nodes;
    return this_thread()->made_up_node - 1;
}
